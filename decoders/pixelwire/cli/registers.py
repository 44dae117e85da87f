"""`pixelwire registers`: the mode that a driver's table sets, with no capture."""

import json
import sys
from collections.abc import Iterator
from typing import Any

import click

from pixelwire.capture.model import Timebase
from pixelwire.decoder import Listing
from pixelwire.errors import UsageError
from pixelwire.findings import Findings, Tally
from pixelwire.options import read_options


@click.command("registers")
@click.argument("file", type=click.Path())
@click.option(
    "--sensor",
    "sensor_text",
    required=True,
    metavar="MODEL[:clock=RATE]",
    help="bg0866, cv01j1, gc1054, imx122 or a profile's .toml file.",
)
@click.option("--fields", "with_fields", is_flag=True, help="Also list each field that the table sets.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(file: str, sensor_text: str, with_fields: bool, as_json: bool) -> None:
    """Show the mode that a driver's register table sets, and what is wrong with it."""
    from pixelwire.control.sensor import DECODER, Sensor

    options = read_options("sensor", DECODER.options, _split_sensor(sensor_text))
    findings = Findings()
    sensor = Sensor(options, Timebase(), findings, Listing())
    sensor.load_table(file)
    described = sensor.conclude(None)
    report = {
        "schema": 1,
        "verdict": "fail" if findings.has_errors else "pass",
        "sensor": described,
        "findings": [_finding(tally) for tally in findings],
    }
    if as_json:
        click.echo(json.dumps(report, indent=1))
    else:
        fields = _field_lines(options["model"], described["fields"]) if with_fields else ()
        click.echo("\n".join([described["summary"], *fields, *_finding_lines(findings)]))
    sys.exit(int(findings.has_errors))


def _split_sensor(text: str) -> dict[str, str]:
    """Options are taken from the end, because a profile's path may hold a colon of its own."""
    parts, given = text.split(":"), {}
    while len(parts) > 1 and "=" in parts[-1]:
        name, value = parts.pop().split("=", 1)
        given[name] = value
    if not parts[0]:
        raise UsageError("--sensor needs a model, as in --sensor imx122:clock=37.125M")
    return {"model": ":".join(parts), **given}


def _finding(tally: Tally) -> dict[str, Any]:
    summary = tally.code.summary.format(count=tally.count, s="" if tally.count == 1 else "s")
    return {
        "code": tally.code.name,
        "severity": tally.code.severity,
        "count": tally.count,
        "message": ": ".join(filter(None, (summary, tally.detail))),
        "hint": tally.code.hint,
        "where": [],
    }


def _finding_lines(findings: Findings) -> Iterator[str]:
    for finding in map(_finding, findings):
        yield "{severity}: {code}: {message}".format_map(finding)
        if finding["severity"] != "note":
            yield f"  {finding['hint']}"


def _field_lines(model: str, values: dict[str, int]) -> Iterator[str]:
    from pixelwire.control.profile_file import load_profile

    profile = load_profile(model)
    for name, value in values.items():
        field = profile.fields[name]
        address = min(part.address for part in field.parts)
        yield f"  {profile.address_text(address):8} {field.describe(value)}"
