import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lmoments3 import distr

from kernels.record import gumbel
from tests.kernels import reference


@given(years=st.integers(2, 90), points=st.integers(1, 600), seed=st.integers(0, 99))
def test_fit_equals_the_sorted_moments_of_the_report(years, points, seed):
    maxima = np.random.default_rng(seed).gumbel(25, 3, (years, points)).astype(np.float32)
    np.testing.assert_allclose(gumbel.fit(maxima), reference.gumbel(maxima), rtol=2e-5, atol=2e-5)


def test_fit_equals_lmoments3():
    maxima = np.random.default_rng(1).gumbel(25, 3, 31)
    peer = distr.gum.lmom_fit(maxima)
    assert gumbel.fit(maxima) == pytest.approx((peer["loc"], peer["scale"]), rel=1e-5)
    assert gumbel.return_level(maxima) == pytest.approx(distr.gum.ppf(0.98, **peer), rel=1e-5)


def test_missing_years_are_left_out_point_by_point():
    maxima = np.random.default_rng(2).gumbel(25, 3, (10, 3))
    maxima[4, 1] = maxima[1:, 2] = np.nan
    expected = [reference.fifty_year_wind(m) for m in (maxima[:, 0], np.delete(maxima[:, 1], 4))]
    np.testing.assert_allclose(gumbel.return_level(maxima), [*expected, np.nan], rtol=1e-5)


@pytest.mark.parametrize("years", [7, 10, 20, 40])
@pytest.mark.parametrize("period", [10, 50, 500])
def test_standard_error_matches_a_monte_carlo(years, period):
    levels = gumbel.return_level(np.random.default_rng(years).gumbel(0, 1, (years, 100_000)), period)
    assert gumbel.relative_error(years, period) == pytest.approx(levels.std(), rel=0.01)


def test_maxima_below_zero_shift_the_location_alone():
    maxima = np.random.default_rng(3).gumbel(0, 3, (20, 40)).astype(np.float32)
    np.testing.assert_allclose(gumbel.fit(maxima), reference.gumbel(maxima), atol=1e-5)
