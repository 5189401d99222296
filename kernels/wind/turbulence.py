"""Turbulence from the roughness by Kaimal's spectrum, and from the shear (GASP report, section 4)."""

from typing import Any, NamedTuple

import numpy as np

from kernels.arrays import ZERO, Array, as_float32, f32, power
from kernels.compiling import kernel
from kernels.flow.exposure import Exposure
from kernels.flow.roughness import CALM_WATER
from kernels.lanes.arithmetic import WIDTH, fma, lanes
from kernels.lanes.memory import load, store
from kernels.wind.drag import KAPPA
from kernels.wind.water import OpenSea

REFERENCE_SPEED = 15.0
FIT_SPEEDS = np.arange(5.0, 31.0)
LINE_SPEEDS = 17.5 + 13 * np.polynomial.legendre.leggauss(5)[0]
"""sigma_u is smooth in U, so a polynomial through these speeds stands in for it at all of `FIT_SPEEDS`."""
NEUTRAL_SPEED = 25.0
KAIMAL_SHARE = {"kaimal": 1.0, "shear": 0.0, "ensemble": 0.5}

C90, C90_GROWTH = 2.1, 0.5
"""The constants of eq. 20: within the report's ranges, the best fit to NREL's M5 mast."""
ANCHOR_SPEED = 5.5
"""That mast's mean wind, m/s. Eq. 20 starts from it at every site: with the site's own mean, the spread at
15 m/s would grow with the windiness of the place, to four times that of IEC 61400-1's model."""
NORMAL_P90 = 1.28

_SHEAR_BOUNDS = (0.5, 2.0)
"""Against flat terrain. A hill top removes the shear, but not the turbulence that the wind brings."""
_TERRAIN_FACTOR, _FULLY_RUGGED = 0.4, 0.3


def kaimal_ratio(speed: Any, height: Any) -> Array:
    """sigma_u / u*: eq. 16, integrated from one cycle an hour to 10 Hz."""
    low, high = (1 + 33 * frequency * height / speed for frequency in (1 / 3600, 10))
    return np.sqrt(102 / 22 * (low ** (-2 / 3) - high ** (-2 / 3)))


def _profile_correction(stability: Array) -> Array:
    """The Businger-Dyer psi of z / L."""
    x = (1 - 16 * np.minimum(stability, 0)) ** 0.25
    unstable = np.log((1 + x**2) / 2 * ((1 + x) / 2) ** 2) - 2 * np.arctan(x) + np.pi / 2
    return unstable - 5 * np.maximum(stability, 0)


class TurbulenceModel(NamedTuple):
    """What the models need that is the same at every point, on (height, speed)."""

    speeds: Array
    log_heights: Array
    sea: Array
    """ln z0 of open water when the wind at the height has the speed."""
    psi: Array
    kaimal: Array
    shear: Array

    @classmethod
    def of(
        cls,
        heights: Any,
        speeds: Any,
        sea: OpenSea,
        name: str = "ensemble",
        obukhov_length: float | None = None,
    ) -> "TurbulenceModel":
        z, u = np.asarray(heights, float)[:, None], np.asarray(speeds, float)
        stability = np.clip(z / (obukhov_length or np.inf), -1, 1) * np.maximum(1 - u / NEUTRAL_SPEED, 0)
        share = KAIMAL_SHARE[name]
        return cls(
            as_float32(u),
            as_float32(np.log(z[:, 0])),
            as_float32([np.interp(u, sea.wind_at(height), sea.log_roughness) for height in z[:, 0]]),
            as_float32(_profile_correction(stability)),
            as_float32(share * KAPPA * kaimal_ratio(u, z)),
            as_float32((1 - share) / (1 + np.maximum(stability, -0.25))),
        )


@kernel
def _intensity(model: TurbulenceModel, exposure: Exposure, rix: Array, weights: Array, out: Array) -> None:
    """One or two sums over the model's speeds, by the rows of `weights`."""
    low, high = _SHEAR_BOUNDS
    for s in range(len(rix)):
        for i in range(0, rix.shape[1], WIDTH):
            land, water = load(exposure.log_roughness, (s, i)), load(exposure.water, (s, i))
            terrain = fma(min(load(rix, (s, i)) * (1 / _FULLY_RUGGED), 1), _TERRAIN_FACTOR, 1)
            for h in range(len(model.log_heights)):
                above_land, first, last = model.log_heights[h] - land, lanes(0), lanes(0)
                relative = load(exposure.shear, (s, h, i)) * (above_land - water * CALM_WATER)
                sheared = min(max(relative, low), high) * terrain
                for k in range(len(model.speeds)):
                    neutral = max(above_land - water * model.sea[h, k], 1)
                    actual = max(neutral - model.psi[h, k], 1)
                    value = fma(neutral, model.kaimal[h, k], sheared * actual * model.shear[h, k]) / (
                        neutral * actual
                    )
                    first, last = fma(value, weights[0, k], first), fma(value, weights[-1, k], last)
                store(out, (0, s, h, i), first)
                store(out, (len(out) - 1, s, h, i), last)


def _weighted_intensity(model: TurbulenceModel, exposure: Exposure, rix: Array, weights: Any) -> Array:
    out = np.empty((len(weights), *exposure.shear.shape), np.float32)
    _intensity(model, exposure, as_float32(rix), as_float32(weights), out)
    return out


def intensity(model: TurbulenceModel, exposure: Exposure, rix: Array) -> Array:
    """sigma_u / U on (sector, height, point), at the model's one speed."""
    return _weighted_intensity(model, exposure, rix, [[1]])[0]


def sigma_line(model: TurbulenceModel, exposure: Exposure, rix: Array) -> tuple[Array, Array]:
    """The least-squares slope and offset (m/s) of sigma_u from 5 to 30 m/s, on (sector, height, point)."""
    speeds = model.speeds.astype(float)
    through = np.vander(FIT_SPEEDS / 30, len(speeds)) @ np.linalg.inv(np.vander(speeds / 30))
    weights = np.polyfit(FIT_SPEEDS, through, 1) * speeds
    line = _weighted_intensity(model, exposure, rix, weights)
    return line[0], line[1]


def sigma_p90(mean_sigma: Any, mean_speed: Any, log_roughness: Any, speed: Any) -> Array:
    """Eq. 20: the 90th percentile of sigma_u at a speed, from the site's means. It holds in m/s only."""
    exponent = 0.9 - 0.1 * np.tanh(log_roughness - f32(np.log(0.1)))
    return power(C90 * mean_sigma, exponent) * (1 + C90_GROWTH * (speed / mean_speed - 1))


def sigma_spread(sigma: Array, p90: Array, between_sectors: Array) -> Array:
    """The standard deviation of sigma_u: within a sector from eq. 20, and the variance between sectors.

    Eq. 20 is not tied to the mean, and can fall below it over forest. A tenth of the mean is the floor.
    """
    within = np.maximum((p90 - sigma) / NORMAL_P90, 0.1 * sigma)
    return np.sqrt(within**2 + np.maximum(between_sectors, ZERO))
