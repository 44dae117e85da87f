"""Runs jobs on a Dask cluster whose workers see the same files under the same paths.

A task decodes in a child process, as a local run does. So a time-out can be enforced, and a capture that
crashes the decoder does not take a Dask worker and its other tasks with it.
"""

import queue
import time
from collections.abc import Generator, Sequence
from typing import Any

from pixelwire._version import VERSION
from pixelwire.batch.codes import CRASHED, NOT_RUN
from pixelwire.batch.job import Job
from pixelwire.batch.processes import Workers
from pixelwire.batch.result import Outcome, Result
from pixelwire.model.errors import UsageError

CONNECT_PATIENCE = 10.0  # seconds
WORKER_PATIENCE = 60.0  # for a cluster that has no worker
_POLL = 1.0
_WORKERS = Workers()  # in a Dask worker, the children that its threads share; they end when it does


def check_capture(job: Job, release: str) -> Outcome:
    """The task."""
    if release != VERSION:
        return Outcome(Result.error(job.file, NOT_RUN, f"the worker has pixelwire {VERSION}, not {release}"))
    return _WORKERS.run(job)


def run_on_cluster(jobs: Sequence[Job], address: str) -> Generator[Outcome, None, None]:
    """In the order of finishing. Dask gives a lost worker's tasks to the others."""
    with _connect(address) as client:
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        waiting = dict(zip(client.map(check_capture, jobs, release=VERSION, pure=False), jobs, strict=True))
        for future in waiting:
            future.add_done_callback(finished.put)
        last_sign_of_life = time.monotonic()
        while waiting:
            try:
                future = finished.get(timeout=_POLL)
            except queue.Empty:
                if _has_workers(client):
                    last_sign_of_life = time.monotonic()
                elif time.monotonic() - last_sign_of_life > WORKER_PATIENCE:
                    break
            else:
                if outcome := _collect(future, waiting[future], finished):
                    del waiting[future]
                    future.release()
                    yield outcome
                last_sign_of_life = time.monotonic()
        for job in waiting.values():
            yield Outcome(
                Result.error(job.file, NOT_RUN, f"the cluster had no worker for {WORKER_PATIENCE:g} s")
            )


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise UsageError("--scheduler needs Dask; install pixelwire with its extra, [cluster]") from None
    try:
        return Client(address, timeout=CONNECT_PATIENCE, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise UsageError(f"cannot reach a Dask scheduler at {address}: {error}") from error


def _has_workers(client: Any) -> bool:
    try:
        return client.status == "running" and bool(client.nthreads())
    except Exception:  # however the connection broke
        return False


def _collect(future: Any, job: Job, finished: queue.SimpleQueue[Any]) -> Outcome | None:
    """None if the outcome was lost with its worker, and is being made again."""
    try:
        outcome: Outcome = future.result(timeout=_POLL)
    except TimeoutError:
        future.add_done_callback(finished.put)
        return None
    except Exception as error:
        code = NOT_RUN if future.cancelled() else CRASHED
        return Outcome(Result.error(job.file, code, f"the cluster gave no result: {error}"))
    return outcome
