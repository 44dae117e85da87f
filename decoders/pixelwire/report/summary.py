"""A report as the few lines that a person wants to read."""

import shlex
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import click

from pixelwire.detect.stages import StageView, compare_stages
from pixelwire.frames.colours import Colours
from pixelwire.model.text import counted, printable, quantity
from pixelwire.report.decoding import Decoding
from pixelwire.report.report import Finding, FrameSummary, Report

_COLOURS = {"error": "red", "warning": "yellow", "note": "cyan", "pass": "green", "fail": "red"}
_MOST_CHANNELS_SHOWN = 40
_MOST_SIZES = 8


def labelled(label: str, lines: Iterable[str]) -> Iterator[str]:
    for number, line in enumerate(lines):
        yield f"{label if number == 0 else '':10}{printable(line)}"


def finding_lines(findings: Iterable[Finding]) -> Iterator[str]:
    """A consequence is set in under its cause, and has no advice of its own."""
    for finding in findings:
        severity = click.style(f"{finding.severity}:", _COLOURS[finding.severity], bold=True)
        yield f"{'    ' * bool(finding.cause)}{severity} {finding.code}: {printable(finding.message)}"
        if finding.severity != "note" and not finding.cause:
            yield f"    {printable(finding.hint)}"


def fault_lines(report: Report) -> Iterator[str]:
    """The errors and warnings alone, for when standard output holds something else."""
    return finding_lines(finding for finding in report.findings if finding.severity != "note")


def detection_lines(stacks: list[str], detection: dict[str, Any]) -> Iterator[str]:
    yield from labelled("stack", (f"-P {shlex.quote(stack)}" for stack in stacks))
    for confidence in ("proven", "likely", "undecidable"):
        own = [entry for entry in detection["conclusions"] if entry["confidence"] == confidence]
        label = "unknown" if confidence == "undecidable" else confidence
        yield from labelled(label, (f"{entry['subject']}: {entry['evidence']}" for entry in own))
    others = ((entry["evidence"], f"  -P {shlex.quote(entry['stack'])}") for entry in detection["others"])
    yield from labelled("also" if stacks else "seen", (line for pair in others for line in pair))
    # In a long list, the channels that do nothing are the first to go.
    channels = detection["channels"]
    if len(channels) > _MOST_CHANNELS_SHOWN:
        channels = sorted(channels, key=lambda channel: channel["kind"] == "constant")
    lines = [f"{channel['name']}: {channel['activity']}" for channel in channels]
    more = [f"and {len(lines) - _MOST_CHANNELS_SHOWN} more; --json lists them all"] * (
        len(lines) > _MOST_CHANNELS_SHOWN
    )
    yield from labelled("channels", lines[:_MOST_CHANNELS_SHOWN] + more)
    yield from labelled("tried", (f"{entry['link']}: {entry['outcome']}" for entry in detection["tried"]))


def summary_lines(decoding: Decoding, folder: str | None) -> Iterator[str]:
    report, receiver = decoding.report, decoding.review.receiver
    capture, facts = report.capture, [outcome.facts for outcome in decoding.outcomes]
    parts = [capture["format"]]
    parts += [quantity(capture["samplerate"], "S/s")] if capture["samplerate"] else []
    parts += [quantity(capture["duration"], "s")] if capture["duration"] else ["no time base"]
    parts += [counted(capture["segments"], "segment")] if capture["segments"] > 1 else []
    yield from labelled("capture", [f"{capture['file']} ({', '.join(parts)})"])
    yield from detection_lines(report.stacks, report.detection)
    yield from labelled("link", (own.summary for own in facts))
    yield from labelled("sensor", [report.sensor["summary"]] if report.sensor else [])
    yield from labelled("packets", (line for own in facts for line in own.packet_lines()))
    yield from labelled("timing", _timing_lines(decoding))
    yield from labelled("signal", signal.lines() if (signal := decoding.review.signal) else ())
    yield from labelled("frames", _frame_lines(report, decoding.review.colours, folder))
    yield from labelled("stages", _stage_lines(compare_stages(decoding.review.results)))
    yield from labelled("receiver", receiver.lines() if receiver else ())
    if report.findings:
        yield ""
        yield from finding_lines(report.findings)
    yield ""
    yield f"{click.style(f'{report.verdict}:', _COLOURS[report.verdict], bold=True)} {_verdict(report)}"


def _timing_lines(decoding: Decoding) -> Iterator[str]:
    timing = decoding.report.timing
    parts = [f"{timing['fps']:.5g} frames/s"] if timing["fps"] else []
    for key, label in (
        ("line_time", "line"),
        ("horizontal_blanking", "horizontal blanking"),
        ("vertical_blanking", "vertical blanking"),
    ):
        if seconds := timing[key]:
            parts.append(f"{label} {quantity(seconds, 's')}")
    if parts:
        yield ", ".join(parts)
    for outcome in decoding.outcomes:
        yield from outcome.facts.timing_lines()


def _frame_lines(report: Report, colours: Colours | None, folder: str | None) -> Iterator[str]:
    kinds: dict[tuple[Any, ...], list[FrameSummary]] = {}
    for frame in report.frames:
        key = frame.vc, frame.exposure, frame.width, frame.height, frame.format, frame.complete, frame.checked
        kinds.setdefault(key, []).append(frame)
    for (vc, exposure, width, height, name, complete, checked), frames in list(kinds.items())[:_MOST_SIZES]:
        bad = sum(len(frame.bad_lines) for frame in frames)
        state = [counted(bad, "bad line")] if bad else ["every line passed its CRC"] * checked
        state += ["pixels not checked (no CRC on this link)"] * (not checked)
        where = f" on VC{vc}" if any(key[0] for key in kinds) else ""
        where += "" if exposure is None else f", exposure {exposure}"
        bayer = f" {frames[0].bayer}" if frames[0].bayer else ""
        kind = f"{len(frames)} {'complete' if complete else 'partial'}{where}, {width}x{height} {name}{bayer}"
        yield "; ".join([kind, *state])
    if len(kinds) > _MOST_SIZES:
        yield f"and {len(kinds) - _MOST_SIZES} more sizes"
    if colours and (orders := colours.bayer_candidates) and not report.frames[0].bayer:
        yield f"Bayer order likely {' or '.join(orders)}: red and blue cannot be told apart (choose with --bayer)"
    if colours and (names := colours.formats):
        yield (
            f"the bytes look like {'YUV422' if colours.yuv_candidates else 'RGB565'}: "
            f"add format={' or format='.join(names)} to the stack"
        )
    if written := sum(len(frame.files) for frame in report.frames):
        yield f"wrote {counted(written, 'file')} to {folder}"


def _stage_lines(stages: list[StageView]) -> Iterator[str]:
    rows = [
        (
            stage.name,
            f"{counted(stage.frames, 'frame')}, {counted(stage.lines, 'line')}",
            f"{stage.width}x{stage.height} {stage.format}" if stage.frames else "",
            f"levels {stage.levels[0]} to {stage.levels[1]}" if stage.levels else "",
            f"<- {stage.change}" if stage.change else "",
        )
        for stage in stages
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    yield from ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _verdict(report: Report) -> str:
    """It claims no more than was checked."""
    severities = Counter(finding.severity for finding in report.findings if not finding.cause)
    if report.verdict == "fail":
        text = f"{counted(severities['error'], 'kind')} of error"
    elif severities["warning"]:
        text = f"no errors, but read the {'warning' if severities['warning'] == 1 else 'warnings'} above"
    else:
        text = "no errors"
    for title, key in (("Checked", "checked"), ("Not checked", "not_checked")):
        if report.scope["checked"] and report.scope[key]:
            text += f". {title}: {', '.join(report.scope[key])}"
    return text
