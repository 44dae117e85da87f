"""Runs jobs on a Dask cluster whose workers see the same files under the same paths.

A task decodes in a child process, as a local run does. So a time-out can be enforced, and a capture that
crashes the decoder does not take a Dask worker and its other tasks with it.
"""

import logging
import queue
import time
from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from pixelwire._version import VERSION
from pixelwire.batch.codes import CRASHED, NOT_RUN
from pixelwire.batch.job import Job
from pixelwire.batch.processes import Workers
from pixelwire.batch.result import Outcome
from pixelwire.model.errors import UsageError

CONNECT_PATIENCE = 10.0  # seconds
WORKER_PATIENCE = 60.0  # for a cluster that has no worker
_POLL = 1.0
_MOST_SENDINGS = 5
_SCHEDULER_LOST = "the scheduler was lost"
_WORKERS = Workers()  # in a Dask worker, the children that its threads share; they end when it does


def check_capture(job: Job, release: str) -> Outcome:
    """The task."""
    if release != VERSION:
        return _not_run(job, f"the worker has pixelwire {VERSION}, not {release}")
    return _WORKERS.run(job)


def run_on_cluster(jobs: Sequence[Job], address: str) -> Generator[Outcome, None, None]:
    """In the order of finishing."""
    with _quiet_logs():
        client = _connect(address)
        try:
            yield from _Run(client).outcomes(jobs)
        finally:
            with suppress(Exception):  # the scheduler may have gone
                client.close(timeout=CONNECT_PATIENCE)


class _Run:
    """Dask gives a lost worker's tasks to the others, but after a few losses it blames the task.

    No capture can end a worker here, so such a task is sent again.
    """

    def __init__(self, client: Any) -> None:
        self._client = client
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._waiting: dict[Any, Job] = {}
        self._losses: Counter[str] = Counter()
        self._has_crashed: set[str] = set()

    def outcomes(self, jobs: Sequence[Job]) -> Iterator[Outcome]:
        if not self._send(jobs):
            yield from (_not_run(job, _SCHEDULER_LOST) for job in jobs)
        last_sign_of_life = time.monotonic()
        while self._waiting:
            try:
                future = self._finished.get(timeout=_POLL)
            except queue.Empty:
                if _has_workers(self._client):
                    last_sign_of_life = time.monotonic()
                elif time.monotonic() - last_sign_of_life > WORKER_PATIENCE:
                    break
            else:
                if outcome := self._collect(future):
                    yield outcome
                last_sign_of_life = time.monotonic()
        is_lost = self._client.status != "running"
        why = _SCHEDULER_LOST if is_lost else f"the cluster had no worker for {WORKER_PATIENCE:g} s"
        yield from (_not_run(job, why) for job in self._waiting.values())

    def _send(self, jobs: Sequence[Job]) -> bool:
        try:
            futures = self._client.map(check_capture, jobs, release=VERSION, pure=False)
        except Exception:  # however the connection broke
            return False
        self._waiting.update(zip(futures, jobs, strict=True))
        for future in futures:
            future.add_done_callback(self._finished.put)
        return True

    def _collect(self, future: Any) -> Outcome | None:
        """None if it is being made again."""
        from distributed import KilledWorker

        job = self._waiting[future]
        try:
            outcome: Outcome = future.result(timeout=_POLL)
        except TimeoutError:  # the outcome was lost with its worker
            future.add_done_callback(self._finished.put)
            return None
        except KilledWorker:
            self._losses[job.file] += 1
            outcome = _not_run(job, "every worker that it was given to was lost")
            again = self._losses[job.file] < _MOST_SENDINGS
        except Exception as error:  # the task itself turns whatever the decoder does into an outcome
            why = (
                f"the cluster could not run it: {type(error).__name__}: {' '.join(str(error).split())[:200]}"
            )
            is_lost = future.cancelled() or self._client.status != "running"
            outcome, again = _not_run(job, _SCHEDULER_LOST if is_lost else why), False
        else:
            # A machine that shuts down may end the child just before its worker, so one crash proves nothing.
            crashed = any(reason.code == CRASHED.name for reason in outcome.result.reasons)
            again = crashed and job.file not in self._has_crashed
            self._has_crashed |= {job.file} if crashed else set()
        del self._waiting[future]
        future.release()
        if not again:
            return outcome
        return None if self._send([job]) else _not_run(job, _SCHEDULER_LOST)


def _not_run(job: Job, why: str) -> Outcome:
    return Outcome.error(job.file, NOT_RUN, why)


@contextmanager
def _quiet_logs() -> Iterator[None]:
    """Dask and its event loop log a traceback for each broken connection. The results say what was lost."""
    earlier = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(earlier)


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
