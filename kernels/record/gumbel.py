"""The Gumbel fit by probability-weighted moments (GASP report, eq. 3-6)."""

from typing import Any

import numpy as np

from kernels.arrays import Array, as_float32, f32
from kernels.compiling import formula, kernel
from kernels.lanes.arithmetic import WIDTH, Lanes, any_lane, fma, lanes, where
from kernels.lanes.memory import get, load, put, store
from kernels.lanes.sorting import GROUP, merging_order, sort_rows

_EULER, _LN_2 = f32(np.euler_gamma), float(np.log(2))


def reduced_variate(period: Any) -> Any:
    """y such that the return level is location + y scale. `period` is in years."""
    return -np.log(-np.log1p(-1 / np.asarray(period, np.float64)))


def relative_error(years: Any, period: Any = 50) -> Any:
    """The standard error of a return level, in units of the scale, from sampling alone.

    This is the variance of the moment estimator itself, which is quadratic in y. Eq. 11 of Larsén and
    Mann belongs to ordinary moments, and is 10 % higher.
    """
    n, y = np.asarray(years, np.float64), reduced_variate(period)
    variance = (1.1128 * n - 0.9066) + (0.4574 * n - 1.1722) * y + (0.8046 * n - 0.1855) * y**2
    return np.sqrt(variance / (n * (n - 1)))


@formula
def new_table(years: int) -> Array:
    """Room for the maxima of `WIDTH` points."""
    return np.empty((years + GROUP, WIDTH), np.float32)


@formula
def fit_table(maxima: Array, years: int, merges: Array) -> tuple[Lanes, Lanes]:
    """The location and scale of the maxima in a `new_table`, none negative. Any NaN gives NaN."""
    total = lanes(0)
    for year in range(years):
        total += get(maxima, year)
    sort_rows(maxima, years, merges)
    scale = lanes(0)
    # Ranks from either end weigh alike, and their difference keeps its digits.
    for rank in range(years // 2):
        scale = fma(get(maxima, years - 1 - rank) - get(maxima, rank), years - 1 - 2 * rank, scale)
    scale *= 1 / (years * (years - 1) * _LN_2)
    return total / years - _EULER * scale, where(total == total, scale, total)


@kernel
def _fit_columns(maxima: Array, merges: Array, location: Array, scale: Array) -> None:
    table = new_table(len(maxima))
    for point in range(0, maxima.shape[1], WIDTH):
        least = lanes(np.inf)
        for year in range(len(maxima)):
            values = load(maxima, (year, point))
            put(table, year, values)
            least = min(least, values)
        if any_lane(least < 0):
            for year in range(len(maxima)):
                put(table, year, get(table, year) - min(least, 0))
        found = fit_table(table, len(maxima), merges)
        store(location, point, found[0] + min(least, 0))
        store(scale, point, found[1])


def fit(maxima: Any) -> tuple[Array, Array]:
    """Location and scale of annual maxima on (year, ...).

    A year that is NaN at a point is left out there. Fewer than two years give NaN.
    """
    shape = np.shape(maxima)
    table = as_float32(maxima).reshape(shape[0], -1)
    location, scale = np.full((2, table.shape[1]), np.nan, np.float32)
    if len(table) >= 2:
        _fit_columns(table, merging_order(len(table)), location, scale)
        for point in np.flatnonzero(np.isnan(location)):
            present = table[np.isfinite(table[:, point]), point]
            if 2 <= len(present) < len(table):
                location[point], scale[point] = fit(present)
    return location.reshape(shape[1:]), scale.reshape(shape[1:])


def return_level(maxima: Any, period: float = 50) -> Array:
    location, scale = fit(maxima)
    return location + f32(reduced_variate(period)) * scale
