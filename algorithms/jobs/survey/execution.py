"""A survey's tasks, run on this machine or on a Dask cluster."""

from __future__ import annotations

import time
from collections.abc import Iterator

from ...errors import HyperSiftError, how_to_install, require
from ...feedback import Feedback
from .records import Outcome
from .task import Task

_CONNECT_SECONDS = 15
_POLL_SECONDS = 0.1


def run_locally(tasks: list[Task], feedback: Feedback) -> Iterator[Outcome]:
    """Yield the tasks' outcomes, running one after another, since each already uses the cores and the memory budget."""
    return (task.run(part) for task, part in feedback.each(tasks))


def run_on_cluster(tasks: list[Task], scheduler: str, feedback: Feedback) -> Iterator[Outcome]:
    """Yield the tasks' outcomes as a Dask cluster finishes them. Dask gives the task of a lost worker to another."""
    distributed = require("distributed", f"Leave SCHEDULER empty, or get Dask. {how_to_install('distributed')}")
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise HyperSiftError(
            f"No Dask scheduler answers at {scheduler} ({error}). Check the address, such as tcp://head:8786."
        ) from None
    with client:
        if not client.nthreads():
            feedback.warn("The cluster has no workers yet. The survey waits for them.")
        pending = {client.submit(Task.run, task, pure=False): task for task in tasks}
        while pending:
            feedback.progress(1 - len(pending) / len(tasks))
            time.sleep(_POLL_SECONDS)
            for future in [future for future in pending if future.done()]:
                task = pending.pop(future)
                try:
                    outcome = future.result()
                except Exception as error:  # The scene killed its workers, or they lack HyperSift.
                    outcome = task.failure(error)
                yield outcome
