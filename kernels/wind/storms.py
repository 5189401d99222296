"""The annual maxima of the nodes, downscaled to points and fitted there."""

from typing import NamedTuple

import numpy as np

from kernels.arrays import Array, as_float32
from kernels.compiling import formula, kernel
from kernels.flow.exposure import SECTORS, Exposure
from kernels.lanes.arithmetic import WIDTH, any_lane, fma, lanes, largest, where
from kernels.lanes.memory import get, load, put, store
from kernels.lanes.sorting import merging_order
from kernels.record.gumbel import fit_table, new_table, relative_error
from kernels.wind.downscaling import Forcing
from kernels.wind.drag import drag_ratio, drag_slope
from kernels.wind.stencil import Stencil
from kernels.wind.water import OpenSea

_SECTORS = len(SECTORS)
_USUAL_BEND = 0.075
"""-d ln(u* / G) / d ln G over land. It cancels in the wind, and only tightens the bounds."""
_ROUNDING = 1e-4


class Extremes(NamedTuple):
    """A Gumbel distribution on (height, point), in m/s."""

    location: Array
    scale: Array
    uncertainty: Array
    """The standard error of the 50-year wind."""


class Storms(NamedTuple):
    """The annual maxima of some nodes, each as a departure from a strong storm of its node and sector.

    The wind at a point is G times a function of ln(G / f) and of the sea's ln z0 that bends very little.
    Its tangent at the strong storm turns a year's wind into a sum of three products, of which the first
    dominates. Most storms are too weak beside their year's strongest to be the maximum at a given point.
    """

    years: Array
    """(node)"""
    strong: Forcing
    """(node, sector)"""
    terms: Array
    """(node, sector, storm, 4): three terms, and a falling strength: the first over its year's largest."""
    year: Array
    """(node, sector, storm)"""
    spans: Array
    """(node, sector, 2): the most that the second and third term reach, over the year's largest first."""

    @classmethod
    def of(cls, geostrophic: Array, f: Array, sea: OpenSea) -> "Storms":
        """From winds on (node, year, sector), NaN in the years that a node lacks."""
        lacking = np.isnan(geostrophic[:, :, :1])
        winds = np.nan_to_num(np.take_along_axis(geostrophic, np.argsort(lacking, axis=1, kind="stable"), 1))
        weights = (winds / np.maximum(winds.max(axis=1, keepdims=True), 1e-9)) ** 4
        strong = Forcing.of((winds * weights).sum(axis=1) / np.maximum(weights.sum(axis=1), 1), f, sea)
        each = Forcing.of(winds, f, sea)
        by_scale = each.geostrophic * (each.log_scale - strong.log_scale[:, None])
        by_sea = each.geostrophic * (each.sea - strong.sea[:, None])
        level = each.geostrophic - _USUAL_BEND * by_scale
        leader = np.maximum(level.max(axis=2, keepdims=True), 1e-9)
        terms = np.stack([level, by_scale, by_sea, level / leader], axis=-1).swapaxes(1, 2)
        year = np.argsort(-terms[..., 3], axis=2, kind="stable")
        return cls(
            np.maximum((~lacking).sum(axis=(1, 2)), 2),
            strong,
            as_float32(np.take_along_axis(terms, year[..., None], 2)),
            np.ascontiguousarray(year, np.uint32),
            as_float32(np.stack([np.abs(term / leader).max(axis=1) for term in (by_scale, by_sea)], axis=-1)),
        )


@formula
def _add_sector(
    terms: Array, year: Array, node: int, s: int, tangents: Array, least: float, maxima: Array
) -> None:
    """Raise the maxima by a sector's storms, down to those of the `least` strength."""
    level, by_scale, by_sea = get(tangents, (s, 0)), get(tangents, (s, 1)), get(tangents, (s, 2))
    for k in range(terms.shape[2]):
        if terms[node, s, k, 3] < least:
            break
        wind = fma(by_sea, terms[node, s, k, 2], level * terms[node, s, k, 0])
        wind = fma(by_scale, terms[node, s, k, 1], wind)
        put(maxima, year[node, s, k], max(wind, get(maxima, year[node, s, k])))


@kernel
def _extremes(
    storms: Storms,
    merges: Array,
    errors: Array,
    stencil: Stencil,
    exposure: Exposure,
    sector: int,
    out: Array,
) -> None:
    """A batch of lanes may pass the end of its run. The next run then overwrites those points."""
    terms, year, spans, strong = storms.terms, storms.year, storms.spans, storms.strong
    low, high = (0, _SECTORS) if sector < 0 else (sector, sector + 1)
    friction, tangents = (
        np.empty((_SECTORS, 3, WIDTH), np.float32),
        np.empty((_SECTORS, 4, WIDTH), np.float32),
    )
    maxima, fits = new_table(terms.shape[2]), np.empty((*out.shape[:2], WIDTH), np.float32)
    least = np.full(_SECTORS, -np.inf, np.float32)
    for run in range(len(stencil.nodes)):
        for i in range(stencil.starts[run], stencil.starts[run + 1], WIDTH):
            fits[:] = 0
            for corner in range(4):
                node, weight = stencil.nodes[run, corner], load(stencil.weights, (corner, i))
                if not any_lane(weight > 0):
                    continue
                years = storms.years[node]
                for s in range(low, high):
                    land, water = load(exposure.log_roughness, (s, i)), load(exposure.water, (s, i))
                    ratio = drag_ratio(strong.log_scale[node, s] - fma(water, strong.sea[node, s], land))
                    put(friction, (s, 0), ratio)
                    put(friction, (s, 1), drag_slope(ratio))
                    put(friction, (s, 2), water)
                for h in range(out.shape[1]):
                    assured = lanes(np.inf)  # The least wind, for each unit of a year's strongest storm.
                    for s in range(low, high):
                        ratio, water_gain = get(friction, (s, 0)), load(exposure.water_gain, (s, h, i))
                        gain = fma(water_gain, strong.sea[node, s], load(exposure.gain, (s, h, i)))
                        level, slope = ratio * gain, get(friction, (s, 1)) * gain
                        by_scale = fma(level, _USUAL_BEND, slope)
                        by_sea = ratio * water_gain - slope * get(friction, (s, 2))
                        slack = fma(abs(by_scale), spans[node, s, 0], abs(by_sea) * spans[node, s, 1])
                        put(tangents, (s, 0), level)
                        put(tangents, (s, 1), by_scale)
                        put(tangents, (s, 2), by_sea)
                        put(tangents, (s, 3), slack)
                        assured = min(assured, level - slack)
                    if sector < 0:
                        for s in range(_SECTORS):
                            need = (get(tangents, (s, 3)) - assured) / max(get(tangents, (s, 0)), 0)
                            least[s] = -largest(where(need < 0, need, 0)) - _ROUNDING
                    for k in range(terms.shape[2]):
                        put(maxima, k, lanes(0))
                    for s in range(low, high):
                        _add_sector(terms, year, node, s, tangents, least[s], maxima)
                    location, scale = fit_table(maxima, years, merges)
                    put(fits, (0, h), fma(weight, location, get(fits, (0, h))))
                    put(fits, (1, h), fma(weight, scale, get(fits, (1, h))))
                    put(fits, (2, h), fma(weight, scale * errors[node], get(fits, (2, h))))
            for part in range(3):
                for h in range(out.shape[1]):
                    store(out, (part, h, i), get(fits, (part, h)))


def extremes(storms: Storms, stencil: Stencil, exposure: Exposure, sector: int | None = None) -> Extremes:
    """Downscale annual maxima and fit them, over all twelve sectors or in one.

    Each of a point's four nodes is downscaled and fitted, and the fits are interpolated. Interpolating the
    maxima would blur storms that pass neighbouring nodes in different years or sectors, and lower the wind
    between nodes.
    """
    out = np.empty((3, *exposure.gain.shape[1:]), np.float32)
    _extremes(
        storms,
        merging_order(storms.terms.shape[2]),
        relative_error(storms.years),
        stencil,
        exposure,
        -1 if sector is None else sector,
        out,
    )
    return Extremes(*out)
