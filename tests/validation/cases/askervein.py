"""Askervein hill, run TU03-B: the speed-up at the top, and the turbulence there and upwind."""

from functools import partial

import numpy as np
import pandas as pd

import atlas
from kernels.flow.exposure import Flow
from kernels.flow.levels import Lattice, Level, nest
from kernels.flow.ruggedness import Slopes, ruggedness
from kernels.wind import turbulence
from kernels.wind.water import open_sea
from tests.validation.findings import Finding, Outcome, at_most, beside

TITLE = "Askervein"
MODELS = ("kaimal", "shear", "ensemble")
_DIRECTION, _ROUGHNESS = 210, 0.03
_MASTS = {"RS": (74300, 820980), "HT": (75383, 823737)}
_NAMES = {"RS": "reference mast", "HT": "top"}
_CUP_HEIGHTS = [3, 5, 8, 15, 24, 34]
_JUDGED = [15, 24, 34]
_LOWEST = 10
"""The atlas has no lower height."""


def _speed_ratio(elevation, heights):
    flow = atlas.flow_over(elevation, _ROUGHNESS, heights, [_DIRECTION]).isel(direction=0)
    gain = flow.orographic_speedup * flow.roughness_speedup
    reference, top = (gain.interp(x=x, y=y) for x, y in _MASTS.values())
    return (top / reference).to_series()


def _intensities(elevation, readings):
    """Each model's intensity at the mast, height and speed of each reading."""
    ground, corner = elevation.to_numpy().astype(np.float32), elevation.rio.transform()
    lattice = Lattice(corner.c, corner.f, corner.a, -corner.e)
    level = Level(lattice, ground, np.full_like(ground, np.log(_ROUGHNESS)), np.zeros_like(ground))
    x, y = np.array(list(_MASTS.values()), float).T
    heights = sorted(set(readings.z_agl))
    exposure = Flow(nest(level), x, y, heights).exposure(slice(None), [_DIRECTION])
    rix = ruggedness(Slopes.of(level), x, y, [_DIRECTION])

    def intensity(name, reading):
        model = turbulence.TurbulenceModel.of(heights, [reading.speed], open_sea("swan"), name)
        place = 0, heights.index(reading.z_agl), list(_MASTS).index(reading.mast)
        return turbulence.intensity(model, exposure, rix)[place]

    return {name: [intensity(name, reading) for reading in readings.itertuples()] for name in MODELS}


def _draw(measured, modelled, readings, figure):
    first, *others = figure.subplots(1, 3, sharey=True)
    first.plot(measured, measured.index, "ko")
    first.plot(modelled, modelled.index, color="0.4")
    first.set(title="Speed, top over reference mast", xlabel="ratio", ylabel="height, m", ylim=(0, 50))
    for axes, (mast, name) in zip(others, _NAMES.items(), strict=True):
        own = readings[readings.mast == mast]
        axes.plot(own.measured, own.z_agl, "ko", label="measured")
        for model in MODELS:
            axes.plot(own[model], own.z_agl, "-", label=model)
        axes.set(title=f"Turbulence, {name}", xlabel="intensity", xlim=(0.04, 0.19), xticks=[0.05, 0.1, 0.15])
    others[0].legend(loc="lower left")


def measure(bench):
    elevation = bench.raster("askervein/elevation.tif")
    table = pd.read_csv(bench.data / "askervein" / "tu03b.csv")
    speeds = table.groupby(["mast", "z_agl"]).speed.mean()
    measured = (speeds["HT"] / speeds["RS"])[_CUP_HEIGHTS]
    modelled = _speed_ratio(elevation, _CUP_HEIGHTS)
    atlas_cells = _speed_ratio(elevation.coarsen(x=12, y=12, boundary="trim").mean(), _JUDGED)

    readings = table[table.mast.isin(_MASTS) & table.sig_u.notna() & (table.z_agl >= _LOWEST)]
    readings = readings.groupby(["mast", "z_agl"], as_index=False)[["speed", "sig_u"]].mean()
    readings = readings.assign(measured=readings.sig_u / readings.speed, **_intensities(elevation, readings))
    errors = abs(modelled - measured)[_JUDGED].to_numpy()
    findings = {
        "top": at_most("Speed ratio at the top at 15, 24, 34 m, error", errors, 0.1, 3),
        "coarse": Finding(
            "The same from cells of 120 m, signed", (atlas_cells - measured)[_JUDGED].values, 3
        ),
    }
    for mast, height in (("RS", 10), ("RS", 47), ("HT", 10), ("HT", 47)):
        row = readings.set_index(["mast", "z_agl"]).loc[mast, height]
        words = f"TI, {_NAMES[mast]}, {height} m: Kaimal, shear, ensemble"
        findings[f"{mast}{height}"] = beside(words, row[list(MODELS)].to_numpy(), row.measured, "measured", 3)
    return Outcome(findings, partial(_draw, measured, modelled, readings))
