"""A head start for the workers of a command.

One process loads the libraries while the command still loads its own, and each worker is forked from it.
That process has no threads and has opened no data, which makes the fork safe. Python keeps one such server
for a whole program, so only the command line starts it, and never a call from a user's script.
"""

import gc
import os
import signal
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from multiprocessing import forkserver
from typing import Any

WORKER_VARIABLES = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
) | {"PYTHONHASHSEED": "6640"}
"""Each worker has one core, and Dask wants all of them to hash alike."""

_method = "spawn"
_server: Any = getattr(forkserver, "_forkserver", None)


@contextmanager
def environment(variables: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextmanager
def loading() -> Iterator[None]:
    """Libraries leave no garbage as they load, but the search for it would take a fifth of that time."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def start_method() -> str:
    return _method


@contextmanager
def fork_server() -> Iterator[None]:
    """It loads in the background. Where there can be no server, each worker loads the libraries itself."""
    global _method
    # The system libraries of macOS do not survive a fork. A server that already runs is another's.
    ours = sys.platform == "linux" and not getattr(_server, "_forkserver_pid", None)
    if ours:
        with suppress(OSError, ValueError):  # No place for its socket, or this is not the main thread.
            _start()
            _method = "forkserver"
    try:
        yield
    finally:
        if ours:
            _method = "spawn"
            _stop()


def _stop() -> None:
    """It would end by itself, but only in this way does the workers' CPU time count as the command's."""
    with suppress(AttributeError, OSError, TypeError):
        os.kill(_server._forkserver_pid, signal.SIGKILL)
        _server._stop()


def _start() -> None:
    # The server would otherwise import from the working folder, where a user may keep an atlas.py.
    imports = {"PYTHONSAFEPATH": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    forkserver.set_forkserver_preload(["workflows.clusters.preloaded"])
    # Ctrl-C is for the command, which then closes its workers. They inherit this.
    with environment(WORKER_VARIABLES | imports):
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            forkserver.ensure_running()
        finally:
            signal.signal(signal.SIGINT, handler)
