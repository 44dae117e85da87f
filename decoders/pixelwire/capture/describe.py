"""What a capture holds: its length, and each channel's changes or range."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pixelwire._native.edges import count_changes
from pixelwire.capture.model import Capture


def describe(
    capture: Capture, on_progress: Callable[[float | None], None] = lambda share: None
) -> dict[str, Any]:
    """Reads all of it. A channel's first value is not a change."""
    channels, timebase = capture.channels, capture.timebase
    logic = [index for index, channel in enumerate(channels) if channel.kind != "analog"]
    widths, changes = (
        np.array([channels[index].width for index in logic], np.int64),
        np.zeros(len(logic), np.int64),
    )
    ranges = {index: [np.inf, -np.inf] for index, channel in enumerate(channels) if channel.kind == "analog"}
    last_row, segments, ticks, end = None, 0, 0, 0
    for chunk in capture.chunks(range(len(channels))):
        offsets = np.array([chunk.offsets[index] for index in logic], np.int64)
        if last_row is None or chunk.after_gap:
            segments, end = segments + 1, chunk.start
        if last_row is not None and logic:
            changes += count_changes(np.concatenate([last_row, chunk.rows[:1]]), offsets, widths)
        changes += count_changes(chunk.rows, offsets, widths) if logic else 0
        for index, extremes in ranges.items():
            volts = chunk.analog[index][np.isfinite(chunk.analog[index])]
            extremes[:] = float(volts.min(initial=extremes[0])), float(volts.max(initial=extremes[1]))
        last_row, ticks, end = chunk.rows[-1:], ticks + chunk.end - end, chunk.end
        on_progress(chunk.progress)
    changes += np.array([2 * capture.instant_pulses.get(index, 0) for index in logic], np.int64)
    facts: dict[int, dict[str, Any]] = {
        index: {"changes": count} for index, count in zip(logic, changes.tolist(), strict=True)
    }
    for index, (low, high) in ranges.items():
        facts[index] = (
            {"min": float(f"{low:.7g}"), "max": float(f"{high:.7g}")}
            if low <= high
            else {"min": None, "max": None}
        )
    return {
        "file": capture.name,
        "format": capture.format,
        "samplerate": timebase.sample_rate,
        "samples": round(ticks / timebase.ticks_per_sample) if timebase.ticks_per_sample else None,
        "duration": timebase.seconds(ticks),
        "segments": segments,
        "channels": [
            {"name": own.name, "kind": own.kind, "width": own.width, **facts[index]}
            for index, own in enumerate(channels)
        ],
        "remarks": [
            {"code": code.name, "severity": code.severity, "message": text} for code, text in capture.remarks
        ],
    }
