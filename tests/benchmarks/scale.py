"""The whole world through the real command, scheduler and records, with grids and chunks that cost nothing.

A second run gives part of the world to a crowd of workers whose grids only sleep, as a scheduler's cost for
a task grows with its workers.
It needs a quiet machine: heartbeats cost more the longer a run takes.
"""

import json
import os
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil
from distributed import Client

from atlas.settings.file import Settings, read_settings
from tests.synthetic import wind, write_settings
from tests.workflows.clusters.processes import ROOT, Processes, until
from tiling import plan

LAND_GRID_SECONDS = 0.85
SEA_GRID_SECONDS = 0.11
HEADROOM = 0.5
"""The share of a core that the scheduler, or the driver, may use before workers would wait for it."""
CROWD = 128
CROWD_REGION = [0, 0, 90, 56]
_NODE_DEGREES = 10


def _write_inputs(folder):
    lat, lon = np.arange(90, -91, -_NODE_DEGREES), np.arange(0, 360, _NODE_DEGREES)
    wind(lat, lon, years=7, step_hours=3).to_netcdf(folder / "wind.nc")


def _settings(folder, **region):
    folder.mkdir()
    return write_settings(
        folder,
        region=region,
        reanalysis={"path": "../wind.nc", "roughness": 0.05},
        mask={"enabled": True},
        model={"heights": [50, 100, 150]},
    )


def _cpu(process):
    return sum(psutil.Process(process.pid).cpu_times()[:2])


def _usage(process, *others):
    """Wait for a process. Its exit status, its CPU seconds, and the most MB seen in it and in each other."""
    watched, most = [psutil.Process(each.pid) for each in (process, *others)], 0
    while True:
        most = np.maximum(most, [each.memory_info().rss / 1e6 for each in watched])
        ended, status, usage = os.wait4(process.pid, os.WNOHANG)
        if ended:
            process.returncode = os.waitstatus_to_exitcode(status)
            return process.returncode, usage.ru_utime + usage.ru_stime, *most
        time.sleep(0.1)


def _command(cluster, name, *arguments):
    """Run a command to its end. Its JSON, its seconds, and its CPU seconds."""
    start = time.time()
    status, cpu, _ = _usage(cluster.start(name, "-m", "workflows", *arguments, "--json"))
    return _result(cluster, name, status), time.time() - start, cpu


def _result(cluster, name, status):
    log = cluster.log(name)
    if status:
        raise RuntimeError(f"{name} ended with status {status}: {log[-2000:]}")
    return json.JSONDecoder().raw_decode(log[log.index("{\n") :])[0]


def _drive(config, workers, seconds_a_grid):
    """Run on a new cluster. The costs of a task are taken from the start of the first grid on."""
    journal = config.with_name("journal")
    with Processes(config.parent, PYTHONPATH=str(ROOT)) as cluster:
        scheduler = cluster.scheduler()
        hosted = cluster.address, workers // 2, seconds_a_grid, journal
        hosts = [cluster.start(f"host{n}", "-m", "tests.benchmarks.trivial", *hosted) for n in range(2)]
        with Client(cluster.address, set_as_default=False, timeout=120) as client:
            client.wait_for_workers(workers, timeout=600)
            idle, start = [_cpu(process) for process in (scheduler, *hosts)], time.time()
            driver = cluster.start(
                "driver", "-m", "workflows", "run", config, "--scheduler", cluster.address, "--json"
            )
            until(lambda: journal.stat().st_size or psutil.Process(driver.pid).status() == "zombie", 1800)
            driver_before, *before = [_cpu(process) for process in (driver, scheduler, *hosts)]
            tasks_before = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
            status, driver_cpu, driver_mb, scheduler_mb = _usage(driver, scheduler)
            end, scheduler_cpu = time.time(), _cpu(scheduler)
            result = _result(cluster, "driver", status)
            tasks = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) - tasks_before
    starts = np.loadtxt(journal)
    return {
        "workers": workers,
        "tiles": result["tiles_computed"],
        "grids": len(starts),
        "tasks": tasks,
        "run_s": end - start,
        "first_tile_s": starts.min() - start,
        "first_tile_driver_cpu_s": driver_before,
        "first_tile_cluster_cpu_s": sum(before) - sum(idle),
        "scheduler_mb": scheduler_mb,
        "driver_mb": driver_mb,
        "scheduler_ms_a_task": 1e3 * (scheduler_cpu - before[0]) / tasks,
        "driver_ms_a_task": 1e3 * (driver_cpu - driver_before) / tasks,
        "busy_share": len(starts) * seconds_a_grid / workers / (np.ptp(starts) + seconds_a_grid),
    }


def workers_fed(run, land_share):
    """A worker finishes a grid in its mean time, and the busier of scheduler and driver must keep up."""
    grid_seconds = land_share * LAND_GRID_SECONDS + (1 - land_share) * SEA_GRID_SECONDS
    task_seconds = max(run["scheduler_ms_a_task"], run["driver_ms_a_task"]) / 1e3
    return int(HEADROOM * grid_seconds / (task_seconds * run["tasks"] / run["grids"]))


def _rounded(figures):
    return {name: round(float(v), 2) if isinstance(v, float) else v for name, v in figures.items()}


def measure() -> dict:
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        _write_inputs(folder)
        config = _settings(folder / "world", world=True)
        planned = plan(read_settings(config, Settings).coverage())
        land_share = planned.land_km2 / planned.area_km2
        world = _drive(config, 2, 0)
        del world["busy_share"]
        with Processes(config.parent) as commands:
            status, world["status_s"], world["status_cpu_s"] = _command(
                commands, "status", "status", config.with_name("atlas.zarr")
            )
            resumed, world["resume_s"], world["resume_cpu_s"] = _command(commands, "resume", "run", config)
        tiles = sum(len(zone.tiles) for zone in planned.zones)
        if not tiles == world["tiles"] == status["tiles_done"] == resumed["tiles_skipped"]:
            raise RuntimeError(f"{tiles} tiles were planned, but: {world}, {resumed}")
        crowd = _drive(_settings(folder / "crowd", bbox=CROWD_REGION), CROWD, LAND_GRID_SECONDS)
    crowd = {name: value for name, value in crowd.items() if not name.startswith("first_tile")}
    return _rounded(
        {"zones": len(planned.zones), **world}
        | {f"crowd_{name}": value for name, value in crowd.items()}
        | {
            "land_share": land_share,
            "workers_fed": min(workers_fed(run, land_share) for run in (world, crowd)),
        }
    )


if __name__ == "__main__":
    print(json.dumps(measure(), indent=2))
