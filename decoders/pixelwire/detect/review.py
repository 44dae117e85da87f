"""Watches a run, and at its end names the cause of what went wrong and what the receiver needs."""

from collections.abc import Iterable, Sequence

from pixelwire.capture.model import Capture
from pixelwire.capture.names import Names
from pixelwire.detect import codes
from pixelwire.detect.evidence import UNDECIDABLE, Plan
from pixelwire.detect.link import Link, link_of
from pixelwire.detect.receiver import Receiver
from pixelwire.detect.result import Result, Suspects
from pixelwire.detect.spread import describe_spread
from pixelwire.engine.pipeline import Outcome, Pipeline, Track
from pixelwire.engine.stack import Stack
from pixelwire.frames.assembler import EMPTY
from pixelwire.frames.colours import Colours, judge_colours
from pixelwire.frames.frame import Frame


class Review:
    def __init__(self, capture: Capture, plan: Plan, pipeline: Pipeline, links: Iterable[Link]) -> None:
        self._capture, self._plan, self._pipeline, self._links = capture, plan, pipeline, links
        self._names, self._findings = Names(capture.channels, capture.name), pipeline.findings
        self._results = [Result(track.stack, pipeline.findings) for track in pipeline.tracks]
        self.colours: Colours | None = None
        self.receiver: Receiver | None = None

    def look_at(self, track: Track, frame: Frame) -> None:
        result, link = self._results[self._pipeline.tracks.index(track)], link_of(track.stack)
        result.count(frame)
        if result.sample is None or (frame.complete and not result.sample.complete):
            result.keep_as_sample(frame)
            result.colours = judge_colours(frame, link.may_be_yuv)
            result.picture_faults = list(link.picture_faults(frame, track.stack, self._names))

    def conclude(self, outcomes: Sequence[Outcome]) -> None:
        for result, outcome in zip(self._results, outcomes, strict=True):
            result.facts = outcome.facts
        self._report_detection()
        for result, given in zip(self._results, self._plan.given, strict=True):
            if result.is_empty:
                self._report_nothing(result)
            if result.stack.is_video:
                working = self._find_causes(result, was_given=given is not None)
                self._describe_spreads(result)
                self._advise(result, working)

    def _report_detection(self) -> None:
        for found in self._plan.found:
            for code, message in found.findings:
                self._findings.add(code, None, message)
            if doubts := [str(entry) for entry in found.conclusions if entry.confidence == "undecidable"]:
                self._findings.add(UNDECIDABLE, None, "; ".join(doubts))
        if self._plan.account or not self._results:
            self._findings.add(codes.NOTHING, None, "no video link was found in the signals")

    def _report_nothing(self, result: Result) -> None:
        """Decoding nothing is a failure. The exception is a control bus beside a stack that did decode."""
        link = result.stack.link
        if result.stack.is_video:
            why = ": frames start and end, but no line comes between" * bool(self._findings.get(EMPTY))
            self._findings.add(codes.NOTHING, None, f"{link} decoded no frame{why}")
        else:
            code = codes.NOTHING if all(own.is_empty for own in self._results) else codes.IDLE_BUS
            self._findings.add(code, None, f"{link} decoded nothing")

    def _find_causes(self, result: Result, was_given: bool) -> Stack | None:
        """Returns the stack that works, if this one fails and another was found.

        A failure is explained unless the transmitter is already known to be at fault. Other stacks are tried
        only in place of the user's: one that was detected is already the best. What explains a failure
        replaces what the picture shows, since that picture was misread.
        """
        link, faults, working = link_of(result.stack), result.picture_faults, None
        known = {tally.code for tally in self._findings}
        if link.has_failed(result) and not any(code.cause == "transmitter" for code in known):
            from pixelwire.detect.explain import explain_failure

            suspects = link.suspects(result, self._capture) if was_given else Suspects.NONE
            causes, working = explain_failure(self._capture, result.stack, suspects, self._links)
            faults = causes or faults
        link.explain_damage(result, self._capture, self._pipeline.timebase)
        for code, message in faults:
            if code not in known:
                self._findings.add(code, None, message)
        return working

    def _describe_spreads(self, result: Result) -> None:
        first_end = result.first_end if result.frames > 2 else None
        for tally in self._findings:
            if tally.code.severity != "note" and not tally.pattern:
                tally.pattern = describe_spread(
                    tally, result.span, first_end, result.lines, self._pipeline.timebase
                )

    def _advise(self, result: Result, working: Stack | None) -> None:
        """The first stack that shows anything gives the receiver's settings."""
        link = link_of(result.stack)
        if self.receiver is None and link.feeds_a_receiver and (result.frames or working):
            self.colours = result.colours
            is_readable = working.kind is link if working else not result.is_mostly_bad
            self.receiver = link.receiver(result, working, self._names) if is_readable else None
