"""Keeping the pixels that were last read, since the far frames of grids overlap four- to fivefold.

A file is always read in the same pieces, so the values do not depend on what was read before.
"""

import os
from collections.abc import Callable, Hashable
from functools import partial
from itertools import product
from threading import Lock
from typing import TypeVar, cast

import numpy as np
from cachetools import LRUCache

from atlas.errors import InputError
from atlas.settings.section import is_url
from atlas.terrain.quantities import Elevation, Quantity
from atlas.terrain.rasters.access import suffix_of, version_of
from atlas.terrain.rasters.header import Raster
from atlas.terrain.rasters.reader import Reader, Span, Stored
from kernels.rasters.decoding import any_beyond

_KEPT_BYTES = 140 * 2**20
_ENTRY_BYTES = 4000
_SMALLEST, _LARGEST = 256, 2048  # pixels on a side of a piece
_OF_STRIPS = 64, 4096
_GEOTIFF = (".tif", ".tiff")
_SELF_CONTAINED = (*_GEOTIFF, ".hgt", ".nc", ".nc4", ".asc", ".grd", ".map")
_AFTER_NAME, _AFTER_STEM = (".aux.xml", ".ovr", ".msk", "w"), (".prj", ".tfw", ".wld", ".tab", ".aux")

_Kept = TypeVar("_Kept", Raster, Stored, bool)


def _bytes(entry: Raster | Stored | bool) -> int:
    arrays = () if isinstance(entry, Raster | bool) else entry
    return _ENTRY_BYTES + sum(array.nbytes for array in arrays if array is not None)


_kept: LRUCache[tuple[Hashable, Hashable], Raster | Stored | bool] = LRUCache(_KEPT_BYTES, _bytes)
_lock = Lock()


class CachingReader(Reader):
    """Shares headers and pixels with the other readers of its process while a file stays the same."""

    def __init__(self, quantity: Quantity) -> None:
        super().__init__(quantity)
        self._versions: dict[str, Hashable] = {}
        self._unshared: list[tuple[Hashable, Hashable]] = []

    def __exit__(self, *_: object) -> None:
        with _lock:
            for key in self._unshared:
                _kept.pop(key, None)
        super().__exit__()

    def for_grid(self, path: str) -> Raster:
        self._version(path)
        if suffix_of(path) not in _SELF_CONTAINED:  # A VRT must be open to tell its members.
            return super().for_grid(path)
        return self._recalled([path], self.quantity, lambda: Reader.for_grid(self, path))

    def read_stored(self, raster: Raster, span: Span) -> Stored:
        pieces = [(piece, *self._piece(raster, piece)) for piece in _pieces(raster, span)]
        stored = np.empty((span.height, span.width), pieces[0][1].dtype)
        void = None if all(gaps is None for *_, gaps in pieces) else np.zeros(stored.shape, bool)
        for piece, values, gaps in pieces:
            part = piece.overlap(span) or piece
            source, target = part.seen_from(piece).slices, part.seen_from(span).slices
            stored[target] = values[source]
            if void is not None and gaps is not None:
                void[target] = gaps[source]
        return stored, void

    def _piece(self, raster: Raster, piece: Span) -> Stored:
        def read() -> Stored:
            stored, void = Reader.read_stored(self, raster, piece)
            return stored, void if void is not None and void.any() else None

        return self._of_piece(raster, piece, (self.quantity.key, self.quantity.variable), read)

    def may_show_land(self, raster: Raster, span: Span) -> bool:
        """False if the pixels in and about the span are all water, at or below sea level, or without data."""
        what = self.quantity, raster.encoding
        return any(
            self._of_piece(raster, piece, what, partial(self._shows_land, raster, piece))
            for piece in _pieces(raster, span)
        )

    def _shows_land(self, raster: Raster, piece: Span) -> bool:
        highest = 0.0 if isinstance(self.quantity, Elevation) else -np.inf
        try:
            return any_beyond(self.read(raster, piece).ravel(), -np.inf, highest)
        except InputError:  # Whoever needs the bad pixels will report them.
            return True

    def _of_piece(self, raster: Raster, piece: Span, what: Hashable, read: Callable[[], _Kept]) -> _Kept:
        files = [raster.path, *self.members_under(raster, piece)]
        return self._recalled(files, (what, raster.width, raster.height, piece), read)

    def _recalled(self, files: list[str], what: Hashable, read: Callable[[], _Kept]) -> _Kept:
        """What was read from this version of the files. If that is unknown, only by this reader."""
        versions = tuple(map(self._version, files))
        sources = files[1:] if self.members(files[0])[0] else files
        shared = all(versions) and all(suffix_of(file) in _SELF_CONTAINED for file in sources)
        key = versions if shared else self, (files[0], what)
        with _lock:
            found = _kept.get(key)
        if found is None:
            found = read()
            self._unshared += [] if shared else [key]
            with _lock:
                _kept[key] = found
        return cast(_Kept, found)

    def _version(self, path: str) -> Hashable:
        """Of a file and those beside it. It is taken before the file is opened, so it is never the newer."""
        if path not in self._versions:
            if is_url(path):  # Only a GeoTIFF is opened without what lies beside it.
                versions = [version_of(path) if suffix_of(path) in _GEOTIFF else None]
            else:
                beside = [path + end for end in _AFTER_NAME]
                beside += [path.removesuffix(path[path.rfind(".") :]) + end for end in _AFTER_STEM]
                versions = [version_of(file) for file in (path, *filter(os.path.exists, beside))]
            self._versions[path] = tuple(versions) if all(versions) else None
        return self._versions[path]


def _pieces(raster: Raster, span: Span) -> list[Span]:
    """Those that the span touches. Each is made of whole blocks of the file, unless those are very large."""
    tiled = (min(-(-_SMALLEST // side) * side, _LARGEST) for side in raster.block)
    height, width = _OF_STRIPS if raster.striped else tiled
    tops = range(span.top // height * height, span.bottom, height)
    lefts = range(span.left // width * width, span.right, width)
    return [
        Span(left, top, min(left + width, raster.width), min(top + height, raster.height))
        for top, left in product(tops, lefts)
    ]
