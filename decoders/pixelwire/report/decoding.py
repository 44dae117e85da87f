"""One pass over a capture, from its plan to its report."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pixelwire.capture.model import Capture
from pixelwire.control.patterns import PatternCheck
from pixelwire.detect.evidence import Plan
from pixelwire.detect.review import Review
from pixelwire.detect.stages import compare_stages
from pixelwire.engine.liveness import Watched
from pixelwire.engine.pipeline import Outcome, Pipeline, Track
from pixelwire.engine.stage import VideoStage
from pixelwire.frames.frame import Frame
from pixelwire.links.catalogue import CATALOGUE
from pixelwire.model.errors import UsageError
from pixelwire.model.facts import Rates, as_json
from pixelwire.model.findings import Findings
from pixelwire.model.listing import Listing
from pixelwire.report.planning import Settings, make_plan
from pixelwire.report.report import FrameSummary, Report, describe_findings, summarise_frame

if TYPE_CHECKING:
    from pixelwire.control.devicetree import Endpoint
    from pixelwire.control.sensor import Sensor


class Decoding:
    """It holds what the summary and the pages need beyond the report: the pipeline, and the typed results."""

    def __init__(
        self, capture: Capture, plan: Plan, settings: Settings, listings: Sequence[Listing] | None = None
    ) -> None:
        self.capture, self.plan, self._settings = capture, plan, settings
        watched = Watched(
            capture, [text for stack in plan.stacks if stack.is_video for text in stack.channels.values()]
        )
        self.pipeline = Pipeline(watched, plan.stacks, Findings(), listings)
        self.review = Review(watched, plan, self.pipeline, CATALOGUE)
        self.outcomes: list[Outcome] = []
        self._sensor = self._open_sensor()
        self._endpoints = self._read_devicetree()
        self._patterns = PatternCheck()
        self._summaries: list[FrameSummary] = []
        self._report: Report | None = None
        self.frames = self._decode()

    @property
    def has_ended(self) -> bool:
        return self._report is not None

    @property
    def report(self) -> Report:
        """Decodes whatever is left of the capture first."""
        for _ in self.frames:
            pass
        if self._report is None:
            raise UsageError("there is no report, because an error stopped the decoding")
        return self._report

    def _open_sensor(self) -> "Sensor | None":
        settings, pipeline = self._settings, self.pipeline
        sensor = None
        if settings.sensor or not all(track.stack.is_video for track in pipeline.tracks):
            from pixelwire.control.attachment import attach_sensor

            sensor = attach_sensor(pipeline, settings.sensor)
        if settings.table and not settings.registers:
            raise UsageError("--table chooses among the tables of a file; add --registers FILE")
        if not sensor and (settings.registers or settings.crop):
            raise UsageError("--registers and --crop need the sensor's profile; add --sensor MODEL")
        if sensor and settings.registers:
            sensor.load_table(settings.registers, settings.table)
        return sensor

    def _read_devicetree(self) -> "list[Endpoint]":
        if not self._settings.devicetree:
            return []
        from pixelwire.control.devicetree import read_endpoints

        profile = self._sensor.profile if self._sensor else None
        return read_endpoints(self._settings.devicetree, profile.name if profile else None)

    def _conclude_configuration(self) -> dict[str, Any] | None:
        """Sets the wire beside the device tree and the registers, and describes the sensor."""
        findings = self.pipeline.findings
        self._patterns.conclude(findings)
        if self._endpoints:
            from pixelwire.control.devicetree.compare import compare_endpoints

            compare_endpoints(self._endpoints, self.review.receiver, findings)
        if not self._sensor:
            return None
        from pixelwire.control.link_check import observe

        video = next((outcome for outcome in self.outcomes if outcome.stack.is_video), None)
        return self._sensor.conclude(observe(video) if video else None)

    def _decode(self) -> Iterator[Frame]:
        for track, frame in self.pipeline.frames():
            if not track.gives_pixels:
                self.review.look_at(track, frame)
                continue
            frame = self._annotated(track, frame)
            self.review.look_at(track, frame)
            self._summaries.append(summarise_frame(frame, self.pipeline.tracks.index(track)))
            yield frame
        self._report = self._conclude()

    def _annotated(self, track: Track, frame: Frame) -> Frame:
        if self._sensor and isinstance(track.stage, VideoStage):
            frame = self._sensor.inspect(frame, track.stage.interface, self._settings.crop)
        self._patterns.look_at(frame, self._sensor.frame_state if self._sensor else None)
        if self._settings.bayer and frame.pixels.ndim == 2:
            frame = replace(frame, bayer=self._settings.bayer.upper())
        for listener in track.listing.on_frames:
            listener(frame)
        return frame

    def _conclude(self) -> Report:
        pipeline, review, findings = self.pipeline, self.review, self.pipeline.findings
        self.outcomes = pipeline.conclude()
        timing = _timing(next((outcome for outcome in self.outcomes if outcome.stack.is_video), None))
        for code, message in self.capture.remarks:
            findings.add(code, None, message)
        review.conclude(self.outcomes)
        sensor = self._conclude_configuration()
        by_type: Counter[str] = Counter()
        for outcome in self.outcomes:
            for stream in outcome.facts.streams:
                by_type[stream.data_type] += stream.packets
        return Report(
            verdict="fail" if findings.has_errors else "pass",
            stacks=[str(stack) for stack in self.plan.stacks],
            packets={"total": by_type.total(), "by_type": dict(sorted(by_type.items()))},
            frames=self._summaries,
            findings=describe_findings(
                findings, pipeline.timebase, self.capture.traits.instrument == "simulator"
            ),
            timing=timing,
            sensor=sensor,
            capture=self._describe_capture(),
            links=[outcome.to_dict() for outcome in self.outcomes],
            detection=self.plan.to_dict(),
            picture=as_json(review.colours),
            receiver=review.receiver.to_dict() if review.receiver else None,
            signal=review.signal.to_dict() if review.signal else None,
            stages=[as_json(stage) for stage in compare_stages(review.results)],
            scope={"checked": list(review.scope.checked), "not_checked": list(review.scope.not_checked)},
        )

    def _describe_capture(self) -> dict[str, Any]:
        timebase, span = self.pipeline.timebase, self.pipeline.span
        return {
            "file": self.capture.name,
            "format": self.capture.format,
            "samplerate": timebase.sample_rate,
            "duration": timebase.seconds(span[1] - span[0]) if span else None,
            "segments": self.pipeline.segments,
        }


def start_decoding(capture: Capture, stacks: Sequence[str], settings: Settings) -> Decoding:
    return Decoding(capture, make_plan(capture, stacks, settings), settings)


def _timing(video: Outcome | None) -> dict[str, float | None]:
    return {
        "bit_rate": video.facts.bit_rate if video else None,
        "pixel_clock": video.facts.pixel_clock if video else None,
        **(video.rates if video else Rates())._asdict(),
    }
