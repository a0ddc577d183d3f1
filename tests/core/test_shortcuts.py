"""Every shortcut gives what the long way gives, within its stated bound."""

import numpy as np
import pytest
import xarray as xr

import xpolrt
from tests.validation.cases import water
from tests.validation.measure import share_of_intensity
from xpolrt._core.field import solution
from xpolrt._core.layers import eigenmodes, stack
from xpolrt._core.surface import rough

SEA = xr.Dataset({"absorption": 0.1, "scattering": 0.4, "solar_zenith": 40.0}, coords={"wavelength": 500.0})


def recorded(monkeypatch, owner, name, size):
    """The sizes of the calls that are made to a function."""
    sizes, original = [], getattr(owner, name)
    monkeypatch.setattr(
        owner, name, lambda *arguments: sizes.append(size(*arguments)) or original(*arguments)
    )
    return sizes


def test_layers_out_of_sight_are_left_out(monkeypatch):
    rng = np.random.default_rng(0)
    ds = SEA.assign(absorption=("depth", rng.uniform(0.3, 0.6, 80)), bottom_depth=80.0, bottom_albedo=1.0)
    ds, options = ds.assign_coords(depth=np.arange(80.0)), {"depth": [0, 3], "streams": 8}
    solved = recorded(monkeypatch, eigenmodes, "symmetric_pencil", lambda a, b: len(a))
    short = xpolrt.solve(ds, **options)
    assert max(solved) < 50
    monkeypatch.setattr(solution, "_OUT_OF_SIGHT", np.inf)
    xr.testing.assert_allclose(short, xpolrt.solve(ds, **options), rtol=1e-12, atol=1e-16)
    assert max(solved) == 80


def test_one_air_over_many_waters_is_solved_once(monkeypatch):
    ds = SEA.assign(
        absorption=("x", np.linspace(0.1, 0.2, 7)), rayleigh_optical_depth=("air_layer", [0.1, 0.2])
    )
    ds = ds.assign(aerosol_optical_depth=("air_layer", [0.0, 0.1]))
    solved = recorded(monkeypatch, eigenmodes, "symmetric_pencil", lambda a, b: a.shape[:2])
    patched = recorded(monkeypatch, stack, "carry_z", lambda z, *_: len(z))
    together = xpolrt.solve(ds, outputs="Rrs")
    assert (solved, patched) == ([(2, 20), (7, 32)], [1, 7])
    np.testing.assert_allclose(together.Rrs[3], xpolrt.solve(ds.isel(x=3), outputs="Rrs").Rrs, rtol=1e-12)


def test_tabulated_particles_equal_their_own_matrix():
    fraction = xr.DataArray([0.0006, 0.0051, 0.0125, 0.033, 0.41], dims="x")
    particles = xpolrt.optics.fournier_forand(fraction).merge(SEA)
    exact = xpolrt.optics.add_water(particles)
    tabulated = xpolrt.optics.add_water(SEA.assign(backscattering=fraction * SEA.scattering))
    options = {"depth": [0, 5], "polar_angle": [10, 60, 120, 180], "azimuth": [0, 150], "outputs": "radiance"}
    first, second = (xpolrt.solve(ds, **options).radiance for ds in (exact, tabulated))
    assert (abs(second - first) / first.sel(stokes="I")).max() < 2e-4


def test_tabulated_surface_equals_its_own_wind_and_index(monkeypatch):
    ds = SEA.assign(wind_speed=3.3, refractive_index=1.346, rayleigh_optical_depth=0.2, view_zenith=50.0)
    options = {"outputs": ["Ed", "Eu", "Lw", "Lt"], "depth": [0, 5], "stokes": "I", "streams": 16}
    tabulated = xpolrt.solve(ds, **options)

    def exact(self, at_node):
        return at_node(self.index.item(), self.variance.item())[None]

    monkeypatch.setattr(rough.RoughSurface, "_interpolated", exact)
    xr.testing.assert_allclose(tabulated, xpolrt.solve(ds, **options), rtol=1e-4)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-5])
def test_stopping_the_modes_keeps_its_tolerance(tolerance):
    options = {
        "outputs": "radiance",
        "depth": [0, 5],
        "polar_angle": [100, 140, 170],
        "azimuth": [0, 70, 180],
    }
    stopped, summed = (xpolrt.solve(SEA, mode_tolerance=t, **options).radiance for t in (tolerance, 0))
    assert (abs(stopped - summed) / summed.sel(stokes="I")).max() < tolerance


def test_deep_water_is_near_the_published_fits_of_reflectance():
    """Gordon et al. (1988) below the surface, and Lee, Carder and Arnone (2002) through it."""
    ds = SEA.assign(scattering=0.28, backscattering=0.1 * 0.05 / 0.95, solar_zenith=30.0)
    light = xpolrt.solve(ds, outputs=["Lu", "Ed", "Rrs"])
    assert (light.Lu / light.Ed).item() == pytest.approx(0.0049435, rel=0.1)
    assert light.Rrs.item() == pytest.approx(0.0025924, rel=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_f34_is_left_out_only_within_the_tolerance(seed):
    rng = np.random.default_rng(seed)
    order = np.arange(16)
    moments = np.outer((2 * order + 1) * 0.65**order, [1, 0.9, 0.8, 0.8, 0.1, rng.uniform(-0.1, 0.1)])
    moments[:2, [1, 2, 4, 5]] = 0
    ds = water(0.2, 0.8, moments, solar_zenith=rng.uniform(20, 70), refractive_index=[1.0, 1.34][seed % 2])
    where = {"depth": [0, 1], "polar_angle": rng.uniform(0, 180, 4), "azimuth": rng.uniform(0, 180, 3)}
    quick, whole = (
        xpolrt.solve(ds, outputs="radiance", streams=16, mode_tolerance=tolerance, **where).radiance
        for tolerance in (1e-4, 0)
    )
    assert (
        abs(share_of_intensity(quick, whole)).max()
        < 1e-4
        < abs(share_of_intensity(0 * whole, whole)[3]).max()
    )
