"""Expected values are NumPy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba.core.errors import TypingError

from kernels.compiling import formula, kernel
from kernels.lanes.arithmetic import WIDTH, any_lane, counting, floor, fma, lanes, largest, sqrt, where
from kernels.lanes.memory import gather_1x4, gather_2x2, gather_2x4, load, put, store
from kernels.lanes.sorting import GROUP, merging_order, sort_rows
from tests.kernels.driving import on_lanes

VALUES = np.random.default_rng(0).normal(0, 5, 3 * WIDTH + 5).astype(np.float32)


def test_operators_give_the_bits_of_single_precision():
    def mixture(x):
        y = (2 - x) / (abs(x) + 0.1) * 3
        y -= -x
        return y

    np.testing.assert_array_equal(on_lanes(formula(mixture))(VALUES), mixture(VALUES))


def test_functions_equal_numpys():
    found = on_lanes(formula(lambda x: where((x > -1) & (x <= 4), floor(x), sqrt(abs(x)))))(VALUES)
    expected = np.where((VALUES > -1) & (VALUES <= 4), np.floor(VALUES), np.sqrt(np.abs(VALUES)))
    np.testing.assert_array_equal(found, expected)
    found = on_lanes(formula(lambda x: fma(x, x, counting()) + largest(x) + int(any_lane(x > 6))))(
        VALUES[:WIDTH]
    )
    first = VALUES[:WIDTH]
    np.testing.assert_allclose(found, first**2 + np.arange(WIDTH) + first.max() + (first > 6).any(), 1e-6)


def test_min_and_max_keep_their_first_operand_beside_nan():
    values = np.float32([np.nan, -2, 0.5, 3])
    np.testing.assert_array_equal(on_lanes(formula(lambda x: min(max(x, 0), 1)))(values), [np.nan, 0, 0.5, 1])
    np.testing.assert_array_equal(on_lanes(formula(lambda x: min(1, max(0, x))))(values), [0, 0, 0.5, 1])


@kernel
def _copy_first_row(source, target, seen):
    for i in range(0, source.shape[1], WIDTH):
        store(target, (0, i), load(source, (0, i)))
        put(seen, 0, load(source, (0, i)))


@pytest.mark.parametrize("count", [1, WIDTH - 1, WIDTH, WIDTH + 1, 2 * WIDTH + 3])
def test_nothing_beyond_a_row_is_read_or_written(count):
    source, target = np.ones((20, count), np.float32), np.zeros((20, count), np.float32)
    seen = np.empty((1, WIDTH), np.float32)
    _copy_first_row(source, target, seen)
    assert target[0].all()
    assert not target[1:].any()
    assert seen.sum() == (count - 1) % WIDTH + 1


@pytest.mark.parametrize("array", [np.ones((4, 4)), np.ones((4, 8), np.float32)[:, ::2]])
def test_an_array_of_another_type_or_with_gaps_is_refused(array):
    with pytest.raises(TypingError):
        _copy_first_row(array, array, array)


@pytest.mark.parametrize(
    ("gather", "rows", "items"), [(gather_1x4, 1, 4), (gather_2x2, 2, 2), (gather_2x4, 2, 4)]
)
def test_a_gather_reads_patches_and_never_leaves_its_array(gather, rows, items):
    @kernel
    def patches(table, places, out):
        for k, values in enumerate(gather(table, 9, 9, load(places, (0, 0)), load(places, (1, 0)))):
            put(out, k, values + lanes(0))

    table, out = np.arange(90, dtype=np.float32).reshape(10, 9), np.empty((rows * items, WIDTH), np.float32)
    places = np.random.default_rng(1).integers(6, size=(2, WIDTH))
    patches(table, np.float32(places), out)
    expected = [table[1 + j :, i:][:rows, :items].ravel() for j, i in places.T]
    np.testing.assert_array_equal(out.T, expected)
    patches(table, np.float32(np.resize([np.nan, -7, 1e9, np.inf, 12], (2, WIDTH))), out)
    assert np.isin(out, table[1:]).all()


@kernel
def _sort(table, rows, merges):
    sort_rows(table, rows, merges)


@given(rows=st.integers(1, 330), spare=st.integers(0, 40), levels=st.sampled_from([2, 10**6]))
def test_the_network_sorts_any_number_of_rows(rows, spare, levels):
    table = np.random.default_rng(rows).integers(levels, size=(rows + GROUP, WIDTH)).astype(np.float32) / 7
    expected = np.sort(table[:rows], axis=0)
    _sort(table, rows, merging_order(rows + spare))
    np.testing.assert_array_equal(table[:rows], expected)
