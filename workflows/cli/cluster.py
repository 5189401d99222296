"""The options that choose where a command's work is done."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from atlas.errors import InputError

if TYPE_CHECKING:
    from workflows.clusters.connecting import Connect

Workers = Annotated[
    int | None, typer.Option(min=1, help="Processes on this machine. The default is one for each core.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
SchedulerFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Run on the Dask cluster whose scheduler wrote this file.")
]
Wait = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS",
        min=0,
        help="How long to wait for the scheduler, and then for a worker. The defaults are 10 and 30.",
    ),
]


@contextmanager
def cluster(
    workers: int | None, scheduler: str | None, file: Path | None, wait: float | None
) -> Iterator["Connect"]:
    """Enter this before importing the pipeline: local workers load their libraries meanwhile."""
    choices = {"--workers": workers, "--scheduler": scheduler, "--scheduler-file": file}
    if len(given := [name for name, value in choices.items() if value is not None]) > 1:
        raise InputError(
            f"{' and '.join(given)} exclude each other. --workers starts a cluster on this machine, and "
            "--scheduler or --scheduler-file joins one that runs. Give one of them."
        )
    local = scheduler is None and file is None
    if wait is not None and (local or math.isnan(wait)):
        raise InputError("--wait takes a number of seconds, and needs --scheduler or --scheduler-file.")
    if local:
        from workflows.clusters.forking import fork_server, loading

        with fork_server():
            with loading():
                from workflows.clusters.connecting import on_this_machine

            yield on_this_machine(workers)
        return
    from workflows.clusters.remote import scheduler_client

    with scheduler_client(scheduler, file, wait) as client:
        from workflows.clusters.connecting import on_cluster

        yield on_cluster(client, wait)
