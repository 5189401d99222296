"""Air density, carried between elevations through a hydrostatic column with the standard lapse rate."""

from typing import Any

import numpy as np

from kernels.arrays import Array, Scalar, power
from kernels.compiling import formula

GAS_CONSTANT = 287.053
LAPSE_RATE = 0.0065
STANDARD_DENSITY, STANDARD_TEMPERATURE, STANDARD_PRESSURE = 1.225, 288.15, 101_325.0
_PRESSURE_EXPONENT = 9.80665 / (GAS_CONSTANT * LAPSE_RATE)


@formula
def virtual_temperature(temperature: Scalar, specific_humidity: Scalar) -> Scalar:
    return temperature * (1 + 0.6078 * specific_humidity)


def raised(density: Any, temperature: Any, rise: Any) -> tuple[Array, Array]:
    """Density (kg/m3) and virtual temperature (K) at `rise` metres above where they are given."""
    above = temperature - LAPSE_RATE * rise
    return density * power(above / temperature, _PRESSURE_EXPONENT - 1), above


def pressure_altitude(pressure: Any, temperature: Any, sea_level_pressure: Any = STANDARD_PRESSURE) -> Array:
    """The elevation in m of ground with this pressure (Pa) and virtual temperature (K)."""
    return temperature / LAPSE_RATE * (np.power(sea_level_pressure / pressure, 1 / _PRESSURE_EXPONENT) - 1)
