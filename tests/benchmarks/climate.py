"""The climate stage on 2,500 nodes x 31 years of hours, against only reading and decoding them."""

import shutil
import time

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
        stamps, *components = weather(YEARS)
        axes = wind(np.linspace(BOX.north, BOX.south, SIDE), np.linspace(BOX.west, BOX.east, SIDE), years=1)
        partial = FOLDER / "partial.zarr"
        axes.drop_dims("time").assign_coords(time=stamps).to_zarr(partial, mode="w", consolidated=False)
        hours, delays = np.arange(len(stamps))[:, None, None], 2003 * np.arange(SIDE**2).reshape(SIDE, SIDE)
        for name, values in zip(("u10", "v10"), components, strict=True):
            array = zarr.open_group(partial).create_array(
                name,
                shape=(len(stamps), SIDE, SIDE),
                dtype="float32",
                chunks=[size or len(stamps) for size in LAYOUTS[layout]],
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


def _times(function, processor_seconds):
    """The wall time and the processor time."""
    before = processor_seconds()
    return seconds(function), processor_seconds() - before


def _stage_times(path):
    """On one worker, which a first, small job has warmed up."""
    warm, whole = _job(path, "warm", [2001, 2007]), _job(path, "whole", None)
    with on_this_machine(1)(warm, 1) as client:
        ClimateStage(warm, client).run([Box(-40, 52, -39.9, 52.1)])
        times = _times(
            lambda: ClimateStage(whole, client).run([BOX]),
            lambda: time.process_time() + sum(client.run(time.process_time).values()),
        )
    for job in (warm, whole):
        assert {record.state for record in job.store.records("climate").values()} == {"done"}
    return times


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
        reading, stage = _times(lambda path=path: _read(path), time.process_time), _stage_times(path)
        figures = {"reading_seconds": reading[0], "ratio": stage[0] / reading[0]}
        figures["ratio_of_processor_time"] = stage[1] / reading[1]
        results |= {f"{layout}_{name}": value for name, value in figures.items()}
    return results


def measure():
    reuse_memory()
    for layout in LAYOUTS:
        _read(_written(layout))  # From here on, both sides find the files in the system's cache.
    return over_rounds(_one_round)
