"""The units and the physical range of each quantity, and the decoding of stored numbers into SI."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from atlas.tables.units import Conversion
from kernels.rasters.decoding import any_beyond


class Quantity(NamedTuple):
    kinds: tuple[str, ...]  # of units
    usual_units: str | None  # taken where a file states none; None where that would be a mere guess
    low: float  # values outside low..high, in SI, are marks for missing data
    high: float


_STRESSES = ("stress", "kinematic_stress", "accumulated_stress")
QUANTITIES = {
    "u": Quantity(("speed",), "m/s", -500, 500),
    "v": Quantity(("speed",), "m/s", -500, 500),
    "speed": Quantity(("speed",), "m/s", 0, 500),
    "direction": Quantity(("direction",), "degrees", -180.5, 360.5),
    "friction_velocity": Quantity(("speed",), "m/s", -0.001, 20),
    "stress_u": Quantity(_STRESSES, None, -90, 90),
    "stress_v": Quantity(_STRESSES, None, -90, 90),
    "roughness": Quantity(("length",), "m", -0.001, 50),
    "temperature": Quantity(("temperature",), "K", 175, 345),
    "dew_point": Quantity(("temperature",), "K", 175, 345),
    "pressure": Quantity(("pressure",), "Pa", 25_000, 115_000),
    "sea_level_pressure": Quantity(("pressure",), "Pa", 85_000, 112_000),
    "geopotential_height": Quantity(("length", "geopotential"), None, -1500, 6500),  # 1000 to 500 hPa
    "specific_humidity": Quantity(("mass_ratio",), "kg/kg", -0.001, 0.1),
    "relative_humidity": Quantity(("share",), "%", 0, 1.5),
    "elevation": Quantity(("length", "geopotential"), None, -500, 9000),
    "land_share": Quantity(("share",), "1", -0.01, 1.01),
    "ice_share": Quantity(("share",), "1", -0.01, 1.01),
}
_WIND_MARKS = np.array([99, 99.9, 99.99, 327.67, 327.68, 999, 999.9, 999.99, 888.8], np.float32)
_FASTEST_PLAIN_WIND = 90.0  # m/s; beyond it a value made of nines is a mark, not a wind


def decode(raw: np.ndarray, attrs: Mapping[str, Any], quantity: str, units: Conversion) -> np.ndarray:
    """Stored numbers as float32 in SI, with NaN for declared and undeclared marks. May overwrite `raw`."""
    scale, offset = float(attrs.get("scale_factor", 1)), float(attrs.get("add_offset", 0))
    missing = _declared_missing(raw, attrs)
    if raw.dtype.kind == "i" and str(attrs.get("_Unsigned", "")).lower() == "true":
        raw = raw.view(raw.dtype.str.replace("i", "u"))
    with np.errstate(over="ignore", invalid="ignore"):
        values = raw.astype(np.float32, order="C", copy=not raw.flags.writeable)
        if (factor := scale * units.scale) != 1:
            values *= np.float32(factor)
        if (shift := offset * units.scale + units.offset) != 0:
            values += np.float32(shift)
    if missing is not None:
        values[missing] = np.nan
    _blank_marks(values, quantity, units)
    return values


def _declared_missing(raw: np.ndarray, attrs: Mapping[str, Any]) -> np.ndarray | None:
    marks = {
        float(m)
        for name in ("_FillValue", "missing_value")
        for m in np.ravel(attrs.get(name, ()))
        if _is_number(m)
    }
    missing = None
    for mark in marks:
        if abs(mark) < 1e14:  # NaN needs no test, and anything larger fails the test of range
            equal = raw == (raw.dtype.type(mark) if raw.dtype.kind == "f" else int(mark))
            missing = equal if missing is None else missing | equal
    return missing


def _is_number(value: Any) -> bool:
    try:
        float(value)
    except ValueError:
        return False
    return True


def _blank_marks(values: np.ndarray, quantity: str, units: Conversion) -> None:
    _, _, low, high = QUANTITIES[quantity]
    is_wind = quantity in ("u", "v", "speed")
    if is_wind and not any_beyond(values.ravel(), float(max(low, -_FASTEST_PLAIN_WIND)), _FASTEST_PLAIN_WIND):
        return
    least, most = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    if least < low or most > high:
        values[(values < low) | (values > high)] = np.nan
    if is_wind and max(-least, most) > _FASTEST_PLAIN_WIND:
        fast = np.abs(values) > _FASTEST_PLAIN_WIND
        marked = np.isclose(np.abs(values[fast, None]), _WIND_MARKS * units.scale, rtol=1e-6).any(axis=1)
        values[fast] = np.where(marked, np.nan, values[fast])
    elif quantity in ("land_share", "ice_share"):  # packing overshoots a little
        values.clip(0, 1, out=values)
    elif low == -0.001 and least < 0:
        values.clip(0, None, out=values)
