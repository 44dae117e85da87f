"""Runs jobs in child processes, so that a capture that hangs or crashes the decoder costs only itself."""

import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress

from pixelwire.batch.codes import CRASHED, TIMEOUT
from pixelwire.batch.job import Job
from pixelwire.batch.result import Outcome

_START_PATIENCE = 120.0  # seconds; starting Python does not count against a capture's time


class _Process:
    def __init__(self) -> None:
        # A child that is killed cannot remove the copies that it unpacked.
        self._scratch = tempfile.TemporaryDirectory(prefix="pixelwire-", ignore_cleanup_errors=True)
        # The child finds the same pixelwire as this process did, and never a module among the captures.
        settings = {
            "TMPDIR": self._scratch.name,
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
            "OPENBLAS_NUM_THREADS": "1",
        }
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", "pixelwire.batch.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | settings | {"PIXELWIRE_THREADS": "1"},  # -j counts cores
            start_new_session=True,  # Ctrl-C is for the parent, which must not take it for a crash
        )
        self._answers: queue.SimpleQueue[Outcome | EOFError | None] = queue.SimpleQueue()
        self._is_ready = False
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def is_alive(self) -> bool:
        return self._child.poll() is None

    def ask(self, job: Job) -> Outcome:
        """Raises `queue.Empty` when the time is up, and `EOFError` or `OSError` if the process has died."""
        assert self._child.stdin
        if not self._is_ready:
            self._answer(_START_PATIENCE)
            self._is_ready = True
        pickle.dump(job, self._child.stdin)
        self._child.stdin.flush()
        outcome = self._answer(min(job.timeout, threading.TIMEOUT_MAX))
        assert outcome
        return outcome

    def stop(self) -> str:
        """Says how it ended."""
        assert self._child.stdin
        self._child.kill()
        with suppress(OSError):
            self._child.stdin.close()
        with suppress(subprocess.TimeoutExpired):  # a process that waits on a dead file server lingers
            self._child.wait(5)
        self._scratch.cleanup()
        status = self._child.returncode or 0
        return f"signal {-status}, {signal.strsignal(-status)}" if status < 0 else f"status {status}"

    def _answer(self, patience: float) -> Outcome | None:
        if isinstance(answer := self._answers.get(timeout=patience), EOFError):
            raise answer
        return answer

    def _listen(self) -> None:
        assert self._child.stdout
        with self._child.stdout as answers, suppress(Exception):
            while True:
                self._answers.put(pickle.load(answers))
        self._answers.put(EOFError())


class Workers:
    """Gives each thread that calls `run` a process, which is used again unless it was lost."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[_Process] = []
        self._all: set[_Process] = set()
        self._is_closed = False

    def run(self, job: Job) -> Outcome:
        try:
            process = self._take()
        except OSError as error:
            return Outcome.error(job.file, CRASHED, f"no worker could be started: {error}")
        try:
            outcome = process.ask(job)
        except queue.Empty:
            self._discard(process)
            return Outcome.error(job.file, TIMEOUT, f"not finished after {job.timeout:g} s")
        except (EOFError, OSError, ValueError):
            return Outcome.error(job.file, CRASHED, f"the worker died ({self._discard(process)})")
        with self._lock:
            self._idle.append(process)
        return outcome

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            processes = list(self._all)
        for process in processes:
            self._discard(process)

    def _take(self) -> _Process:
        with self._lock:
            if self._is_closed:
                raise OSError("the run is over")
            while self._idle:
                if (process := self._idle.pop()).is_alive:
                    return process
            self._all.add(process := _Process())
            return process

    def _discard(self, process: _Process) -> str:
        with self._lock:
            self._all.discard(process)
        return process.stop()


def run_locally(jobs: Sequence[Job], count: int) -> Generator[Outcome, None, None]:
    """On `count` processes, in the order of finishing."""
    workers, threads = Workers(), ThreadPoolExecutor(count)
    try:
        for future in as_completed([threads.submit(workers.run, job) for job in jobs]):
            yield future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        workers.close()
