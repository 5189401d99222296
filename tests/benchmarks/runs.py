"""The real command on whole zones: cost for an area, scaling, memory and start-up."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from typing import NamedTuple

import psutil

from atlas.settings.file import Settings, read_settings
from tests.benchmarks.inputs import FOLDER, LAND, SEA, TEN_ZONES, settings
from tests.benchmarks.timing import bare_scaling, over_rounds, yardstick
from tiling import Coverage, Region, plan
from workflows.estimate import estimate

WORLD_LAND, WORLD_SEA = 135e6, 84e6
"""km2 in the mask."""


class Run(NamedTuple):
    seconds: float
    workers: int
    km2: float
    peak_gb: float
    """The most that any one process held."""
    store_bytes: int


def run(zone, bbox=None, workers=2, **options):
    folder = FOLDER / "run"
    shutil.rmtree(folder, ignore_errors=True)
    command = [
        sys.executable,
        "-m",
        "workflows",
        "run",
        settings(folder, zone, bbox, **options),
        f"--workers={workers}",
    ]
    os.sync()  # The disk is done with the last run.
    start, peak = time.perf_counter(), 0
    with (folder / "log").open("w") as log:
        process = psutil.Popen(command, stdout=log, stderr=log)
        while True:
            with suppress(psutil.TimeoutExpired, subprocess.TimeoutExpired):
                if process.wait(0.25):
                    raise RuntimeError((folder / "log").read_text())
                break
            with suppress(psutil.Error):
                peak = max(peak, *(p.memory_info().rss for p in [process, *process.children(True)]))
    elapsed = time.perf_counter() - start
    stored = sum(path.stat().st_size for path in (folder / "atlas.zarr").rglob("*") if path.is_file())
    shutil.rmtree(folder)
    return Run(
        elapsed, workers, plan(Coverage(Region.from_bbox(*(bbox or zone)))).area_km2, peak / 1e9, stored
    )


def small(zone, **options):
    return run(zone, (zone[0] + 3, 53, zone[0] + 3.1, 53.1), **options)


def marginal(large, base):
    """Core-seconds for 10,000 km2."""
    return (large.seconds - base.seconds) * large.workers / (large.km2 - base.km2) * 1e4


def _cost(zone, **options):
    """The run of a zone, and its marginal cost."""
    base, large = small(zone, **options), run(zone, **options)
    return large, marginal(large, base)


def _warm_up():
    """Compile the kernels, if they are not yet."""
    small(LAND), small(SEA, sea_rasters=True)


def _planned(zone):
    outline = read_settings(settings(FOLDER / "planned", zone), Settings)
    return estimate(plan(outline.coverage()), outline)


def _zones():
    before, (land, on_land), after = yardstick(), _cost(LAND), yardstick()
    (alone, on_land_alone), (sea, at_sea) = _cost(LAND, workers=1), _cost(SEA)
    unit = (before + after) / 2
    figures = {
        "yardstick_ms": unit * 1e3,
        "land_core_seconds": on_land,
        "land_yardsticks": on_land / unit,
        "sea_over_land": at_sea / on_land,
        "sea_under_rasters_over_land": _cost(SEA, sea_rasters=True)[1] / on_land,
        "two_workers_over_one": 2 * on_land_alone / on_land,
        "two_bare_transforms_over_one": bare_scaling(),
        "small_run_seconds": small(LAND).seconds,
        "peak_gb_of_one_worker_alone": alone.peak_gb,
        "projected_world_core_hours": (on_land * WORLD_LAND + at_sea * WORLD_SEA) / 1e4 / 3600,
        "projected_world_gb": (land.store_bytes * WORLD_LAND + sea.store_bytes * WORLD_SEA) / land.km2 / 1e9,
    }
    for name, zone, whole, cost in (("land", LAND, land, on_land), ("sea", SEA, sea, at_sea)):
        planned = _planned(zone)
        figures |= {
            f"{name}_zone_seconds": whole.seconds,
            f"{name}_zone_peak_gb": whole.peak_gb,
            f"{name}_zone_mb": whole.store_bytes / 1e6,
            f"{name}_time_planned_over_measured": planned.core_hours * 3600 / (cost * whole.km2 / 1e4),
            f"{name}_size_planned_over_measured": planned.store_bytes / whole.store_bytes,
        }
    return figures


def _longer_record():
    (short, over_short), (long, over_long) = _cost(LAND, years=7), _cost(LAND, years=70)
    return {"cost": over_long / over_short, "memory": long.peak_gb / short.peak_gb}


def _wider_region():
    """Once, as it is long. The single zone runs before and after it."""
    (one, before), (ten, in_ten), (_, after) = _cost(LAND), _cost(TEN_ZONES), _cost(LAND)
    ratios = {"cost": 2 * in_ten / (before + after), "memory": ten.peak_gb / one.peak_gb}
    return ratios | {"seconds": ten.seconds, "peak_gb": ten.peak_gb}


def measure():
    _warm_up()
    return over_rounds(_zones)


def measure_growth():
    """Ten zones against one, and 70 years against 7."""
    _warm_up()
    return {"ten_times_the_region": _wider_region(), "ten_times_the_record": over_rounds(_longer_record)}
