"""Area means of a set of rasters over meshes of cells."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from affine import Affine

from atlas.terrain.quantities import Elevation
from atlas.terrain.rasters.caching import CachingReader
from atlas.terrain.rasters.header import Raster
from atlas.terrain.rasters.mosaic import Mosaic, mosaics_of
from atlas.terrain.rasters.projection import applied, projection_of
from atlas.terrain.rasters.reader import Reader, Span
from kernels.rasters.averaging import add_cell_means, pixel_slopes, rounded_means
from tiling import Frame

_MESH_SPACING = 2000.0  # m: straight lines between nodes stray by under half a metre up to 80 degrees
_ROUNDING = 1e-6

Sheets = list[tuple[np.ndarray, np.ndarray]]
_Target = tuple[np.ndarray, np.ndarray, int, np.ndarray]  # A mesh in pixels, its rim, and its means.


@dataclass(frozen=True)
class Mesh:
    """Every `step`-th corner of a grid of cells. Longitudes are continuous, and so may pass 180."""

    lon: np.ndarray
    lat: np.ndarray
    step: int
    rim: int = 0
    """If positive, means are wanted only within this many nodes of the mesh's edge."""

    @classmethod
    def over(cls, frame: Frame, rim_cells: int = 0) -> "Mesh":
        steps = range(1, max(int(_MESH_SPACING / frame.cell), 1) + 1)
        step = max(step for step in steps if frame.size % step == 0)
        along = np.arange(0, frame.size + 1, step) * frame.cell
        lon, lat = frame.to_lonlat(*np.meshgrid(frame.west + along, frame.north - along))
        middle = (frame.box.west + frame.box.east) / 2
        return cls(lon - 360 * np.round((lon - middle) / 360), lat, step, math.ceil(rim_cells / step))

    @property
    def shape(self) -> tuple[int, int]:
        return (self.lon.shape[0] - 1) * self.step, (self.lon.shape[1] - 1) * self.step


@dataclass
class Means:
    """Means over whole cells, in which the part without data counts as 0.

    For elevation, `value` and `rest` are the height above and below zero. For roughness they are ln z0 of
    land and the share of water. `extent` marks the mesh nodes that lie within a raster, data or not.
    """

    cover: np.ndarray
    value: np.ndarray
    rest: np.ndarray
    extent: np.ndarray
    resolution: float
    """The coarsest pixel, in m."""
    zero_is_doubtful: bool
    """Whether some of the water may be no data."""


def average(reader: Reader, rasters: list[Raster], meshes: Sequence[Mesh], smooth_to: float) -> list[Means]:
    """The means over each mesh, from one pass over the pixels. Finer rasters come before coarser ones.

    Elevation with pixels larger than `smooth_to` (m) is first refined to that size by a cubic.
    """
    totals = [np.zeros((3, *mesh.shape)) for mesh in meshes]
    extents = [np.zeros(mesh.lon.shape, bool) for mesh in meshes]
    for index, (mosaic, pixels) in enumerate(_under(rasters, meshes)):
        parts = [np.zeros_like(total) for total in totals] if index else totals
        wanted = zip(pixels, meshes, parts, strict=True)
        _add_mosaic(
            reader,
            mosaic,
            [(x, y, mesh.rim, part) for each, mesh, part in wanted for x, y in each],
            smooth_to,
        )
        for total, part, extent, each in zip(totals, parts, extents, pixels, strict=True):
            _mark_extent(mosaic, each, extent)
            if index:
                total += part * np.clip((1 - total[0]) / np.maximum(part[0], _ROUNDING), 0, 1)
    resolution = max((raster.resolution for raster in rasters), default=0.0)
    doubtful = any(reader.quantity.zero_is_doubtful(raster.encoding) for raster in rasters)
    pairs = zip(map(rounded_means, totals), extents, strict=True)
    return [Means(cover, value, rest, extent, resolution, doubtful) for (cover, value, rest), extent in pairs]


def may_show_land(reader: CachingReader, rasters: list[Raster], mesh: Mesh) -> bool:
    """False if the rasters hold nothing but sea, or no data, under the mesh. That is much quicker to find."""
    return any(
        reader.may_show_land(raster, part.seen_from(place))
        for mosaic, (sheets,) in _under(rasters, [mesh])
        for span in _spans(sheets)
        for raster, place in mosaic.members
        if (part := place.overlap(span))
    )


def _under(rasters: list[Raster], meshes: Sequence[Mesh]) -> Iterator[tuple[Mosaic, list[Sheets]]]:
    """Each mosaic of the rasters, with each mesh in its pixels."""
    systems = dict.fromkeys(raster.crs for raster in rasters)
    sheets = {crs: [projection_of(crs).sheets(mesh.lon, mesh.lat) for mesh in meshes] for crs in systems}
    reach = {crs: _reach(each) for crs, each in sheets.items() if projection_of(crs).period}
    placed = [copy for raster in rasters for copy in _turns(raster, *reach.get(raster.crs, (0, 0)))]
    for mosaic in mosaics_of(placed):
        to_pixels = ~mosaic.first.transform
        yield mosaic, [[applied(to_pixels, *sheet) for sheet in each] for each in sheets[mosaic.first.crs]]


def _reach(meshes: list[Sheets]) -> tuple[float, float]:
    x = np.concatenate([x.ravel() for sheets in meshes for x, _ in sheets])
    return np.nanmin(x), np.nanmax(x)


def _turns(raster: Raster, low: float, high: float) -> list[Raster]:
    """The raster at each turn of the globe at which it meets the longitudes from `low` to `high`."""
    period = projection_of(raster.crs).period
    if not period:
        return [raster]
    x, _ = applied(raster.transform, np.array([-8, raster.width + 8] * 2), np.repeat([0, raster.height], 2))
    turns = range(math.ceil((low - x.max()) / period), math.floor((high - x.min()) / period) + 1)
    return [replace(raster, transform=Affine.translation(n * period, 0) @ raster.transform) for n in turns]


def _add_mosaic(reader: Reader, mosaic: Mosaic, targets: list[_Target], smooth_to: float) -> None:
    is_elevation = isinstance(reader.quantity, Elevation)
    factor = max(math.ceil(mosaic.resolution / smooth_to - 0.01), 1) if is_elevation else 1
    targets = [(x * factor, y * factor, rim, total) for x, y, rim, total in targets]
    for wanted in _spans([target[:2] for target in targets]):
        for block in mosaic.blocks(wanted, factor):
            if is_elevation:
                pixels = mosaic.read_refined(reader, block.widened(1), factor)
                slopes = pixel_slopes(pixels)
            else:
                pixels, slopes = mosaic.read(reader, block), np.empty((2, 0, 0), np.float32)
            for target in targets:
                add_cell_means(pixels, slopes, (block.left, block.top), *target)


def _spans(sheets: Sheets) -> list[Span]:
    """Rectangles of pixels that hold all the sheets and do not overlap."""
    spans: list[Span] = []
    for x, y in sheets:
        if (real := np.isfinite(x + y)).any():
            span = Span(
                *(math.floor(edge(axis[real])) for edge in (np.min, np.max) for axis in (x, y))
            ).widened(1)
            while met := next((other for other in spans if span.overlap(other)), None):
                spans.remove(met)
                span = Span(*map(min, span[:2], met[:2]), *map(max, span[2:], met[2:]))
            spans.append(span)
    return spans


def _mark_extent(mosaic: Mosaic, sheets: Sheets, extent: np.ndarray) -> None:
    for x, y in sheets:
        for _, span in mosaic.members:
            extent |= (x >= span.left) & (x <= span.right) & (y >= span.top) & (y <= span.bottom)
