"""Spheres and their sizes, against closed forms and miepython."""

import numpy as np
import pint
import pytest
import xarray as xr

from xpolrt import InputError, InputWarning, optics
from xpolrt._core.scattering import sizes as sampling
from xpolrt.optics._particles import rayleigh_matrix

SMALL = optics.power_law(4, 0.05, 1)
WAVENUMBER = 2 * np.pi / 0.5  # 1/um, at 500 nm in air


def radians(ds):
    return np.radians(ds.scattering_angle.values)


@pytest.mark.parametrize("index", [1.05, 0.75, 1.5 + 0.1j])
def test_small_spheres_are_rayleighs(index):
    median, width = 2e-4, 0.2
    found = optics.spheres(500, index, optics.lognormal(median, width), 1)
    expected = rayleigh_matrix(0, found.scattering_angle.values)
    assert abs(found.scattering_matrix - expected).max() < 1e-4

    polarizability = (index**2 - 1) / (index**2 + 2)
    cube, sixth = (median**power * np.exp(power**2 * width**2 / 2) for power in (3, 6))
    expected = {
        "scattering_cross_section": 8 * np.pi / 3 * WAVENUMBER**4 * abs(polarizability) ** 2 * sixth,
        "absorption_cross_section": 4 * np.pi * WAVENUMBER * np.imag(polarizability) * cube,
        "mean_volume": 4 / 3 * np.pi * cube,
    }
    for name, value in expected.items():
        assert found[name].item() == pytest.approx(value, rel=1e-4, abs=0)


@pytest.mark.filterwarnings("ignore:The spheres are so large")
@pytest.mark.parametrize(
    ("index", "x"),
    [(1.33, 0.3), (1.5, np.pi), (0.75, 40), (1.05 - 0.003j, 300), (1.8 - 0.6j, 25), (4 - 2j, 8), (1.2, 2000)],
)
def test_one_sphere_is_miepythons(index, x):
    miepython = pytest.importorskip("miepython")
    radius = x / WAVENUMBER
    found = optics.spheres(500, index, optics.lognormal(radius, 0), 1).isel(
        scattering_angle=slice(0, None, 44)
    )
    extinction, scattering, _, _ = np.pi * radius**2 * np.array(miepython.efficiencies_mx(index, x))
    assert found.scattering_cross_section == pytest.approx(scattering, rel=1e-6)
    assert found.absorption_cross_section == pytest.approx(extinction - scattering, abs=1e-6 * extinction)
    first, second = miepython.S1_S2(index, x, np.cos(radians(found)), norm="4pi")
    f11, f12 = (abs(second) ** 2 + abs(first) ** 2) / 2, (abs(second) ** 2 - abs(first) ** 2) / 2
    cross = second * first.conj()
    matrix = found.scattering_matrix.values
    matrix[:, 4] = abs(matrix[:, 4])  # its sign is held against a table
    expected = np.stack([f11, f12, f11, cross.real, abs(cross.imag), cross.real], axis=-1)
    assert (abs(matrix - expected) < 1e-4 * f11[:, None]).all()


@pytest.mark.parametrize("seed", range(4))
def test_random_populations_are_physical(seed):
    rng = np.random.default_rng(seed)
    index = complex(rng.uniform(0.7, 1.7), 10 ** rng.uniform(-4, -1))
    sizes = optics.lognormal(10 ** rng.uniform(-1.5, 0), rng.uniform(0.05, 0.4))
    found = optics.spheres(rng.uniform(300, 1000), index, sizes)
    f11, f12, _, f33, f34, _ = found.scattering_matrix.values.T
    assert np.trapezoid(f11 * np.sin(radians(found)), radians(found)) / 2 == pytest.approx(1, abs=0.003)
    assert (f12**2 + f33**2 + f34**2 <= f11**2 * (1 + 1e-12)).all()
    assert np.allclose(f33[[0, -1]] / f11[[0, -1]], [1, -1])
    assert found.absorption_cross_section > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("index", "sizes", "within"),
    [
        (1.15, sampling.Sizes.power_law(4, 0.01, 200), 0.002),
        (1.2, sampling.Sizes.power_law(3, 0.01, 200), 0.007),
        (1.2, sampling.Sizes.lognormal(5, 0.02), 0.002),
        (0.75, sampling.Sizes.lognormal(8, 0.3), 0.002),
    ],
)
def test_the_sum_over_sizes_has_converged(index, sizes, within, monkeypatch):
    arguments = index, [sizes], np.array([19.0]), np.radians(np.arange(0, 171, 5))
    usual = sampling.scatter_by_sizes(*arguments)
    monkeypatch.setattr(sampling, "_MOST_TERMS", 5e7)
    fine = sampling.scatter_by_sizes(*arguments, noise=sampling.NOISE / 10)
    assert abs(usual.matrix[..., 0] / fine.matrix[..., 0] - 1).max() < within
    assert usual.scattering == pytest.approx(fine.scattering, rel=2e-4)


def test_either_sign_absorbs():
    xr.testing.assert_identical(*(optics.spheres(500, 1.1 + k, SMALL) for k in (0.01j, -0.01j)))


def test_the_medium_shortens_the_wavelength():
    in_water, in_air = optics.spheres(670, 1.1, SMALL), optics.spheres(500, 1.1, SMALL, 1)
    assert np.allclose(in_water.scattering_matrix, in_air.scattering_matrix)


def test_a_sweep_is_its_members():
    swept = optics.spheres([440, 660], [1.05, 1.2 + 0.01j], optics.power_law([3, 4.5], 0.05, 1))
    assert dict(swept.mean_volume.sizes) == {"particle_index": 2, "slope": 2, "wavelength": 2}
    assert list(swept.particle_index_imaginary) == [0, 0.01]
    one = optics.spheres(660, 1.2 + 0.01j, optics.power_law(3, 0.05, 1))
    member = swept.sel(wavelength=660, slope=3).isel(particle_index=1)
    for name in one:
        np.testing.assert_allclose(member[name], one[name], rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(
    "index",
    [[1.05, 1.15], xr.DataArray([1.05, 1.15], {"refractive_index": [1.05, 1.15]})],
    ids=["list", "named"],
)
def test_the_particles_index_is_not_taken_for_the_seas(index):
    swept = optics.spheres(500, index, SMALL)
    assert "refractive_index" not in swept.variables and list(swept.particle_index) == [1.05, 1.15]


def test_complex_indices_can_be_stored_and_solved(tmp_path):
    water = optics.spheres(500, [1.05 + 0.001j, 1.2], SMALL).assign(absorption=0.1, scattering=0.5)
    water.to_netcdf(tmp_path / "water.nc")
    water.to_zarr(tmp_path / "water.zarr", consolidated=False)
    stored = xr.load_dataset(tmp_path / "water.zarr", engine="zarr", consolidated=False)
    xr.testing.assert_identical(stored, xr.load_dataset(tmp_path / "water.nc"))
    plankton, minerals = stored.assign(solar_zenith=30).polrt.solve(outputs="Rrs", streams=8).Rrs
    assert 0 < plankton < minerals


def test_measured_sizes():
    radius = np.geomspace(1000, 50, 7)  # nm, descending
    number = xr.DataArray(
        radius**-4, {"radius": ("radius", radius, {"units": "nm"})}, attrs={"units": "L-1 um-1"}
    )
    found = optics.spheres(500, 1.1, number * xr.DataArray([1, np.nan], dims="cast"))
    xr.testing.assert_allclose(found.isel(cast=0), optics.spheres(500, 1.1, SMALL))
    assert all(found[name].isel(cast=1).isnull().all() for name in found)


def test_measured_sizes_are_straight_next_to_a_zero():
    triangle = xr.DataArray([0, 0, 5, 0, 0], {"radius": [0.01, 0.1, 0.2, 0.3, 5000]})
    mean_cube = 0.2**3 + 3 * 0.2 * 0.1**2 / 6
    assert optics.spheres(500, 1.1, triangle).mean_volume == pytest.approx(4 / 3 * np.pi * mean_cube)


def test_radii_take_units():
    sizes = optics.power_law(4, pint.Quantity(50, "nm"), pint.Quantity(1e-3, "mm"))
    xr.testing.assert_allclose(sizes, SMALL)


@pytest.mark.slow
def test_unresolved_fringes_are_warned_of():
    with pytest.warns(InputWarning, match="fringes"):
        optics.spheres(500, 1.02, optics.lognormal([61, 67, 83], 0), 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: optics.spheres(500, 0, SMALL), "real part of refractive_index is 0"),
        (lambda: optics.spheres(500, [1.1, 30], SMALL), "is 30 at particle_index=30"),
        (lambda: optics.spheres(500, 1.1 - 5j, SMALL), "imaginary part of refractive_index is 5"),
        (lambda: optics.spheres(500, 1, SMALL), "do not scatter"),
        (lambda: optics.spheres(500, "glass", SMALL), "Give numbers"),
        (lambda: optics.spheres(500, None, SMALL), "Give numbers"),
        (lambda: optics.spheres(500, 1.1, SMALL, 0.5), "medium_index is 0.5"),
        (lambda: optics.spheres(0.5, 1.1, SMALL), "wavelength"),
        (lambda: optics.spheres(500, 1.1, 2.0), "lognormal.radius, 0"),
        (
            lambda: optics.spheres([900, 400], 1.1, optics.power_law(4, 1, 1000)),
            "21,049. The limit is 20,000",
        ),
        (lambda: optics.spheres(500, 1.1, optics.lognormal(1, 1.8)), "The limit is 20,000"),
        (lambda: optics.spheres(500, 1.1, xr.DataArray([1, -1], {"radius": [1, 2]})), "sizes is -1"),
        (lambda: optics.spheres(500, 1.1, xr.DataArray([0, 0], {"radius": [1, 2]})), "0 at every radius"),
        (lambda: optics.spheres(500, 1.1, xr.DataArray([1, 1], {"radius": [1, 1]})), "without repeats"),
        (lambda: optics.spheres(500, 1.1, xr.DataArray([1, 1], dims="radius")), "has no values"),
        (lambda: optics.power_law(4, 0, 10), "smallest is 0 um"),
        (lambda: optics.power_law(4, 10, 1), "must be below largest"),
        (lambda: optics.power_law(4, 1, np.inf), "largest is inf"),
        (lambda: optics.lognormal(1e-7, 0.5), "median is 1e-07 um"),
        (lambda: optics.lognormal(1, -0.5), "width is -0.5"),
        (lambda: optics.lognormal(1, 0.5, largest=0.5), "median is 1 um, but must be below largest"),
    ],
)
def test_refused_before_any_work(call, message, monkeypatch):
    monkeypatch.delattr(sampling, "scatter")
    with pytest.raises(InputError, match=message):
        call()
