"""Runs an iterator on another thread. Kernels and zlib release the GIL, so the two sides really overlap."""

import queue
import threading
from collections.abc import Generator, Iterator
from typing import TypeVar

Item = TypeVar("Item")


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
