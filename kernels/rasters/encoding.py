"""Single passes that bring results into the form in which they are stored."""

import numpy as np

from kernels.arrays import Array
from kernels.compiling import kernel

_EXPONENT = np.uint32(0x7F800000)


@kernel
def round_into(words: Array, half: int, kept: int, out: Array, start: int) -> bool:
    """Round float32, given as their bits on (row, point), into `out` from the point `start` on.

    `kept` masks the bits that stay, and `half` is half of the last. Tells whether all values were finite.
    """
    highest, step, mask = np.uint32(0), np.uint32(half), np.uint32(kept)
    for row in range(len(words)):
        source, target = words[row], out[row, start:]
        for i in range(len(source)):
            target[i] = (source[i] + step) & mask
            highest = np.uint32(max(highest, np.uint32(source[i] & _EXPONENT)))
    return bool(highest != _EXPONENT)


@kernel
def scatter(values: Array, places: Array, out: Array) -> None:
    """`out[places] = values`, for places that all lie within `out`."""
    for i in range(len(places)):
        out[np.uint32(places[i])] = values[i]
