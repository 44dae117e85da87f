"""One decoding of one capture, from choosing the stacks to the report."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from pixelwire.capture.model import Capture
from pixelwire.decoder import Listing, VideoStage
from pixelwire.diagnose.detect import plan_stacks
from pixelwire.diagnose.review import Review
from pixelwire.errors import UsageError, choices_text
from pixelwire.findings import Findings
from pixelwire.frames.frame import Frame
from pixelwire.pipeline import Pipeline, Track
from pixelwire.pixel_format import BAYER_ORDERS
from pixelwire.report import FrameSummary, Report, describe_findings, summarise_frame
from pixelwire.stack import Stack, parse_stack

if TYPE_CHECKING:
    from pixelwire.control.sensor import Sensor

_TIMING_KEYS = ("bit_rate", "pixel_clock", "fps", "line_time", "horizontal_blanking", "vertical_blanking")


class Settings(NamedTuple):
    """What is known about the picture beyond its wires."""

    bayer: str | None = None
    sensor: str | None = None
    registers: str | os.PathLike[str] | None = None
    crop: bool = False


class Run:
    """Made by `pixelwire.decode`. Nothing is decoded until `frames` or `report` asks for it."""

    def __init__(
        self,
        capture: Capture,
        stacks: Sequence[str],
        settings: Settings,
        listen: Callable[[Sequence[Stack]], Sequence[Listing]] | None = None,
    ) -> None:
        if settings.bayer and settings.bayer.upper() not in BAYER_ORDERS:
            raise UsageError(
                f"no Bayer order {settings.bayer!r}; choose from {choices_text(settings.bayer, BAYER_ORDERS)}"
            )
        self._capture, self._settings = capture, settings
        self._plan = plan_stacks(capture, [parse_stack(text) for text in stacks])
        self._listings = listen(self._plan.stacks) if listen else None
        self._start()

    @property
    def stacks(self) -> list[str]:
        """The stacks that are run, with whatever was left out filled in."""
        return [str(stack) for stack in self._plan.stacks]

    def frames(self) -> Iterator[Frame]:
        """The frames not yet given, as they end. Once all have been given, it starts again from the first."""
        if self._report is not None:
            self._start()
        # Not `yield from`, which would close the decoding when a loop over this is left early.
        while (frame := next(self._frames, None)) is not None:
            yield frame

    @property
    def report(self) -> Report:
        """Decodes whatever is left of the capture first."""
        for _ in self._frames:
            pass
        if self._report is None:
            raise UsageError("there is no report, because an error stopped the decoding")
        return self._report

    def _start(self) -> None:
        self._pipeline = Pipeline(self._capture, self._plan.stacks, Findings(), self._listings)
        self._sensor = self._open_sensor()
        self._summaries: list[FrameSummary] = []
        self._report: Report | None = None
        self._frames = self._decode()

    def _open_sensor(self) -> "Sensor | None":
        settings, pipeline = self._settings, self._pipeline
        stacked: list[Sensor] = [
            found for track in pipeline.tracks if (found := getattr(track.stage, "sensor", None))
        ]
        if len(stacked) + bool(settings.sensor) > 1:
            raise UsageError("name the sensor once: with --sensor, or stacked on one control bus")
        sensor = stacked[0] if stacked else None
        if settings.sensor:
            from pixelwire.control.sensor import open_sensor

            sensor = open_sensor(settings.sensor, pipeline.timebase, pipeline.findings)
        if not sensor and (settings.registers or settings.crop):
            raise UsageError("--registers and --crop need the sensor's profile; add --sensor MODEL")
        if sensor and settings.registers:
            sensor.load_table(settings.registers)
        return sensor

    def _decode(self) -> Iterator[Frame]:
        review = Review(self._capture, self._plan, self._pipeline)
        for track, frame in self._pipeline.frames():
            frame = self._annotated(track, frame)
            review.look_at(track, frame)
            self._summaries.append(summarise_frame(frame))
            yield frame
        self._report = self._conclude(review)

    def _annotated(self, track: Track, frame: Frame) -> Frame:
        if self._sensor and isinstance(track.stage, VideoStage):
            frame = self._sensor.inspect(frame, track.stage.interface, self._settings.crop)
        if self._settings.bayer and frame.pixels.ndim == 2:
            frame = replace(frame, bayer=self._settings.bayer.upper())
        if track.listing.on_frame:
            track.listing.on_frame(frame)
        return frame

    def _conclude(self, review: Review) -> Report:
        pipeline, capture, findings = self._pipeline, self._capture, self._pipeline.findings
        links = pipeline.conclude()
        video = next((link for link in links if "fps" in link), {})
        sensor = self._sensor.conclude(video.get("fps")) if self._sensor else None
        for code, message in capture.remarks:
            findings.add(code, None, message)
        review.conclude(links)
        by_type: dict[str, int] = {}
        for stream in sorted(
            (s for link in links for s in link.get("streams", ())), key=lambda s: s["data_type"]
        ):
            by_type[stream["data_type"]] = by_type.get(stream["data_type"], 0) + stream["packets"]
        return Report(
            verdict="fail" if findings.has_errors else "pass",
            stacks=self.stacks,
            packets={"total": sum(by_type.values()), "by_type": by_type},
            frames=self._summaries,
            findings=describe_findings(findings, pipeline.timebase),
            timing={key: video.get(key) for key in _TIMING_KEYS},
            sensor=sensor,
            capture=self._describe_capture(),
            links=links,
            detection=self._plan.to_dict(),
            picture=review.picture,
            receiver=review.receiver,
        )

    def _describe_capture(self) -> dict[str, Any]:
        timebase, span = self._pipeline.timebase, self._pipeline.span
        return {
            "file": self._capture.name,
            "format": self._capture.format,
            "samplerate": timebase.sample_rate,
            "duration": timebase.seconds(span[1] - span[0]) if span else None,
            "segments": self._pipeline.segments,
        }
