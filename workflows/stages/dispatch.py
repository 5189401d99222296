"""Running tasks so that a fault becomes a value, with a bounded number of graphs in flight."""

import time
import uuid
from asyncio import CancelledError
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from dask.highlevelgraph import HighLevelGraph, MaterializedLayer
from dask.task_spec import Task
from distributed import Client, Future, KilledWorker, as_completed

from atlas.errors import HaltError
from atlas.store.records import Failure
from workflows.stages.attempts import attempt
from workflows.stages.watch import Watch, scheduler_lost, workers_lost

_POLL_SECONDS = 0.005, 0.1
"""The shortest and the longest pause. It grows with the wait, as each look takes time from the workers."""


class Graph(NamedTuple):
    tasks: dict[Any, Any]
    """Of those that are ready, the first goes first."""
    outputs: dict[Any, Any]
    """The key of each wanted task, with the label under which its result is reported."""
    openers: Collection[Any] = ()
    """The keys of the few tasks on which the rest wait. They go ahead of earlier graphs."""

    @classmethod
    def single(cls, label: Any, function: Callable[..., Any], *arguments: Any) -> "Graph":
        key = f"{function.__name__}-{uuid.uuid4().hex}"
        return cls({key: Task(key, attempt, function, *arguments)}, {key: label})


def _outcome(future: Future, watch: Watch) -> Any:
    """A result that is lost before it is fetched is computed again, for which there may be no worker."""
    seconds = 1
    while True:
        try:
            return future.result(timeout=seconds)
        except (Exception, CancelledError) as error:
            if future.status == "error":
                return _failure(error)
            if future.status == "cancelled" or not isinstance(error, TimeoutError):
                raise scheduler_lost() from None
        watch.look()
        seconds = min(2 * seconds, 60)


def _failure(error: BaseException) -> Failure:
    if isinstance(error, HaltError):
        raise HaltError(str(error)) from None
    if type(error).__name__ in ("NoWorkerError", "NoValidWorkerError"):  # Dask exports neither.
        raise workers_lost() from None
    if isinstance(error, KilledWorker):
        return Failure("Each worker that tried this died. It may have run out of memory: use fewer workers.")
    return Failure.of(error)


def _submit(client: Client, graph: Graph, rank: int) -> dict[Future, Any]:
    # Dask would hash every argument in a plain dict of tasks, which was most of the driver's work.
    order = {key: -rank - place / len(graph.tasks) for place, key in enumerate(graph.tasks)}
    priorities = {"priority": (order | dict.fromkeys(graph.openers, 1)).get}
    layer = HighLevelGraph({"tasks": MaterializedLayer(graph.tasks, priorities)}, {"tasks": set()})
    try:
        futures = client.get(layer, list(graph.outputs), sync=False)
    except Exception:
        if client.status != "running":
            raise scheduler_lost() from None
        raise
    return dict(zip(futures, graph.outputs.values(), strict=True))


def dispatch(client: Client, graphs: Iterable[Graph], outputs_a_thread: int) -> Iterator[tuple[Any, Any]]:
    """Yield each output's label and result as it arrives. Earlier graphs go first.

    A graph is built and sent only when the workers are about to need it, so the scheduler's load does not
    grow with the region. Raises HaltError if a task does, or if the cluster is lost.
    """
    waiting, watch = enumerate(graphs), Watch(client)
    running = as_completed(loop=client.loop)
    labels: dict[Future, Any] = {}
    arrived = time.monotonic()
    try:
        while True:
            watch.look()
            while len(labels) < outputs_a_thread * max(watch.threads, 1) and (
                upcoming := next(waiting, None)
            ):
                submitted = _submit(client, upcoming[1], upcoming[0])
                labels |= submitted
                running.update(submitted)
            if not labels:
                return
            if running.has_ready():
                future = next(running)
                outcome = _outcome(future, watch)
                future.release()
                yield labels.pop(future), outcome
                arrived = time.monotonic()
            else:
                time.sleep(min(_POLL_SECONDS[0] + (time.monotonic() - arrived) / 10, _POLL_SECONDS[1]))
    finally:
        running.clear()
        for future in labels:
            with suppress(Exception):  # Releasing cancels the tasks, and waits for no answer.
                future.release()
