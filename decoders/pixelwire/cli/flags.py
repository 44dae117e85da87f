"""The flags that several commands share."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import click

from pixelwire.capture.model import Capture, Timebase
from pixelwire.model.errors import UsageError
from pixelwire.model.text import parse_time, quantity
from pixelwire.report.opening import open_to_decode

Command = TypeVar("Command", bound=Callable[..., Any])

files_argument = click.argument("files", nargs=-1, required=True, metavar="FILE...")
json_flag = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")


def flag_set(*flags: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(function: Command) -> Command:
        for flag in reversed(flags):
            function = flag(function)
        return function

    return decorate


capture_flags = flag_set(
    click.option("-I", "--input-format", metavar="FORMAT[:OPT=VALUE]", help="Else found from the content."),
    click.option("-C", "--channels", metavar="LIST", help="Keep only these; NAME=NEW renames one."),
    click.option("--from", "start", metavar="WHEN", help="Start at a time (1.5ms) or a sample number."),
    click.option("--to", "stop", metavar="WHEN", help="Stop at a time or a sample number."),
)


def open_capture(
    files: Sequence[str], input_format: str | None, channels: str | None, start: str | None, stop: str | None
) -> Capture:
    return excerpt_of(open_whole(files, input_format, channels), start, stop)


def open_whole(files: Sequence[str], input_format: str | None, channels: str | None) -> Capture:
    capture = open_to_decode(files, input_format)
    if channels is None:
        return capture
    from pixelwire.capture.views import Selection

    return Selection(capture, channels)


def excerpt_of(capture: Capture, start: str | None, stop: str | None) -> Capture:
    """What --from and --to leave of it."""
    if not start and not stop:
        return capture
    from pixelwire.capture.views import Excerpt

    first = _tick(start, capture.timebase) if start else 0
    last = _tick(stop, capture.timebase) if stop else None
    if last is not None and last <= first:
        raise UsageError("--to must be later than --from, and than the capture's start")
    if capture.repeatable:
        _require_samples(capture, first, last, start)
    return Excerpt(capture, first, last)


def _require_samples(capture: Capture, first: int, last: int | None, start: str | None) -> None:
    """Reads one channel as far as the range; and if that ends first, one that may be from another file."""
    remarks, end = list(capture.remarks), 0
    for channel in dict.fromkeys((0, len(capture.channels) - 1)):
        for count, chunk in enumerate(capture.chunks([channel])):
            if chunk.end <= first:
                end = max(end, chunk.end)
                continue
            # A list of changes holds its levels between its chunks.
            if last is not None and chunk.start >= last and (not count or chunk.after_gap):
                resumes = _place(chunk.start, capture.timebase)
                raise UsageError(
                    f"{capture.name} has no samples between --from and --to; the next is at {resumes}"
                )
            capture.remarks[:] = remarks  # those about a channel that may not be in use
            return
    raise UsageError(
        f"--from {start} is past the end of {capture.name}, which ends at {_place(end, capture.timebase)}"
    )


def _place(tick: int, timebase: Timebase) -> str:
    time = timebase.time(tick)
    return f"sample {timebase.sample(tick)}" + ("" if time is None else f" ({quantity(time, 's', 6)})")


def _tick(text: str, timebase: Timebase) -> int:
    if re.fullmatch(r"[0-9]{1,18}", text):
        return math.ceil(int(text) * (timebase.ticks_per_sample or 1))
    seconds = parse_time(text)
    if not timebase.rate:
        raise UsageError(
            f"the capture has no time base for {text}; give a sample number, or -I samplerate=RATE"
        )
    return max(round(min((seconds - timebase.origin) * timebase.rate, 2.0**62)), 0)


def frame_selection(text: str | None) -> Callable[[int], bool]:
    """From '0,2-5,9-'."""
    spans = []
    for part in text.split(",") if text is not None else ["0-"]:
        match = re.fullmatch(r"([0-9]+)(-([0-9]*))?", part.strip())
        if not match or (match[3] and int(match[3]) < int(match[1])):
            raise UsageError(f"--frames takes frame numbers as in 0,2-5,9- and not {text!r}")
        spans.append((int(match[1]), int(match[3]) if match[3] else math.inf if match[2] else int(match[1])))
    return lambda index: any(first <= index <= last for first, last in spans)
