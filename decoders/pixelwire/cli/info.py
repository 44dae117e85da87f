"""`pixelwire info`: what is in a capture file."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import click

from pixelwire.capture.describe import describe
from pixelwire.cli.flags import capture_flags, files_argument, json_flag, open_capture
from pixelwire.cli.progress import progress_bar
from pixelwire.detect.search import survey_channels
from pixelwire.model.text import counted, printable, quantity
from pixelwire.report.report import SCHEMA
from pixelwire.report.summary import labelled


@click.command("info", short_help="Show a capture's format, sample rate and channels.")
@files_argument
@capture_flags
@json_flag
def command(files: Sequence[str], as_json: bool, **flags: Any) -> None:
    """Show a capture's format, sample rate and length, and the activity on each channel."""
    with progress_bar("reading") as show_progress:
        _, capture = open_capture(files, flags)
        kinds = survey_channels(capture)  # first, since a pipe can be read to its end only once
        facts = describe(capture, show_progress)
    for index, channel in enumerate(facts["channels"]):
        kind, activity = kinds.get(index, (None, None))
        # The survey reads only a part of the capture, and a channel may wake later.
        is_known = kind != "constant" or channel.get("changes") == 0
        channel |= {"behaviour": kind if is_known else None, "activity": activity if is_known else None}
    click.echo(json.dumps({"schema": SCHEMA, **facts}, indent=1) if as_json else "\n".join(_lines(facts)))


def _lines(facts: dict[str, Any]) -> Iterator[str]:
    yield from labelled("file", [f"{facts['file']} ({facts['format']})"])
    unknown = "not in the file" + ("" if facts["duration"] else "; give it with -I samplerate=RATE")
    yield from labelled("rate", [quantity(facts["samplerate"], "S/s", 6) if facts["samplerate"] else unknown])
    length = [counted(facts["samples"], "sample")] if facts["samples"] is not None else []
    length += [quantity(facts["duration"], "s", 6)] if facts["duration"] else []
    length += [f"in {facts['segments']} separate segments"] if facts["segments"] > 1 else []
    yield from labelled("length", [", ".join(length) or "unknown"])
    width = min(max(len(printable(channel["name"])) for channel in facts["channels"]), 60)
    yield from labelled(
        "channels", (f"{printable(c['name']):{width}}  {_activity(c)}" for c in facts["channels"])
    )
    for remark in facts["remarks"]:
        yield printable("{severity}: {code}: {message}".format_map(remark))


def _activity(channel: dict[str, Any]) -> str:
    if channel["kind"] != "analog":
        kind = f"{channel['width']} bits" if channel["kind"] == "bus" else "digital"
        text = f"{kind:8} {counted(channel['changes'], 'change')}"
        return (
            f"{text:26} {printable(channel['activity'])}"
            if channel["behaviour"] not in (None, "data")
            else text
        )
    if channel["min"] is None:
        return "analog   no values"
    return f"analog   {quantity(channel['min'], 'V', 3)} to {quantity(channel['max'], 'V', 3)}"
