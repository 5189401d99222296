"""The siting parameters of points, from their exposure and the climate of their nodes."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from atlas.classes import extreme_class, turbulence_class
from atlas.downscaling.ground import Site
from atlas.downscaling.local_climate import LocalClimate
from atlas.layers import Quality
from atlas.settings.model import ModelSettings
from kernels.arrays import Array, as_float32, f32
from kernels.flow.exposure import Exposure
from kernels.flow.roughness import CALM_WATER
from kernels.record.gumbel import reduced_variate
from kernels.wind import density, downscaling, sectors, turbulence
from kernels.wind.downscaling import Forcing
from kernels.wind.stencil import Stencil
from kernels.wind.storms import Extremes, extremes
from kernels.wind.turbulence import ANCHOR_SPEED, LINE_SPEEDS, NORMAL_P90, REFERENCE_SPEED, TurbulenceModel
from kernels.wind.water import open_sea

GUST_FACTOR = 1.4
"""IEC 61400-1's ratio of the 3-second gust to the 10-minute wind, at a return period of 50 years."""
_FIFTY_YEARS = f32(reduced_variate(50))

Layers = dict[str, Array]


class Points(NamedTuple):
    """A batch of places."""

    climate: LocalClimate
    stencil: Stencil
    exposure: Exposure
    site: Site


class MeanWind(NamedTuple):
    frequency: Array
    """(sector, point)"""
    speeds: Array
    """(sector, height, point)"""

    def mean(self, values: Array) -> Array:
        """Average values on (sector, height, point) over the sectors, by their share of the time."""
        return sectors.mean(self.frequency, as_float32(values))


def _extremes(points: Points, sector: int | None = None) -> Extremes:
    climate, stencil, exposure, site = points
    fit = extremes(climate.storms, stencil, exposure, sector)
    if climate.offshore_storms is None:
        return fit
    offshore = extremes(climate.offshore_storms, stencil, exposure, sector)
    return Extremes(*np.where(site.water > 0.5, offshore, fit))


def _fifty_year_wind(fit: Extremes) -> Array:
    return fit.location + _FIFTY_YEARS * fit.scale


def _extreme_layers(points: Points) -> Layers:
    fit = _extremes(points)
    v50 = _fifty_year_wind(fit)
    return {
        "v50": v50,
        "v50_uncertainty": fit.uncertainty,
        "gumbel_location": fit.location,
        "gumbel_scale": fit.scale,
        "gust50": GUST_FACTOR * v50,
    }


def _mean_wind(points: Points) -> MeanWind:
    """A node's forcing counts by how often its wind blows from the sector."""
    climate, stencil = points.climate, points.stencil
    weight = climate.frequency + f32(1e-9)
    frequency = stencil.blend(weight)
    forcing = stencil.blend(climate.mean_forcing * weight[:, None]) / frequency
    return MeanWind(frequency, downscaling.local_winds(Forcing(*forcing), points.exposure))


def _mean_layers(wind: MeanWind, exposure: Exposure) -> Layers:
    speed, shear, climb = sectors.wind_means(*wind, exposure.shear, exposure.climb)
    return {"mean_wind_speed": speed, "shear_exponent": shear, "inflow_angle": np.degrees(np.arctan(climb))}


def verdicts(layers: Layers, node_cautions: Array, own_cautions: dict[Quality, Array]) -> Layers:
    """The classes and the cautions. `node_cautions` are the climate's, interpolated."""
    quality = np.zeros(node_cautions.shape[1], np.uint16)
    for flag, where in [*zip(Quality, node_cautions > 0, strict=True), *own_cautions.items()]:
        quality |= np.uint16(flag) * where
    return {
        "iec_extreme_class": extreme_class(layers["v50"], layers["air_density_high_wind"]),
        "iec_turbulence_class": turbulence_class(layers["ti15_p90"]),
        "quality": quality,
    }


@dataclass(frozen=True)
class Method:
    model: ModelSettings
    sectors: bool

    def layers(self, points: Points) -> Layers:
        """Every layer but the `verdicts`, on (..., point)."""
        site, wind = points.site, _mean_wind(points)
        sector_intensity = turbulence.intensity(self._turbulence[0], points.exposure, site.rix)
        layers = _extreme_layers(points) | _mean_layers(wind, points.exposure) | self._density_layers(points)
        layers |= self._turbulence_layers(points, wind, sector_intensity)
        layers |= {"elevation": site.elevation, "roughness": site.roughness, "rix": site.rix.mean(axis=0)}
        if self.sectors:
            layers["v50_sector"] = np.array(
                [_fifty_year_wind(_extremes(points, s)) for s in range(len(site.rix))]
            )
            layers |= {"ti15_sector": sector_intensity, "sector_frequency": wind.frequency}
        return layers

    @cached_property
    def _turbulence(self) -> list[TurbulenceModel]:
        """At 15 m/s, and over the speeds of the fitted line."""
        model = self.model
        choices = open_sea(model.water_law), model.turbulence, model.obukhov_length
        return [
            TurbulenceModel.of(model.heights, speeds, *choices) for speeds in ([REFERENCE_SPEED], LINE_SPEEDS)
        ]

    def _turbulence_layers(self, points: Points, wind: MeanWind, by_sector: Array) -> Layers:
        exposure = points.exposure
        slopes, offsets = turbulence.sigma_line(self._turbulence[1], exposure, points.site.rix)
        ti15 = wind.mean(by_sector)
        sigma = REFERENCE_SPEED * ti15
        slope, offset = wind.mean(slopes), wind.mean(offsets)
        log_roughness = wind.mean((exposure.log_roughness + exposure.water * f32(CALM_WATER))[:, None])
        at_anchor = np.maximum(slope * ANCHOR_SPEED + offset, ti15 * (ANCHOR_SPEED / 2))
        p90 = turbulence.sigma_p90(at_anchor, ANCHOR_SPEED, log_roughness, REFERENCE_SPEED)
        between_sectors = REFERENCE_SPEED**2 * sectors.variance(wind.frequency, by_sector, ti15)
        spread = turbulence.sigma_spread(sigma, p90, between_sectors)
        return {
            "ti15": ti15,
            "ti15_p90": ti15 + NORMAL_P90 / REFERENCE_SPEED * spread,
            "sigma_slope": slope,
            "sigma_offset": offset,
            "sigma_sigma": spread,
        }

    def _density_layers(self, points: Points) -> Layers:
        air = points.stencil.blend(points.climate.air)
        altitude = points.site.elevation + as_float32(self.model.heights)[:, None]
        return {
            "air_density": density.raised(air[0], air[1], altitude)[0],
            "air_density_high_wind": density.raised(air[2], air[3], altitude)[0],
        }
