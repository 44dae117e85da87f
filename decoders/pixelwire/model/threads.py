"""Work on other threads. Kernels and zlib release the GIL, so it really overlaps; results never differ.

PIXELWIRE_THREADS=1 keeps everything on the caller's thread.
"""

import os
import queue
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator
from functools import partial
from typing import Any, Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def threads_allowed() -> bool:
    return os.environ.get("PIXELWIRE_THREADS") != "1" and (os.cpu_count() or 1) > 1


class Task(Generic[Result]):
    """A function that is called once: by the helper thread, or by whoever needs its result first.

    One helper and a caller that lends a hand keep two cores busy. More threads would only take turns with
    the GIL. With `aside` false the function is called at once.
    """

    def __init__(
        self, work: Callable[[], Result], aside: bool = True, after: "Task[Any] | None" = None
    ) -> None:
        self._work: Callable[[], Result] | None = work
        self._after = after
        self._error: BaseException | None = None
        self._claim = threading.Lock()
        self._unfinished = threading.Lock()  # an Event takes much longer to make
        self._unfinished.acquire()
        if aside:
            _HELPER.offer(self)
        else:
            self.result()

    @property
    def is_waiting(self) -> bool:
        return not self._claim.locked()

    @property
    def is_ready(self) -> bool:
        after = self._after
        return self.is_waiting and (after is None or after._work is None)

    def run(self) -> None:
        """Does nothing if another thread has begun."""
        if not self._claim.acquire(blocking=False) or not self._work:
            return
        try:
            if self._after:
                self._after.run()
                self._after._wait()
            self._result = self._work()
        except BaseException as error:
            self._error = error
        self._work = self._after = None
        self._unfinished.release()

    def _wait(self) -> None:
        with self._unfinished:
            pass

    def result(self) -> Result:
        self.run()
        while self._work and (other := _HELPER.next_ready()):
            other.run()
        self._wait()
        if self._error:
            raise self._error
        return self._result


class _Helper:
    """Its thread starts when there is work and ends soon after, so that none is left in a program that forks."""

    def __init__(self) -> None:
        self._tasks: list[Task[Any]] = []
        self._changed = threading.Condition()
        self._running = False

    def offer(self, task: Task[Any]) -> None:
        with self._changed:
            self._tasks = [*(other for other in self._tasks if other.is_waiting), task]
            self._changed.notify()
            if not self._running:
                self._running = True
                threading.Thread(target=self._serve, name="pixelwire", daemon=True).start()

    def next_ready(self) -> Task[Any] | None:
        with self._changed:
            task = next((task for task in self._tasks if task.is_ready), None)
            if task:
                self._tasks.remove(task)
            return task

    def _serve(self) -> None:
        while task := self.next_ready() or self._next():
            task.run()
            del task  # it holds its result, which must not outlive the caller's need of it

    def _next(self) -> Task[Any] | None:
        with self._changed:
            self._running = self._changed.wait_for(lambda: bool(self._tasks), timeout=0.1)
            return self._tasks.pop(0) if self._running else None


_HELPER = _Helper()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: globals().update(_HELPER=_Helper()))


class Prefetch(Generic[Item, Result]):
    """A function of each item in turn, which may be started early. Its calls keep their order.

    The function may take from another `Prefetch`. Two threads can then share the two steps evenly.
    """

    def __init__(self, work: Callable[[Item], Result]) -> None:
        self._work = work
        self._started: deque[Task[Result]] = deque()
        self._latest: Task[Result] | None = None

    def start(self, item: Item) -> None:
        self._latest = Task(partial(self._work, item), after=self._latest)
        self._started.append(self._latest)

    def take(self, item: Item) -> Result:
        """Items that were started must be taken first, in the same order."""
        return self._started.popleft().result() if self._started else self._work(item)


def ahead(items: Iterator[Item], depth: int = 2) -> Generator[Item, None, None]:
    """The same items and exceptions. The thread ends soon after the result is closed or dropped."""
    ready: queue.SimpleQueue[tuple[Item] | BaseException | None] = queue.SimpleQueue()
    room, stopped = threading.Semaphore(depth), threading.Event()

    def produce() -> None:
        try:
            for item in items:
                ready.put((item,))
                room.acquire()
                if stopped.is_set():
                    break
            ready.put(None)
        except BaseException as error:
            ready.put(error)

    threading.Thread(target=produce, name="pixelwire-ahead", daemon=True).start()
    try:
        while (entry := ready.get()) is not None:
            if isinstance(entry, BaseException):
                raise entry
            room.release()
            yield entry[0]
    finally:
        stopped.set()
        room.release()
