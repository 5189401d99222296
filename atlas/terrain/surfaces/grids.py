"""Reading the surface on a grid's two frames."""

import math
from dataclasses import dataclass, replace

import numpy as np

from atlas.terrain.rasters.averaging import Means, average, may_show_land
from atlas.terrain.rasters.caching import CachingReader
from atlas.terrain.sources.files import FileSet
from atlas.terrain.sources.named import NamedSource
from atlas.terrain.surface import Surface
from atlas.terrain.surfaces.elevation import elevation
from atlas.terrain.surfaces.gaps import Flags, filled_and_missing, no_flags
from atlas.terrain.surfaces.roughness import log_roughness, water_shares, without_false_water
from atlas.terrain.surfaces.scene import SHORE_ERROR, Pair, Scene, Shares
from tiling import Box, Grid, Shoreline

Source = FileSet | NamedSource


@dataclass(frozen=True)
class _Roughness:
    water: Pair
    logs: Pair
    flags: Flags
    shore_error: float
    """How far the shores in `water` may lie from the true ones, in m."""


def read_grid(
    heights: float | Source, lengths: float | Source, shoreline: Shoreline, grid: Grid
) -> tuple[Surface, Surface]:
    scene, box = Scene(Shares(grid.frame, shoreline), Shares(grid.far_frame, shoreline)), grid.far_frame.box
    height_paths, length_paths = _paths(heights, box), _paths(lengths, box)
    is_sea = not scene.far.land.any() and scene.far.ocean.all()
    if is_sea and not (_disputes(scene, lengths, length_paths) or _disputes(scene, heights, height_paths)):
        level = heights if isinstance(heights, float) else 0.0
        return _open_sea(grid.frame.size, level), _open_sea(grid.far_frame.size, level)
    roughness = _read_roughness(scene, lengths, length_paths)
    ground, flags = _read_elevation(scene, heights, height_paths, roughness)
    water = [np.ones_like(share) for share in roughness.water] if lengths == 0 else roughness.water
    fine, far = (
        [ground[i], water[i], roughness.logs[i], *map(np.logical_or, flags[i], roughness.flags[i])]
        for i in (0, 1)
    )
    return Surface(*fine), Surface(*map(scene.with_middle, far, fine))


def _disputes(scene: Scene, source: float | Source, paths: list[str]) -> bool:
    """Whether the source may have land where GSHHG has none."""
    if isinstance(source, float) or not paths:
        return False
    with CachingReader(source.quantity) as reader:
        return may_show_land(reader, [reader.for_grid(path) for path in paths], scene.far_mesh)


def _read_roughness(scene: Scene, source: float | Source, paths: list[str]) -> _Roughness:
    if isinstance(source, float):
        fine, far, log = scene.fine.land, scene.far.land, math.log(source or 1)
        return _Roughness((1 - fine, 1 - far), (fine * log, far * log), no_flags(scene), SHORE_ERROR)
    means = _average(scene, source, paths)
    if means[1].zero_is_doubtful:
        means = without_false_water(scene, *means)
    water = water_shares(scene, *means)
    logs, flags = log_roughness(scene, *means, water), filled_and_missing(scene, means, water)
    return _Roughness(water, logs, flags, max(means[1].resolution, scene.cell))


def _read_elevation(
    scene: Scene, source: float | Source, paths: list[str], roughness: _Roughness
) -> tuple[Pair, Flags]:
    if isinstance(source, float):
        fine, far = (np.full(shape, source, np.float32) for shape in scene.shapes)
        return (fine, far), no_flags(scene)
    means = _average(scene, source, paths)
    heights = elevation(scene, *means, roughness.water, roughness.shore_error + means[1].resolution)
    return heights, filled_and_missing(scene, means, roughness.water)


def _paths(source: float | Source, box: Box) -> list[str]:
    return [] if isinstance(source, float) else source.paths(box)


def _average(scene: Scene, source: Source, paths: list[str]) -> tuple[Means, Means]:
    with CachingReader(source.quantity) as reader:
        fine, far = average(
            reader, [reader.for_grid(path) for path in paths], scene.meshes, scene.fine.frame.cell
        )
    cover, value, rest = map(
        scene.with_middle, (far.cover, far.value, far.rest), (fine.cover, fine.value, fine.rest)
    )
    return fine, replace(far, cover=cover, value=value, rest=rest)


def _open_sea(size: int, level: float) -> Surface:
    shape = size, size
    heights, water = np.full(shape, level, np.float32), np.ones(shape, np.float32)
    return Surface(heights, water, np.zeros(shape, np.float32), np.zeros(shape, bool), np.zeros(shape, bool))
