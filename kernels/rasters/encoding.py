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


def runs_of(places: Array) -> Array:
    """Each run of consecutive places, on (run, 3): its start and stop among them, and its first place."""
    starts = np.flatnonzero(np.diff(places, prepend=-2) != 1)
    return np.stack([starts, np.append(starts, len(places))[1:], places[starts]], axis=1)


@kernel
def scatter(values: Array, runs: Array, out: Array) -> None:
    """`out[places] = values`, from the `runs_of` places that all lie within `out`."""
    for k in range(len(runs)):
        source, target = values[runs[k, 0] : runs[k, 1]], out[runs[k, 2] :]
        for i in range(len(source)):
            target[i] = source[i]
