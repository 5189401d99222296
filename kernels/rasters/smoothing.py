"""Cubic refinement of coarse pixels, and smooth filling of gaps."""

import math

import numpy as np

from kernels.arrays import ZERO, Scalar
from kernels.compiling import formula, kernel


@formula
def _cubic(weights: tuple[Scalar, Scalar, Scalar], a: Scalar, b: Scalar, c: Scalar, d: Scalar) -> Scalar:
    return b + weights[0] * (a - b) + weights[1] * (c - b) + weights[2] * (d - b)


@kernel
def refine_rows(values: np.ndarray, factor: int, first: int, count: int) -> np.ndarray:
    """Rows `first` to `first + count` of `values` with each row cut into `factor`, by Keys' cubic.

    The values are heights, and a steep sea bed raises nothing above zero by the cubic's overshoot.
    `values` needs two more rows on either side than those in which the result lies.
    """
    refined = np.empty((count, values.shape[1]), np.float32)
    for r in range(count):
        position = (first + r + 0.5) / factor - 0.5
        j = math.floor(position)
        t = position - j
        before = np.float32(-0.5 * t * (1 - t) ** 2)
        after = np.float32(t * (0.5 + t * (2 - 1.5 * t)))
        beyond = np.float32(-0.5 * t * t * (1 - t))
        weights = before, after, beyond
        a, b, c, d = values[j - 1], values[j], values[j + 1], values[j + 2]
        for i in range(values.shape[1]):
            height = _cubic(weights, a[i], b[i], c[i], d[i])
            dry = _cubic(weights, max(a[i], ZERO), max(b[i], ZERO), max(c[i], ZERO), max(d[i], ZERO))
            refined[r, i] = max(dry, ZERO) if height > max(dry, ZERO) else height
    return refined


@kernel
def relax(field: np.ndarray, known: np.ndarray, weight: np.ndarray, sweeps: int) -> np.ndarray:
    """Damped Jacobi sweeps towards Laplace's equation, holding each cell to `known` by its `weight`."""
    rows, columns = field.shape
    old, new = field.copy(), field.copy()
    free = np.array([weight[j].min() < 1 for j in range(rows)])
    fifth, one, last = np.float32(0.2), np.float32(1), columns - 1
    for _ in range(sweeps):
        for j in range(rows):
            up, row, low, out = old[max(j - 1, 0)], old[j], old[min(j + 1, rows - 1)], new[j]
            held, hold = known[j], weight[j]
            if not free[j]:
                out[:] = held
                continue
            for i in range(columns - 2):
                mean = fifth * (row[i] + row[i + 1] + row[i + 2] + up[i + 1] + low[i + 1])
                out[i + 1] = hold[i + 1] * held[i + 1] + (one - hold[i + 1]) * mean
            for i, inner in ((0, min(1, last)), (last, max(last - 1, 0))):
                mean = fifth * (row[i] + row[i] + row[inner] + up[i] + low[i])
                out[i] = hold[i] * held[i] + (one - hold[i]) * mean
        old, new = new, old
    return old
