"""Finds signals that only repeat others: delayed, inverted, or shifted within a wider register."""

from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

import numpy as np

from pixelwire.detect.signal import Signal
from pixelwire.model.values import distinct_count
from pixelwire.phy.bus import WIDEST_BUS
from pixelwire.phy.timeline import median

_CHANGES_COMPARED = 48
_FEWEST_CHANGES = 4
_MOST_LAG = 6  # changes of the original


class Copy(NamedTuple):
    original: Signal
    delay: int
    """In ticks."""
    how: str = ""


def copy_among(signal: Signal, others: Iterable[Signal]) -> Copy | None:
    """Of two that change together, the one that is listed in `others` is the original."""
    if signal.changes < _FEWEST_CHANGES:
        return None
    test = _pin_copy if signal.width == 1 else _bus_copy
    alike = (other for other in others if other is not signal and (other.width == 1) == (signal.width == 1))
    return next(filter(None, (test(signal, other) for other in alike)), None)


def _pin_copy(pin: Signal, other: Signal) -> Copy | None:
    if abs(pin.changes - other.changes) > 2 + pin.changes // 64:
        return None
    edges, theirs = pin.first_edges(4 * _CHANGES_COMPARED), other.first_edges(4 * _CHANGES_COMPARED + 2)
    if not (late := edges[edges >= theirs[0]][:_CHANGES_COMPARED]).size:
        return None
    first = int(np.searchsorted(theirs, late[0], "right")) - 1
    slack = pin.rows.resolution * (median(np.diff(edges)) > 16 * pin.rows.resolution)
    for start in range(first, max(first - _MOST_LAG, -1), -1):
        delays = late[: len(theirs) - start] - theirs[start : start + len(late)]
        # A long delay is no evidence between signals that are periodic anyway.
        is_near = delays[0] < np.diff(edges).min() or np.ptp(np.diff(edges[::2])) > slack
        if len(delays) >= _FEWEST_CHANGES and np.ptp(delays) <= slack and is_near:
            is_inverted = pin.at(late[:1])[0] != other.at(theirs[start : start + 1])[0]
            return Copy(other, int(delays[0]), "inverted" * bool(is_inverted))
    return None


def _bus_copy(bus: Signal, other: Signal) -> Copy | None:
    if (
        not 4 <= other.width <= bus.width <= WIDEST_BUS
        or not other.changes <= 2 * bus.changes + 4 <= 8 * other.changes
    ):
        return None
    ticks, values = (column[2 : 2 + _CHANGES_COMPARED] for column in other.history)
    if distinct_count(values) < 2 * _FEWEST_CHANGES:
        return None
    own = bus.history[0]
    ones = (1 << other.width) - 1
    for delay in (own[np.searchsorted(own, ticks[0]) :][:_MOST_LAG] - ticks[0]).tolist():
        seen = bus.at(ticks + delay)
        for shift in range(bus.width - other.width + 1):
            wrong = set((seen >> shift & ones ^ values).tolist())
            if wrong in ({0}, {ones}):
                place = f"in bits {shift + other.width - 1}:{shift}" * (bus.width > other.width)
                return Copy(other, delay, ", ".join(filter(None, ("inverted" * (wrong != {0}), place))))
        # A word aligner takes each word from two that follow each other.
        for lag in {int(np.diff(ticks).min())} if bus.width == other.width else ():
            before = other.at(ticks - lag)
            for pair, shift in product(
                (before << other.width | values, values << other.width | before), range(1, other.width)
            ):
                if np.array_equal(pair >> shift & ones, seen):
                    return Copy(other, delay, "shifted by some bits")
    return None
