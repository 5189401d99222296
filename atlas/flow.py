"""The flow model on its own, over one raster."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from atlas.errors import InputError
from kernels.arrays import Array, as_float32
from kernels.flow.exposure import SECTORS, Flow
from kernels.flow.levels import Lattice, Level, nest
from kernels.flow.roughness import CALM_WATER
from kernels.flow.ruggedness import Slopes, ruggedness

MOST_CELLS = 25_000_000
_BATCH = 16_384
_BY_HEIGHT = {
    "orographic_speedup": ("speed-up by the terrain", "1"),
    "roughness_speedup": ("speed-up by changes of roughness, against the profile over z0_meso", "1"),
    "turning": ("turning of the wind by the terrain, clockwise", "degree"),
    "inclination": ("inclination of the flow, upwards", "degree"),
}
_BY_DIRECTION = {"z0_meso": ("mean upwind roughness length", "m"), "rix": ("ruggedness index", "1")}


def _spacing(raster: xr.DataArray, axis: str) -> float:
    if axis not in raster.coords or raster.sizes[axis] < 2:
        raise InputError(f"elevation needs a coordinate {axis} with at least two values, in metres")
    values = raster[axis].to_numpy().astype(float)
    step = abs(values[-1] - values[0]) / (len(values) - 1)
    if not (step > 0 and np.allclose(np.abs(np.diff(values)), step, rtol=0.05)):
        raise InputError(f"elevation is not evenly spaced along {axis}: resample it to a regular grid")
    return step


def _metres_per_unit(raster: xr.DataArray, spacing: float) -> float:
    crs = raster.rio.crs
    if crs.is_geographic if crs else spacing < 0.1:
        raise InputError("elevation is in degrees: project it first, as with .rio.reproject(utm_crs)")
    if crs and crs.to_epsg() == 3857:
        raise InputError("elevation is in Web Mercator, whose metres are not true: reproject it to UTM")
    return crs.linear_units_factor[1] if crs else 1.0


def _plane(raster: xr.DataArray, name: str) -> xr.DataArray:
    if not isinstance(raster, xr.DataArray) or not {"x", "y"} <= set(raster.dims):
        raise InputError(f"{name} must be an xarray.DataArray on the dimensions (y, x)")
    if raster.size != raster.sizes["x"] * raster.sizes["y"]:
        raise InputError(f"{name} has the dimensions {raster.dims}: select one (y, x) layer")
    if raster.size > MOST_CELLS:
        raise InputError(
            f"{name} has {raster.size:,} cells, and the limit is {MOST_CELLS:,}: crop or coarsen it"
        )
    return raster.squeeze([dim for dim in raster.dims if dim not in ("x", "y")], drop=True).transpose(
        "y", "x"
    )


def _complete(raster: xr.DataArray, name: str, low: float, high: float) -> Array:
    values, nodata = raster.to_numpy(), raster.rio.nodata
    bad = ~((values >= low) & (values <= high)) | (values == nodata if nodata else False)
    if bad.any():
        raise InputError(
            f"{name} is missing or outside {low:g} to {high:g} m in {bad.sum():,} cells, "
            f"such as {values[bad][0]:g}: fill them first"
        )
    return as_float32(values)


def _roughness_on(elevation: xr.DataArray, roughness: xr.DataArray | float, spacing: float) -> Array:
    if isinstance(roughness, int | float | np.number):
        return _complete(
            xr.DataArray(np.full(elevation.shape, roughness), dims=("y", "x")), "roughness", 0, 10
        )
    plane = _plane(roughness, "roughness")
    try:
        plane = plane.sel(x=elevation.x, y=elevation.y, method="nearest", tolerance=spacing / 10)
    except (KeyError, ValueError):
        raise InputError(
            "roughness is not on the grid of elevation: match it, as with .rio.reproject_match(elevation)"
        ) from None
    return _complete(plane, "roughness", 0, 10)


def flow_over(
    elevation: xr.DataArray,
    roughness: xr.DataArray | float,
    heights: Sequence[float] = (50, 100, 150),
    directions: Sequence[float] = SECTORS,
) -> xr.Dataset:
    """Model a neutral wind over a landscape, at the raster's own resolution.

    `elevation` is a projected (y, x) raster in m. `roughness` is z0 in m, on the same grid or as a number;
    0 is water, taken as 0.0002 m. Beyond the raster its edges are continued. `heights` are in m above the
    ground, and `directions` are where the wind comes from, in degrees from the raster's north.

    The wind at a point is u* / kappa ln(height / z0_meso) times the two speed-ups, with u* the friction
    velocity over z0_meso.
    """
    import rioxarray  # noqa: F401

    levels, bearings = np.atleast_1d(heights), np.atleast_1d(directions)
    if not (levels.size and np.all((levels >= 1) & (levels <= 1000))):
        raise InputError(f"heights must lie between 1 and 1000 m, not {levels.tolist()}")
    if not (bearings.size and np.isfinite(bearings).all()):
        raise InputError(f"directions must be numbers of degrees, not {bearings.tolist()}")
    given = _plane(elevation, "elevation")
    dx, dy = _spacing(given, "x"), _spacing(given, "y")
    unit = _metres_per_unit(given, dx)
    upright = given.sortby("x").sortby("y", ascending=False)
    z0 = _roughness_on(upright, roughness, min(dx, dy))
    level = Level(
        Lattice(0.0, 0.0, dx * unit, dy * unit),
        _complete(upright, "elevation", -500, 9000),
        np.log(np.where(z0 > 0, z0, np.float32(1))),
        as_float32(z0 == 0),
    )
    fields = _solve(level, levels.tolist(), bearings.tolist())
    variables = {
        name: (
            dims,
            fields[name].reshape(*fields[name].shape[:-1], *upright.shape),
            {"long_name": text, "units": units},
        )
        for dims, table in (
            (("height", "direction", "y", "x"), _BY_HEIGHT),
            (("direction", "y", "x"), _BY_DIRECTION),
        )
        for name, (text, units) in table.items()
    }
    result = xr.Dataset(variables, {"height": levels, "direction": bearings, "y": upright.y, "x": upright.x})
    result = result.sel(x=given.x, y=given.y)
    return result.rio.write_crs(given.rio.crs) if given.rio.crs else result


def _solve(level: Level, heights: list[float], directions: list[float]) -> dict[str, Array]:
    rows, cols = np.indices(level.elevation.shape).reshape(2, -1)
    x, y = (cols + 0.5) * level.lattice.dx, -(rows + 0.5) * level.lattice.dy
    flow = Flow(nest(level), x, y, heights)
    fields = {name: np.empty((len(heights), len(directions), len(x)), np.float32) for name in _BY_HEIGHT}
    fields["z0_meso"] = np.empty((len(directions), len(x)), np.float32)
    fields["rix"] = ruggedness(Slopes.of(level), x, y, directions)
    for start in range(0, len(x), _BATCH):
        points = slice(start, start + _BATCH)
        exposure = flow.exposure(points, directions)
        log_meso = exposure.log_roughness + exposure.water * CALM_WATER
        uniform = np.maximum(np.log(heights)[:, None] - log_meso[:, None], 0.5)
        fields["z0_meso"][:, points] = np.exp(log_meso)
        for name, values in {
            "orographic_speedup": exposure.speedup,
            "roughness_speedup": (exposure.gain + exposure.water_gain * CALM_WATER)
            / exposure.speedup
            / uniform,
            "turning": np.degrees(np.arctan(exposure.veer)),
            "inclination": np.degrees(np.arctan(exposure.climb)),
        }.items():
            fields[name][:, :, points] = values.swapaxes(0, 1)
    return fields
