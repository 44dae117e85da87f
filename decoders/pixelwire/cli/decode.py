"""`pixelwire decode`: a capture to a summary, a JSON report, listings and image files."""

import json
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any

import click

from pixelwire.capture.formats import open_files
from pixelwire.cli.flags import (
    capture_flags,
    files_argument,
    flag_set,
    frame_selection,
    json_flag,
    open_capture,
    sensor_flags,
    settings_of,
    stack_flags,
)
from pixelwire.cli.listings import Printer, Style
from pixelwire.cli.packet_table import PacketPrinter
from pixelwire.cli.progress import progress_bar
from pixelwire.frames.writers import FrameFolder
from pixelwire.model.errors import UsageError
from pixelwire.model.files import Kind, require_writable, whole_file
from pixelwire.model.text import counted, printable
from pixelwire.report.decoding import Decoding
from pixelwire.report.excerpt import plan_excerpt
from pixelwire.report.planning import Settings, make_plan
from pixelwire.report.summary import detection_lines, fault_lines, summary_lines

decode_flags = flag_set(
    capture_flags,
    stack_flags,
    click.option(
        "-A",
        "--protocol-decoder-annotations",
        "annotations",
        multiple=True,
        metavar="DECODER[=CLASS:...]",
        help="List annotations.",
    ),
    click.option(
        "-B",
        "--protocol-decoder-binary",
        "binary",
        metavar="DECODER[=CLASS]",
        help="Write bytes to standard output.",
    ),
    click.option(
        "--protocol-decoder-samplenum",
        "samplenum",
        is_flag=True,
        help="Start each annotation with its samples.",
    ),
    click.option(
        "--protocol-decoder-jsontrace", "jsontrace", is_flag=True, help="List annotations as a Chrome trace."
    ),
    click.option("--packets", type=click.Choice(["csv", "jsonl"]), help="Print a table of CSI-2 packets."),
    click.option("--payload", is_flag=True, help="Add each packet's bytes to that table."),
    click.option("-o", "--output", "folder", metavar="DIR", help="Write the frames here."),
    click.option("--frame-format", metavar="LIST", help="Any of png (default), tiff, dng, npy."),
    click.option(
        "--overwrite",
        is_flag=True,
        help="Remove an earlier run's frames from DIR; let --html replace any file.",
    ),
    click.option(
        "--frames", metavar="LIST", help="Write and list only these: 0,2-5,9-. All are still checked."
    ),
    sensor_flags,
    click.option("--crop", is_flag=True, help="Crop frames to the sensor's image area."),
    json_flag,
    click.option("--annotations-vcd", metavar="FILE", help="Write the annotations for GTKWave or Surfer."),
    click.option("--html", metavar="FILE", help="Write a page about the capture."),
)


@click.command("decode", short_help="Decode a capture to checked frames, and name any fault.")
@files_argument
@decode_flags
def command(files: Sequence[str], **flags: Any) -> None:
    """Decode a capture, and say what is wrong with it. Several files are one capture; - is standard input."""
    run_decode(files, flags, list_by_default=False)


def run_decode(files: Sequence[str], flags: dict[str, Any], list_by_default: bool) -> None:
    """With `list_by_default`, as in sigrok-cli, the output is all the annotations unless another is chosen."""
    style: Style = "jsontrace" if flags["jsontrace"] else "samplenum" if flags["samplenum"] else "plain"
    outputs = {
        "-A": flags["annotations"] or style != "plain",
        "-B": flags["binary"],
        "--packets": flags["packets"],
        "--json": flags["as_json"],
    }
    if len(chosen := [name for name, value in outputs.items() if value]) > 1:
        raise UsageError(f"{' and '.join(chosen)} would both write to standard output; give one of them")
    kinds: dict[str, Kind] = {"html": "page", "annotations_vcd": "VCD of annotations"}
    written_files = [(flags[name], kind) for name, kind in kinds.items() if flags[name]]
    if not flags["folder"] and (flags["frame_format"] or (flags["overwrite"] and not written_files)):
        raise UsageError("--frame-format and --overwrite need a folder for the frames; add -o DIR")
    if flags["payload"] and not flags["packets"]:
        raise UsageError("--payload adds a column to the table of packets; add --packets csv")
    profile = (flags["sensor"] or "").partition(":")[0]
    inputs = [
        name
        for name in (*files, flags["registers"], flags["devicetree"], profile)
        if name and os.path.isfile(name)
    ]
    require_writable(written_files, inputs, flags["overwrite"])
    lists = bool(outputs["-A"]) or (list_by_default and not chosen)
    selected = frame_selection(flags["frames"])
    printer = Printer(
        flags["annotations"] if lists else None,
        flags["binary"],
        style,
        selected if flags["frames"] else None,
    )
    whole, capture = open_capture(files, flags)
    settings = settings_of(flags)
    if len(files) > 1 and "-" not in files and not flags["stacks"] and not flags["channels"]:
        _refuse_complete_captures(files, flags["input_format"], settings)
    plan = plan_excerpt(whole, capture, flags["stacks"], settings, flags["every"])
    decoding = Decoding(capture, plan, settings, printer.listen(plan.stacks))
    printer.timebase = decoding.pipeline.timebase
    if flags["packets"]:
        table = PacketPrinter(decoding.pipeline, flags["packets"], flags["payload"], printer.selected)
        decoding.pipeline.collectors.append(table.flush)
    # This removes an earlier run's frames, so it comes after everything that may refuse the call.
    formats = (flags["frame_format"] or "png").lower().split(",")
    folder = FrameFolder(flags["folder"], formats, flags["overwrite"], inputs) if flags["folder"] else None
    streams_output = lists or flags["binary"] or flags["packets"]
    page = ledger = None
    if written_files:
        from pixelwire.report.ledger.ledger import Ledger
        from pixelwire.report.pages.capture_page import CapturePage

        ledger = Ledger(decoding.pipeline, keeps_every_note=bool(flags["annotations_vcd"]))
        page = CapturePage(decoding, ledger) if flags["html"] else None

    written: dict[int, list[str]] = {}
    with (
        _saying_what_was_written(flags["folder"], written),
        progress_bar("decoding", not (streams_output and sys.stdout.isatty())) as show_progress,
    ):

        def after_chunk(share: float | None) -> None:
            printer.flush()
            show_progress(share)

        decoding.pipeline.after_chunk = after_chunk
        for frame in decoding.frames:
            if folder and selected(frame.index):
                written[frame.index] = folder.save(frame)
                show_progress(decoding.pipeline.progress_at(frame.span[1]))
            if page:
                page.look_at(frame)
    printer.close()
    if flags["packets"]:
        table.flush(has_ended=True)
    if flags["start"] and plan.stacks and decoding.pipeline.span is None and not whole.repeatable:
        raise UsageError(f"--from {flags['start']} is past the end of {whole.name}")
    report = decoding.report
    for summary in report.frames:
        summary.files = written.get(summary.index, [])
        summary.file = summary.files[0] if summary.files else None
    if folder and report.frames and not written:
        click.echo(
            f"Nothing written: --frames matches none of frames 0 to {len(report.frames) - 1}", err=True
        )
    try:
        if ledger and flags["annotations_vcd"]:
            from pixelwire.report.ledger.vcd import write_annotations

            ledger.close()
            with whole_file(flags["annotations_vcd"]) as file:
                write_annotations(ledger, file)
        if page:
            with whole_file(flags["html"]) as file:
                file.write(page.render())
    finally:  # a full disk must not lose the result too
        _print_result(decoding, flags, bool(streams_output))
    sys.exit(report.verdict != "pass")


@contextmanager
def _saying_what_was_written(folder: str | None, written: Mapping[int, list[str]]) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        names = [name for own in written.values() for name in own]
        files = " to ".join(dict.fromkeys(names[:1] + names[-1:]))
        what = (
            f"{counted(len(written), 'frame')} written to {folder}: {files}"
            if names
            else "No frame was written"
        )
        click.echo("Interrupted, so there is no verdict." + f" {printable(what)}." * bool(folder), err=True)
        raise


def _refuse_complete_captures(files: Sequence[str], input_format: str | None, settings: Settings) -> None:
    """Detection would be free to take the clock from one board and the data from another."""
    captures = [each for name in files if len((each := open_files([name], input_format)).channels) > 1]
    if len(captures) < 2:
        return
    complete = (each.name for each in captures if make_plan(each, (), settings).stacks)
    if len(names := list(islice(complete, 2))) == 2:
        raise UsageError(
            f"{names[0]} and {names[1]} each hold a link of their own, and files given together are joined "
            "into one capture. Decode them one at a time, or use 'pixelwire check'; "
            "if they are one acquisition, name the channels with -P"
        )


def _print_result(decoding: Decoding, flags: dict[str, Any], streams_output: bool) -> None:
    report = decoding.report
    if flags["as_json"]:
        print(json.dumps(report.to_dict(), indent=1))
    elif streams_output:
        found = detection_lines(report.stacks, report.detection) if not flags["stacks"] else ()
        for line in (*found, *fault_lines(report)):
            click.echo(line, err=True)
    else:
        click.echo("\n".join(summary_lines(decoding, flags["folder"])))
