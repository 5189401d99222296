"""The ground as the reanalysis sees it, and what that ground does to the wind at its nodes."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from atlas.climate import masking
from atlas.climate.blocks import Block, Window
from atlas.climate.nodes import Patch
from atlas.climate.statistics import Statistics, wanted_fields
from atlas.job import Job
from atlas.reanalysis import GeostrophicSource
from kernels.arrays import Array, as_float32
from kernels.flow.exposure import SECTORS, Exposure, Flow
from kernels.flow.levels import Lattice, Level, nest
from kernels.flow.roughness import CALM_WATER
from kernels.record.tally import means_above
from kernels.wind.density import GAS_CONSTANT, pressure_altitude
from kernels.wind.drag import KAPPA, STANDARD_ROUGHNESS
from tiling import Box

_STRONG_WIND_PERCENTILE = 98
"""Two levels tell the roughness only in near-neutral air, and so in strong wind."""
_OPEN_WATER, _ROUGHEST_SEA = 0.9, 0.02
"""A node is water if this share of its cell is, and its derived roughness (m) is one that a sea can have."""
_SEA_LEVEL_PRESSURES = (98_000.0, 102_500.0)
"""The range of long-term means over the globe, Pa."""
_SUBCELLS = 9


class RoughnessSource(IntEnum):
    SETTING = 1
    FRICTION_VELOCITY = 2
    ROUGHNESS_FIELD = 3
    TWO_LEVELS = 4
    LAND_COVER = 5
    ASSUMED = 6


class ModelSurface(NamedTuple):
    """On (row, col)."""

    log_roughness: Array
    """With water counted as 0."""
    water: Array
    source: Array


def _given_roughness(job: Job) -> float | None:
    """The pressure route gives the standard wind, so its ground is flat and of the standard roughness."""
    standard = isinstance(job.source, GeostrophicSource)
    return STANDARD_ROUGHNESS if standard else job.settings.reanalysis.roughness


def roughness_source(job: Job) -> RoughnessSource:
    """The best way to the model's roughness that this input offers."""
    fields = wanted_fields(job.source)
    if _given_roughness(job) is not None:
        return RoughnessSource.SETTING
    if "friction_velocity" in fields:
        return RoughnessSource.FRICTION_VELOCITY
    if "roughness" in fields | job.source.statics:
        return RoughnessSource.ROUGHNESS_FIELD
    return RoughnessSource.TWO_LEVELS if "u2" in fields else RoughnessSource.LAND_COVER


def _needs_terrain_elevation(job: Job) -> bool:
    """Whether the elevation of the model's ground, which air density needs, comes from the terrain."""
    known = "elevation" in job.source.statics or isinstance(job.settings.terrain.elevation, int | float)
    return "pressure" in wanted_fields(job.source) and not known


def terrain_box(job: Job, nodes: Patch) -> Box | None:
    """Where the generalisation of these nodes reads the terrain, if it does."""
    if roughness_source(job) == RoughnessSource.LAND_COVER:
        return job.nodes.box(job.nodes.widened(nodes, *job.blocks.widest_halo(nodes)))
    return job.nodes.box(nodes) if _needs_terrain_elevation(job) or masking.reads_terrain(job) else None


def _mean_where(values: Array, present: Array) -> Array:
    return np.where(present, values, 0).sum(axis=-1) / present.sum(axis=-1)


def _derived_log_roughness(job: Job, way: RoughnessSource, window: Window, record: Statistics) -> Array:
    """ln z0 from the reanalysis itself, or NaN where it does not tell."""
    height = job.source.height
    with np.errstate(divide="ignore", invalid="ignore"):
        if way == RoughnessSource.FRICTION_VELOCITY:  # Eq. 7.
            lengths = height * np.exp(-KAPPA * record.peak_speed.astype(float) / record.peak_friction)
            return np.log(_mean_where(lengths, record.peak_friction > 0))
        if way == RoughnessSource.TWO_LEVELS:
            first, second = means_above(record.levels, _STRONG_WIND_PERCENTILE)
            friction = (second - first) / np.log((job.source.second_height or np.nan) / height)
            return np.where(friction > 0, np.log(height) - first / friction, np.nan)
        if "roughness" in job.source.fields:
            return _mean_where(np.log(record.peak_roughness), record.peak_roughness > 0)
        return np.log(job.source.static("roughness", *window))


def _water_share(job: Job, window: Window) -> Array:
    shoreline = 1 - job.terrain.shoreline.cell_land_share(*job.nodes.edges(*window))
    if "land_share" not in job.source.statics:
        return shoreline
    own = 1 - job.source.static("land_share", *window)
    return np.where(np.isfinite(own), own, shoreline)


def model_surface(job: Job, window: Window, record: Statistics) -> ModelSurface:
    way, given = roughness_source(job), _given_roughness(job)
    if given is not None:
        ones = np.ones(window.shape)
        return ModelSurface(ones * np.log(given or 1), ones * (given == 0), ones * way)
    if way == RoughnessSource.LAND_COVER:
        cells = job.terrain.cell_means(*job.nodes.edges(*window), elevation=False)
        log_roughness, water, unknown = cells.log_roughness, cells.water, cells.missing
    else:
        derived, share = _derived_log_roughness(job, way, window, record), _water_share(job, window)
        unknown = np.isnan(derived)
        smooth = derived < np.where(share >= _OPEN_WATER, np.log(_ROUGHEST_SEA), np.log(1e-7))
        water = np.where(unknown, share, smooth)
        log_roughness = np.where(
            smooth, 0, np.clip(derived, CALM_WATER, np.log(min(job.source.height / 4, 5)))
        )
    log_roughness = np.where(unknown, (1 - water) * np.log(STANDARD_ROUGHNESS), log_roughness)
    return ModelSurface(
        log_roughness, water, np.where(unknown & (water < _OPEN_WATER), RoughnessSource.ASSUMED, way)
    )


def model_elevation(job: Job, window: Window, record: Statistics) -> Array:
    """The elevation in m at which the model's pressure holds.

    Without the model's own field, it is the mean terrain of the cell where the pressure allows that, and
    otherwise the height of that pressure over a standard sea level.
    """
    if not record.air.size:
        return np.zeros(window.shape)
    density, temperature = means_above(record.air, 0)
    pressure = density * GAS_CONSTANT * temperature
    implied = pressure_altitude(pressure, temperature)
    if "elevation" in job.source.statics:
        own = job.source.static("elevation", *window)
        return np.where(np.isfinite(own), own, implied)
    guess = np.where(_water_share(job, window) >= _OPEN_WATER, 0, np.nan)
    if _needs_terrain_elevation(job):
        cells = job.terrain.cell_means(*job.nodes.edges(*window), roughness=False)
        guess = np.where(cells.filled, guess, cells.elevation)
    lowest, highest = (pressure_altitude(pressure, temperature, sea) for sea in _SEA_LEVEL_PRESSURES)
    return np.where((guess >= lowest) & (guess <= highest), guess, implied)


def _own_orography(job: Job, block: Block) -> Array:
    """The model's elevation over a block's neighbourhood. It is flat if the input does not hold it."""
    patch = job.blocks.neighbourhood(block)
    elevation = np.zeros((len(patch.rows), len(patch.cols)), np.float32)
    if "elevation" in job.source.statics and not isinstance(job.source, GeostrophicSource):
        for _, nodes, place in job.blocks.pieces(patch):
            elevation[place] = job.source.static("elevation", *nodes)
    known = np.isfinite(elevation)
    return np.where(known, elevation, elevation[known].mean() if known.any() else 0)


class ModelGrid:
    """A block's neighbourhood as a landscape for the flow model, with the block's nodes as its points."""

    def __init__(self, job: Job, block: Block) -> None:
        window, patch = job.blocks.window(block), job.blocks.neighbourhood(block)
        self._height, self._elevation = job.source.height, _own_orography(job, block)
        self._northwards = slice(None, None, -1 if job.nodes.lat[0] < job.nodes.lat[-1] else 1)
        dy, dx = (1000 * side for side in job.nodes.sides_km(job.nodes.lat[window.rows].mean()))
        self._lattice = Lattice(0.0, 0.0, dx, dy)
        rows = np.flatnonzero(np.isin(patch.rows, window.patch.rows))
        cols = np.array([np.flatnonzero(patch.cols == col)[0] for col in window.patch.cols])
        self.own = np.ix_(rows, cols)
        """Picks the block's nodes from an array over the neighbourhood."""
        from_north = np.arange(len(patch.rows))[self._northwards][rows]
        self._x, self._y = (axis.ravel() for axis in np.meshgrid((cols + 0.5) * dx, -(from_north + 0.5) * dy))

    def _exposure(self, lattice: Lattice, *fields: Array) -> Exposure:
        level = Level(lattice, *(as_float32(field[self._northwards]) for field in fields))
        flow = Flow(nest(level), self._x, self._y, [self._height])
        return flow.exposure(slice(None), SECTORS)

    def unturning(self) -> Array:
        """The matrices, on (2, 2, node), that take the model's wind to its direction without the terrain.

        The response to terrain is linear in the wind, so a westerly and a southerly settle it.
        """
        land = np.full(self._elevation.shape, np.log(STANDARD_ROUGHNESS))
        exposure = self._exposure(self._lattice, self._elevation, land, np.zeros_like(land))
        along = exposure.speedup[:, 0] / np.hypot(1, exposure.veer[:, 0])
        right, west, south = along * exposure.veer[:, 0], SECTORS.index(270), SECTORS.index(180)
        return np.array([[along[south], -right[south]], [right[west], along[west]]])

    def exposure(self, surface: ModelSurface) -> Exposure:
        """The nodes' exposure at the wind's height. `surface` spans the neighbourhood.

        The model's roughness is uniform within a cell, so the cells are divided, not interpolated.
        """
        land, water = (field.repeat(_SUBCELLS, 0).repeat(_SUBCELLS, 1) for field in surface[:2])
        lattice = Lattice(0.0, 0.0, self._lattice.dx / _SUBCELLS, self._lattice.dy / _SUBCELLS)
        flat = self._exposure(lattice, np.zeros_like(land), land, water)
        speedup = self._exposure(self._lattice, self._elevation, *surface[:2]).speedup
        return flat._replace(gain=flat.gain * speedup, water_gain=flat.water_gain * speedup)
