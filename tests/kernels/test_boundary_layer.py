"""The drag law, the water laws and air density."""

import numpy as np
import pytest
from scipy.optimize import brentq

from kernels.wind import density, drag, water
from tests.kernels import reference
from tests.kernels.driving import on_lanes


def test_drag_law_is_inverted():
    friction, z0 = np.meshgrid(np.geomspace(0.02, 6, 9), np.geomspace(1e-5, 3, 9))
    aloft = reference.geostrophic(friction, z0, 1.2e-4)
    np.testing.assert_allclose(drag.friction_velocity(aloft, z0, 1.2e-4), friction, rtol=1e-7)


def test_standard_wind_matches_root_finding():
    standard = drag.standard_from_geostrophic(50, 1.2e-4)
    assert standard == pytest.approx(reference.land_wind(50, 0.05, 10, 1.2e-4), rel=1e-8)
    assert drag.geostrophic_from_standard(standard, 1.2e-4) == pytest.approx(50)


def test_polynomial_drag_law_is_within_a_twentieth_of_a_percent():
    ratio = on_lanes(drag.drag_ratio)
    for log_rossby in np.linspace(7, 28, 85):
        exact = brentq(lambda u, x=log_rossby: reference.geostrophic(u, np.exp(-x), 1) - 1, 1e-3, 1) / 0.4
        assert ratio(np.float32([log_rossby]))[0] == pytest.approx(exact, rel=5e-4)


def test_coriolis_is_even_and_held_near_the_equator():
    np.testing.assert_allclose(drag.coriolis([-55, 55, 0, -2]), reference.coriolis([55, 55, 5, 5]))


@pytest.mark.parametrize("law", water.LAWS)
def test_each_water_law_is_finite_and_increasing_to_100(law):
    speed = np.linspace(0.5, 100, 400)
    friction = speed * np.sqrt(water.LAWS[law](np.maximum(speed, 1)))
    sea = water.open_sea(law)
    for rising in (friction, sea.wind_at(150), sea.geostrophic(1e-5), sea.geostrophic(1.4e-4)):
        assert np.isfinite(rising).all()
        assert (np.diff(rising) > 0).all()


@pytest.mark.parametrize(("law", "coefficient"), [("charnock", 0.02), ("charnock-0.05", 0.05)])
@pytest.mark.parametrize("speed", [5, 30, 75])
def test_charnock_takes_the_lower_root_of_eq_8(law, coefficient, speed):
    peak = np.sqrt(10 * 9.81 / coefficient) / np.e
    friction = brentq(lambda u: u / 0.4 * np.log(10 * 9.81 / (coefficient * u**2)) - speed, 1e-3, peak)
    assert np.exp(water.log_roughness(law, speed)) == pytest.approx(coefficient * friction**2 / 9.81)


def test_andreas_meets_its_published_asymptote():
    """Andreas et al. give u* = 0.0583 U - 0.243 in strong wind."""
    assert 40 * np.sqrt(water.andreas_drag(np.array(40.0))) == pytest.approx(0.0583 * 40 - 0.243, rel=2e-3)


def test_the_laws_agree_in_moderate_wind_and_swan_is_lowest_in_storms():
    """The report's figure 7."""
    at_100 = {
        law: np.interp([20, 50], water.open_sea(law).speed, water.open_sea(law).wind_at(100))
        for law in ("swan", "andreas", "charnock")
    }
    assert at_100["swan"] == pytest.approx([reference.sea_wind_at(u, 100) for u in (20, 50)], rel=1e-4)
    for other in ("andreas", "charnock"):
        assert at_100[other][0] == pytest.approx(at_100["swan"][0], rel=0.02)
        assert at_100[other][1] > 1.05 * at_100["swan"][1]


def test_density_follows_the_standard_atmosphere():
    """ISO 2533 at 0, 100, 1000 and 2000 m."""
    rho, temperature = density.raised(1.225, 288.15, np.array([0, 100, 1000, 2000]))
    np.testing.assert_allclose(rho, [1.2250, 1.2133, 1.1117, 1.0065], atol=1e-4)
    assert density.pressure_altitude(79_495, temperature[3]) == pytest.approx(2000, abs=1)
