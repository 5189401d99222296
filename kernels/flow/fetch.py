"""The surface upwind of a point: its mean in the rings of a 30 degree sector.

The mean over a ring's sector is one sample, at the ring's distance, of a raster smoothed to the ring's size.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kernels.arrays import Array, Scalar, as_float32, f32
from kernels.compiling import formula, kernel
from kernels.flow.levels import Lattice, Level, block_mean, cell_and_share, sample
from kernels.lanes.arithmetic import WIDTH, Lanes, fma, lanes
from kernels.lanes.functions import bilinear
from kernels.lanes.memory import gather_2x4, load, store

_LAST_STEP = 30_000.0
_GROWTH = 1.6
"""Each ring ends this much further out than it begins, which makes it about as deep as it is wide."""
_SPREAD = 0.145
"""The standard deviation of a position within a ring's sector, over the ring's distance."""
_NEARBY = 1000.0

_RING = np.dtype(
    [(name, np.float32) for name in ("distance", "west", "north", "per_x", "per_y", "last_row", "last_col")]
    + [(name, np.int64) for name in ("start", "width")]
)


class Fetch(NamedTuple):
    """The rings of a landscape, from near to far."""

    steps: Array
    """The distances in m at which one ring gives way to the next."""
    rings: Array
    """Each ring's raster: the centre of its first cell, its scale, and its place in `cells`."""
    cells: Array
    """The two parts of the surface side by side, so that one load brings both for two cells."""


class _Raster(NamedTuple):
    lattice: Lattice
    land: Array
    water: Array


def _cell(lattice: Lattice) -> float:
    return min(lattice.dx, lattice.dy)


def _bell(sigma: float) -> Array:
    weights = np.exp(-0.5 * (np.arange(-round(3 * sigma), round(3 * sigma) + 1) / max(sigma, 0.1)) ** 2)
    return as_float32(weights / weights.sum())


@kernel
def _blur(field: Array, down: Array, across: Array) -> Array:
    """A separable filter that continues the edges."""
    (rows, cols), pad = field.shape, len(across) // 2
    out, line = np.empty_like(field), np.empty(cols + 2 * pad, np.float32)
    for row in range(rows):
        for i in range(0, cols, WIDTH):
            total = lanes(0)
            for k in range(len(down)):
                total = fma(load(field, (min(max(row + k - len(down) // 2, 0), rows - 1), i)), down[k], total)
            store(line, pad + i, total)
        for k in range(pad):
            line[k], line[pad + cols + k] = line[pad], line[pad + cols - 1]
        for i in range(0, cols, WIDTH):
            total = lanes(0)
            for k in range(len(across)):
                total = fma(load(line, i + k), across[k], total)
            store(out, (row, i), total)
    return out


def _coarsened(raster: _Raster, levels: Sequence[Level]) -> _Raster:
    """With cells of twice the size. A level that has such cells reaches further, and takes over."""
    lattice = raster.lattice.coarsened(2)
    for level in levels:
        if np.isclose(level.lattice.dx, lattice.dx):
            return _Raster(level.lattice, level.log_roughness, level.water)
    return _Raster(lattice, block_mean(raster.land, 2), block_mean(raster.water, 2))


def _smoothed(pyramid: list[_Raster], levels: Sequence[Level], sigma: float) -> _Raster:
    """Smooth the coarsest raster that still resolves `sigma`. `pyramid` grows as it is needed."""
    while 2 * _cell(pyramid[-1].lattice) <= 1.3 * sigma:
        pyramid.append(_coarsened(pyramid[-1], levels))
    lattice, *fields = pyramid[-1]
    # A cell's own width and bilinear sampling already spread by half a cell.
    extra = [np.sqrt(max((sigma / cell) ** 2 - 0.25, 0)) for cell in (lattice.dy, lattice.dx)]
    if max(extra) > 0.4:
        fields = [_blur(field, *map(_bell, extra)) for field in fields]
    return _Raster(lattice, *fields)


@kernel
def _interleave(land: Array, water: Array, out: Array) -> None:
    for i in range(len(land)):
        out[2 * i], out[2 * i + 1] = land[i], water[i]


def upwind_of(levels: Sequence[Level]) -> tuple[Fetch, _Raster]:
    """The rings, and the surface smoothed over about a kilometre."""
    nearest = min(0.8 * _cell(levels[0].lattice), 1000.0)
    steps = as_float32(
        _LAST_STEP / _GROWTH ** np.arange(int(np.log(_LAST_STEP / nearest) / np.log(_GROWTH)) + 1)[::-1]
    )
    distances = np.array([steps[0] / 2, *(steps * np.sqrt(_GROWTH))])
    pyramid = [_Raster(levels[0].lattice, *levels[0][2:])]
    rasters = [_smoothed(pyramid, levels, _SPREAD * distance) for distance in distances]
    distinct = {id(raster.land): raster for raster in rasters}
    bounds = np.cumsum([0, *(2 * raster.land.size for raster in distinct.values())]).tolist()
    cells, starts = np.empty(bounds[-1], np.float32), dict(zip(distinct, bounds, strict=False))
    for key, (_, land, water) in distinct.items():
        _interleave(land.ravel(), water.ravel(), cells[starts[key] :])
    rings = np.zeros(len(rasters), _RING)
    for k, ((west, north, dx, dy), land, _) in enumerate(rasters):
        (rows, cols), placing = land.shape, (west + dx / 2, north - dy / 2, 1 / dx, 1 / dy)
        rings[k] = distances[k], *placing, rows - 1, cols - 1, starts[id(land)], 2 * cols
    return Fetch(steps, rings, cells), rasters[int(np.abs(_SPREAD * distances - _NEARBY).argmin())]


def log_roughness_at(surface: _Raster, x: Array, y: Array, water_log_roughness: float) -> Array:
    return sample(surface.land + f32(water_log_roughness) * surface.water, surface.lattice, x, y)


@formula
def sample_ring(
    ring: Scalar, cells: Array, x: Lanes, y: Lanes, east: Lanes, north: Lanes
) -> tuple[Lanes, Lanes]:
    """Towards the unit vector (east, north): ln z0 with water counted as 0, and the share of water."""
    row, down = cell_and_share((ring.north - fma(north, ring.distance, y)) * ring.per_y, lanes(ring.last_row))
    col, right = cell_and_share((fma(east, ring.distance, x) - ring.west) * ring.per_x, lanes(ring.last_col))
    corners = gather_2x4(cells, ring.start, ring.width, row, col + col)
    return bilinear(corners[::2], down, right), bilinear(corners[1::2], down, right)
