"""The surface's formulas, against published check values and against each other."""

import numpy as np
import pytest

from xpolrt._core.directions.fresnel import reflection, refract, transmission
from xpolrt._core.numerics.quadrature import panels
from xpolrt._core.surface.facets import Facets, beam_radiance, bounce, fine_slopes, hidden, slope_variance
from xpolrt._core.surface.lobes import ZENITHS, conserving_factors


def sea(zenith, index=1.34, wind=5.0, shadowed=True):
    values = (np.cos(np.radians(zenith)), index, slope_variance(wind))
    return Facets(*(np.full((1, 1), value) for value in values), shadowed)


def test_slopes_and_shadowing():
    assert slope_variance(5.0) == pytest.approx(0.0286)
    shadow = hidden(np.cos(np.radians([70, 80, 85, 0])), 0.0286)
    np.testing.assert_allclose(shadow, [1.07518e-4, 0.0210588, 0.185048, 0], rtol=5e-6)
    assert sea(85).visible(sea(85).mu).item() == pytest.approx(0.729876, abs=5e-7)


def test_fresnel():
    index, cosine = np.array(1.34), np.linspace(0.01, 1, 30)
    assert reflection(np.ones(()), index)[0] == pytest.approx(0.021112, abs=5e-7)
    assert transmission(np.ones(()), index)[0] / index**2 == pytest.approx(0.545159, abs=5e-7)
    assert np.degrees(np.arccos(refract(np.zeros(()), index))) == pytest.approx(48.268, abs=5e-4)
    for relative in (index, 1 / index):
        total = reflection(cosine, relative) + transmission(cosine, relative)
        np.testing.assert_allclose(total[:, :2], np.tile([1, 0], (30, 1)), atol=1e-14)


@pytest.mark.parametrize(("zenith", "reflected"), [(20, True), (75, True), (40, False), (80, False)])
def test_exact_radiance_carries_the_power_of_the_sampled_facets(zenith, reflected):
    facets = sea(zenith, wind=10.0)
    angle, angle_weight = panels(np.linspace(0, np.pi / 2, 46), 4)
    azimuth, azimuth_weight = panels(np.append(0, np.geomspace(0.005, np.pi, 30)), 4)
    radiance = beam_radiance(facets, np.cos(angle)[:, None], azimuth[None], reflected)[..., 0, 0]
    power = 2 * (angle_weight * np.sin(angle) * np.cos(angle)) @ radiance @ azimuth_weight / facets.mu.item()
    sampled = bounce(facets, fine_slopes(facets, reflected, 32), reflected).matrix[..., 0, 0].sum()
    assert power == pytest.approx(sampled, rel=2e-4)


@pytest.mark.parametrize(
    ("wind", "to_60_degrees", "anywhere"), [(1, 0.01, 0.08), (5, 0.03, 0.08), (15, 0.11, 0.13)]
)
def test_conserving_factors_are_as_small_as_the_docs_say(wind, to_60_degrees, anywhere):
    excess = np.abs(conserving_factors(1.34, slope_variance(wind)) - 1)
    assert excess[:, np.degrees(ZENITHS) < 60.1].max() < to_60_degrees
    assert excess.max() < anywhere
