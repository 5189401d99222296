"""A grid's two frames, and what GSHHG says about them."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from atlas.terrain.rasters.averaging import Means, Mesh
from atlas.terrain.surfaces.filling import distance_to, enlarged
from tiling import Frame, Shoreline

SHORE_ERROR = 2000.0
"""How far GSHHG's shore may lie from the true one, in m."""

Pair = tuple[np.ndarray, np.ndarray]
"""A field on the fine frame and on the far one."""


@dataclass(frozen=True)
class Shares:
    """The shares of GSHHG's land and ocean in each cell, worked out only if they are needed."""

    frame: Frame
    shoreline: Shoreline

    @cached_property
    def land(self) -> np.ndarray:
        return _exact(self.shoreline.land_share(self.frame))

    @cached_property
    def ocean(self) -> np.ndarray:
        return _exact(self.shoreline.ocean_share(self.frame))

    @cached_property
    def to_land(self) -> np.ndarray:
        return distance_to(self.land > 0, self.frame.cell)

    @cached_property
    def to_water(self) -> np.ndarray:
        return distance_to(self.land < 1, self.frame.cell)


@dataclass(frozen=True)
class Scene:
    """Whatever needs a view around a place is decided on the far frame, and handed to the fine one."""

    fine: Shares
    far: Shares

    @cached_property
    def meshes(self) -> tuple[Mesh, Mesh]:
        return Mesh.over(self.fine.frame), self.far_mesh

    @cached_property
    def far_mesh(self) -> Mesh:
        return Mesh.over(self.far.frame, rim_cells=self.middle[0].start)

    @property
    def shapes(self) -> list[tuple[int, int]]:
        return [(shares.frame.size, shares.frame.size) for shares in (self.fine, self.far)]

    @property
    def cell(self) -> float:
        return self.far.frame.cell

    @property
    def factor(self) -> int:
        return round(self.far.frame.cell / self.fine.frame.cell)

    @property
    def middle(self) -> tuple[slice, slice]:
        """The far frame's cells that the fine frame covers."""
        size = self.fine.frame.size // self.factor
        start = (self.far.frame.size - size) // 2
        return (slice(start, start + size),) * 2

    def spread(self, far: np.ndarray) -> np.ndarray:
        """A far field on the fine frame, cell for cell."""
        return far[self.middle].repeat(self.factor, axis=1).repeat(self.factor, axis=0)

    def interpolated(self, far: np.ndarray) -> np.ndarray:
        """A far field on the fine frame, smoothly."""
        rim = slice(self.middle[0].start - 1, self.middle[0].stop + 1)
        return enlarged(far[rim, rim], self.factor)[self.factor : -self.factor, self.factor : -self.factor]

    def with_middle(self, far: np.ndarray, fine: np.ndarray) -> np.ndarray:
        """The far field with its middle taken from the fine one: the mean, or for flags any."""
        k = self.factor
        combine: np.ufunc = np.logical_or if fine.dtype == bool else np.add
        rows = combine.reduce(fine.reshape(-1, k, fine.shape[1]), axis=1)
        cells = reduce(combine, (rows[:, start::k] for start in range(k)))
        joined = far.copy()
        joined[self.middle] = cells if fine.dtype == bool else cells / k**2
        return joined

    def within_rasters(self, far: Means) -> np.ndarray:
        """The far cells that lie between mesh nodes within a raster, whether it has data there or not."""
        nodes, step = far.extent, self.far_mesh.step
        inside = nodes[:-1, :-1] & nodes[1:, :-1] & nodes[:-1, 1:] & nodes[1:, 1:]
        return inside.repeat(step, axis=0).repeat(step, axis=1)


def _exact(share: np.ndarray) -> np.ndarray:
    if share.min() < share.max():
        share[share < 1e-4] = 0
        share[share > 1 - 1e-4] = 1
    return share
