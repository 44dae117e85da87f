"""One run over many captures: what is known already, what is left to do, and what has finished."""

import os
from collections.abc import Callable, Sequence
from contextlib import closing

from pixelwire.batch.codes import NOT_RUN
from pixelwire.batch.expectations import Expectations
from pixelwire.batch.job import Job
from pixelwire.batch.journal import Journal, stamp_of
from pixelwire.batch.processes import run_locally
from pixelwire.batch.result import Outcome, Result


class Runner:
    def __init__(
        self, captures: Sequence[str], expectations: Expectations, timeout: float, thumbnails: bool = False
    ) -> None:
        folder, digest = os.getcwd(), expectations.digest()
        self._jobs = [Job(name, folder, expectations, timeout, thumbnails) for name in captures]
        # Taken before decoding, so that a file that changes meanwhile is checked again next time.
        self._stamps = {name: stamp_of(name, digest) for name in captures}
        self._journal: Journal | None = None
        self.finished: dict[str, Outcome] = {}

    def keep_in(self, journal: Journal) -> None:
        """Record what has finished and will finish, and take from it what still holds."""
        self._journal = journal
        for job in self._jobs:
            if job.file in self.finished:
                journal.record(self._stamps[job.file], self.finished[job.file])
            elif earlier := journal.recall(job.file, self._stamps[job.file], job.thumbnail):
                self.finished[job.file] = earlier

    def run(self, processes: int, scheduler: str | None, on_progress: Callable[[float], None]) -> None:
        if not (left := [job for job in self._jobs if job.file not in self.finished]):
            return
        if scheduler:
            from pixelwire.batch.cluster import run_on_cluster

            outcomes = run_on_cluster(left, scheduler)
        else:
            outcomes = run_locally(left, processes)
        with closing(outcomes):
            for outcome in outcomes:
                self.finished[outcome.result.file] = outcome
                if self._journal:
                    self._journal.record(self._stamps[outcome.result.file], outcome)
                on_progress(len(self.finished) / len(self._jobs))

    def results(self) -> list[Result]:
        """In the order given. A capture that was not reached is an error, so no report can look complete."""
        return [
            self.finished[job.file].result
            if job.file in self.finished
            else Result.error(job.file, NOT_RUN, "the run was interrupted")
            for job in self._jobs
        ]
