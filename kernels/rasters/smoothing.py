"""Cubic refinement of coarse pixels, and smooth filling of gaps."""

import math

import numpy as np

from kernels.compiling import kernel


@kernel
def refine_rows(values: np.ndarray, factor: int, first: int, count: int) -> np.ndarray:
    """Rows `first` to `first + count` of `values` with each row cut into `factor`, by Keys' cubic.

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
        a, b, c, d = values[j - 1], values[j], values[j + 1], values[j + 2]
        for i in range(values.shape[1]):
            refined[r, i] = b[i] + before * (a[i] - b[i]) + after * (c[i] - b[i]) + beyond * (d[i] - b[i])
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
