"""The flags that several commands share."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import click

from pixelwire.capture.model import Capture
from pixelwire.model.errors import UsageError
from pixelwire.report.excerpt import excerpt_of
from pixelwire.report.opening import open_to_decode
from pixelwire.report.planning import Settings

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
stack_flags = flag_set(
    click.option(
        "-P",
        "--protocol-decoders",
        "stacks",
        multiple=True,
        metavar="STACK",
        help="As in dphy:clk=CLK:d0=D0,csi2. What is left out is found.",
    ),
    click.option(
        "--all", "every", is_flag=True, help="Decode every video bus that is found, and compare them."
    ),
)
sensor_flags = flag_set(
    click.option("--bayer", metavar="ORDER", help="RGGB, GRBG, GBRG or BGGR, for colour images."),
    click.option("--sensor", metavar="MODEL[:OPT=VALUE]", help="Check the video against a sensor's profile."),
    click.option("--registers", metavar="FILE", help="A driver's register table, for the sensor."),
    click.option("--table", metavar="NAME[,NAME...]", help="Which of that file's tables or functions apply."),
    click.option("--devicetree", metavar="FILE", help="Compare its endpoint with the wire."),
)


def open_capture(files: Sequence[str], flags: Mapping[str, Any]) -> tuple[Capture, Capture]:
    """As `capture_flags` ask: the whole capture, and its part between --from and --to."""
    whole = open_to_decode(files, flags["input_format"])
    if flags["channels"] is not None:
        from pixelwire.capture.views import Selection

        whole = Selection(whole, flags["channels"])
    return whole, excerpt_of(whole, flags["start"], flags["stop"])


def settings_of(flags: Mapping[str, Any]) -> Settings:
    return Settings(**{name: flags[name] for name in Settings._fields if name in flags})


def frame_selection(text: str | None) -> Callable[[int], bool]:
    """From '0,2-5,9-'."""
    spans = []
    for part in text.split(",") if text is not None else ["0-"]:
        match = re.fullmatch(r"([0-9]+)(-([0-9]*))?", part.strip())
        if not match or (match[3] and int(match[3]) < int(match[1])):
            raise UsageError(f"--frames takes frame numbers as in 0,2-5,9- and not {text!r}")
        spans.append((int(match[1]), int(match[3]) if match[3] else math.inf if match[2] else int(match[1])))
    return lambda index: any(first <= index <= last for first, last in spans)
