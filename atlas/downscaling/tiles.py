"""Writing one output tile from the pieces of its grids, and then its record."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from atlas.downscaling.grids import Piece
from atlas.job import Job
from atlas.store.arrays import blank
from atlas.store.overviews import Overviews
from atlas.store.records import Failure, Record
from kernels.rasters.encoding import runs_of, scatter
from tiling import TILE_SIZE, Box, Grid, Tile


@dataclass(frozen=True)
class Assignment:
    """A tile to compute."""

    tile: Tile
    grids: tuple[Grid, ...]
    box: Box
    """Of the region within the tile."""
    target: Record
    """What its record is to say, but for the results."""

    @property
    def reach(self) -> Box:
        return Box(*self.target.reach)


def _chunks(job: Job, tile: Tile, pieces: Sequence[Piece]) -> Iterator[tuple[str, bytes]]:
    arrays = job.store.arrays()
    overviews, placed = Overviews(arrays), [(piece, runs_of(piece.pixels)) for piece in pieces]
    for name, array in arrays.items():
        values = blank((TILE_SIZE**2,), array.dtype)  # Each of its chunks sets the same pixels.
        for key, place in array.column(tile.row, tile.col):
            for piece, runs in placed:
                if piece.layers:
                    scatter(piece.layers[name][place].ravel(), runs, values)
                if name == "quality":
                    values[piece.masked.pixels] = piece.masked.quality
            overviews.add((name, tuple(part.start for part in place)), values)
            yield key, array.encode(values.reshape(array.chunks))
    yield from overviews.objects(tile)


def _extent(job: Job, tile: Tile) -> list[int]:
    covered = job.coverage.pixels(tile)
    rows, cols = (
        tile.rows.start + np.flatnonzero(covered.any(1)),
        tile.cols.start + np.flatnonzero(covered.any(0)),
    )
    return [int(rows[0]), int(rows[-1]) + 1, int(cols[0]), int(cols[-1]) + 1]


def _present(job: Job, tile: Tile) -> Record:
    return job.store.records("tiles", [tile.name]).get(tile.name, Record("pending"))


def record_failure(job: Job, work: Assignment, failures: Sequence[Failure]) -> Record:
    """Note the cause beside what the tile already holds, which a failed attempt must not cost."""
    present = _present(job, work.tile)
    if work.target.is_met_by(present):  # Its worker was lost after writing.
        return present
    kept = present if present.state == "done" else Record("failed", region=present.region)
    record = replace(kept, cause=failures[0].cause, culprits=job.culprit_digests(failures))
    job.store.put_record("tiles", work.tile.name, record)
    return record


def write_tile(job: Job, work: Assignment, shares: Sequence[Piece | Failure]) -> Record:
    """Write whole chunks, and the record last. Until then the record says that the tile is pending."""
    tile, pieces = work.tile, [share for share in shares if isinstance(share, Piece)]
    if len(pieces) < len(shares):
        return record_failure(job, work, [share for share in shares if isinstance(share, Failure)])
    present = _present(job, tile)
    if work.target.is_met_by(present):  # The task is repeated, as its worker was lost after writing.
        return present
    if (
        sum(len(piece.pixels) + len(piece.masked.pixels) for piece in pieces)
        != job.coverage.pixels(tile).sum()
    ):
        raise RuntimeError(f"the grids of {tile.name} do not cover it")
    record = replace(work.target, state="empty")
    if pieces:
        job.store.put_record("tiles", tile.name, Record("pending", region=present.region))
        checksums = job.store.put_chunks(_chunks(job, tile, pieces))
        record = replace(work.target, state="done", checksums=checksums, extent=_extent(job, tile))
    job.store.put_record("tiles", tile.name, record)
    return record
