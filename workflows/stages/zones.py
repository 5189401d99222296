"""One task graph for each zone: its climate, then its grids, then its tiles."""

import uuid
from collections.abc import Iterator, Sequence
from typing import Any

from dask.task_spec import DataNode, List, Task, TaskRef
from distributed import Client

from atlas.downscaling.grids import Piece, compute_grid
from atlas.downscaling.local_climate import LocalClimate, load_climate
from atlas.downscaling.tiles import Assignment, record_failure, write_tile
from atlas.job import Job
from atlas.store.records import Failure, Record
from tiling import Box, Grid, Tile
from workflows.progress import progress
from workflows.stages.attempts import attempt, insist
from workflows.stages.climate import ClimateStage
from workflows.stages.dispatch import Graph, dispatch

_TILES_A_THREAD = 2
Shares = dict[Tile, Piece | Failure]


def _climate(job: Job, box: Box, fault: Failure | None) -> LocalClimate | Failure:
    """Where a fault has left no node at all, the grids need not even read their terrain."""
    climate = attempt(load_climate, job, box, fault)
    return fault if fault and not isinstance(climate, Failure) and (climate.server < 0).all() else climate


def _steady_grid(job: Job, grid: Grid, tiles: Sequence[Tile], climate: LocalClimate) -> Shares:
    with job.steady(job.terrain.near(grid.far_frame.box).files):
        return compute_grid(job, grid, tiles, climate)


def _grid(job: Job, grid: Grid, tiles: Sequence[Tile], climate: LocalClimate | Failure) -> Shares:
    shares = climate if isinstance(climate, Failure) else attempt(_steady_grid, job, grid, tiles, climate)
    return dict.fromkeys(tiles, shares) if isinstance(shares, Failure) else shares


def _share(shares: Shares, tile: Tile) -> Shares:
    return {tile: shares[tile]} if tile in shares else {}


def _tile(job: Job, work: Assignment, grids: Sequence[Shares]) -> str | Failure:
    """The cause in the tile's record, which is empty if it is done, or a failure that is not recorded."""
    record = attempt(write_tile, job, work, [shares[work.tile] for shares in grids if work.tile in shares])
    return record if isinstance(record, Failure) else _cause(work, record)


def _cause(work: Assignment, record: Record) -> str:
    return "" if work.target.is_met_by(record) else record.cause


def _in_order(works: Sequence[Assignment]) -> list[Assignment]:
    """To and fro along the rows, from the middle northwards and then from the middle southwards.

    Terrain is soon used again, and few tiles are begun at a time, also if two workers take a half each.
    """
    rows = sorted({work.tile.row for work in works})
    north, south = rows[: len(rows) // 2][::-1], rows[len(rows) // 2 :]
    places = {row: (side, step) for side, half in enumerate((north, south)) for step, row in enumerate(half)}
    return sorted(works, key=lambda w: (places[w.tile.row], w.tile.col * (-1) ** places[w.tile.row][1]))


def zone_graph(job: Job, works: Sequence[Assignment], fault: Failure | None) -> Graph:
    """A grid that feeds several tiles is split at once, so that each part is freed with its own tile."""
    token = f"{works[0].tile.zone.name}-{uuid.uuid4().hex}"
    tasks: dict[Any, Any] = {}

    def add(kind: str, name: str, function: Any, *arguments: Any) -> TaskRef:
        key = (f"{kind}-{token}", name)
        tasks[key] = Task(key, function, *arguments)
        return TaskRef(key)

    zone_job = TaskRef(f"job-{token}")
    tasks[zone_job.key] = DataNode(zone_job.key, job.narrowed(Box.around([work.reach for work in works])))
    climate = add("climate", "", _climate, zone_job, Box.around([w.box for w in works]), fault)
    fed: dict[Grid, list[Tile]] = {}
    for work in works:
        for grid in work.grids:
            fed.setdefault(grid, []).append(work.tile)
    shares: dict[tuple[Grid, Tile], TaskRef] = {}
    outputs = {}
    for work in _in_order(works):
        tile = work.tile
        for grid in sorted(grid for grid in work.grids if (grid, tile) not in shares):
            whole, tiles = add("grid", grid.name, _grid, zone_job, grid, fed[grid], climate), fed[grid]
            for each in tiles:
                shares[grid, each] = (
                    add("share", f"{grid.name} {each.name}", _share, whole, each) if tiles[1:] else whole
                )
        own = [shares[grid, tile] for grid in work.grids]
        outputs[add("tile", tile.name, _tile, zone_job, work, List(*own)).key] = work
    return Graph(tasks, outputs, (zone_job.key, climate.key))


def compute_zones(
    job: Job, client: Client, zones: Sequence[Sequence[Assignment]], climate: ClimateStage
) -> Iterator[tuple[Tile, str]]:
    """Yield each tile as its record is written, with the cause of its failure or with nothing."""
    graphs = (zone_graph(job, works, climate.fault(work.box for work in works)) for works in zones)
    with progress("Computing tiles", sum(map(len, zones))) as advance:
        for work, outcome in dispatch(client, graphs, _TILES_A_THREAD):
            if isinstance(outcome, Failure):
                outcome = _cause(work, insist(record_failure, job, work, [outcome]))
            advance()
            yield work.tile, outcome
