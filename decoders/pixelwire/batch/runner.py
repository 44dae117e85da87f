"""One run over many captures: what is known already, what is left to do, and what has finished."""

import os
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace

from pixelwire.batch.board_pages import BoardPages
from pixelwire.batch.boards import Board
from pixelwire.batch.codes import NOT_RUN
from pixelwire.batch.expectations import Expectations
from pixelwire.batch.job import Job
from pixelwire.batch.journal import Journal, stamp_of
from pixelwire.batch.processes import run_locally
from pixelwire.batch.result import Outcome, Result


class Runner:
    def __init__(
        self,
        boards: Sequence[Board],
        expectations: Expectations,
        timeout: float,
        thumbnails: bool = False,
        pages: BoardPages | None = None,
    ) -> None:
        folder, digest = os.getcwd(), expectations.digest()
        self._jobs = [
            Job(
                name,
                folder,
                expectations,
                timeout,
                thumbnails,
                () if files == (name,) else files,
                bool(pages),
            )
            for name, files in boards
        ]
        # Taken before decoding, so that a file that changes meanwhile is checked again next time.
        self._stamps = {name: stamp_of(files, digest) for name, files in boards}
        self._journal: Journal | None = None
        self._pages = pages
        self.finished: dict[str, Outcome] = {}

    def keep_in(self, journal: Journal) -> None:
        """Record what has finished and will finish, and take from it what still holds."""
        self._journal = journal
        for job in self._jobs:
            if job.file in self.finished:
                journal.record(self._stamps[job.file], self.finished[job.file])
            elif earlier := journal.recall(job.file, self._stamps[job.file], job.thumbnail):
                lacks_page = job.page and earlier.result.verdict == "fail" and not self.link_to(job.file)
                if not lacks_page:
                    self.finished[job.file] = earlier

    def link_to(self, board: str) -> str | None:
        """The address of its own page, if it has one."""
        return self._pages.link(board, self._stamps[board]) if self._pages else None

    def remove_stale_pages(self) -> None:
        if self._pages:
            self._pages.remove_others(self._stamps.items())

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
                name = outcome.result.file
                self.finished[name] = outcome._replace(page=None)  # thousands of pages would fill the memory
                if self._journal:
                    self._journal.record(self._stamps[name], outcome)
                if self._pages and outcome.page:
                    self._pages.save(name, self._stamps[name], outcome.page)
                on_progress(len(self.finished) / len(self._jobs))

    def results(self) -> list[Result]:
        """In the order given. A capture that was not reached is an error, so no report can look complete."""
        results = []
        for job in self._jobs:
            outcome = self.finished.get(job.file) or Outcome.error(
                job.file, NOT_RUN, "the run was interrupted"
            )
            results.append(replace(outcome.result, files=job.parts))
        return results
