"""`pixelwire detect`: the stack that suits a capture, with its evidence."""

import json
import sys
from collections.abc import Sequence
from typing import Any

import click

from pixelwire.cli.flags import capture_flags, files_argument, json_flag, open_capture
from pixelwire.detect.plan import plan_stacks
from pixelwire.links.catalogue import CATALOGUE
from pixelwire.model.text import printable
from pixelwire.report.report import SCHEMA
from pixelwire.report.summary import detection_lines


@click.command("detect", short_help="Find the link and its wiring, and print the -P for it.")
@files_argument
@capture_flags
@json_flag
def command(files: Sequence[str], as_json: bool, **flags: Any) -> None:
    """Find the link and each channel's role from the signals. Only a part of the capture is read."""
    whole, excerpt = open_capture(files, flags)
    plan = plan_stacks(whole, [], CATALOGUE)
    plan = plan if plan.stacks or excerpt is whole else plan_stacks(excerpt, [], CATALOGUE)
    stacks, detection = [str(stack) for stack in plan.stacks], plan.to_dict(with_channels=True)
    if as_json:
        print(json.dumps({"schema": SCHEMA, "stacks": stacks, **detection}, indent=1))
    else:
        heading = [] if stacks else ["no video link was found in the signals"]
        obstacles = (
            f"{code.severity}: {code.name}: {printable(text)}"
            for found in plan.others
            if found.is_blocked
            for code, text in found.findings
        )
        click.echo("\n".join([*heading, *detection_lines(stacks, detection), *obstacles]))
    sys.exit(not stacks)
