"""Means over the sectors. Weights are on (sector, point), values on (sector, height, point)."""

import numpy as np

from kernels.arrays import Array
from kernels.compiling import kernel
from kernels.lanes.arithmetic import WIDTH, fma, lanes
from kernels.lanes.memory import load, store


@kernel
def mean(frequency: Array, values: Array) -> Array:
    out = np.empty(values.shape[1:], np.float32)
    for h in range(len(out)):
        for i in range(0, values.shape[2], WIDTH):
            total = lanes(0)
            for s in range(len(values)):
                total = fma(load(frequency, (s, i)), load(values, (s, h, i)), total)
            store(out, (h, i), total)
    return out


@kernel
def variance(frequency: Array, values: Array, means: Array) -> Array:
    out = np.empty_like(means)
    for h in range(len(out)):
        for i in range(0, out.shape[1], WIDTH):
            total, middle = lanes(0), load(means, (h, i))
            for s in range(len(values)):
                departure = load(values, (s, h, i)) - middle
                total = fma(load(frequency, (s, i)), departure * departure, total)
            store(out, (h, i), total)
    return out


@kernel
def wind_means(frequency: Array, speeds: Array, shear: Array, climb: Array) -> Array:
    """The mean speed, the shear weighted by speed, and the climb weighted by energy: (3, height, point)."""
    out = np.empty((3, *speeds.shape[1:]), np.float32)
    for h in range(speeds.shape[1]):
        for i in range(0, speeds.shape[2], WIDTH):
            flow = sheared = energy = lifted = lanes(0)
            for s in range(len(speeds)):
                speed = load(speeds, (s, h, i))
                share = load(frequency, (s, i)) * speed
                flow, sheared = flow + share, fma(share, load(shear, (s, h, i)), sheared)
                share *= speed * speed
                energy, lifted = energy + share, fma(share, load(climb, (s, h, i)), lifted)
            store(out, (0, h, i), flow)
            store(out, (1, h, i), sheared / flow)
            store(out, (2, h, i), lifted / energy)
    return out
