"""A worker process: pickled jobs come on standard input, and outcomes go to standard output."""

import os
import pickle
import queue
import sys
import threading
from dataclasses import replace

from pixelwire.batch.checking import examine
from pixelwire.batch.codes import CRASHED
from pixelwire.batch.job import Job
from pixelwire.batch.result import Outcome, Result
from pixelwire.report.decoding import Decoding
from pixelwire.report.pages.images import thumbnail


def serve() -> None:
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # so that nothing a library prints spoils an answer
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(jobs,), daemon=True).start()
    answer: Outcome | None = None  # the first says that start-up is over
    while True:
        pickle.dump(answer, answers)
        answers.flush()
        answer = _do(jobs.get())


def _listen(jobs: queue.SimpleQueue[Job]) -> None:
    """Ends the process as soon as its parent has gone, even in the middle of a job."""
    try:
        while True:
            jobs.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def _do(job: Job) -> Outcome:
    paths = list(job.parts or [job.file])
    try:
        os.chdir(job.folder)
    except OSError:  # a cluster may share the captures' folder but not this one
        paths = [os.path.normpath(os.path.join(job.folder, path)) for path in paths]

    def page(decoding: Decoding, result: Result) -> bytes:
        from pixelwire.batch.page import board_page

        return board_page(decoding, replace(result, file=job.file))

    try:
        source = paths if job.parts else paths[0]
        outcome = examine(
            source, job.expectations, thumbnail if job.thumbnail else None, page if job.page else None
        )
    except Exception as error:
        return Outcome.error(job.file, CRASHED, f"decoding stopped with {error!r}")
    return outcome._replace(result=replace(outcome.result, file=job.file, report=None))


if __name__ == "__main__":
    serve()
