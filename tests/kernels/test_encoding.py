"""Expected values are NumPy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atlas.store.arrays import rounded, rounding
from kernels.rasters.encoding import round_into, runs_of, scatter


@given(st.lists(st.integers(0, 11), unique=True))
def test_scatter_equals_indexing(places):
    places, (found, expected) = np.array(places, np.intp), np.zeros((2, 12), np.float32)
    expected[places] = values = np.arange(1, len(places) + 1, dtype=np.float32)
    scatter(values, runs_of(places), found)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("odd_one", [-1e30, np.nan, -np.nan, np.inf, -np.inf])
def test_rounding_tells_of_any_value_that_is_not_finite(odd_one):
    values, out = (
        np.random.default_rng(0).normal(0, 9, (2, 70)).astype(np.float32),
        np.zeros((2, 75), np.float32),
    )
    values[0, 33] = odd_one
    assert round_into(values.view(np.uint32), *rounding(12), out.view(np.uint32), 5) == np.isfinite(odd_one)
    np.testing.assert_array_equal(out[1], np.r_[[0] * 5, rounded(values[1], 12)])
