"""Single passes over the pixels of a file."""

import numpy as np

from kernels.compiling import kernel


@kernel
def any_beyond(values: np.ndarray, low: float, high: float) -> bool:
    """Whether any of the float32 values is below `low` or above `high`. NaN is neither."""
    found, least, most = False, np.float32(low), np.float32(high)
    for i in range(len(values)):
        found |= (values[i] < least) | (values[i] > most)
    return found


@kernel
def look_up(table: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """`table[codes]` for unsigned codes that all lie within it, without widening them first."""
    values = np.empty(len(codes), table.dtype)
    for i in range(len(codes)):
        values[i] = table[codes[i]]
    return values
