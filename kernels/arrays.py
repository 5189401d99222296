"""Array types and constants of the kernels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Scalar = Any
"""A float32 inside a kernel. Python's own floats would turn a loop into double precision."""

f32 = np.float32
ZERO, HALF = f32(0), f32(0.5)


def as_float32(values: Any) -> Array:
    """The form that kernels take, so that each is compiled once."""
    array = np.asarray(values, np.float32, order="C")
    return array if array.flags.writeable else array.copy()


def power(base: Any, exponent: Any) -> Array:
    """Of a positive base. NumPy has vector loops for these two on more processors than for `**`."""
    return np.exp(exponent * np.log(base))
