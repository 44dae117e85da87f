"""A batch for other programs: CSV for a spreadsheet, JUnit XML for a CI server."""

import csv
import io
from typing import Any

from pixelwire.batch.result import Batch
from pixelwire.model.text import printable

# Columns are only ever added at the end.
_FIGURES = (
    "width", "height", "format", "lanes", "virtual_channels", "frames", "bad_lines", "fps", "bit_rate",
    "pixel_clock", "sensor", "mean", "black_level", "stuck_bits", "golden_difference", "golden_pixel",
    "golden_row", "golden_column",
)  # fmt: skip
_FORMULA_STARTS = ("=", "+", "-", "@")


def as_csv(batch: Batch) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(["file", "verdict", "reasons", "warnings", *_FIGURES])
    for result in batch.results:
        reasons, warnings = (" | ".join(map(str, each)) for each in (result.reasons, result.warnings))
        figures = map(result.measured.get, _FIGURES)
        writer.writerow(map(_cell, [result.file, result.verdict, reasons, warnings, *figures]))
    return text.getvalue().encode()


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        return " ".join(map(str, value))
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text  # or a spreadsheet would run it


def as_junit(batch: Batch) -> bytes:
    from xml.etree.ElementTree import Element, SubElement, indent, tostring

    counts = batch.counts
    totals = {
        "tests": str(len(batch.results)),
        "failures": str(counts["fail"]),
        "errors": str(counts["error"]),
    }
    root = Element("testsuites", totals)
    suite = SubElement(root, "testsuite", {"name": "pixelwire", **totals, "skipped": "0"})
    for result in batch.results:
        case = SubElement(suite, "testcase", classname="pixelwire.check", name=printable(result.file))
        if result.reasons:
            tag, first = "failure" if result.verdict == "fail" else "error", result.reasons[0]
            SubElement(case, tag, type=first.code, message=str(first)).text = str(result)
        elif result.warnings:
            SubElement(case, "system-out").text = str(result)
    if batch.skipped:
        lines = (printable(f"skipped {entry.file}: {entry.reason}") for entry in batch.skipped)
        SubElement(suite, "system-out").text = "\n".join(lines)
    indent(root)
    return bytes(tostring(root, "utf-8", xml_declaration=True)) + b"\n"
