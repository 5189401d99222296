import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kernels.record.gumbel import reduced_variate, relative_error
from kernels.wind.downscaling import Forcing, generalise, local_winds
from kernels.wind.stencil import Stencil
from kernels.wind.storms import Storms, extremes
from kernels.wind.water import open_sea
from tests.kernels import reference
from tests.kernels.reference import uniform_exposure

SEA, F = open_sea("swan"), 1.2e-4


def plain_wind(aloft, z0, height):
    return reference.land_wind(aloft, z0, height, F) if z0 else reference.sea_wind(aloft, height, F)


def one_node(points):
    return Stencil.of(np.zeros((4, points), int), np.outer([1, 0, 0, 0], np.ones(points)))


@pytest.mark.parametrize("z0", [0, 0.0002, 0.03, 1.5])
def test_local_wind_matches_root_finding(z0):
    aloft, heights = np.geomspace(5, 130, 12), [10, 100]
    forcing = Forcing.of(aloft[None], np.array([F]), SEA)
    winds = local_winds(Forcing(*(part.T.copy() for part in forcing)), uniform_exposure(z0, heights))
    expected = [[plain_wind(g, z0, height) for height in heights] for g in aloft]
    np.testing.assert_allclose(winds[..., 0], expected, rtol=3e-4)


@given(
    z0=st.sampled_from([0, 0.0002, 0.05, 2]),
    height=st.sampled_from([10, 50, 100]),
    law=st.sampled_from(["swan", "charnock", "andreas"]),
    f=st.floats(1.3e-5, 1.4e-4),
    speedup=st.floats(0.7, 1.5),
)
def test_generalising_and_downscaling_to_the_same_surface_returns_the_input(z0, height, law, f, speedup):
    winds, sea, f = np.r_[0, np.geomspace(1.5, 40 if z0 > 1 else 70, 11)], open_sea(law), np.array([f])
    exposure = uniform_exposure(z0, [height], speedup)
    forcing = Forcing.of(generalise(winds[None, None], exposure, f, sea)[:, 0], f, sea)
    back = local_winds(Forcing(*(part.T.copy() for part in forcing)), exposure)
    np.testing.assert_allclose(back.ravel(), winds, rtol=2e-4)


def test_extremes_match_the_plain_chain():
    """Every year and sector by root finding, the largest over the sectors, then a sorted fit."""
    random = np.random.default_rng(0)
    aloft, surfaces, heights = random.gumbel(38, 6, (1, 9, 12)), [0, 0.03, 1.0], [50, 150]
    speedup = random.uniform(0.6, 1.6, (12, 300))
    exposure = uniform_exposure(np.tile(surfaces, 100), heights, speedup)
    flat = np.vectorize(plain_wind)(aloft[0][..., None, None], surfaces, np.array(heights)[:, None])
    local = np.tile(flat, 100) * speedup[:, None]

    storms = Storms.of(aloft, np.array([F]), SEA)
    fit = extremes(storms, one_node(300), exposure)
    location, scale = reference.gumbel(local.max(axis=1))
    np.testing.assert_allclose(fit.location, location, rtol=2e-3)
    np.testing.assert_allclose(fit.scale, scale, rtol=1e-2)
    np.testing.assert_allclose(fit.uncertainty, scale * relative_error(9), rtol=1e-2)
    in_one = extremes(storms, one_node(300), exposure, sector=7)
    np.testing.assert_allclose(in_one[:2], reference.gumbel(local[:, 7]), rtol=1e-2)


@given(seed=st.integers(0, 999), spread=st.floats(0.05, 0.35), wet=st.floats(0, 1))
def test_tangents_keep_the_fifty_year_wind_within_a_fifth_of_a_percent(seed, spread, wet):
    """Against the whole formula for every year and sector, from steady trades to hurricane coasts."""
    random = np.random.default_rng(seed)
    aloft = 40 * np.maximum(random.gumbel(1, spread, (1, 30, 12)), 0) * random.uniform(0.5, 1, 12)
    exposure = uniform_exposure(np.full(40, 0.05), [50, 150], random.uniform(0.7, 1.4, (12, 40)))
    exposure.water[:] = wet * random.random((12, 40))
    exposure.log_roughness[:] = (1 - exposure.water) * random.uniform(-5, 0.5, (12, 40))
    exposure.water_gain[:] = -exposure.water[:, None] * exposure.speedup
    exposure.gain[:] = (np.log([[50], [150]]) - exposure.log_roughness[:, None]) * exposure.speedup
    each = Forcing.of(aloft, np.array([F]), SEA)
    years = [Forcing(*(np.tile(part[0, year, :, None], 40) for part in each)) for year in range(30)]
    expected = reference.fifty_year_wind([local_winds(forcing, exposure).max(axis=0) for forcing in years])
    fit = extremes(Storms.of(aloft, np.array([F]), SEA), one_node(40), exposure)
    np.testing.assert_allclose(fit.location + reduced_variate(50) * fit.scale, expected, rtol=2e-3)


def test_years_that_a_node_lacks_are_left_out():
    aloft, exposure = np.random.default_rng(5).gumbel(38, 6, (1, 10, 12)), uniform_exposure(0.03, [100])
    holed = np.insert(aloft, [0, 4], np.nan, axis=1)
    whole, found = (extremes(Storms.of(g, np.array([F]), SEA), one_node(1), exposure) for g in (aloft, holed))
    np.testing.assert_allclose(found, whole, rtol=1e-6)


def test_wind_between_two_nodes_with_the_same_storms_in_other_years_does_not_dip():
    aloft = np.random.default_rng(3).gumbel(38, 6, (12, 12))
    storms = Storms.of(np.array([aloft, aloft[::-1]]), np.array([F, F]), SEA)
    share = np.linspace(0, 1, 5)
    stencil = Stencil.of(
        np.outer([0, 1, 0, 0], np.ones(5, int)), np.array([1 - share, share, *np.zeros((2, 5))])
    )
    fit = extremes(storms, stencil, uniform_exposure(np.full(5, 0.03), [100]))
    np.testing.assert_allclose(fit.scale, fit.scale[0, 0], rtol=1e-5)


def test_blend_is_the_weighted_sum():
    random = np.random.default_rng(4)
    nodes, weights = random.integers(0, 6, (4, 9)).repeat(5, axis=1), random.dirichlet(np.ones(4), 45).T
    values = random.random((6, 2, 3))
    expected = np.einsum("cpab,cp->abp", values[nodes], weights)
    np.testing.assert_allclose(Stencil.of(nodes, weights).blend(values), expected, rtol=1e-5)


@pytest.mark.parametrize("law", ["swan", "charnock-0.05"])
@pytest.mark.parametrize("unevenness", [0, 0.05, 0.5])
def test_storms_that_are_skipped_change_no_bit(law, unevenness):
    """Against the same kernel with spans so wide that it can rule out no storm."""
    rng, points = np.random.default_rng(4), 500
    aloft = rng.gumbel(30, 8, (4, 40, 12)).clip(0) * rng.choice([0, 0.3, 1, 1, 1], (4, 40, 12))
    aloft[1, 5:20] = np.nan
    storms = Storms.of(aloft, np.array([1.3e-5, 5e-5, 1e-4, 1.4e-4]), open_sea(law))
    exposure = reference.uniform_exposure(np.repeat([0, 1e-3, 0.05, 2], points // 4), [10, 200])
    factor = np.exp(rng.normal(0, unevenness, exposure.gain.shape))
    exposure.gain[:] *= factor
    exposure.water_gain[:] *= factor
    stencil = Stencil.of(np.repeat(np.arange(4)[:, None], points, 1), rng.dirichlet([1] * 4, points).T)
    every_storm = extremes(storms._replace(spans=storms.spans + 1e9), stencil, exposure)
    np.testing.assert_array_equal(extremes(storms, stencil, exposure), every_storm)
