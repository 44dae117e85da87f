"""`pixelwire check`: a verdict for each of many captures."""

import json
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import click

from pixelwire.batch.board_pages import BoardPages
from pixelwire.batch.boards import gather_boards
from pixelwire.batch.codes import NOT_RUN
from pixelwire.batch.discovery import Found, find_captures
from pixelwire.batch.expectations import Expectations, load_expectations, read_input
from pixelwire.batch.exports import as_csv, as_junit
from pixelwire.batch.journal import Journal
from pixelwire.batch.overview import causes, picture_text, rate_text
from pixelwire.batch.result import Batch, Result
from pixelwire.batch.runner import Runner
from pixelwire.cli.flags import json_flag
from pixelwire.cli.progress import progress_bar
from pixelwire.model.errors import UsageError
from pixelwire.model.files import Kind, require_writable, whole_file
from pixelwire.model.text import counted, parse_time, printable

_RESCUE_FILE = "pixelwire-check.resume"
_COLOURS = {"pass": "green", "fail": "red", "error": "magenta"}
_WIDEST_NAME = 60
_REPORTS: dict[str, Kind] = {"csv": "CSV report", "junit": "JUnit report", "html": "page"}


@click.command("check", short_help="Give each of many captures a verdict: pass, fail or error.")
@click.argument("paths", nargs=-1, required=True, metavar="PATH...")
@click.option("--expect", metavar="FILE.toml", help="The expectation file; 'pixelwire expect' writes one.")
@click.option(
    "-I", "--input-format", metavar="FORMAT[:OPT=VALUE]", help="Overrides the expectation file's input."
)
@click.option(
    "--exclude", multiple=True, metavar="GLOB", help="Leave out these files or folders; may be repeated."
)
@click.option(
    "--group", metavar="folder|REGEX", help="Join files into one board, by folder or by a part of the name."
)
@json_flag
@click.option("--csv", metavar="FILE", help="Write a CSV report with one row per capture.")
@click.option("--junit", metavar="FILE", help="Write JUnit XML, for a CI server.")
@click.option("--html", metavar="FILE", help="Write an HTML report of the batch.")
@click.option("--overwrite", is_flag=True, help="Let a report replace a file that is not an earlier report.")
@click.option(
    "-j", "--jobs", type=click.IntRange(1), metavar="N", help="Number of local processes; 1 by default."
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
@click.option("--timeout", default="600", metavar="SECONDS", help="Time limit per capture; 600 by default.")
@click.option("--resume", metavar="FILE", help="Save results here, and reuse those that are still valid.")
def command(paths: Sequence[str], **flags: Any) -> None:
    """Check the captures in files, folders and globs. Without --expect, a capture passes if it has no errors.

    The exit code is 0 if all captures pass, 2 for a usage error or no captures, and 1 otherwise.
    """
    if flags["jobs"] and flags["scheduler"]:
        raise UsageError("-j sets the number of local processes, so it cannot be used with --scheduler")
    if (timeout := parse_time(flags["timeout"])) <= 0:
        raise UsageError("--timeout must be more than 0")
    expectations = load_expectations(flags["expect"])
    if flags["input_format"]:
        expectations = replace(expectations, input=read_input(flags["input_format"]))
    found = _find(paths, expectations, flags)
    boards, page = gather_boards(found.captures, flags["group"]), flags["html"]
    is_stream = page and (page.startswith("/dev/") or (os.path.exists(page) and not os.path.isfile(page)))
    runner = Runner(
        boards, expectations, timeout, bool(page), BoardPages(page) if page and not is_stream else None
    )
    if flags["resume"]:
        runner.keep_in(Journal(flags["resume"]))
        if runner.finished:
            _tell(f"reusing {counted(len(runner.finished), 'result')} from {flags['resume']}")
    try:
        with _terminate_as_interrupt(), progress_bar(f"checking {len(boards)}") as show_progress:
            runner.run(flags["jobs"] or 1, flags["scheduler"], show_progress)
    except KeyboardInterrupt:
        _rescue(runner, flags["resume"])
        _report(runner, found, flags)
        raise
    sys.exit(not _report(runner, found, flags).passed)


def _find(paths: Sequence[str], expectations: Expectations, flags: dict[str, Any]) -> Found:
    roles = {flags["expect"]: "the expectation file", expectations.expect.get("golden"): "the golden frame"}
    inputs = {name: "named in the expectations" for name in expectations.files() if os.path.isfile(name)}
    inputs |= {name: role for name, role in roles.items() if name}
    outputs = [flags[key] for key in ("csv", "junit", "html", "resume") if flags[key]]
    reports = [(flags[key], kind) for key, kind in _REPORTS.items() if flags[key]]
    require_writable(reports, inputs, flags["overwrite"])
    if flags["resume"]:  # it is only added to, and the journal refuses a file of another kind
        require_writable([(flags["resume"], None)], [*inputs, *(name for name, _ in reports)], overwrite=True)
    found = find_captures(paths, inputs, outputs, flags["exclude"])
    for entry in found.skipped:
        _tell(f"skipped {entry.file}: {entry.reason}")
    if not found.captures:
        why = "".join(f"; {result.file}: {result.reasons[0].message}" for result in found.missing[:1])
        raise UsageError(f"no captures found in {', '.join(paths)}{why}")
    return found


@contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    """A CI server cancels a job with SIGTERM."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)


def _rescue(runner: Runner, state: str | None) -> None:
    if not runner.finished:
        return
    try:
        if not state:
            runner.keep_in(Journal(_RESCUE_FILE))
    except UsageError as error:
        _tell(f"interrupted, and {error}")
    else:
        _tell(f"interrupted; to continue, run the same command with --resume {state or _RESCUE_FILE}")


def _report(runner: Runner, found: Found, flags: dict[str, Any]) -> Batch:
    batch = Batch(runner.results() + found.missing, found.skipped, flags["expect"])

    def as_html(batch: Batch) -> bytes:
        from pixelwire.batch.page import batch_page

        thumbnails = {name: outcome.thumbnail for name, outcome in runner.finished.items()}
        return batch_page(batch, thumbnails, {name: runner.link_to(name) for name in runner.finished})

    try:
        for key, render in (("csv", as_csv), ("junit", as_junit), ("html", as_html)):
            if flags[key]:
                with whole_file(flags[key]) as file:
                    file.write(render(batch))
        runner.remove_stale_pages()
    finally:  # a full disk must not lose the verdicts, nor a closed pipe the files
        click.echo(json.dumps(batch.to_dict(), indent=1) if flags["as_json"] else "\n".join(_table(batch)))
    return batch


def _table(batch: Batch) -> Iterator[str]:
    # Those that were never reached are only counted, among the causes.
    reached = [
        result for result in batch.results if not result.reasons or result.reasons[0].code != NOT_RUN.name
    ]
    rows = [("capture", "image", "frames", "frames/s", "rate", "mean"), *map(_cells, reached)]
    widths = [min(max(map(len, column)), _WIDEST_NAME) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, "<<>>>>", widths, strict=True))
        for row in rows
    ]
    yield click.style(f"{'':7}{lines[0]}", dim=True)
    for result, line in zip(reached, lines[1:], strict=True):
        yield click.style(f"{result.verdict:7}", _COLOURS[result.verdict], bold=True) + line.rstrip()
        yield from (f"{'':9}{reason}" for reason in result.reasons)
        yield from (f"{'':9}{click.style('warning:', 'yellow')} {warning}" for warning in result.warnings)
    yield ""
    for cause in causes(batch.results):
        why = f"{cause.example.message}. " * (cause.example.code == NOT_RUN.name)
        yield printable(f"{len(cause.results):5}  {cause.example.code}: {why}{cause.example.hint}")
    counts, verdict = batch.counts, batch.verdict
    yield (
        f"{click.style(f'{verdict}:', _COLOURS[verdict], bold=True)} {counts['pass']} of "
        f"{counted(len(batch.results), 'capture')} passed, {counts['fail']} failed, "
        f"{counts['error']} could not be checked"
    )


def _cells(result: Result) -> tuple[str, ...]:
    measured = result.measured
    frames, fps, mean = (
        "" if measured.get(key) is None else f"{measured[key]:{style}}"
        for key, style in (("frames", "d"), ("fps", ".2f"), ("mean", ".1f"))
    )
    return printable(result.file), picture_text(measured), frames, fps, rate_text(measured), mean


def _tell(message: str) -> None:
    click.echo(printable(message), err=True)
