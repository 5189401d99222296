"""Computing one grid: the flow on its UTM raster, and the layers at the output pixels in its core."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from atlas.downscaling.ground import Ground, Site
from atlas.downscaling.local_climate import Corners, LocalClimate
from atlas.downscaling.parameters import Layers, Method, Points, verdicts
from atlas.identity import file_name
from atlas.job import Job
from atlas.layers import Quality, atlas_layers
from atlas.store.arrays import rounding
from atlas.store.records import Failure
from kernels.arrays import Array, as_float32
from kernels.flow.exposure import SECTORS, Exposure, Flow
from kernels.rasters.encoding import round_into
from kernels.wind.stencil import Stencil
from tiling import TILE_SIZE, Grid, Pixels, Tile

EQUATORIAL_LATITUDE = 10.0
_BATCH = 8208
"""Pixels at a time. Rows of a power of two would all fall on the same few lines of the cache."""


class Masked(NamedTuple):
    """Pixels that get no values, as the pressure route does not hold at their nodes."""

    pixels: Array
    quality: Array


class Piece(NamedTuple):
    """A grid's share of a tile."""

    pixels: Array
    """Positions in the flattened tile."""
    layers: Layers
    """On (..., pixel), as they are stored."""
    masked: Masked = Masked(np.zeros(0, np.intp), np.zeros(0, np.uint16))


class _Share(NamedTuple):
    tile: Tile
    pixels: Pixels
    corners: Corners


def compute_grid(
    job: Job, grid: Grid, tiles: Sequence[Tile], climate: LocalClimate
) -> dict[Tile, Piece | Failure]:
    """The grid's share of each tile, or the reason why that tile cannot be computed."""
    shares, masked = _shares(job, grid, tiles, climate)
    results = _solve(job, grid, shares, climate)
    for tile, left_out in masked.items():
        result = results.get(tile, Piece(np.zeros(0, np.intp), {}))
        results[tile] = result._replace(masked=left_out) if isinstance(result, Piece) else result
    return results


def _solve(job: Job, grid: Grid, shares: list[_Share], climate: LocalClimate) -> dict[Tile, Piece | Failure]:
    if not shares:
        return {}
    ground = Ground.read(job.terrain, grid)
    results: dict[Tile, Piece | Failure] = {
        share.tile: failure
        for share in shares
        if (failure := climate.failure(share.corners) or _gap(job, ground, share))
    }
    if shares := [share for share in shares if share.tile not in results]:
        method = Method(job.settings.model, job.settings.output.sectors)
        solver = (_OpenWater if ground.is_open_water else _Landscape)(method, climate, ground, shares)
        results |= {share.tile: _piece(method, climate, solver, share) for share in shares}
    return results


def _shares(
    job: Job, grid: Grid, tiles: Sequence[Tile], climate: LocalClimate
) -> tuple[list[_Share], dict[Tile, Masked]]:
    shares, masked = [], {}
    for tile in tiles:
        pixels = grid.pixels(tile)
        pixels = pixels[job.coverage.pixels(tile)[pixels.row, pixels.col]]
        if (flags := climate.masked(tile.lat, tile.lon, pixels.row, pixels.col)).any():
            left_out, pixels = pixels[flags > 0], pixels[flags == 0]
            masked[tile] = Masked(left_out.row * TILE_SIZE + left_out.col, flags[flags > 0])
        if len(pixels):
            corners = climate.corners(tile.lat, tile.lon, pixels.row, pixels.col)
            shares.append(_Share(tile, pixels[corners.order], corners))
    return shares, masked


def _gap(job: Job, ground: Ground, share: _Share) -> Failure | None:
    missing = share.pixels[ground.missing(share.pixels.x, share.pixels.y)]
    if not len(missing):
        return None
    lat, lon = share.tile.lat[missing.row].mean(), share.tile.lon[missing.col].mean()
    broken = job.terrain.unreadable
    causes = "".join(f" {file_name(path)} could not be opened: {broken[path]}." for path in list(broken)[:3])
    return Failure(
        f"The terrain has no data for the land around latitude {lat:.2f}, longitude {lon:.2f}.{causes} "
        "Supply or mend the raster there, or leave the place out of the region.",
        tuple(broken),
    )


class _Landscape:
    """The flow model, solved once for the pixels of all shares."""

    def __init__(
        self, method: Method, climate: LocalClimate, ground: Ground, shares: Sequence[_Share]
    ) -> None:
        x, y = np.concatenate([(share.pixels.x, share.pixels.y) for share in shares], axis=1)
        firsts = accumulate((len(share.pixels) for share in shares), initial=0)
        self._first = dict(zip((share.tile for share in shares), firsts, strict=False))
        self._method, self._climate = method, climate
        self._flow, self._site = Flow(ground.levels, x, y, method.model.heights), ground.site(x, y)

    def layers(self, share: _Share, batch: slice, stencil: Stencil) -> tuple[Layers, dict[Quality, Array]]:
        among_all = slice(self._first[share.tile] + batch.start, self._first[share.tile] + batch.stop)
        exposure = self._flow.exposure(among_all, SECTORS, share.pixels.north[batch])
        site = self._site.part(among_all)
        layers = self._method.layers(Points(self._climate, stencil, exposure, site))
        return layers, {Quality.STEEP_TERRAIN: site.steep, Quality.FILLED_TERRAIN: site.filled}


class _OpenWater:
    """All pixels are exposed alike, so the layers are computed at the nodes and interpolated."""

    def __init__(
        self, method: Method, climate: LocalClimate, ground: Ground, shares: Sequence[_Share]
    ) -> None:
        nodes = np.flatnonzero(np.bincount(np.concatenate([share.corners.nodes.ravel() for share in shares])))
        alone = Stencil.of(np.tile(nodes, (4, 1)), np.outer([1, 0, 0, 0], np.ones(len(nodes))))
        exposure = Exposure.over_water(method.model.heights, len(nodes))
        site = Site.on_water(ground.near.elevation[0, 0], len(nodes))
        self._at_nodes = {}
        for name, values in method.layers(Points(climate, alone, exposure, site)).items():
            self._at_nodes[name] = np.zeros((len(climate.server), *values.shape[:-1]), np.float32)
            self._at_nodes[name][nodes] = np.moveaxis(values, -1, 0)

    def layers(self, share: _Share, batch: slice, stencil: Stencil) -> tuple[Layers, dict[Quality, Array]]:
        return {name: stencil.blend(values) for name, values in self._at_nodes.items()}, {}


def _words(values: Array) -> Array:
    return as_float32(values).view(np.uint32).reshape(-1, values.shape[-1])


def _piece(
    method: Method, climate: LocalClimate, solver: _Landscape | _OpenWater, share: _Share
) -> Piece | Failure:
    pixels, corners, described = share.pixels, share.corners, atlas_layers(method.sectors)
    near_equator = np.abs(share.tile.lat) < EQUATORIAL_LATITUDE
    stored: Layers = {}
    for start in range(0, len(pixels), _BATCH):
        batch = slice(start, min(start + _BATCH, len(pixels)))
        stencil = Stencil.of(corners.nodes[:, batch], corners.weights[:, batch])
        layers, cautions = solver.layers(share, batch, stencil)
        for name, values in layers.items():
            if not start:
                stored[name] = np.empty((*values.shape[:-1], len(pixels)), np.float32)
            if not round_into(_words(values), *rounding(described[name].bits), _words(stored[name]), start):
                return Failure(
                    f"{name} is not finite. Check the wind and the terrain here for absurd values."
                )
            layers[name] = stored[name][..., batch]
        cautions[Quality.NEAR_EQUATOR] = near_equator[pixels.row[batch]]
        cautions[Quality.WIND_BEYOND_DATA] = corners.borrowed[batch]
        for name, values in verdicts(layers, stencil.blend(climate.cautions), cautions).items():
            if not start:
                stored[name] = np.empty((*values.shape[:-1], len(pixels)), values.dtype)
            stored[name][..., batch] = values
    return Piece(pixels.row * TILE_SIZE + pixels.col, stored)
