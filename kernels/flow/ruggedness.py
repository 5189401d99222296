"""The ruggedness index RIX: the share of radial lines of 3.5 km that is steeper than 0.3."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kernels.arrays import Array, as_float32, f32
from kernels.compiling import kernel
from kernels.flow.levels import Lattice, Level
from kernels.lanes.arithmetic import WIDTH
from kernels.lanes.memory import load, store

RADIUS = 3500.0
CRITICAL_SLOPE = 0.3
_LINES = np.arange(-12.5, 13, 5)
"""The six lines of a sector, in degrees from its middle."""
_MOST_STEPS = 250


@kernel
def _mark_steep(east_slope: Array, north_slope: Array, east: float, north: float, steep: Array) -> None:
    e, n, limit = f32(east), f32(north), f32(CRITICAL_SLOPE)
    a, b, out = east_slope.ravel(), north_slope.ravel(), steep.ravel()
    for i in range(len(out)):
        out[i] = abs(e * a[i] + n * b[i]) > limit


@kernel
def _count_along(steep: Array, rows: Array, cols: Array, counts: Array) -> None:
    """Add to each cell the steep corners at these offsets from it."""
    width = counts.shape[1]
    line = np.empty(width, np.uint8)
    for row in range(len(counts)):
        line[:] = 0
        fours = len(rows) // 4 * 4
        for k in range(0, fours, 4):
            a, b = steep[row + rows[k], cols[k] :], steep[row + rows[k + 1], cols[k + 1] :]
            c, d = steep[row + rows[k + 2], cols[k + 2] :], steep[row + rows[k + 3], cols[k + 3] :]
            for i in range(width):
                line[i] += a[i] + b[i] + c[i] + d[i]
        for k in range(fours, len(rows)):
            a = steep[row + rows[k], cols[k] :]
            for i in range(width):
                line[i] += a[i]
        total = counts[row]
        for i in range(width):
            total[i] += line[i]


@kernel
def _corner_slopes(elevation: Array, dx: float, dy: float) -> tuple[Array, Array]:
    """The gradient at the corner to the south-east of each cell, where four cells meet."""
    east = np.empty((elevation.shape[0] - 1, elevation.shape[1] - 1), np.float32)
    north = np.empty_like(east)
    for j in range(len(east)):
        for i in range(0, east.shape[1], WIDTH):
            a, b = load(elevation, (j, i)), load(elevation, (j, i + 1))
            c, d = load(elevation, (j + 1, i)), load(elevation, (j + 1, i + 1))
            store(east, (j, i), ((b - a) + (d - c)) / (2 * dx))
            store(north, (j, i), ((a - c) + (b - d)) / (2 * dy))
    return east, north


class Slopes(NamedTuple):
    """Of a level, at the corner to the south-east of each cell."""

    lattice: Lattice
    east: Array
    north: Array
    steep: Array
    """Where the slope is over 0.3 in any direction."""

    @classmethod
    def of(cls, level: Level) -> "Slopes":
        east, north = _corner_slopes(as_float32(level.elevation), *map(float, level.lattice[2:]))
        return cls(level.lattice, east, north, east * east + north * north > CRITICAL_SLOPE**2)


def _cropped(field: Array, top: int, left: int, shape: tuple[int, int]) -> Array:
    """With 0 beyond the field."""
    part = field[max(top, 0) : max(top + shape[0], 0), max(left, 0) : max(left + shape[1], 0)]
    result = np.zeros(shape, np.float32)
    result[max(-top, 0) :, max(-left, 0) :][: part.shape[0], : part.shape[1]] = part
    return result


def ruggedness(slopes: Slopes, x: Array, y: Array, directions: Sequence[float]) -> Array:
    """RIX in 0..1 on (direction, point). Directions are from the raster's north; beyond it all is flat."""
    rix = np.zeros((len(directions), len(x)), np.float32)
    if not slopes.steep.any():
        return rix
    lattice = slopes.lattice
    rows, cols = lattice.nearest(x, y)
    top, left = rows.min(), cols.min()
    window = rows.max() + 1 - top, cols.max() + 1 - left
    place = (rows - top) * window[1] + cols - left
    cells = zip((lattice.dy, lattice.dx), slopes.steep.shape, strict=True)
    pads = [min(int(RADIUS / cell), size) + 2 for cell, size in cells]  # Further off, all is flat.
    east_slope, north_slope = (
        _cropped(slope, top - pads[0], left - pads[1], (window[0] + 2 * pads[0], window[1] + 2 * pads[1]))
        for slope in (slopes.east, slopes.north)
    )
    steps = min(max(round(RADIUS / min(lattice.dx, lattice.dy)), 1), _MOST_STEPS)
    distances = (np.arange(steps) + 0.5) * RADIUS / steps
    steep = np.empty(east_slope.shape, np.uint8)
    for result, direction in zip(rix, directions, strict=True):
        counts = np.zeros(window, np.uint16)
        for angle in np.radians(direction + _LINES):
            east, north = np.sin(angle), np.cos(angle)
            _mark_steep(east_slope, north_slope, east, north, steep)
            down = np.floor(-distances * north / lattice.dy).astype(np.intp)
            right = np.floor(distances * east / lattice.dx).astype(np.intp)
            near = (np.abs(down) <= pads[0]) & (np.abs(right) <= pads[1])
            _count_along(steep, down[near] + pads[0], right[near] + pads[1], counts)
        result[:] = counts.take(place) / f32(steps * len(_LINES))
    return rix
