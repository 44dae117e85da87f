"""The page about one capture. It watches the decoding, and keeps a bounded amount of what goes by."""

from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import NamedTuple

from pixelwire.frames.frame import Frame
from pixelwire.model.errors import CaptureError
from pixelwire.model.facts import Limit
from pixelwire.model.text import quantity
from pixelwire.report.decoding import Decoding
from pixelwire.report.ledger.ledger import Ledger
from pixelwire.report.pages.gallery import Gallery
from pixelwire.report.pages.render import render
from pixelwire.report.pages.signal_figures import burst_figures, eye_figures
from pixelwire.report.pages.timeline import WIDTH, Timeline, axis
from pixelwire.report.pages.traffic import bus_rows
from pixelwire.report.pages.waveforms import Waveform, placed_faults, waveforms
from pixelwire.report.report import Report

_RATES = {
    "bit_rate": ("Bit rate per lane", "b/s"),
    "pixel_clock": ("Pixel clock", "Hz"),
    "line_time": ("Line time", "s"),
    "horizontal_blanking": ("Line blanking", "s"),
    "vertical_blanking": ("Frame blanking", "s"),
}


class Gauge(NamedTuple):
    """A timing parameter. The two stretches are shares of one scale from zero."""

    row: Limit
    allowed: tuple[float, float]
    measured: tuple[float, float]


class CapturePage:
    """Make it before the run starts, and show it each frame."""

    def __init__(self, decoding: Decoding, ledger: Ledger | None = None) -> None:
        self._decoding = decoding
        self._ledger = ledger or Ledger(decoding.pipeline)
        self._gallery, self._timeline = Gallery(), Timeline()
        for track in decoding.pipeline.tracks:
            track.listing.on_packet_spans = self._timeline.add_packets

    def look_at(self, frame: Frame) -> None:
        self._gallery.look_at(frame)
        self._timeline.add_frame(frame)

    def render(self) -> bytes:
        decoding = self._decoding
        report, pipeline, receiver = decoding.report, decoding.pipeline, decoding.review.receiver
        placed = [tally for _, tally in placed_faults(decoding)]
        span = pipeline.span or (0, 0)
        self._ledger.close()
        drawn, why_not = self._waveforms()
        accesses, access_count = bus_rows(self._ledger)
        parameters = [row for outcome in decoding.outcomes for row in outcome.facts.limits()]
        return render(
            Path(__file__).with_name("capture.html"),
            report=report,
            name=PurePath(report.capture["file"]).name,
            rates=list(_rates(report)),
            exhibits=self._gallery.exhibits,
            tracks=list(self._timeline.tracks(placed, span)),
            marks=axis(span, pipeline.timebase),
            width=WIDTH,
            receiver=list(receiver.lines()) if receiver else [],
            eyes=list(eye_figures(decoding.review.signal)),
            bursts=burst_figures(decoding.capture, decoding.outcomes),
            waveforms=drawn,
            no_waveforms=why_not,
            accesses=accesses,
            access_count=access_count,
            limits=[_gauge(row) for row in parameters if row.min is not None],
            unmeasured=[row.name for row in parameters if row.min is None],
        )

    def _waveforms(self) -> tuple[list[Waveform], str | None]:
        try:
            drawn = waveforms(self._decoding, self._ledger)
        except CaptureError as error:
            return [], f"The capture could not be read a second time: {error}"
        if self._decoding.capture.repeatable or (drawn and all(each.traces for each in drawn)):
            return drawn, None
        return (
            drawn,
            "Only the start of a pipe is kept. Save the capture to a file to see its later waveforms.",
        )


def whole_page(decoding: Decoding) -> bytes:
    """Runs a decoding that has not yet begun."""
    page = CapturePage(decoding)
    for frame in decoding.frames:
        page.look_at(frame)
    return page.render()


def _rates(report: Report) -> Iterator[tuple[str, str]]:
    if fps := report.timing["fps"]:
        yield "Frame rate", f"{fps:.5g}"
    for key, (title, unit) in _RATES.items():
        if value := report.timing[key]:
            yield title, quantity(value, unit)


def _gauge(row: Limit) -> Gauge:
    """The scale follows the limits, so a value far beyond an open end runs off it."""
    least, most = row.limit_min or 0.0, row.limit_max
    scale = (1.4 * most if most else 2.5 * least) or row.max or 1.0
    low, high = (min(max((value or 0.0) / scale, 0.0), 1.0) for value in (row.min, row.max))
    return Gauge(row, (least / scale, most / scale if most else 1.0), (low, high))
