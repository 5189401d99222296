"""Zarr v3 arrays as plain objects: their metadata, and chunks of little-endian bytes under Zstandard.

Chunks are encoded here, and not through the zarr library, because a record needs the checksum of each.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numcodecs import Zstd

from kernels.arrays import Array

_LEVEL = 1


def as_json(document: Any) -> bytes:
    return json.dumps(document, indent=1, sort_keys=True, allow_nan=False).encode()


def group_metadata(attributes: dict[str, Any]) -> dict[str, Any]:
    return {"zarr_format": 3, "node_type": "group", "attributes": attributes}


def blank(shape: tuple[int, ...], dtype: str) -> Array:
    """An array in which nothing is computed: NaN, or the largest integer, which readers decode as NaN."""
    return np.full(shape, np.dtype(dtype).type(np.nan if dtype.startswith("float") else np.iinfo(dtype).max))


def rounding(bits: int) -> tuple[int, int]:
    """What to add to the bits of a float32, and then keep of them, to round to so many bits of mantissa."""
    dropped = 23 - bits
    return 1 << dropped >> 1, 0xFFFFFFFF >> dropped << dropped


def rounded(values: Array, bits: int) -> Array:
    """Round finite float32 values to so many bits of mantissa. The zeros that follow compress well."""
    half, kept = map(np.uint32, rounding(bits))
    whole = np.ascontiguousarray(values, np.float32).view(np.uint32) + half
    whole &= kept
    return whole.view(np.float32)


@dataclass(frozen=True)
class StoredArray:
    path: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: str
    attributes: dict[str, Any] = field(compare=False)

    @classmethod
    def from_metadata(cls, path: str, metadata: dict[str, Any]) -> "StoredArray":
        chunks = tuple(metadata["chunk_grid"]["configuration"]["chunk_shape"])
        dims, shape = tuple(metadata["dimension_names"]), tuple(metadata["shape"])
        return cls(path, dims, shape, chunks, metadata["data_type"], metadata["attributes"])

    def metadata(self) -> dict[str, Any]:
        fill = "NaN" if self.dtype.startswith("float") else int(blank((), self.dtype))
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": list(self.shape),
            "data_type": self.dtype,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(self.chunks)}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
            "fill_value": fill,
            "codecs": [
                {"name": "bytes", "configuration": {"endian": "little"}},
                {"name": "zstd", "configuration": {"level": _LEVEL, "checksum": True}},
            ],
            "dimension_names": list(self.dims),
            "attributes": self.attributes,
        }

    def key(self, *index: int) -> str:
        return "/".join([self.path, "c", *map(str, index)])

    def column(self, row: int, col: int) -> Iterator[tuple[str, tuple[slice, ...]]]:
        """The chunks at one place in lat and lon, each with its slices along the other dimensions."""
        leading = self.chunks[:-2]
        for index in np.ndindex(*(size // chunk for size, chunk in zip(self.shape, leading, strict=False))):
            slices = tuple(slice(i * chunk, (i + 1) * chunk) for i, chunk in zip(index, leading, strict=True))
            yield self.key(*index, row, col), slices

    def encode(self, values: Array) -> bytes:
        """One chunk. At the far edges of the array `values` may be smaller than that."""
        if values.shape != self.chunks:
            whole = blank(self.chunks, self.dtype)
            whole[tuple(slice(size) for size in values.shape)] = values
            values = whole
        return Zstd(_LEVEL, checksum=True).encode(
            np.ascontiguousarray(values, np.dtype(self.dtype).newbyteorder("<"))
        )

    def decode(self, data: bytes) -> Array:
        return np.frombuffer(Zstd().decode(data), np.dtype(self.dtype).newbyteorder("<")).reshape(self.chunks)
