"""What the figures hold: their data, labels and colors."""

import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pint_xarray  # noqa: F401
import pytest
import xarray as xr

from xpolrt import InputError, compare, plot


def irradiance():
    grid = xr.Dataset(coords={"wavelength": [550.0, 440.0], "depth": [0.0, 10.0, 50.0]})
    return np.exp(-grid.wavelength * grid.depth / 5000).rename("Ed").assign_attrs(units="W m^-2 nm^-1")


def radiance():
    grid = xr.Dataset(coords={"polar_angle": np.arange(0.0, 181, 30), "azimuth": np.arange(0.0, 181, 45)})
    stokes = xr.DataArray([1, 0.3, -0.4, 0], {"stokes": list("IQUV")})
    return (
        (stokes * (1000 + grid.polar_angle + 0 * grid.azimuth)).rename("radiance").assign_attrs(units="1/sr")
    )


def maps(figure):
    return {ax.get_title().split(" (")[0]: ax.collections[0] for ax in figure.axes if ax.name == "polar"}


def test_matplotlib_is_not_imported_with_the_package():
    code = "import sys, xpolrt; xpolrt.plot.spectrum; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_spectra_are_sorted_and_carry_units():
    (ax,) = plot.spectrum(irradiance().chunk()).axes
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("wavelength (nm)", "Ed (W m⁻² nm⁻¹)")
    np.testing.assert_allclose(ax.lines[1].get_xydata(), [[440, np.exp(-0.88)], [550, np.exp(-1.1)]])
    assert ax.get_legend().get_texts()[1].get_text() == "depth 10 m"
    assert "watt" in plot.spectrum(irradiance().pint.quantify()).axes[0].get_ylabel()


def test_profiles_run_down_also_when_drawn_twice():
    (ax,) = plot.profile(irradiance()).axes
    plot.profile(irradiance(), ax=ax)
    assert ax.yaxis_inverted() and ax.get_xscale() == "log" and ax.get_ylabel() == "depth (m)"
    assert plot.profile(irradiance() - 0.5).axes[0].get_xscale() == "linear"


def test_users_text_stays_text():
    names = ["_hidden", r"$\broken{$", "=1+1"]
    field = irradiance().isel(depth=0).expand_dims(station=names).assign_coords(cruise="$x^$").rename("$a_$")
    figure = plot.spectrum(field)
    figure.canvas.draw()  # would raise on bad math
    assert [text.get_text() for text in figure.axes[0].get_legend().get_texts()] == names
    assert "$x^$" in figure.axes[0].get_title()
    plot.polar(radiance().assign_coords(station=names[1]), "I").canvas.draw()


def test_polar_maps_show_the_hemisphere_with_signed_colors():
    up = maps(plot.polar(radiance()))
    assert list(up) == ["I", "Q", "U", "V", "dolp", "aolp"]
    assert up["I"].get_array()[:, 0].tolist() == [1180, 1150, 1120, 1090]
    for name in "QUV":
        assert up[name].cmap.name == "RdBu_r" and up[name].norm.vmin == -up[name].norm.vmax < 0
    np.testing.assert_allclose(up["dolp"].get_array(), 0.5)
    assert up["I"].axes.get_thetamax() == 180 and up["I"].axes.get_theta_direction() == -1
    down = maps(plot.polar(radiance(), "I", hemisphere="down"))
    assert down["I"].get_array()[:, 0].tolist() == [1000, 1030, 1060, 1090]


def test_vbrdf_puts_the_outgoing_component_in_rows():
    coords = {"stokes": list("IQ"), "stokes_in": list("IQ")}
    matrix = xr.DataArray([[1, 2], [3, 4]], coords).expand_dims(view_zenith=[0, 40], relative_azimuth=[0, 90])
    drawn = {name: mesh.get_array().max() for name, mesh in maps(plot.vbrdf(matrix)).items()}
    assert list(drawn.items()) == [("I from I", 1), ("I from Q", 2), ("Q from I", 3), ("Q from Q", 4)]


@pytest.mark.parametrize(
    ("pick", "label"),
    [
        (lambda ds: ds, "Ed (W m⁻² nm⁻¹)"),
        (lambda ds: ds.isel(wavelength=0), "Ed (W m⁻² nm⁻¹)"),
        (lambda ds: ds.isel(depth=1), "wavelength (nm)"),
        (lambda ds: ds.expand_dims(station=["a", "b"]), "measured Ed (W m⁻² nm⁻¹)"),
    ],
)
def test_comparison_suits_the_measurements(pick, label):
    measured = irradiance().to_dataset()
    model = measured.copy(data={"Ed": 1.2 * measured.Ed.values})
    figure = plot.comparison(compare(model, pick(measured)))
    assert figure.axes[0].get_xlabel() == label
    np.testing.assert_allclose(figure.axes[-1].lines[-1].get_ydata(), 20)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: plot.spectrum(irradiance().to_dataset()), "one variable"),
        (lambda: plot.profile(radiance()), "no depth"),
        (lambda: plot.spectrum(irradiance().expand_dims(pixel=2000)), "Select fewer"),
        (lambda: plot.polar(radiance().expand_dims(depth=[0, 1])), "Select one"),
        (lambda: plot.polar(radiance(), "W"), "Choose from"),
        (lambda: plot.vbrdf(radiance()), "stokes_in"),
        (lambda: plot.comparison(irradiance()), "compare"),
    ],
)
def test_what_cannot_be_drawn_is_refused(draw, message):
    with pytest.raises(InputError, match=message):
        draw()
    assert not plt.get_fignums()
