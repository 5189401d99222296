"""A wind record, whatever files it came in."""

from bisect import bisect_right
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from atlas.reanalysis.fields import derive, recipes
from atlas.reanalysis.pieces import SLAB_BYTES, Nodes, Piece, read_window
from atlas.reanalysis.streaming import OpenFiles, reading, stream
from atlas.reanalysis.timeline import Timeline, Year


class Slab(NamedTuple):
    """Consecutive time steps of one year. The arrays are the caller's to change."""

    year: int
    start: int  # position on the year's regular axis
    values: dict[str, np.ndarray]  # float32 (time, nodes), the window flattened row by row


@dataclass(frozen=True, eq=False)
class Source:
    """A description of a record from which any window can be read. It holds no data and no open files."""

    lat: np.ndarray  # degrees, strictly monotonic either way
    lon: np.ndarray  # degrees, strictly ascending
    periodic: bool
    height: float  # m
    second_height: float | None
    years: tuple[Year, ...]
    dropped_years: tuple[Year, ...]
    chunk: tuple[int, int, int]  # (time, lat, lon): the unit in which the wind is stored
    product: str
    notes: tuple[str, ...]
    timeline: Timeline
    pieces: dict[str, tuple[Piece, ...]] = field(repr=False)  # by input, as named in `fields`
    static_pieces: dict[str, tuple[Piece, ...]] = field(repr=False)  # a static is the sum of its pieces

    @property
    def step_hours(self) -> float:
        return self.timeline.step / 3600

    @property
    def fields(self) -> frozenset[str]:
        return frozenset(recipes(self.pieces))

    @property
    def statics(self) -> frozenset[str]:
        return frozenset(self.static_pieces)

    @property
    def files(self) -> tuple[str, ...]:
        """Paths and URLs as given. Pass them through `atlas.locations.public` before showing or storing."""
        groups = (*self.pieces.values(), *self.static_pieces.values())
        return tuple(sorted({piece.file.location for group in groups for piece in group}))

    def during(self, years: Sequence[int]) -> "Source":
        """The same source with only these years, and only the files that they need."""
        spans = self._spans(years)
        pieces = {
            key: tuple(part for piece in group if piece.touches(spans) and (part := piece.within(spans)))
            for key, group in self.pieces.items()
        }
        return replace(self, years=tuple(year for year in self.years if year.number in years), pieces=pieces)

    def static(self, name: str, rows: Nodes, cols: Nodes) -> np.ndarray:
        """One of `statics` in a window: float32 (rows, cols)."""
        total = np.zeros((self.lat[rows].size, self.lon[cols].size), np.float32)
        with closing(OpenFiles()) as files:
            for piece in self.static_pieces[name] if total.size else ():
                span = range(piece.runs[0].row, piece.runs[0].row + 1)
                with reading(piece.file):
                    total += read_window(files.variable(piece), piece.layout, span, rows, cols).reshape(
                        total.shape
                    )
        return total.clip(0, 1) if name == "land_share" else total

    def read(self, years: Sequence[int], rows: Nodes, cols: Nodes, fields: Collection[str]) -> Iterator[Slab]:
        """Slabs in time order that tile each year's regular axis, with NaN where a value is absent."""
        known = recipes(self.pieces)
        if unknown := set(fields) - set(known):
            raise ValueError(f"the source has no {', '.join(sorted(unknown))}")
        nodes = self.lat[rows].size * self.lon[cols].size
        length = self._slab_length(nodes)
        years, spans = sorted(set(years)), self._spans(years)
        pieces = {key: self.pieces[key] if nodes else () for name in fields for key in known[name]}
        leading = pieces.get("u", next(iter(pieces.values()), ()))
        slabs = [
            (year, slab.start - span.start, slab)
            for year, span in zip(years, spans, strict=True)
            for slab in _slabs(span, length, leading)
        ]
        for (year, start, span), found in zip(
            slabs, stream(pieces, spans, [slab[2] for slab in slabs], (rows, cols)), strict=True
        ):
            for key in [key for key in found if found[key] is None]:
                found[key] = np.full((len(span), nodes), np.nan, np.float32)
            yield Slab(year, start, {name: derive(name, found) for name in fields})  # type: ignore[arg-type]
            found.clear()

    def _spans(self, years: Sequence[int]) -> list[range]:
        if unknown := set(years) - {year.number for year in self.years}:
            raise ValueError(f"the source has no usable year {min(unknown)}")
        return [self.timeline.slots_of(year) for year in sorted(set(years))]

    def _slab_length(self, nodes: int) -> int:
        """As many steps as fit the slab's size; whole chunks or days if it can."""
        fitting = max(1, SLAB_BYTES // (4 * max(nodes, 1)))
        day = 86400 // self.timeline.step
        unit = next(unit for unit in (int(np.lcm(self.chunk[0], day)), self.chunk[0], 1) if unit <= fitting)
        return fitting - fitting % unit


def _slabs(span: range, length: int, pieces: Sequence[Piece]) -> Iterator[range]:
    """Cut slots into slabs of at most `length`, if possible where a chunk begins: that saves a copy."""
    runs = [(run, piece.layout.chunk[0]) for piece in pieces if piece.touches([span]) for run in piece.runs]
    borders = sorted(
        slot
        for run, size in runs
        if run.row_step == run.slot_step == 1 and size > 1
        for slot in range(run.slot - run.row % size, min(run.slot + run.length, span.stop), size)
    )
    start = span.start
    while start < span.stop:
        stop = start + length
        if stop < span.stop and (before := bisect_right(borders, stop)) and borders[before - 1] > start:
            stop = borders[before - 1]
        yield range(start, min(stop, span.stop))
        start = stop
