"""The neutral logarithmic profile and the geostrophic drag law (Larsén and Mann 2009, eq. 1-2)."""

from typing import Any

import numpy as np

from kernels.arrays import Array
from kernels.compiling import formula
from kernels.lanes.arithmetic import Lanes, sqrt
from kernels.lanes.functions import fit_polynomial, polynomial

KAPPA = 0.4
GRAVITY = 9.81
DRAG_A, DRAG_B = 1.8, 4.5
STANDARD_HEIGHT, STANDARD_ROUGHNESS = 10.0, 0.05
LOWEST_LATITUDE = 5.0
"""Nearer the equator the Coriolis parameter is held, as the drag law has no limit at f = 0."""

_STANDARD_PROFILE = np.log(STANDARD_HEIGHT / STANDARD_ROUGHNESS) / KAPPA


def coriolis(latitude: Any) -> Array:
    """|f| in 1/s, floored near the equator."""
    return 2 * 7.2921e-5 * np.sin(np.radians(np.maximum(np.abs(latitude), LOWEST_LATITUDE)))


def geostrophic_wind(friction: Any, roughness: Any, f: Any, a: float = DRAG_A, b: float = DRAG_B) -> Array:
    """G in m/s from the friction velocity in m/s and the roughness length in m."""
    return friction / KAPPA * np.hypot(np.log(np.maximum(friction, 1e-9) / (f * roughness)) - a, b)


def friction_velocity(
    geostrophic: Any, roughness: Any, f: Any, a: float = DRAG_A, b: float = DRAG_B
) -> Array:
    """The inverse of `geostrophic_wind`. Each step gains about one digit."""
    friction = 0.04 * np.asarray(geostrophic, np.float64)
    for _ in range(10):
        friction = KAPPA * geostrophic / np.hypot(np.log(np.maximum(friction, 1e-9) / (f * roughness)) - a, b)
    return friction


def standard_from_geostrophic(geostrophic: Any, f: Any) -> Array:
    """The wind at 10 m over flat land with z0 = 0.05 m."""
    return friction_velocity(geostrophic, STANDARD_ROUGHNESS, f) * _STANDARD_PROFILE


def geostrophic_from_standard(standard: Any, f: Any) -> Array:
    return geostrophic_wind(standard / _STANDARD_PROFILE, STANDARD_ROUGHNESS, f)


_DRAG_FIT = fit_polynomial(lambda x: friction_velocity(1.0, np.exp(-x), 1.0) / KAPPA, 7.0, 28.0)


@formula
def drag_ratio(log_rossby: Lanes) -> Lanes:
    """u* / (kappa G) from ln(G / (f z0)): the drag law, solved."""
    return polynomial(_DRAG_FIT, log_rossby)


@formula
def drag_slope(ratio: Lanes) -> Lanes:
    """The derivative of `drag_ratio`, from its value."""
    pull = ratio * sqrt(1 - DRAG_B**2 * ratio * ratio)
    return -ratio * pull / (1 + pull)
