"""A landscape as nested rasters: fine near the points of interest, coarser and wider around them."""

from functools import reduce
from typing import NamedTuple

import numpy as np
import scipy.fft

from kernels.arrays import Array, as_float32, f32
from kernels.compiling import formula, kernel
from kernels.lanes.arithmetic import WIDTH, Lanes, floor, lanes
from kernels.lanes.functions import bilinear
from kernels.lanes.memory import gather_2x2, load, store

MARGIN = 64
"""Cells that each level needs around the points."""
REACH = 48_000.0
"""Metres that the coarsest level needs around the points."""
COARSENING = 4


class Lattice(NamedTuple):
    """The outer north-west corner and the cell size of a north-up raster, in m."""

    west: float
    north: float
    dx: float
    dy: float

    def coarsened(self, factor: int) -> "Lattice":
        return self._replace(dx=self.dx * factor, dy=self.dy * factor)

    def moved(self, east: float, north: float) -> "Lattice":
        return self._replace(west=self.west + east, north=self.north + north)

    def rows(self, y: Array) -> Array:
        """Fractional indices, whole at the centres of the cells."""
        return as_float32((self.north - y) / self.dy - 0.5)

    def cols(self, x: Array) -> Array:
        return as_float32((x - self.west) / self.dx - 0.5)

    def nearest(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The row and the column of the cell in which each point lies."""
        return np.rint(self.rows(y)).astype(np.intp), np.rint(self.cols(x)).astype(np.intp)


class Level(NamedTuple):
    lattice: Lattice
    elevation: Array
    log_roughness: Array
    """The cell mean of ln z0, with water counted as 0."""
    water: Array
    """The share of the cell that is water."""


def block_mean(field: Array, factor: int) -> Array:
    """Average in blocks, repeating the last row or column to fill a block."""
    short = [(0, -size % factor) for size in field.shape]
    if any(extra for _, extra in short):
        field = np.pad(field, short, "edge")
    rows = reduce(np.add, (field[k::factor] for k in range(factor)))
    return as_float32(reduce(np.add, (rows[:, k::factor] for k in range(factor))) / f32(factor**2))


def padded(level: Level, rows: int, cols: int) -> Level:
    """Continue the edges outwards, to a size that transforms quickly."""
    widths = [
        (pad, scipy.fft.next_fast_len(-(-(size + 2 * pad) // COARSENING), True) * COARSENING - size - pad)
        for size, pad in zip(level.elevation.shape, (rows, cols), strict=True)
    ]
    west, north, dx, dy = level.lattice
    fields = (as_float32(np.pad(field, widths, "edge")) for field in level[1:])
    return Level(Lattice(west - cols * dx, north + rows * dy, dx, dy), *fields)


def nest(level: Level) -> list[Level]:
    """The levels for points anywhere on one raster, with its edges continued beyond it."""
    levels = []
    while min(level.lattice.dx, level.lattice.dy) < 300:
        levels.append(padded(level, MARGIN, MARGIN))
        # One block of the continued edge goes along, so that the next level continues the same values.
        rim = padded(level, COARSENING, COARSENING)
        level = Level(rim.lattice.coarsened(COARSENING), *(block_mean(f, COARSENING) for f in rim[1:]))
    rows, cols = (max(MARGIN, round(REACH / cell)) for cell in (level.lattice.dy, level.lattice.dx))
    return [*levels, padded(level, rows, cols)]


@formula
def cell_and_share(index: Lanes, last: Lanes) -> tuple[Lanes, Lanes]:
    """The cell before a fractional index, held between 0 and `last`, and the weight of the next one."""
    held = min(max(index, 0), last)
    cell = min(floor(held), last - 1)
    return cell, held - cell


@kernel
def interpolate(field: Array, rows: Array, cols: Array, out: Array) -> None:
    """Bilinear interpolation at fractional indices, in a field of at least 2 x 2."""
    height, width = field.shape
    for i in range(0, len(out), WIDTH):
        row, down = cell_and_share(load(rows, i), lanes(height - 1))
        col, right = cell_and_share(load(cols, i), lanes(width - 1))
        store(out, i, bilinear(gather_2x2(field, 0, width, row, col), down, right))


def sample(field: Array, lattice: Lattice, x: Array, y: Array) -> Array:
    """Bilinear interpolation at points."""
    out = np.empty(len(x), np.float32)
    interpolate(as_float32(field), lattice.rows(y), lattice.cols(x), out)
    return out
