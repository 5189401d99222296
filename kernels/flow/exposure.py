"""The whole flow model: how each point is exposed to the wind from each direction."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kernels.arrays import Array, as_float32
from kernels.compiling import kernel
from kernels.flow.fetch import Fetch, log_roughness_at, sample_ring, upwind_of
from kernels.flow.levels import Level
from kernels.flow.orography import perturbation, respond
from kernels.flow.roughness import CALM_WATER, gradient_at, layers, step_table, wind_at
from kernels.lanes.arithmetic import WIDTH, any_lane, fma, lanes
from kernels.lanes.memory import load, put, store

SECTORS = tuple(range(0, 360, 30))
_STORM_WATER = float(np.log(0.003))
_LEAST_WIND = 0.5
"""In units of u* / kappa. Among tall roughness elements the logarithm would reach zero."""


class Exposure(NamedTuple):
    """Water roughens with the wind, so what depends on it is linear in s, the ln z0 of water:

    ln z0_meso = log_roughness + water s          U = u* / kappa (gain + water_gain s)

    with u* from the drag law over z0_meso. The first two are on (direction, point), the rest on
    (direction, height, point).
    """

    log_roughness: Array
    water: Array
    gain: Array
    water_gain: Array
    speedup: Array
    """The orographic part of the gain, as a factor."""
    shear: Array
    """d ln U / d ln z, with calm water."""
    veer: Array
    """The tangent of the turning, clockwise."""
    climb: Array
    """The tangent of the inclination, upwards."""

    @classmethod
    def over_water(cls, heights: Sequence[float], count: int) -> "Exposure":
        """Of points on open water, in the twelve sectors."""
        level = np.log(heights)[:, None]
        surface = (np.full((len(SECTORS), count), value, np.float32) for value in (0, 1))
        profile = level, -1, 1, 1 / (level - CALM_WATER), 0, 0
        return cls(
            *surface, *(np.full((len(SECTORS), len(level), count), value, np.float32) for value in profile)
        )


@kernel
def _expose(
    fetch: Fetch,
    steps: Array,
    hills: Array,
    first: int,
    places: Array,
    bearings: Array,
    log_heights: Array,
    out: Exposure,
) -> None:
    """`places` holds x, y, and the sine and cosine of north, of the points from `first` on in `hills`."""
    rings, cells = fetch.rings, fetch.cells
    upwind, terms = (
        np.empty((len(rings), 2, WIDTH), np.float32),
        np.empty((*hills.shape[:2], WIDTH), np.float32),
    )
    in_calm, in_storm = np.empty_like(upwind[1:]), np.empty_like(upwind[1:])
    for i in range(0, places.shape[1], WIDTH):
        x, y, sine, cosine = (
            load(places, (0, i)),
            load(places, (1, i)),
            load(places, (2, i)),
            load(places, (3, i)),
        )
        for h in range(len(log_heights)):
            for part in range(hills.shape[1]):
                put(terms, (h, part), load(hills, (h, part, first + i)))
        for d in range(len(bearings)):
            a, b = bearings[d, 0], bearings[d, 1]
            east, north, land, wet = a * cosine + b * sine, b * cosine - a * sine, lanes(0), lanes(0)
            for k in range(len(rings)):
                surface = sample_ring(rings[k], cells, x, y, east, north)
                put(upwind, (k, 0), surface[0])
                put(upwind, (k, 1), surface[1])
                land, wet = fma(surface[0], steps[k, 0], land), fma(surface[1], steps[k, 0], wet)
            store(out.log_roughness, (d, i), land)
            store(out.water, (d, i), wet)
            calm_meso, storm_meso = fma(wet, CALM_WATER, land), fma(wet, _STORM_WATER, land)
            any_water = any_lane(wet > 0)
            layers(upwind, steps, calm_meso, CALM_WATER, in_calm)
            if any_water:
                layers(upwind, steps, storm_meso, _STORM_WATER, in_storm)
            for h in range(len(log_heights)):
                level, place = log_heights[h], (d, h, i)
                calm = max(wind_at(level, calm_meso, in_calm), _LEAST_WIND)
                storm = max(wind_at(level, storm_meso, in_storm), _LEAST_WIND) if any_water else calm
                slope = (storm - calm) * (1 / (_STORM_WATER - CALM_WATER))
                speedup, shear, veer, climb = respond(terms, h, east, north)
                store(out.gain, place, speedup * (calm - slope * CALM_WATER))
                store(out.water_gain, place, speedup * slope)
                store(out.speedup, place, speedup)
                store(out.shear, place, shear + gradient_at(level, in_calm) / calm)
                store(out.veer, place, veer)
                store(out.climb, place, climb)


class Flow:
    """The flow over a landscape, solved for some points. `exposure` reads it out, a batch at a time."""

    def __init__(self, levels: Sequence[Level], x: Array, y: Array, heights: Sequence[float]) -> None:
        west, north = levels[0].lattice[:2]  # From here, single precision holds a position to a centimetre.
        levels = [level._replace(lattice=level.lattice.moved(-west, -north)) for level in levels]
        self._x, self._y, self._log_heights = x - west, y - north, as_float32(np.log(heights))
        self._fetch, nearby = upwind_of(levels)
        log_roughness = log_roughness_at(nearby, self._x, self._y, CALM_WATER)
        self._hills = perturbation(levels, self._x, self._y, heights, log_roughness)

    def exposure(self, points: slice, directions: Sequence[float], north: Array | float = 0.0) -> Exposure:
        """Of a run of the points. `north` is the bearing, on the raster, from which the directions count."""
        x, y, angles = self._x[points], self._y[points], np.radians(directions)
        turn = np.broadcast_to(np.radians(north, dtype=np.float32), len(x))
        result = Exposure(
            *np.empty((2, len(angles), len(x)), np.float32),
            *np.empty((6, len(angles), len(self._log_heights), len(x)), np.float32),
        )
        places = np.array([x, y, np.sin(turn), np.cos(turn)], np.float32)
        bearings = as_float32(np.stack([np.sin(angles), np.cos(angles)], axis=1))
        first, steps = points.indices(len(self._x))[0], step_table(self._fetch.steps)
        _expose(self._fetch, steps, self._hills, first, places, bearings, self._log_heights, result)
        return result
