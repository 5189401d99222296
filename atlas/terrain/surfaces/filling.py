"""Continuing a field into the cells where it is not known, as a solution of Laplace's equation.

Such a field meets the data without a step, has no extremes of its own, and forgets a feature over a
distance of about its width, so it draws no streaks. It is also the same in any orientation of the grid.
"""

import numpy as np
from scipy import ndimage

from kernels.rasters.smoothing import relax

_SWEEPS = 100
_FINE_SWEEPS = 40


def continued(values: np.ndarray, weight: np.ndarray, otherwise: float = 0.0) -> np.ndarray:
    """`values` where `weight` is 1, and their continuation where it is 0. With no weight, `otherwise`."""
    if not weight.any():
        return np.full(values.shape, otherwise, np.float32)
    known = values[weight > 0]
    if known.min() == known.max():
        return np.full(values.shape, known[0], np.float32)
    if weight.min() >= 1:
        return values.astype(np.float32)
    coarse_weight = _halved(weight)
    coarse = continued(ratio(_halved(values * weight), coarse_weight), np.minimum(2 * coarse_weight, 1))
    guess = enlarged(coarse, 2)[: values.shape[0], : values.shape[1]]
    return relaxed(guess, values, weight, _SWEEPS)


def relaxed(
    guess: np.ndarray, values: np.ndarray, weight: np.ndarray, sweeps: int = _FINE_SWEEPS
) -> np.ndarray:
    """As `continued`, from a `guess` that is already right but for its detail."""
    arrays = (weight * values + (1 - weight) * guess, values, weight)
    start, held, hold = (np.ascontiguousarray(array, np.float32) for array in arrays)
    return relax(start, held, hold, sweeps)


def enlarged(field: np.ndarray, factor: int) -> np.ndarray:
    """Each cell cut into `factor` by `factor`, interpolated linearly."""
    for _ in range(2):
        position = ((np.arange(len(field) * factor) + 0.5) / factor - 0.5).clip(0, len(field) - 1)
        below = position.astype(int)
        share = (position - below).astype(np.float32)[:, None]
        field = (field[below] + share * (field[np.minimum(below + 1, len(field) - 1)] - field[below])).T
    return np.ascontiguousarray(field)


def ratio(total: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """`total` over `weight`, and 0 where there is no weight."""
    return np.divide(total, weight, out=np.zeros_like(total), where=weight > 0)


def distance_to(cells: np.ndarray, size: float) -> np.ndarray:
    """From each cell's centre to the nearest marked one, in the unit of the cell `size`."""
    if cells.all() or not cells.any():
        return np.full(cells.shape, 0 if cells.any() else np.inf, np.float32)
    return (ndimage.distance_transform_edt(~cells) * size).astype(np.float32)


def _halved(field: np.ndarray) -> np.ndarray:
    even = np.pad(field, [(0, size % 2) for size in field.shape], mode="edge")
    return (even[::2, ::2] + even[1::2, ::2] + even[::2, 1::2] + even[1::2, 1::2]) / 4
