"""From the geostrophic wind to the wind at a place, and back. One formula serves both ways."""

from typing import NamedTuple

import numpy as np

from kernels.arrays import Array, as_float32
from kernels.compiling import formula, kernel
from kernels.flow.exposure import Exposure
from kernels.lanes.arithmetic import WIDTH, Lanes, fma
from kernels.lanes.memory import load, store
from kernels.wind.drag import drag_ratio
from kernels.wind.water import OpenSea


class Forcing(NamedTuple):
    """Geostrophic winds, with what follows from them alone."""

    geostrophic: Array
    log_scale: Array
    """ln(G / f)"""
    sea: Array
    """ln z0 of open water under this wind."""

    @classmethod
    def of(cls, geostrophic: Array, f: Array, sea: OpenSea) -> "Forcing":
        """`geostrophic` is on (node, ...), and `f` holds each node's Coriolis parameter."""
        rough, log_scale = np.empty((2, *geostrophic.shape))
        for value in np.unique(f):
            winds = geostrophic[f == value]
            rough[f == value] = np.interp(winds, sea.geostrophic(value), sea.log_roughness)
            log_scale[f == value] = np.log(np.maximum(winds, 1e-3) / value)
        return cls(as_float32(geostrophic), as_float32(log_scale), as_float32(rough))


@formula
def _friction(forcing: Forcing, place: tuple[int, int], land: Lanes, water: Lanes) -> Lanes:
    """u* / kappa over z0_meso."""
    log_rossby = load(forcing.log_scale, place) - fma(water, load(forcing.sea, place), land)
    return load(forcing.geostrophic, place) * drag_ratio(log_rossby)


@kernel
def _local_winds(forcing: Forcing, exposure: Exposure, out: Array) -> None:
    for s in range(len(out)):
        for i in range(0, out.shape[2], WIDTH):
            land, water = load(exposure.log_roughness, (s, i)), load(exposure.water, (s, i))
            friction, sea = _friction(forcing, (s, i), land, water), load(forcing.sea, (s, i))
            for h in range(out.shape[1]):
                gain = fma(load(exposure.water_gain, (s, h, i)), sea, load(exposure.gain, (s, h, i)))
                store(out, (s, h, i), friction * gain)


def local_winds(forcing: Forcing, exposure: Exposure) -> Array:
    """The wind on (sector, height, point) under a forcing on (sector, point)."""
    out = np.empty(exposure.gain.shape, np.float32)
    _local_winds(forcing, exposure, out)
    return out


@kernel
def _generalise(winds: Array, ladder: Forcing, exposure: Exposure, out: Array) -> None:
    rungs = ladder.geostrophic.shape[1]
    local = np.empty(rungs, np.float32)
    for node in range(len(winds)):
        wind = ladder.geostrophic[node]
        for s in range(winds.shape[2]):
            land, water = exposure.log_roughness[s, node], exposure.water[s, node]
            gain, water_gain = exposure.gain[s, 0, node], exposure.water_gain[s, 0, node]
            for k in range(0, rungs, WIDTH):
                friction = _friction(ladder, (node, k), land, water)
                store(local, k, friction * fma(water_gain, load(ladder.sea, (node, k)), gain))
            for year in range(winds.shape[1]):
                given = winds[node, year, s]
                k = min(max(np.searchsorted(local, given), 1), rungs - 1)
                share = (given - local[k - 1]) / (local[k] - local[k - 1])
                found = wind[k - 1] + share * (wind[k] - wind[k - 1])
                out[node, year, s] = given * wind[0] / local[0] if given < local[0] else found


def generalise(winds: Array, exposure: Exposure, f: Array, sea: OpenSea) -> Array:
    """The geostrophic winds that give `winds`, on (node, year, sector), at nodes with this exposure.

    Each node's response is tabulated over the rungs of the water law and read backwards.
    """
    rungs = sea.geostrophic(f[:, None])
    ladder = (rungs, np.log(rungs / f[:, None]), np.broadcast_to(sea.log_roughness, rungs.shape))
    out = np.empty(winds.shape, np.float32)
    _generalise(as_float32(winds), Forcing(*map(as_float32, ladder)), exposure, out)
    return out
