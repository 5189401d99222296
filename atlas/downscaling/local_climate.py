"""The generalised climate of the nodes around a place, read from the store and ready for the kernels."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from atlas.climate.masking import flags_at
from atlas.climate.nodes import NodeGrid, Patch, distance_km
from atlas.climate.storing import climate_group
from atlas.errors import ReadError
from atlas.job import Job
from atlas.layers import MASKED, Quality
from atlas.store.arrays import blank
from atlas.store.records import Failure, checksum
from kernels.arrays import Array
from kernels.wind.downscaling import Forcing
from kernels.wind.drag import coriolis, geostrophic_from_standard
from kernels.wind.storms import Storms
from kernels.wind.water import open_sea
from tiling import Box

_MOST_STAND_IN_CELLS = 8
_NO_DATA, _NOT_COMPUTED = -1, -2
AIR = tuple(
    f"sea_level_{name}{ending}" for ending in ("", "_high_wind") for name in ("density", "temperature")
)


def _stand_in_halo(job: Job) -> tuple[int, int]:
    """The rows and columns within which a node without data looks for one that has some."""
    cells = min(max(int(job.reach_km / job.nodes.cell_km), 1), _MOST_STAND_IN_CELLS)
    return cells, cells


def nodes_needed(job: Job, box: Box) -> Patch:
    return job.nodes.widened(job.nodes.around(box), *_stand_in_halo(job))


class Corners(NamedTuple):
    """The four nodes and weights of some pixels, on (4, pixel), with the pixels sorted by `order`."""

    order: Array
    nodes: Array
    weights: Array
    borrowed: Array
    """Whether the wind comes from beyond the data, or from a neighbour of a node without any."""


@dataclass(frozen=True, eq=False)
class LocalClimate:
    """Arrays on (node, ...), the nodes of `patch` row by row."""

    grid: NodeGrid
    patch: Patch
    server: Array
    """The node that serves in each one's place: itself, the nearest with data, or a negative code."""
    fault: Failure
    """Why some nodes are not computed."""
    storms: Storms
    offshore_storms: Storms | None
    """Takes the place of `storms` on water, if the two are generalised differently."""
    frequency: Array
    mean_forcing: Array
    """(node, 3, sector): the `Forcing` of the mean wind."""
    air: Array
    """(node, 4): the layers of `AIR`."""
    cautions: Array
    """(node, flag): 1 where the flag of `Quality` holds."""
    masks: Array
    """The flags of `MASKED`, on (row, col) of the patch."""

    def masked(self, lat: Array, lon: Array, rows: Array, cols: Array) -> Array:
        """Why the pixels (rows, cols) of the lattice (lat, lon) can have no values: 0 for those that can."""
        if not self.masks.any():
            return np.zeros(len(rows), np.uint16)
        return flags_at(self.grid, self.patch, self.masks, lat, lon)[rows, cols]

    def corners(self, lat: Array, lon: Array, rows: Array, cols: Array) -> Corners:
        """Place the pixels (rows, cols) of the lattice (lat, lon) among the nodes, sorted cell by cell."""
        down, across = self.grid.bracket_lat(lat), self.grid.bracket_lon(lon)
        ranks = [np.unique(b.first + b.second, return_inverse=True)[1] for b in (down, across)]
        order = np.argsort(ranks[0][rows] * len(lon) + ranks[1][cols], kind="stable")
        rows, cols = rows[order], cols[order]
        row_of, col_of = (np.zeros(size, np.intp) for size in self.grid.shape)
        row_of[self.patch.rows] = np.arange(len(self.patch.rows)) * len(self.patch.cols)
        col_of[self.patch.cols] = np.arange(len(self.patch.cols))
        firsts, offsets = (
            [row_of[r].take(rows) for r in down[:2]],
            [col_of[c].take(cols) for c in across[:2]],
        )
        own = np.array([first + offset for first in firsts for offset in offsets])
        south, east = down.weight.astype(np.float32)[rows], across.weight.astype(np.float32)[cols]
        weights = np.array([a * b for a in (1 - south, south) for b in (1 - east, east)])
        nodes = self.server.take(own)
        outside = self.grid.beyond_km(lat, lon)[rows, cols] > self.grid.cell_km / 2
        return Corners(order, nodes, weights, outside | (nodes != own).any(axis=0))

    def failure(self, corners: Corners) -> Failure | None:
        """Why these pixels have no wind, if any has none."""
        worst = int(corners.nodes.min())
        if worst == _NO_DATA:
            return Failure(
                "The reanalysis has too few complete years here, and at all nodes within reach. "
                "Check it for missing values, or raise reach_km under [reanalysis]."
            )
        return self.fault if worst == _NOT_COMPUTED else None


def read_layers(job: Job, patch: Patch) -> dict[str, Array]:
    """The stored layers on (node, ...). A block without a record of its chunks stays blank."""
    pieces, arrays = list(job.blocks.pieces(patch)), climate_group(job).arrays
    records = job.store.records("climate", {block.name for block, _, _ in pieces})
    promised = {key: value for record in records.values() for key, value in record.checksums.items()}
    chunks = job.store.objects.get_many(promised)
    for key, expected in promised.items():
        if checksum(chunks.get(key, b"")) != expected:
            raise ReadError(
                f"{job.store}/{key}", "it is missing or damaged: run `siting-atlas verify --repair`"
            )
    layers = {}
    for array in arrays:
        values = blank((*array.shape[:-2], len(patch.rows), len(patch.cols)), array.dtype)
        for block, nodes, place in pieces:
            if data := chunks.get(array.key(*[0] * (values.ndim - 2), block.row, block.col)):
                values[..., *place] = array.decode(data)[..., *nodes.within(job.blocks.window(block))]
        layers[array.path.rpartition("/")[2]] = np.moveaxis(values.reshape(*values.shape[:-2], -1), -1, 0)
    return layers


def _servers(job: Job, patch: Patch, usable: Array, computed: Array, masks: Array) -> Array:
    rows, cols = (index.ravel() for index in np.meshgrid(patch.rows, patch.cols, indexing="ij"))
    lat, lon, width = job.nodes.lat[rows], job.nodes.lon[cols], job.nodes.shape[1]
    server = np.where(computed, np.arange(len(rows)), _NOT_COMPUTED)
    down, across = _stand_in_halo(job)
    for node in np.flatnonzero(computed & ~usable & (masks == 0)):
        apart = np.abs(cols - cols[node])
        apart = np.minimum(apart, width - apart) if job.nodes.periodic else apart
        near = np.flatnonzero((np.abs(rows - rows[node]) <= down) & (apart <= across) & (usable | ~computed))
        distances = distance_km(lat[near], lon[near], lat[node], lon[node]).round(3)
        ranked = near[np.lexsort((cols[near], rows[near], distances))]
        if not near.size or distances.min() > job.reach_km:
            server[node] = _NO_DATA
        else:
            server[node] = ranked[0] if computed[ranked[0]] else _NOT_COMPUTED
    return server


def load_climate(job: Job, box: Box, fault: Failure | None = None) -> LocalClimate:
    """`fault` tells why the climate stage left some of these nodes out, if it did."""
    patch = nodes_needed(job, box)
    layers = read_layers(job, patch)
    usable = np.isfinite(layers["u50_standard"])
    computed = layers["years_used"] != blank((), "uint16")
    masks = (layers["quality"] & MASKED) * computed
    f = coriolis(job.nodes.lat[patch.rows]).repeat(len(patch.cols))
    sea = open_sea(job.settings.model.water_law)

    storms = {
        name: Storms.of(geostrophic_from_standard(maxima, f[:, None, None]), f, sea)
        for name, maxima in layers.items()
        if name.startswith("standard_maxima")
    }
    mean_aloft = geostrophic_from_standard(np.nan_to_num(layers["standard_mean_speed"]), f[:, None])
    return LocalClimate(
        job.nodes,
        patch,
        _servers(job, patch, usable, computed, masks),
        fault or Failure("The climate is not computed here. Run the same command again."),
        storms["standard_maxima"],
        storms.get("standard_maxima_offshore"),
        np.nan_to_num(layers["sector_frequency"]),
        np.stack(Forcing.of(mean_aloft, f, sea), axis=1),
        np.stack([layers[name] for name in AIR], axis=1),
        np.stack([layers["quality"] & int(flag) > 0 for flag in Quality], axis=1).astype(np.float32),
        masks.reshape(len(patch.rows), -1),
    )
