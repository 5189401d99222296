"""A cluster on this machine."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import dask
from distributed import Client, LocalCluster

from workflows.clusters import machine
from workflows.clusters.forking import WORKER_VARIABLES, environment, start_method
from workflows.progress import say

WORKER_BYTES = 1.5e9
_LIBRARY_BYTES = 0.7e9
_LOOPBACK = "127.0.0.1"


class Demand(NamedTuple):
    """What some work asks of a cluster."""

    tasks: float = float("inf")
    """The most that can run at once."""
    task_bytes: float = 0

    @property
    def worker_bytes(self) -> float:
        return max(WORKER_BYTES, _LIBRARY_BYTES + self.task_bytes)


_UNKNOWN = Demand()


def default_workers(demand: Demand = _UNKNOWN) -> int:
    """One for each core that this process may use, as far as memory allows and the work needs."""
    return max(int(min(machine.cores(), machine.memory_bytes() / demand.worker_bytes, demand.tasks)), 1)


@contextmanager
def _script_not_rerun() -> Iterator[None]:
    """Keep new workers from importing the caller's script, which would start the run again in each."""
    main = sys.modules["__main__"]
    spec = getattr(main, "__spec__", None)
    main.__spec__ = ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec


def _configuration(scratch: str) -> dict[str, Any]:
    return {
        "temporary-directory": scratch,
        "distributed.worker.multiprocessing-method": start_method(),
        "distributed.nanny.pre-spawn-environ": WORKER_VARIABLES,
        # Without a queue, Dask deals each worker a run of neighbouring grids. They share terrain and tiles.
        "distributed.scheduler.worker-saturation": float("inf"),
        # Stealing evens out the ends. A stolen grid keeps its tile's other pieces waiting in memory.
        "distributed.scheduler.work-stealing-interval": "500ms",
        # A worker that pauses over memory which Dask cannot spill would never go on.
        "distributed.worker.memory.pause": False,
        # Dask's watch over itself shares the cores with the work.
        "distributed.worker.profile.enabled": False,
        "distributed.worker.memory.monitor-interval": "500ms",
        "distributed.admin.tick.interval": "500ms",
        "distributed.admin.system-monitor.interval": "2s",
    }


@contextmanager
def local_client(workers: int | None, demand: Demand = _UNKNOWN) -> Iterator[Client]:
    """Single-threaded worker processes, which listen on loopback only and leave no files."""
    workers = workers or default_workers(demand)
    dashboard = getattr(find_spec("bokeh"), "origin", None) is not None  # A mere folder has no origin.
    parent = dask.config.get("temporary-directory", None)
    with (
        TemporaryDirectory(prefix="siting-atlas-", dir=parent, ignore_cleanup_errors=True) as scratch,
        dask.config.set(_configuration(scratch)),
        environment(WORKER_VARIABLES),
        _script_not_rerun(),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            memory_limit=int(max(machine.memory_bytes() / workers, demand.worker_bytes)),
            host=_LOOPBACK,
            dashboard_address=f"{_LOOPBACK}:0",
            scheduler_kwargs={"dashboard": dashboard},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        # The run reports each failure itself. Workers also log errors about the cluster's ordinary end.
        client.run(logging.disable, logging.ERROR, on_error="ignore")
        if dashboard:
            say(f"Dashboard: {cluster.dashboard_link}")
        yield client
