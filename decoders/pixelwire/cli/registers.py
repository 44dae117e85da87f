"""`pixelwire registers`: the mode that a driver's table sets, with no capture."""

import json
import sys
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import click

from pixelwire.capture.model import Timebase
from pixelwire.cli.flags import json_flag
from pixelwire.model.findings import Findings
from pixelwire.model.listing import Listing
from pixelwire.report.report import SCHEMA, describe_findings
from pixelwire.report.summary import finding_lines


@click.command("registers")
@click.argument("file", type=click.Path())
@click.option(
    "--sensor",
    "sensor_text",
    required=True,
    metavar="MODEL[:clock=RATE]",
    help="A built-in name such as imx219, or a profile's .toml file.",
)
@click.option(
    "--table",
    metavar="NAME[,NAME...]",
    help="The tables or functions to apply, in order, if the file has several. NAME=NUMBER defines a name.",
)
@click.option("--fields", "with_fields", is_flag=True, help="Also list each field that the table sets.")
@json_flag
def command(file: str, sensor_text: str, table: str | None, with_fields: bool, as_json: bool) -> None:
    """Show the mode that a driver's register table sets, and any faults in the table."""
    from pixelwire.control.sensor import Sensor, sensor_options

    options = sensor_options(sensor_text)
    findings = Findings()
    sensor = Sensor(options, findings, Listing())
    sensor.load_table(file, table)
    described = sensor.conclude(None)
    found = describe_findings(findings, Timebase())
    if as_json:
        verdict = "fail" if findings.has_errors else "pass"
        report = {
            "schema": SCHEMA,
            "verdict": verdict,
            "sensor": described,
            "findings": list(map(asdict, found)),
        }
        click.echo(json.dumps(report, indent=1))
    else:
        fields = _field_lines(options["model"], described) if with_fields else ()
        click.echo("\n".join([described["summary"], *fields, *finding_lines(found)]))
    sys.exit(int(findings.has_errors))


def _field_lines(model: str, described: dict[str, Any]) -> Iterator[str]:
    from pixelwire.control.profile_file import load_profile

    profile = load_profile(model)
    for name, value in described["fields"].items():
        field = profile.fields[name]
        address = min(part.address for part in field.parts)
        text = f"{name} is only partly written" if value is None else field.describe(value)
        text += " (partly assumed)" * (value is not None and name in described["fields_in_part"])
        yield f"  {profile.address_text(address):8} {text}"
