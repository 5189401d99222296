"""One pass over wind samples on (time, node). Every tally is a sum or a maximum, so tallies merge."""

import numpy as np

from kernels.arrays import HALF, ZERO, Array, Scalar, f32
from kernels.compiling import formula, kernel
from kernels.wind.density import GAS_CONSTANT, virtual_temperature

SPEED_BINS = 32
"""Bins of 1 m/s. The last one is open."""
PACKED_PER_METRE, PACKED_GAP = 256, 65535
"""Speeds wait for their spectrum as 16-bit integers, as they are the bulk of a task's memory."""

LEAST_SPIKE = 40.0
_TAN_15, _TAN_75 = f32(np.tan(np.radians(15))), f32(np.tan(np.radians(75)))


@kernel
def speeds(u: Array, v: Array) -> Array:
    out = np.empty(u.shape, np.float32)
    a, b, flat = u.ravel(), v.ravel(), out.ravel()
    for i in range(len(flat)):
        flat[i] = np.sqrt(a[i] * a[i] + b[i] * b[i])
    return out


def spike_limits(height: float, step_hours: float) -> tuple[float, float]:
    """The largest jump from both neighbours in time, and the largest speed, that can be weather (m/s)."""
    return 25 * max(step_hours, 1) ** (1 / 3), 100 * (height / 10) ** 0.1


@kernel
def screen(speed: Array, before: Array, after: Array, jump: float, ceiling: float, spikes: Array) -> Array:
    """Count the spikes of each node, and return the speeds with NaN in their place.

    A spike is over `ceiling`, or is over 40 m/s, twice its stronger neighbour in time and `jump` above it.
    `before` and `after` are the rows next to `speed`, NaN where there is none.
    """
    screened = speed
    for t in range(len(speed)):
        row, strong = speed[t], False
        for i in range(len(row)):
            strong |= bool(row[i] > f32(LEAST_SPIKE))
        if not strong:
            continue
        earlier, later = speed[t - 1] if t else before, speed[t + 1] if t + 1 < len(speed) else after
        for i in range(len(row)):
            beside = np.fmax(earlier[i], later[i])
            if row[i] > ceiling or (row[i] > LEAST_SPIKE and row[i] > max(2 * beside, beside + jump)):
                if screened is speed:
                    screened = speed.copy()
                screened[t, i] = np.nan
                spikes[i] += 1
    return screened


@formula
def _sector(u: Scalar, v: Scalar) -> Scalar:
    """The 30 degree sector that the wind comes from, without an arc tangent."""
    across, along = abs(u), abs(v)
    step = f32(across > _TAN_15 * along) + f32(across > along) + f32(across > _TAN_75 * along)
    half = f32(6) - step if v > ZERO else step
    return np.int32(f32(12) - half if (u > ZERO) & (half > ZERO) else half)


@kernel
def sectors(u: Array, v: Array) -> Array:
    out = np.empty(u.shape, np.uint8)
    a, b, flat = u.ravel(), v.ravel(), out.ravel()
    for i in range(len(flat)):
        flat[i] = _sector(a[i], b[i])
    return out


@kernel
def unturned_sectors(u: Array, v: Array, matrix: Array) -> Array:
    """The sectors of the winds once each node's matrix, on (2, 2, node), has acted on them."""
    out = np.empty(u.shape, np.uint8)
    a, b, c, d = matrix[0, 0], matrix[0, 1], matrix[1, 0], matrix[1, 1]
    for t in range(len(u)):
        east, north, row = u[t], v[t], out[t]
        for i in range(len(row)):
            row[i] = _sector(a[i] * east[i] + b[i] * north[i], c[i] * east[i] + d[i] * north[i])
    return out


@kernel
def tally_sectors(speed: Array, sector: Array, maxima: Array, sums: Array) -> None:
    """Update the maxima on (node, sector), and the count, sum and sum of squares on (node, sector, 3)."""
    for first in range(0, speed.shape[1], 64):  # So many nodes' tallies stay in the first-level cache.
        for t in range(len(speed)):
            row, places = speed[t], sector[t]
            for i in range(np.uint64(first), np.uint64(min(first + 64, len(row)))):
                value, s = row[i], places[i]
                if value >= ZERO:
                    if value > maxima[i, s]:
                        maxima[i, s] = value
                    sums[i, s, 0] += 1
                    sums[i, s, 1] += value
                    sums[i, s, 2] += value * value


@kernel
def note_at_peak(speed: Array, values: Array, peak: Array, noted: Array) -> None:
    """Keep, for each node, the strongest speed that has a positive value beside it, and that value."""
    for t in range(len(speed)):
        row, beside = speed[t], values[t]
        for i in range(len(row)):
            if row[i] > peak[i] and beside[i] > 0:
                peak[i], noted[i] = row[i], beside[i]


@kernel
def tally_by_speed(speed: Array, first: Array, second: Array, sums: Array) -> None:
    """Update the count and the sums of two quantities on (node, speed bin, 3), where both are present."""
    for start in range(0, speed.shape[1], 64):
        for t in range(len(speed)):
            for i in range(np.uint64(start), np.uint64(min(start + 64, speed.shape[1]))):
                value, a, b = speed[t, i], first[t, i], second[t, i]
                if value >= ZERO and np.isfinite(a + b):
                    k = np.uint32(min(value, f32(SPEED_BINS - 1)))
                    sums[i, k, 0] += 1
                    sums[i, k, 1] += a
                    sums[i, k, 2] += b


@kernel
def air(temperature: Array, pressure: Array, humidity: Array) -> tuple[Array, Array]:
    """Density in kg/m3 and virtual temperature in K. Missing humidity counts as dry air."""
    density, virtual = np.empty(pressure.shape, np.float32), np.empty(pressure.shape, np.float32)
    t, p, q, rho, tv = (
        temperature.ravel(),
        pressure.ravel(),
        humidity.ravel(),
        density.ravel(),
        virtual.ravel(),
    )
    for i in range(len(t)):
        tv[i] = virtual_temperature(t[i], q[i] if q[i] > ZERO else ZERO)
        rho[i] = p[i] / (f32(GAS_CONSTANT) * tv[i])
    return density, virtual


@kernel
def pack(speed: Array, out: Array) -> None:
    a, flat = speed.ravel(), out.ravel()
    for i in range(len(a)):
        packed = min(a[i] * f32(PACKED_PER_METRE) + HALF, f32(PACKED_GAP - 1))
        flat[i] = np.int32(packed if a[i] >= ZERO else f32(PACKED_GAP))


def means_above(sums: Array, percentile: float) -> tuple[Array, Array]:
    """The means of the two quantities of `tally_by_speed` over the speeds above a percentile."""
    counts = sums[..., 0]
    stronger = np.cumsum(counts[..., ::-1], axis=-1)[..., ::-1] - counts
    wanted = counts.sum(axis=-1, keepdims=True) * (1 - percentile / 100)
    share = np.clip((wanted - stronger) / np.maximum(counts, 1), 0, 1)
    total = (sums * share[..., None]).sum(axis=-2)
    with np.errstate(invalid="ignore"):
        return total[..., 1] / total[..., 0], total[..., 2] / total[..., 0]
