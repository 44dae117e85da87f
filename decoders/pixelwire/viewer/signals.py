"""Which channels the page shows, and their levels across the screen."""

import math
from base64 import b64encode
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.model import Capture, unknown_bits_of
from pixelwire.capture.names import Names, Tap
from pixelwire.engine.stack import Stack
from pixelwire.viewer.store import Store

Json = dict[str, Any]

# Beside the channels that are decoded. Each bit widens every row that is kept, and a dump may have thousands.
_MOST_CHANNELS = 128
_MOST_BITS = 512


def channels_to_keep(capture: Capture, stacks: Sequence[Stack]) -> list[int]:
    kept = set(Names.of(capture).channels_of(text for stack in stacks for text in stack.channels.values()))
    room, others = _MOST_BITS, 0
    for index, channel in enumerate(capture.channels):
        size = 32 if channel.kind == "analog" else channel.width
        if index not in kept and size <= room and others < _MOST_CHANNELS:
            kept.add(index)
            room, others = room - size, others + 1
    may_be_unknown = (index for index in kept if capture.channels[index].kind != "analog")
    return [
        *sorted(kept),
        *(map(unknown_bits_of, sorted(may_be_unknown)) if capture.shows_unknown_bits else ()),
    ]


def describe_signals(store: Store, stacks: Sequence[Stack]) -> list[Json]:
    """Those that are decoded come first, with pins joined into the buses that the stacks make of them."""
    names, used = Names.of(store), set()
    signals = []
    for track, stack in enumerate(stacks):
        for name, role, taps in _decoded(store, names, stack):
            used |= {tap.channel for tap in taps}
            signals.append({"name": name, "role": role, "track": track, **_describe(store, taps)})
    for index, channel in enumerate(store.channels):
        if index not in used and store.holds([index]):
            taps = [Tap(index, bit) for bit in range(channel.width)]
            signals.append({"name": channel.name, "role": "", "track": None, **_describe(store, taps)})
    return signals


def _decoded(store: Store, names: Names, stack: Stack) -> Iterator[tuple[str, str, list[Tap]]]:
    if not stack.channels:
        every = [Tap(index, bit) for index, each in enumerate(store.channels) for bit in range(each.width)]
        yield "bytes", "", every
    for role, text in stack.channels.items():
        taps = names.taps(text)
        if taps[0].channel in store.volts:
            for index in names.channels_of([text]):
                yield store.channels[index].name, role, [Tap(index)]
        else:  # an inverted pin is drawn as it was probed
            name = store.channels[taps[0].channel].name if text.startswith("#") else text.lstrip("~")
            yield name, "~" * text.startswith("~") + role, taps


def _describe(store: Store, taps: Sequence[Tap]) -> Json:
    if (index := taps[0].channel) in store.volts:
        low, high = (
            float(side[0, 0]) for side in store.volts[index].extremes(np.array([0]), np.array([store.count]))
        )
        span = [low, high] if math.isfinite(high - low) else [0, 1]
        return {"volts": index, "range": span}
    unknown = [unknown_bits_of(tap.channel) for tap in taps]
    return {
        "bits": [store.offsets[tap.channel] + tap.bit for tap in taps],
        "unknown": [
            store.offsets[own] + tap.bit
            for own, tap in zip(unknown, taps, strict=True)
            if own in store.offsets
        ],
        "pins": [
            store.channels[tap.channel].name if store.channels[tap.channel].width == 1 else f"bit {tap.bit}"
            for tap in taps
        ],
    }


def levels_between(store: Store, start: int, stop: int, columns: int, scale: int = 1) -> Json:
    """Items, each from its tick to the next: the rows themselves if they are few, else a column's extremes.

    The ticks that are given and returned are `scale` times as fine as the store's.
    """
    start, stop = start // scale, -(-stop // scale)
    start, stop = (min(max(tick, store.span[0]), store.span[1]) for tick in (start, stop))
    first, last = store.rows_at(np.array([start, stop])).tolist()
    if is_exact := last - first <= 2 * columns:
        starts = np.arange(first, min(last + 2, store.count))
        stops = starts + 1
        end = store.span[1] if stops[-1] == store.count else store.ticks_at(stops[-1:])[0]
        ticks = np.append(store.ticks_at(starts), end)
    else:
        ticks = start + (np.arange(columns + 1) * ((stop - start) / columns)).astype(np.int64)
        starts, stops = store.column_rows(ticks)
    return {
        "exact": is_exact,
        "ticks": encoded(ticks * float(scale)),
        "bits": list(map(encoded, store.bits.extremes(starts, stops))) if store.bits else ["", ""],
        "volts": {
            index: list(map(encoded, each.extremes(starts, stops))) for index, each in store.volts.items()
        },
        "gaps": (scale * store.gaps(start, stop, max(stop - start, 1) / columns)).tolist(),
    }


def encoded(array: NDArray[Any]) -> str:
    return b64encode(array.tobytes()).decode()
