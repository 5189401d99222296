"""Rasters whose pixels line up, read as one, so that nothing shows where a tile ends."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from atlas.terrain.rasters.header import Raster
from atlas.terrain.rasters.projection import applied
from atlas.terrain.rasters.reader import Reader, Span
from kernels.rasters.smoothing import refine_rows

_ALIGNED = 0.02  # pixels
_BLOCK_PIXELS = 1 << 19
_BLOCK_WIDTH = 1024
_CUBIC_RIM = 5  # pixels: two for the cubic, and three from which those two may be extrapolated


@dataclass
class Mosaic:
    """Rasters on the pixel lattice of the first. Where they overlap, the earlier one with data counts."""

    first: Raster
    members: list[tuple[Raster, Span]] = field(default_factory=list)

    def admit(self, raster: Raster) -> bool:
        """Add the raster if it lies on the lattice."""
        if raster.crs != self.first.crs:
            return False
        corners = np.array([[0, raster.width, 0], [0, 0, raster.height]])
        placed = np.array(applied(~self.first.transform @ raster.transform, *corners))
        offset = np.round(placed[:, :1])
        if np.abs(placed - corners - offset).max() > _ALIGNED:
            return False
        left, top = (int(value) for value in offset[:, 0])
        self.members.append((raster, Span(left, top, left + raster.width, top + raster.height)))
        return True

    @property
    def resolution(self) -> float:
        return min(raster.resolution for raster, _ in self.members)

    def blocks(self, wanted: Span, factor: int) -> Iterator[Span]:
        """Pieces of bounded size that cover the data in `wanted`, on the lattice refined by `factor`."""
        spans = np.array([span for _, span in self.members]) * factor
        whole = wanted.overlap(Span(*spans[:, :2].min(axis=0).tolist(), *spans[:, 2:].max(axis=0).tolist()))
        if whole is None:
            return
        # A file stored in strips is decoded a whole row at a time, so it is read in whole rows.
        widest = _BLOCK_PIXELS // 8 if self.first.striped else _BLOCK_WIDTH
        width = math.ceil(whole.width / math.ceil(whole.width / widest))
        height = _BLOCK_PIXELS // width
        for left in range(whole.left, whole.right, width):
            for top in range(whole.top, whole.bottom, height):
                block = Span(left, top, min(left + width, whole.right), min(top + height, whole.bottom))
                if ((spans[:, :2] < block[2:]) & (spans[:, 2:] > block[:2])).all(axis=1).any():
                    yield block

    def read(self, reader: Reader, block: Span) -> np.ndarray:
        """The block's values, with NaN where there are no data."""
        parts = [(raster, span, part) for raster, span in self.members if (part := span.overlap(block))]
        if len(parts) == 1 and parts[0][2] == block:
            return reader.read(parts[0][0], block.seen_from(parts[0][1]))
        values = np.empty((block.height, block.width), np.float32)
        apart = not any(one[2].overlap(other[2]) for one, other in combinations(parts, 2))
        if not apart or sum(part.width * part.height for *_, part in parts) < values.size:
            values.fill(np.nan)
        for raster, span, part in parts:
            piece, target = reader.read(raster, part.seen_from(span)), values[part.seen_from(block).slices]
            np.copyto(target, piece, where=apart or np.isnan(target))
        return values

    def read_refined(self, reader: Reader, block: Span, factor: int) -> np.ndarray:
        """A block of the lattice with each pixel cut into `factor` by `factor`, interpolated by a cubic."""
        if factor == 1:
            return self.read(reader, block)
        source = Span(*(edge // factor for edge in block)).widened(_CUBIC_RIM + 1)
        coarse = self.read(reader, source)
        top, left = block.top - source.top * factor, block.left - source.left * factor
        extended = _extrapolated(_extrapolated(coarse))
        columns = refine_rows(np.ascontiguousarray(extended.T), factor, left, block.width)
        fine = refine_rows(np.ascontiguousarray(columns.T), factor, top, block.height)
        if (void := np.isnan(coarse)).any():
            rows, cols = (top + np.arange(block.height)) // factor, (left + np.arange(block.width)) // factor
            fine[void[rows][:, cols]] = np.nan
        return fine


def mosaics_of(rasters: list[Raster]) -> list[Mosaic]:
    """Group rasters by lattice, the finest first."""
    mosaics: list[Mosaic] = []
    for raster in rasters:
        if not any(mosaic.admit(raster) for mosaic in mosaics):
            mosaics.append(Mosaic(raster))
            mosaics[-1].admit(raster)
    return sorted(mosaics, key=lambda mosaic: mosaic.resolution)


def _extrapolated(heights: np.ndarray) -> np.ndarray:
    """Heights with one more pixel all round the data, which continues a steady slope down to zero."""
    if not np.isnan(heights).any():
        return heights
    for _ in range(2):
        padded = np.pad(heights, ((3, 3), (0, 0)), constant_values=np.nan)
        shifted = [padded[start : start + len(heights)] for start in range(7)]
        above, below = _continued(*shifted[2::-1]), _continued(*shifted[4:])
        guess = np.where(np.isnan(above), below, np.where(np.isnan(below), above, (above + below) / 2))
        heights = np.where(np.isnan(heights), guess, heights).T
    return heights


def _continued(last: np.ndarray, second: np.ndarray, third: np.ndarray) -> np.ndarray:
    near, far = last - second, second - third
    guess = last + np.where(near * far > 0, np.where(np.abs(near) < np.abs(far), near, far), 0)
    return np.maximum(guess, np.minimum(last, 0))
