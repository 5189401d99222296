"""Interpolation and polynomials, which stand in for implicit functions, on lanes."""

from collections.abc import Callable

import numpy as np

from kernels.arrays import Array, Scalar, f32
from kernels.compiling import formula
from kernels.lanes.arithmetic import Lanes, fma


def fit_polynomial(function: Callable[[Array], Array], low: float, high: float) -> tuple[Scalar, ...]:
    """Interpolate `function` at nine Chebyshev points, for `polynomial` to evaluate."""
    series = np.polynomial.Chebyshev.interpolate(function, 8, domain=[low, high])
    powers = np.polynomial.chebyshev.cheb2poly(series.coef)
    return tuple(map(f32, (2 / (high - low), -(high + low) / (high - low), *powers)))


@formula
def polynomial(fit: tuple[Scalar, ...], x: Lanes) -> Lanes:
    """Evaluate a fit, holding its end values outside its range. Two short chains run side by side."""
    scale, shift, c0, c1, c2, c3, c4, c5, c6, c7, c8 = fit
    t = min(max(fma(x, scale, shift), -1), 1)
    t2 = t * t
    odd = fma(fma(fma(t2, c7, c5), t2, c3), t2, c1)
    return fma(odd, t, fma(fma(fma(fma(t2, c8, c6), t2, c4), t2, c2), t2, c0))


@formula
def between(first: Lanes, second: Lanes, share: Lanes) -> Lanes:
    return fma(second - first, share, first)


@formula
def bilinear(corners: tuple[Lanes, Lanes, Lanes, Lanes], down: Lanes, right: Lanes) -> Lanes:
    """The corners come row by row."""
    return between(between(corners[0], corners[1], right), between(corners[2], corners[3], right), down)
