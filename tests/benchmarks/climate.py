"""The climate stage on 2,500 nodes x 31 years of hours, against only reading and decoding them."""

import shutil

import numpy as np
import zarr

from atlas.digests import Digests
from atlas.job import Job
from atlas.settings.file import Settings, read_settings
from tests.benchmarks.inputs import FOLDER, YEARS
from tests.benchmarks.timing import over_rounds, reuse_memory, seconds
from tests.synthetic import weather, wind, write_settings
from tiling import Box, plan
from workflows.clusters.connecting import on_this_machine
from workflows.resuming import reconcile
from workflows.stages.climate import ClimateStage

SIDE, BOX = 50, Box(-40, 40, -27.75, 52.25)
LAYOUTS = {"by_time": (744, SIDE, SIDE), "by_space": (None, 10, 10)}


def _slices(array):
    for index in np.ndindex(*array.cdata_shape):
        yield tuple(slice(i * size, (i + 1) * size) for i, size in zip(index, array.chunks, strict=True))


def _written(layout):
    """A Zarr store of float32 under Zstandard. Values are whole steps of 1/512 m/s, as GRIB leaves them."""
    path = FOLDER / f"{layout}.zarr"
    if not path.exists():
        time, *components = weather(YEARS)
        axes = wind(np.linspace(BOX.north, BOX.south, SIDE), np.linspace(BOX.west, BOX.east, SIDE), years=1)
        partial = FOLDER / "partial.zarr"
        axes.drop_dims("time").assign_coords(time=time).to_zarr(partial, mode="w", consolidated=False)
        hours, delays = np.arange(len(time))[:, None, None], 2003 * np.arange(SIDE**2).reshape(SIDE, SIDE)
        for name, values in zip(("u10", "v10"), components, strict=True):
            array = zarr.open_group(partial).create_array(
                name,
                shape=(len(time), SIDE, SIDE),
                dtype="float32",
                chunks=[size or len(time) for size in LAYOUTS[layout]],
                dimension_names=("time", "latitude", "longitude"),
                attributes={"units": "m s-1"},
            )
            for part in _slices(array):
                array[part] = (np.round(values * 512) / 512).take(
                    hours[part[0]] + delays[part[1:]], mode="wrap"
                )
        partial.rename(path)
    return path


def _read(path):
    for name in ("u10", "v10"):
        array = zarr.open_group(path)[name]
        for part in _slices(array):
            array[part]


def _stage_seconds(path):
    """On one worker, which a first, small job has warmed up."""
    times = []
    jobs = [_job(path, "warm", [2001, 2007]), _job(path, "whole", None)]
    with on_this_machine(1)(jobs[0], 1) as client:
        for job, box in zip(jobs, (Box(-40, 52, -39.9, 52.1), BOX), strict=True):
            times.append(seconds(lambda job=job, box=box: ClimateStage(job, client).run([box])))
            assert {record.state for record in job.store.records("climate").values()} == {"done"}
    return times[1]


def _job(path, name, years):
    folder = FOLDER / name
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    reanalysis = {"path": str(path), "roughness": 0, "years": years}
    config = write_settings(folder, region={"bbox": [-35, 45, -34.9, 45.1]}, reanalysis=reanalysis)
    job = Job.open(read_settings(config, Settings), Digests({}))
    return reconcile(job, plan(job.coverage), False).job


def _one_round():
    results = {}
    for layout in LAYOUTS:
        path = _written(layout)
        reading, stage = seconds(lambda path=path: _read(path)), _stage_seconds(path)
        figures = {"reading_seconds": reading, "stage_seconds": stage, "ratio": stage / reading}
        results |= {f"{layout}_{name}": value for name, value in figures.items()}
    return results


def measure():
    reuse_memory()
    for layout in LAYOUTS:
        _read(_written(layout))  # From here on, both sides find the files in the system's cache.
    return over_rounds(_one_round)
