"""The filters of the linear spectral model, which `orography` describes and applies."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kernels.arrays import Array, as_float32, f32

_SHEAR_SPAN = 0.1
_SHEAR_WEIGHT, _LIFT_WEIGHT = 0.05, 0.5
"""How much an error in dT / d ln z, or in the lift, counts against one in T."""
_TOLERANCE = 0.008
"""The root-mean-square error allowed in a filter, over wave numbers that are even in ln K."""
_TABLE, _KNOTS = 400, 32


class FilterBank(NamedTuple):
    """Every height and roughness has its own T, but a few filters span them all."""

    curvature: tuple[Array, Array, Array]
    """kx kx / K, kx ky / K and ky ky / K"""
    slope: tuple[Array, Array]
    """kx and ky"""
    speed_filters: Array
    lift_filters: Array
    mixtures: Array
    """T and dT / d ln z as mixtures of `speed_filters`, on (height, filter, knot, 2)."""
    lift: Array
    """exp(-K z) as a mixture of `lift_filters`, on (height, filter)."""


def _knot_range(height: float) -> tuple[float, float]:
    """Of 1 / ln(z / z0), in which T is nearly linear."""
    return 1 / np.log(height / 1e-4), 1 / max(np.log(height / 3), 2)


def roughness_knots(height: float) -> Array:
    """A filter takes one z0, so it is tabulated for these, and each point interpolates its own."""
    return height * np.exp(-1 / np.linspace(*_knot_range(height), _KNOTS))


def knot_index(log_roughness: Array, height: float) -> Array:
    """Where each ln z0 lies among the knots."""
    low, high = map(f32, _knot_range(height))
    place = (1 / np.maximum(f32(np.log(height)) - log_roughness, 1) - low) / (high - low)
    return as_float32(np.clip(place * (_KNOTS - 1), 0, _KNOTS - 1.001))


def transfer(wave_number: Array, height: Array, roughness: Array) -> Array:
    """T, for wave numbers in rad/m."""
    length = 1 / wave_number
    inner = 0.3 * roughness * (length / roughness) ** 0.67
    outer_wind, inner_wind = (np.log(np.maximum(z, height) / roughness) for z in (length, inner))
    return np.exp(-wave_number * height) * (outer_wind / inner_wind) ** 2


def _spanned(curves: Array) -> tuple[Array, Array]:
    """The fewest curves whose mixtures come within the tolerance of all `curves`, and those mixtures."""
    table = curves.reshape(-1, curves.shape[-1])
    mixtures, strengths, basis = np.linalg.svd(table, full_matrices=False)
    mixtures *= strengths
    left = np.sqrt(np.cumsum(mixtures[:, ::-1] ** 2, axis=1)[:, ::-1].max(axis=0) / table.shape[1])
    rank = max(int((left > _TOLERANCE).sum()), 1)
    return basis[:rank], mixtures[:, :rank].reshape(*curves.shape[:-1], rank)


def _bank(
    shape: tuple[int, int], dx: float, dy: float, heights: tuple[float, ...], is_finest: bool
) -> FilterBank:
    east = 2 * np.pi * np.fft.rfftfreq(shape[1], dx)[None, :]
    north = -2 * np.pi * np.fft.fftfreq(shape[0], dy)[:, None]
    wave_number = np.maximum(np.hypot(east, north), 1e-9)
    # A band holds few waves that are longer than its margin, and a coarse one few that are short.
    longest, shortest = 80 * max(dx, dy), (2 if is_finest else 8) * min(dx, dy)
    table = np.geomspace(min(wave_number[0, 1], wave_number[1, 0]), wave_number.max(), _TABLE)
    weight = np.where((table > 2 * np.pi / longest) & (table < 2 * np.pi / shortest), 1.3, 0.2)

    z, z0 = (
        np.array(heights, float)[:, None, None],
        np.array([roughness_knots(h) for h in heights])[..., None],
    )
    below, at, above = (transfer(table, z * np.exp(k * _SHEAR_SPAN), z0) for k in (-1, 0, 1))
    speed_basis, (speed, shear) = _spanned(
        np.array([at, _SHEAR_WEIGHT * (above - below) / (2 * _SHEAR_SPAN)]) * weight
    )
    lift_basis, lift = _spanned(_LIFT_WEIGHT * np.exp(-table * z[:, 0]) * weight)

    # Bilinear sampling damps a wave by this much on average. The finest level is the data, and is left so.
    restored = 1 if is_finest else 1 + ((east * dx) ** 2 + (north * dy) ** 2) / 12

    def filters(basis: Array) -> Array:
        return as_float32([np.interp(wave_number, table, curve / weight) * restored for curve in basis])

    # The shortest wave has no sign, so it takes no part in what is odd in kx or ky.
    odd_east = np.where(np.isclose(np.abs(east) * dx, np.pi), 0, east)
    odd_north = np.where(np.isclose(np.abs(north) * dy, np.pi), 0, north)
    xx, xy, yy = (as_float32(part / wave_number) for part in (east**2, odd_east * odd_north, north**2))
    mixtures = map(
        as_float32, (np.stack([speed, shear / _SHEAR_WEIGHT], -1).swapaxes(1, 2), lift / _LIFT_WEIGHT)
    )
    slope = as_float32(odd_east), as_float32(odd_north)
    return FilterBank((xx, xy, yy), slope, filters(speed_basis), filters(lift_basis), *mixtures)


_kept_bank = lru_cache(maxsize=4)(_bank)


def filter_bank(
    shape: tuple[int, int], dx: float, dy: float, heights: tuple[float, ...], is_finest: bool
) -> FilterBank:
    """The filters for a raster. Those of the atlas's grids are kept, as every grid takes the same."""
    return (_kept_bank if shape[0] * shape[1] <= 800**2 else _bank)(shape, dx, dy, heights, is_finest)
