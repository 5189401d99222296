"""What the pixels of a raster mean. Each quantity decodes them to float32, with NaN for no data."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import ClassVar

import numpy as np

from atlas.errors import InputError
from atlas.terrain.landcover import ROUGHEST, TABLE_CHOICES, LandCoverTable
from kernels.rasters.decoding import any_beyond, look_up

WATER_ROUGHNESS = 0.0002
"""WAsP's roughness length for water, in m. This and anything smoother is water."""

_METRES_PER_UNIT = {"m": 1.0, "ft": 0.3048, "us-ft": 1200 / 3937}
_LOWEST, _HIGHEST = -11_500.0, 9_000.0  # m, a little beyond the Earth's extremes
_USUAL_NODATA = (-9999, -999)


@dataclass(frozen=True)
class Encoding:
    """How one file stores its values. `path` is fit to be shown."""

    path: str
    nodata: float | None
    scale: float = 1.0
    offset: float = 0.0
    units: str = "m"

    def values(self, stored: np.ndarray, *, zero_is_data: bool = False) -> np.ndarray:
        with np.errstate(over="ignore"):
            void = None if self.nodata is None or (zero_is_data and self.nodata == 0) else self._void(stored)
            values = stored.astype(np.float32)
            if (self.scale, self.offset) != (1, 0):
                values = (stored * np.float64(self.scale) + self.offset).astype(np.float32)
        if void is not None:
            values[void] = np.nan
        return values

    def _void(self, stored: np.ndarray) -> np.ndarray:
        assert self.nodata is not None
        if abs(self.nodata) > 1e30:  # Such values are often declared with too few digits.
            return np.abs(stored) > 1e30
        return stored == self.nodata


@dataclass(frozen=True)
class Elevation:
    """Height above sea level in m. `units` overrides what the files say."""

    crs: str | None = None
    variable: str | None = None
    units: str | None = None
    key: ClassVar[str] = "elevation"

    def decode(self, stored: np.ndarray, encoding: Encoding) -> np.ndarray:
        heights = self._metres(stored, encoding)
        if any_beyond(heights.ravel(), -300.0, _HIGHEST):
            heights[(heights < _LOWEST) | (heights > _HIGHEST)] = np.nan
            heights[(stored == _USUAL_NODATA[0]) | (stored == _USUAL_NODATA[1])] = np.nan
        return heights

    def check(self, stored: np.ndarray, encoding: Encoding) -> None:
        """Refuse a sample that cannot be heights in the stated unit."""
        heights = self._metres(stored, encoding)
        too_high = np.unique(heights[(heights > _HIGHEST) & (heights < 1e7)])
        if too_high.size > 2:  # One or two such values are codes for no data.
            raise InputError(
                f"{encoding.path} has heights up to {too_high[-1]:.0f} m, above any mountain. "
                'If they are in feet, set [terrain] elevation_units = "ft".'
            )

    def zero_is_doubtful(self, encoding: Encoding) -> bool:
        return False

    def _metres(self, stored: np.ndarray, encoding: Encoding) -> np.ndarray:
        heights = encoding.values(stored)
        if encoding.units != "m":
            heights *= np.float32(_METRES_PER_UNIT[encoding.units])
        return heights


@dataclass(frozen=True)
class Roughness:
    """Roughness length in m, decoded to ln z0, with ln 0 for water."""

    crs: str | None = None
    variable: str | None = None
    key: ClassVar[str] = "roughness"

    def decode(self, stored: np.ndarray, encoding: Encoding) -> np.ndarray:
        lengths = encoding.values(stored, zero_is_data=True)
        if not any_beyond(lengths.ravel(), 0.0, ROUGHEST):
            return _logarithm(lengths)
        if (low := np.nanmin(lengths)) < 0:
            raise InputError(
                f"{encoding.path} holds {low:g}, but a roughness length cannot be negative. If that marks "
                "missing data, declare it as the file's nodata value. Logarithms must be turned into metres."
            )
        raise _not_lengths(encoding.path, f"holds {np.nanmax(lengths):g}")

    def check(self, stored: np.ndarray, encoding: Encoding) -> None:
        """Refuse a sample that plainly holds something else than lengths."""
        self.decode(stored, encoding)
        lengths = encoding.values(stored)
        found = np.unique(lengths[lengths > 0])
        if found.size and (found == np.round(found)).all() and (found[-1] > 3 or found.size == 3):
            raise _not_lengths(encoding.path, f"holds only whole numbers, up to {found[-1]:g}")

    def zero_is_doubtful(self, encoding: Encoding) -> bool:
        """Whether 0 stands for both water and no data."""
        return encoding.nodata == 0


@dataclass(frozen=True)
class LandCover:
    """Classes, decoded by a table to ln z0, with ln 0 for water."""

    table: LandCoverTable
    crs: str | None = None
    variable: str | None = None
    key: ClassVar[str] = "landcover"

    def decode(self, stored: np.ndarray, encoding: Encoding) -> np.ndarray:
        if stored.dtype.itemsize <= 2:
            codes = stored.ravel().view(f"u{stored.dtype.itemsize}")
            logs = look_up(_every_log(self, stored.dtype, encoding), codes).reshape(stored.shape)
        else:
            logs = self._look_up(stored, encoding)
        if any_beyond(logs.ravel(), -np.inf, ROUGHEST):
            unknown = np.unique(stored[logs == np.inf])
            listed = ", ".join(f"{code:g}" for code in unknown[:8]) + ", ..." * (unknown.size > 8)
            raise InputError(
                f"{encoding.path} holds class {listed}, which the table {self.table.name} does not list. "
                f"Set [terrain] table to the one for this map: {TABLE_CHOICES} that lists every class."
            )
        return logs

    def check(self, stored: np.ndarray, encoding: Encoding) -> None:
        self.decode(stored, encoding)

    def zero_is_doubtful(self, encoding: Encoding) -> bool:
        """Whether 0 stands for both water and no data."""
        return encoding.nodata == 0 and dict(self.table.lengths).get(0, np.inf) <= WATER_ROUGHNESS

    @cached_property
    def _logs(self) -> tuple[np.ndarray, np.ndarray]:
        lengths = dict.fromkeys(self.table.no_data, np.nan) | dict(self.table.lengths)
        codes = sorted(lengths)
        return np.array(codes, np.float32), _logarithm(np.array([lengths[c] for c in codes], np.float32))

    def _look_up(self, stored: np.ndarray, encoding: Encoding) -> np.ndarray:
        """ln z0, with infinity for a class that the table lacks."""
        classes = encoding.values(stored, zero_is_data=self.zero_is_doubtful(encoding))
        codes, logs = self._logs
        index = np.searchsorted(codes, classes).clip(max=len(codes) - 1)
        unlisted = np.where(np.isnan(classes), np.float32(np.nan), np.float32(np.inf))
        return np.where(codes[index] == classes, logs[index], unlisted)


Quantity = Elevation | Roughness | LandCover


@lru_cache(maxsize=32)
def _every_log(cover: LandCover, dtype: np.dtype, encoding: Encoding) -> np.ndarray:
    """ln z0 for each bit pattern of a small integer type."""
    return cover._look_up(np.arange(256**dtype.itemsize, dtype=f"u{dtype.itemsize}").view(dtype), encoding)


def _logarithm(lengths: np.ndarray) -> np.ndarray:
    """In place."""
    lengths *= lengths > np.float32(WATER_ROUGHNESS * 1.001)
    with np.errstate(divide="ignore"):
        return np.log(lengths, out=lengths)


def _not_lengths(path: str, finding: str) -> InputError:
    return InputError(
        f"{path} {finding}, so it is not a map of roughness lengths in m. If it holds land-cover classes, "
        f"give it as [terrain] landcover, with table set to {TABLE_CHOICES}. "
        "If that value marks missing data, declare it as the file's nodata value."
    )
