"""The terrain of one grid, and what can be said of points from the terrain alone."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from atlas.terrain import Surface, Terrain
from kernels.arrays import Array, f32
from kernels.flow.exposure import SECTORS
from kernels.flow.levels import Lattice, Level, sample
from kernels.flow.roughness import CALM_WATER
from kernels.flow.ruggedness import Slopes, ruggedness
from tiling import Frame, Grid

STEEP_RIX = 0.05
"""A pixel is flagged if its RIX is above this, or if a slope over 0.3 lies within `_STEEP_CELLS` of it."""
_STEEP_CELLS = 2
_VOID_METRES, _EDGE_METRES = 500, 5000
"""How far made-up terrain casts doubt: from a small void, and from where the rasters end."""


class Site(NamedTuple):
    """On (point), and `rix` on (sector, point)."""

    elevation: Array
    roughness: Array
    water: Array
    rix: Array
    steep: Array
    filled: Array

    @classmethod
    def on_water(cls, elevation: float, count: int) -> "Site":
        uniform = (np.full(count, value, np.float32) for value in (elevation, np.exp(CALM_WATER), 1))
        return cls._make([*uniform, np.zeros((len(SECTORS), count), np.float32), *np.zeros((2, count), bool)])

    def part(self, points: slice) -> "Site":
        return Site(*(np.ascontiguousarray(values[..., points]) for values in self))


def _level(frame: Frame, surface: Surface) -> Level:
    lattice = Lattice(frame.west, frame.north, frame.cell, frame.cell)
    return Level(lattice, surface.elevation, surface.log_roughness, surface.water)


def _grown(marks: Array, rows: int) -> Array:
    grown = marks.copy("K")
    for shift in range(1, rows + 1):
        grown[shift:] |= marks[:-shift]
        grown[:-shift] |= marks[shift:]
    return grown


def _within(marks: Array, lattice: Lattice, x: Array, y: Array, metres: float = 0) -> Array:
    """Whether a marked cell lies within so many metres of each point, along both axes."""
    if not marks.any():
        return np.zeros(len(x), bool)
    rows, cols = lattice.nearest(x, y)
    return _grown(_grown(marks, round(metres / lattice.dx)).T, round(metres / lattice.dy))[cols, rows]


@dataclass(frozen=True, eq=False)
class Ground:
    grid: Grid
    near: Surface
    far: Surface

    @classmethod
    def read(cls, terrain: Terrain, grid: Grid) -> "Ground":
        return cls(grid, *terrain.read(grid))

    @property
    def levels(self) -> tuple[Level, Level]:
        return _level(self.grid.frame, self.near), _level(self.grid.far_frame, self.far)

    @property
    def is_open_water(self) -> bool:
        """Whether nothing but level water lies within reach."""
        level = self.near.elevation[0, 0]
        return all(s.water.min() == 1 and (s.elevation == level).all() for s in (self.far, self.near))

    def missing(self, x: Array, y: Array) -> Array:
        """Which points lie on land that has no data."""
        return _within(self.near.missing, self.levels[0].lattice, x, y)

    def site(self, x: Array, y: Array) -> Site:
        near, far = self.levels
        elevation, land, water = (sample(field, near.lattice, x, y) for field in near[1:])
        slopes = Slopes.of(near)
        rix = ruggedness(slopes, x, y, np.add(SECTORS, self.grid.north).tolist())
        cliffs = _within(slopes.steep, near.lattice, x, y, _STEEP_CELLS * near.lattice.dx)
        filled = _within(self.near.filled, near.lattice, x, y, _VOID_METRES)
        filled |= _within(self.far.missing, far.lattice, x, y, _EDGE_METRES)
        roughness = np.exp(land + water * f32(CALM_WATER))
        return Site(elevation, roughness, water, rix, cliffs | (rix.mean(axis=0) > STEEP_RIX), filled)
