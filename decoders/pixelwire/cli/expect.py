"""`pixelwire expect`: the expectation file that a known-good capture meets."""

import sys
from collections.abc import Sequence
from pathlib import Path

import click

from pixelwire import api
from pixelwire.batch.golden import require_exact_format
from pixelwire.batch.proposal import Proposal
from pixelwire.frames.writers import save_frame
from pixelwire.model.errors import UsageError
from pixelwire.model.files import is_same_file, require_writable, whole_file
from pixelwire.model.text import printable
from pixelwire.report.decoding import start_decoding
from pixelwire.report.planning import Settings
from pixelwire.report.summary import fault_lines


@click.command("expect", short_help="Write expectations for 'check' from a known-good capture.")
@click.argument("files", nargs=-1, required=True, metavar="GOOD_CAPTURE...")
@click.option("-o", "--output", metavar="FILE.toml", help="The file to write; standard output by default.")
@click.option(
    "-I", "--input-format", metavar="FORMAT[:OPT=VALUE]", help="Detected from the content by default."
)
@click.option(
    "-P", "--protocol-decoders", "stacks", multiple=True, metavar="STACK", help="Detected by default."
)
@click.option("--golden", metavar="FILE.npy", help="Also save a frame as the reference for other boards.")
@click.option("--overwrite", is_flag=True, help="Replace the files if they exist.")
def command(
    files: Sequence[str],
    output: str | None,
    input_format: str | None,
    stacks: Sequence[str],
    golden: str | None,
    overwrite: bool,
) -> None:
    """Measure a good board's capture, add margins, and write a file for 'pixelwire check --expect'."""
    capture = " + ".join(files)
    if golden:
        require_exact_format(golden)
    for name in filter(None, (output, golden)):
        if any(is_same_file(name, file) for file in files):
            raise UsageError(f"{name} is the capture itself; choose another name")
    require_writable([(name, None) for name in (output, golden) if name], files, overwrite)
    proposal = Proposal(start_decoding(api.open(files, input_format), stacks, Settings()))
    report = proposal.report
    for line in fault_lines(report):
        click.echo(line, err=True)
    if report.verdict != "pass":
        click.echo(
            f"nothing was written: {printable(capture)} has errors, so it cannot be the reference", err=True
        )
        sys.exit(1)
    if golden:
        if not proposal.golden:
            why = "; every video stack needs one, of one size, format and channel" if report.stages else ""
            raise UsageError(f"{capture} has no complete frame to save as the golden frame{why}")
        save_frame(proposal.golden, golden)
    text = proposal.text(input_format, golden, Path(output or "-").parent)
    if not output:
        click.echo(text, nl=False)
        return
    with whole_file(output) as file:
        file.write(text.encode(errors="replace"))
    click.echo(printable(f"wrote {output}; use it with: pixelwire check FOLDER --expect {output}"), err=True)
