"""The page about one capture. It watches the decoding, and keeps a bounded amount of what goes by."""

from collections.abc import Iterable, Iterator
from pathlib import PurePath
from typing import Any, NamedTuple

from pixelwire.batch.pages.gallery import Gallery
from pixelwire.batch.pages.render import render
from pixelwire.batch.pages.timeline import WIDTH, Timeline, axis
from pixelwire.batch.pages.waveforms import Waveform, waveforms
from pixelwire.capture.model import Capture
from pixelwire.errors import CaptureError
from pixelwire.frames.frame import Frame
from pixelwire.report import Report
from pixelwire.run import Run
from pixelwire.text import quantity

_RATES = {
    "bit_rate": ("Bit rate a lane", "b/s"),
    "pixel_clock": ("Pixel clock", "Hz"),
    "line_time": ("Line time", "s"),
    "horizontal_blanking": ("Line blanking", "s"),
    "vertical_blanking": ("Frame blanking", "s"),
}


class Limit(NamedTuple):
    """A timing parameter. The two stretches are shares of one scale from zero."""

    row: dict[str, Any]
    allowed: tuple[float, float]
    measured: tuple[float, float]


class CapturePage:
    """Make it before the run starts, and show it each frame."""

    def __init__(self, capture: Capture, run: Run) -> None:
        self._capture, self._run = capture, run
        self._gallery, self._timeline = Gallery(), Timeline()
        for track in run._pipeline.tracks:
            track.listing.on_packets = self._timeline.add_packets

    def look_at(self, frame: Frame) -> None:
        self._gallery.look_at(frame)
        self._timeline.add_frame(frame)

    def render(self, receiver: Iterable[str]) -> bytes:
        """`receiver` is the settings that a receiver needs, as lines of text."""
        report, pipeline = self._run.report, self._run._pipeline
        tallies = {tally.code.name: tally for tally in pipeline.findings}
        placed = [tallies[each.code] for each in report.findings if each.where and each.severity != "note"]
        span = pipeline.span or (0, 0)
        drawn, why_not = self._waveforms(report) if placed else ([], None)
        parameters = [
            row for link in report.links for row in (link.get("dphy_timing") or {}).get("parameters", ())
        ]
        return render(
            "capture.html",
            report=report,
            name=PurePath(report.capture["file"]).name,
            rates=list(_rates(report)),
            exhibits=self._gallery.exhibits,
            tracks=list(self._timeline.tracks(placed, span)),
            marks=axis(span, pipeline.timebase),
            width=WIDTH,
            receiver=list(receiver),
            waveforms=drawn,
            no_waveforms=why_not,
            limits=[_limit(row) for row in parameters if row["min"] is not None],
            unmeasured=[row["name"] for row in parameters if row["min"] is None],
        )

    def _waveforms(self, report: Report) -> tuple[list[Waveform], str | None]:
        if not self._capture.repeatable:
            return [], "A pipe cannot be read a second time. Save the capture to a file to see its waveforms."
        try:
            return waveforms(self._capture, report), None
        except CaptureError as error:
            return [], f"The capture could not be read a second time: {error}"


def _rates(report: Report) -> Iterator[tuple[str, str]]:
    if fps := report.timing["fps"]:
        yield "Frames a second", f"{fps:.5g}"
    for key, (title, unit) in _RATES.items():
        if value := report.timing[key]:
            yield title, quantity(value, unit)


def _limit(row: dict[str, Any]) -> Limit:
    """The scale follows the limits, so a value far beyond an open end runs off it."""
    least, most = row["limit_min"] or 0.0, row["limit_max"]
    scale = (1.4 * most if most else 2.5 * least) or row["max"] or 1.0
    low, high = (min(max(row[key] / scale, 0.0), 1.0) for key in ("min", "max"))
    return Limit(row, (least / scale, most / scale if most else 1.0), (low, high))
