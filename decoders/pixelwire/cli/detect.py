"""`pixelwire detect`: the stack that suits a capture, with its evidence."""

import json
import sys
from collections.abc import Sequence
from typing import Any

import click

from pixelwire.cli.flags import capture_flags, files_argument, json_flag, open_capture
from pixelwire.cli.summary import detection_lines
from pixelwire.report import SCHEMA


@click.command("detect", short_help="Find the link and its wiring, and print the -P for it.")
@files_argument
@capture_flags
@json_flag
def command(files: Sequence[str], as_json: bool, **flags: Any) -> None:
    """Find the link and each channel's role from the signals. Only a part of the capture is read."""
    from pixelwire.diagnose.detect import plan_stacks

    plan = plan_stacks(open_capture(files, **flags), [])
    stacks = [str(stack) for stack in plan.stacks]
    if as_json:
        print(json.dumps({"schema": SCHEMA, "stacks": stacks, **plan.to_dict()}, indent=1))
    else:
        heading = [] if stacks else ["no video link was found in the signals"]
        click.echo("\n".join([*heading, *detection_lines(stacks, plan.to_dict())]))
    sys.exit(not stacks)
