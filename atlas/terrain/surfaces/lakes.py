"""The level of the water over which a relief model shows the bed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from atlas.terrain.rasters.averaging import Mesh
from atlas.terrain.surfaces.filling import distance_to, enlarged
from atlas.terrain.surfaces.scene import Scene

# Lakes whose shores may be out of a grid's sight, or that lie far below the sea: the usual level in m,
# then west, south, east and north. Water that a raster shows as level keeps the raster's own height.
_GREAT_LAKES = {
    "Caspian Sea": (-28, 46.5, 36.4, 54.9, 47.3),
    "Dead Sea": (-435, 35.3, 30.9, 35.7, 33.0),
    "Galilee": (-212, 35.5, 32.68, 35.7, 32.92),  # Within the box above, so it must come after it.
    "Michigan": (176, -88.1, 41.5, -84.7, 46.2),
    "Huron": (176, -84.7, 43.0, -80.0, 46.4),
    "Georgian Bay": (176, -80.0, 44.4, -79.6, 45.6),
    "Superior": (183, -92.2, 46.4, -84.35, 49.1),
    "Erie": (174, -83.6, 41.3, -78.8, 42.95),
    "Ontario": (75, -79.9, 43.15, -76.0, 44.3),
    "Winnipeg": (217, -99.3, 50.3, -96.2, 53.9),
    "Great Slave": (156, -117.0, 60.8, -108.8, 63.0),
    "Great Bear": (156, -125.1, 64.8, -117.4, 67.1),
    "Ladoga": (5, 29.8, 59.9, 33.0, 61.8),
    "Onega": (33, 34.3, 60.85, 36.5, 62.95),
    "Baikal, south": (456, 103.6, 51.4, 105.2, 52.1),
    "Baikal, north": (456, 105.2, 51.4, 110.0, 55.9),
    "Victoria": (1134, 31.6, -3.0, 34.9, 0.5),
    "Tanganyika": (770, 29.0, -8.85, 31.25, -3.3),
    "Malawi": (474, 33.85, -14.45, 35.3, -9.45),
}
_WET = 0.25  # of a cell
_LARGE = 10e6  # m2
_GREAT = 100e6  # m2 in sight
_LEVEL = 1.0  # m: the spread of heights on water that is shown level
_BED = 3.0  # m: the spread that no river or lake surface has
_LISTED_ERROR = 10.0  # m


def listed_level(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """The level in m of the listed lake in whose box each place lies, and NaN elsewhere."""
    lon = (lon + 180) % 360 - 180
    level = np.full(np.broadcast_shapes(lon.shape, lat.shape), np.nan, np.float32)
    for height, west, south, east, north in _GREAT_LAKES.values():
        if lat.max() >= south and lat.min() <= north and lon.max() >= west and lon.min() <= east:
            level[(lon >= west) & (lon <= east) & (lat >= south) & (lat <= north)] = height
    return level


@dataclass(frozen=True)
class Waters:
    """What is known of the water in or beside each far cell."""

    at_sea_level: np.ndarray
    """The water stands at sea level or above."""
    level: np.ndarray
    """In m, where the raster shows a lake's bed or has no data for a listed lake. NaN elsewhere."""


@dataclass(frozen=True)
class _Body:
    """One body of inland water. `heights` is NaN without data, and the shore may be `margin` cells off."""

    cells: np.ndarray
    heights: np.ndarray
    margin: float

    @cached_property
    def away(self) -> np.ndarray:
        return distance_to(self.cells, 1)

    @property
    def beside(self) -> np.ndarray:
        return self.away <= self.margin + 1

    @cached_property
    def shore(self) -> np.ndarray:
        """Heights that are surely on land."""
        return self._known((self.away > self.margin) & (self.away <= self.margin + 1.5))

    @cached_property
    def middle(self) -> np.ndarray:
        """Heights that are surely on the water or under it."""
        return self._known(distance_to(~self.cells, 1) > self.margin + 1)

    def _known(self, cells: np.ndarray) -> np.ndarray:
        return self.heights[cells & ~np.isnan(self.heights)]

    def part(self, cells: np.ndarray) -> "_Body":
        return _Body(self.cells & cells, self.heights, self.margin)

    def flooded(self, level: float) -> np.ndarray:
        return np.where(self.away <= self.margin, level, np.nan)

    def level_from_list(self, listed: float) -> np.ndarray | float:
        """The listed level over a bed. Over a level surface, only the gaps need a height."""
        if self.shore.size and np.percentile(self.shore, 90) < listed - 2 * _LISTED_ERROR:
            return np.nan  # These heights are of some other landscape.
        if not self.middle.size:
            return self.flooded(listed)
        low, middle, high = np.percentile(self.middle, [10, 50, 90])
        if low < listed - _LISTED_ERROR or (low < listed and high - low > _LEVEL):
            return self.flooded(listed)
        return np.where(np.isnan(self.heights), self.flooded(middle), np.nan)

    def level_from_shore(self) -> np.ndarray | float:
        """The height of the low shore, if the water lies in a bowl below it."""
        if self.middle.size < 8:
            return np.nan
        low, middle, high = np.percentile(self.middle, [10, 50, 90])
        if middle - low <= _BED or not self.shore.size:
            return np.nan
        level = np.percentile(self.shore, 5)
        return self.flooded(level) if high < level else np.nan

    @property
    def is_sunken(self) -> bool:
        """Whether it lies in a depression below the sea, as the Salton Sea does."""
        return bool(self.shore.size and np.percentile(self.shore, 10) < 0)


def find_waters(scene: Scene, heights: np.ndarray, water: np.ndarray, margin: float) -> Waters:
    """Sort the water on the far frame. `heights` is NaN without data, and shores may be `margin` m off."""
    level, at_sea_level = np.full(water.shape, np.nan, np.float32), np.zeros(water.shape, bool)
    labels, _ = ndimage.label(water > _WET, np.ones((3, 3)))
    areas = np.bincount(labels.ravel()) * scene.cell**2
    dips = np.bincount(labels[heights < 0], minlength=len(areas)) > 0
    rim = int(margin / scene.cell) + 3
    for label, tight in enumerate(ndimage.find_objects(labels), start=1):
        if areas[label] < _LARGE and not dips[label]:
            continue
        window = tuple(slice(max(axis.start - rim, 0), axis.stop + rim) for axis in tight)
        body = _Body(labels[window] == label, heights[window], margin / scene.cell)
        ocean = scene.far.ocean[window]
        if ocean.any() and ocean[body.away <= body.margin + 2].any():  # The sea, or a lagoon beside it.
            at_sea_level[window] |= body.beside
            continue
        listed = _listed_levels(scene.far_mesh)[window] if areas[label] > _GREAT else np.nan
        found = np.unique(np.where(body.cells, listed, np.nan))
        found = found[~np.isnan(found)]
        for height in found:
            level[window] = np.fmax(level[window], body.part(listed == height).level_from_list(height))
        if not found.size:
            level[window] = np.fmax(level[window], body.level_from_shore())
            if dips[label] and not body.part(body.heights < 0).is_sunken:
                at_sea_level[window] |= body.beside
    return Waters(at_sea_level, level)


def _listed_levels(mesh: Mesh) -> np.ndarray:
    centres = (enlarged((nodes[:-1, :-1] + nodes[1:, 1:]) / 2, mesh.step) for nodes in (mesh.lon, mesh.lat))
    return listed_level(*centres)
