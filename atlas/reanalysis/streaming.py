"""Walk through the pieces of a record in time order, reading each stored chunk once."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import numpy as np

from atlas.errors import ReadError
from atlas.locations import cause_of
from atlas.reanalysis.formats import open_container
from atlas.reanalysis.formats.container import Container, File, Variable
from atlas.reanalysis.pieces import Nodes, Piece, read_window
from atlas.reanalysis.timeline import distinct, from_runs

_MAX_OPEN_FILES = 16


class OpenFiles:
    """The files that one call has open. The one that was used longest ago makes room for a new one."""

    def __init__(self) -> None:
        self._open: dict[File, tuple[ExitStack, Container]] = {}

    def variable(self, piece: Piece) -> Variable:
        entry = self._open.pop(piece.file, None)
        if entry is None:
            stack = ExitStack()
            entry = stack, stack.enter_context(open_container(piece.file))
        self._open[piece.file] = entry
        if len(self._open) > _MAX_OPEN_FILES:
            self._open.pop(next(iter(self._open)))[0].close()
        if piece.messages is not None and entry[1].from_messages:
            return entry[1].from_messages(piece.messages)
        variable = entry[1].variables.get(piece.layout.name)
        axes = piece.layout.axes
        if variable is None or any(
            now < then if role == "time" else now != then  # a store may have grown at its end
            for role, now, then in zip(axes.roles, variable.shape, axes.shape, strict=True)
        ):
            raise OSError(f"{piece.layout.name} has changed since the work began")
        return variable

    def close(self, keep: Sequence[File] = ()) -> None:
        for file in set(self._open) - set(keep):
            self._open.pop(file)[0].close()


@contextmanager
def reading(file: File) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # codecs and remote file systems each raise their own
        raise ReadError(str(file), cause_of(error)) from None


class _Block(NamedTuple):
    span: range  # rows of the file
    values: np.ndarray
    last_use: int  # slot


class _Cursor:
    """A piece being read. It keeps a decoded block of rows for as long as a later slab needs it."""

    def __init__(
        self, piece: Piece, spans: list[range], window: tuple[Nodes, Nodes], files: OpenFiles
    ) -> None:
        self.piece, self._window, self._files = piece, window, files
        self._rows, self._slots = from_runs(piece.runs, spans)
        in_order = bool((np.diff(self._slots) > 0).all())
        self._order = None if in_order else np.argsort(self._slots, kind="stable")
        self._blocks: list[_Block] = []

    def fill(self, slab: np.ndarray | None, span: range) -> np.ndarray | None:
        """Put this piece's values into the gaps of a slab, which is None as long as it has no values."""
        low, high = np.searchsorted(self._slots, [span.start, span.stop], sorter=self._order)
        entries = slice(low, high) if self._order is None else self._order[low:high]
        rows, places = self._rows[entries], self._slots[entries] - span.start
        while rows.size:  # more than once only where the file repeats a stamp
            first = np.diff(places, prepend=-1) > 0
            slab = self._fill_once(slab, len(span), rows[first], places[first])
            rows, places = rows[~first], places[~first]
        self._blocks = [block for block in self._blocks if block.last_use >= span.stop]
        return slab

    def _fill_once(
        self, slab: np.ndarray | None, length: int, rows: np.ndarray, places: np.ndarray
    ) -> np.ndarray | None:
        if slab is not None:
            has_gaps = np.isnan(slab[_compact(places)]).any(axis=1)
            rows, places = rows[has_gaps], places[has_gaps]
        self._load(rows)
        empty = slab is None
        for block in self._blocks:
            inside = (rows >= block.span.start) & (rows < block.span.stop)
            if not inside.any():
                continue
            values, target = block.values[_compact(rows[inside] - block.span.start)], _compact(places[inside])
            if slab is None and len(values) == length:
                return values
            if slab is None:
                slab = np.full((length, values.shape[1]), np.nan, np.float32)
            slab[target] = values if empty else np.where(np.isnan(slab[target]), values, slab[target])
        return slab

    def _load(self, rows: np.ndarray) -> None:
        size = self.piece.layout.chunk[0]
        for block in self._blocks:
            rows = rows[(rows < block.span.start) | (rows >= block.span.stop)]
        chunks = distinct(rows // size)
        for group in np.split(chunks, np.flatnonzero(np.diff(chunks) > 1) + 1) if rows.size else ():
            low, high = np.searchsorted(self._rows, [group[0] * size, (group[-1] + 1) * size])
            span = range(int(self._rows[low]), int(self._rows[high - 1]) + 1)
            with reading(self.piece.file):
                values = read_window(self._files.variable(self.piece), self.piece.layout, span, *self._window)
            self._blocks.append(_Block(span, values, int(self._slots[low:high].max())))


def _compact(indices: np.ndarray) -> slice | np.ndarray:
    """A slice where one will do, so that indexing copies nothing."""
    return slice(indices[0], indices[-1] + 1) if (np.diff(indices) == 1).all() else indices


def stream(
    pieces: Mapping[str, Sequence[Piece]],
    spans: list[range],
    slabs: Sequence[range],
    window: tuple[Nodes, Nodes],
) -> Iterator[dict[str, np.ndarray | None]]:
    """For each slab of slots, each input's values (time, nodes), or None where it has none."""
    waiting = [(key, piece) for key in pieces for piece in pieces[key] if piece.touches(spans)]
    waiting.sort(key=lambda entry: -entry[1].first)
    active: list[tuple[str, _Cursor]] = []
    files = OpenFiles()
    try:
        for span in slabs:
            while waiting and waiting[-1][1].first < span.stop:
                key, piece = waiting.pop()
                active.append((key, _Cursor(piece, spans, window, files)))
            active.sort(key=lambda entry: entry[1].piece.precedence)
            values: dict[str, np.ndarray | None] = dict.fromkeys(pieces)
            for key, cursor in active:
                values[key] = cursor.fill(values[key], span)
            active = [(key, cursor) for key, cursor in active if cursor.piece.last >= span.stop]
            files.close(keep=[cursor.piece.file for _, cursor in active])
            yield values
    finally:
        files.close()
