"""Inputs of a realistic size and texture. They are made once, and kept in a scratch folder."""

import shutil
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import rasterio
import scipy.fft
import xarray as xr
from rasterio.transform import from_origin

from tests.synthetic import weather, write_raster, write_settings

FOLDER = Path(tempfile.gettempdir(), "siting-atlas-benchmarks")
YEARS = 31
LAND, SEA = (66, 48, 72, 56), (-36, 48, -30, 56)
"""Zones 42U and 25U, which GSHHG has as land and as open sea."""
TEN_ZONES = (66, 48, 126, 56)
_PER_DEGREE, _PERIOD = 1200, 2400
_GEOTIFF = {"tiled": True, "blockxsize": 512, "blockysize": 512, "compress": "deflate"}


def fractal(seed, exponent, size=_PERIOD, longest=300):
    """A periodic random field of unit variance, whose spectrum levels off at waves of `longest` cells."""
    k = np.hypot(np.fft.fftfreq(size)[:, None], np.fft.rfftfreq(size))
    noise = scipy.fft.rfft2(np.random.default_rng(seed).standard_normal((size, size)))
    field = scipy.fft.irfft2(noise * np.maximum(k, 1 / longest) ** -exponent)
    return field / field.std()


def _patterns(folder, at_sea):
    """The four kinds of tile: hills, some steep, under fields, forest, towns and lakes; or level water."""
    elevation = np.float32(800 + 150 * fractal(1, 2.0))
    classes = np.uint8([80, 30, 40, 10, 50])[np.digitize(fractal(2, 1.5), [-1.9, -0.6, 0.6, 2.0])]
    if at_sea:
        elevation[:], classes[:] = 0, 80
    for name, field, predictor in (("dem", elevation, 3), ("cover", classes, 1)):
        for row, col in np.ndindex(2, 2):
            values = field[row * _PER_DEGREE :, col * _PER_DEGREE :][:_PER_DEGREE, :_PER_DEGREE]
            path = folder / f"pattern_{name}{row}{col}.tif"
            write_raster(path, values, 0, 1, 1 / _PER_DEGREE, predictor=predictor, **_GEOTIFF)


def terrain(box):
    """One-degree GeoTIFFs at 3 seconds, which reach well beyond the box."""
    folder = FOLDER / f"terrain_{box[0]}_{box[2]}"
    if not (folder / "done").exists():
        folder.mkdir(parents=True, exist_ok=True)
        _patterns(folder, box == SEA)
        for name, west, south in product(
            ("dem", "cover"), range(box[0] - 3, box[2] + 3), range(box[1] - 2, box[3] + 2)
        ):
            pattern = folder / f"pattern_{name}{(south + 1) % 2}{west % 2}.tif"
            with rasterio.open(shutil.copy(pattern, folder / f"{name}_{south}_{west}.tif"), "r+") as tile:
                tile.transform = from_origin(west, south + 1, 1 / _PER_DEGREE, 1 / _PER_DEGREE)
        (folder / "done").touch()
    return {
        "elevation": f"{folder}/dem_*.tif",
        "roughness": None,
        "landcover": f"{folder}/cover_*.tif",
        "table": "worldcover",
    }


def record(lat, lon, years=YEARS, first=0, last=None):
    """Hourly wind in which every node has the same weather at another time, so that all maxima differ."""
    time, u, v = weather(years)
    hours = np.arange(len(time))[first:last, None]
    delays = 2003 * np.arange(len(lat) * len(lon))
    dims, shape = ("time", "latitude", "longitude"), (len(hours), len(lat), len(lon))
    variables = {
        name: (dims, values.take(hours + delays, mode="wrap").reshape(shape), {"units": "m s-1"})
        for name, values in (("u10", u), ("v10", v))
    }
    return xr.Dataset(variables, {"time": time[first:last], "latitude": lat, "longitude": lon})


def wind(zone, years=YEARS):
    """Nodes a degree apart over a zone. The climate stage has a benchmark of its own."""
    path = FOLDER / f"wind_{zone[0]}_{zone[2]}_{years}.nc"
    if not path.exists():
        FOLDER.mkdir(exist_ok=True)
        lat, lon = np.arange(zone[3], zone[1] - 1.0, -1), np.arange(zone[0], zone[2] + 1.0)
        record(lat, lon, years).to_netcdf(path.with_suffix(".part"))
        path.with_suffix(".part").rename(path)
    return str(path)


def settings(folder, zone, bbox=None, years=YEARS, sea_rasters=False):
    """A run with all default layers at three heights. As is usual, the open sea has no tiles."""
    folder.mkdir(parents=True, exist_ok=True)
    return write_settings(
        folder,
        region={"bbox": list(bbox or zone)},
        reanalysis={"path": wind(zone, years), "roughness": 0 if zone == SEA else 0.1},
        terrain=terrain(LAND if zone == SEA and not sea_rasters else zone),
        model={"heights": [50, 100, 150]},
    )
