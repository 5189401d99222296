"""What a plan will cost, roughly. The constants are set to match the zones of docs/performance.md.

The pass over the reanalysis is left out: it depends on the source and the way to it, not on the plan.
"""

import math
from dataclasses import dataclass

from atlas.layers import atlas_layers
from atlas.settings.file import Outline
from kernels.flow.exposure import SECTORS
from tiling import TILE_SIZE, Plan, ZonePlan

LAND_GRID_SECONDS, SEA_GRID_SECONDS = 0.45, 0.02
"""To read a grid's terrain and model its flow, however few of its pixels are wanted."""
LAND_PIXEL_SECONDS, SEA_PIXEL_SECONDS = 1.1e-6, 0.26e-6
"""To downscale and write one pixel at one height."""
SECTORS_FACTOR = 2.8
"""How much longer a pixel takes with `sectors = true`."""
LAND_VALUE_BYTES, SEA_VALUE_BYTES = 1.9, 0.06
"""A stored value after compression. The smooth fields at sea shrink far more."""
WORKER_BYTES = 0.75e9
"""A worker with its libraries, its kernels and one grid."""
TILES_HELD = 2
"""How many tiles' values a worker holds, as float32, until they are written."""

_EQUATORIAL_PIXEL_KM2 = 0.0769


@dataclass(frozen=True)
class Estimate:
    store_bytes: float
    worker_bytes: float
    core_hours: float


def estimate(plan: Plan, settings: Outline) -> Estimate:
    if not plan.zones:
        return Estimate(0, 0, 0)
    heights, sectors = len(settings.model.heights), settings.output.sectors
    values = _values_a_pixel(heights, sectors)
    effort = heights * (SECTORS_FACTOR if sectors else 1)
    seconds = stored = all_pixels = 0.0
    for zone in plan.zones:
        pixels, land = _pixels(zone), zone.land_km2 / zone.area_km2 if zone.area_km2 else 0
        seconds += len(zone.grids) * (land * LAND_GRID_SECONDS + (1 - land) * SEA_GRID_SECONDS)
        seconds += pixels * effort * (land * LAND_PIXEL_SECONDS + (1 - land) * SEA_PIXEL_SECONDS)
        stored += pixels * values * (land * LAND_VALUE_BYTES + (1 - land) * SEA_VALUE_BYTES)
        all_pixels += pixels
    held = 4 * values * min(all_pixels, TILES_HELD * TILE_SIZE**2)
    return Estimate(stored, WORKER_BYTES + held, seconds / 3600)


def _values_a_pixel(heights: int, sectors: bool) -> int:
    sizes = {"height": heights, "sector": len(SECTORS)}
    return sum(math.prod(sizes[dim] for dim in layer.dims) for layer in atlas_layers(sectors).values())


def _pixels(zone: ZonePlan) -> float:
    narrowing = sum(math.cos(math.radians(tile.box.centre[1])) for tile in zone.tiles) / len(zone.tiles)
    return zone.area_km2 / (_EQUATORIAL_PIXEL_KM2 * narrowing)
