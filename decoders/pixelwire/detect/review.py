"""Watches a run, and at its end names the cause of what went wrong and what the receiver needs."""

from collections.abc import Iterable, Sequence

from pixelwire.capture.names import Names
from pixelwire.detect import codes
from pixelwire.detect.evidence import UNDECIDABLE, Found, Plan
from pixelwire.detect.link import Link, link_of
from pixelwire.detect.picture import picture_faults
from pixelwire.detect.receiver import Receiver
from pixelwire.detect.result import Result, Suspects
from pixelwire.detect.spread import describe_spread
from pixelwire.engine.liveness import Watched
from pixelwire.engine.pipeline import Outcome, Pipeline, Track
from pixelwire.engine.stack import Stack
from pixelwire.frames.assembler import EMPTY
from pixelwire.frames.colours import Colours, judge_colours
from pixelwire.frames.frame import Frame
from pixelwire.model.facts import Scope
from pixelwire.model.findings import Fault
from pixelwire.model.signal import SignalQuality
from pixelwire.phy.capture_limits import CUT_LINE, TOO_SHORT

_FEWEST_SAMPLES = 1 << 14  # a line of most sensors, on most instruments


class Review:
    def __init__(self, capture: Watched, plan: Plan, pipeline: Pipeline, links: Iterable[Link]) -> None:
        self._watched, self._capture = capture, capture.original
        self._plan, self._pipeline, self._links = plan, pipeline, links
        self._names, self._findings = Names.of(capture), pipeline.findings
        self.results = [
            Result(track.stack, pipeline.findings, track.gives_pixels) for track in pipeline.tracks
        ]
        self.colours: Colours | None = None
        self.receiver: Receiver | None = None
        self.scope = Scope()

    def look_at(self, track: Track, frame: Frame) -> None:
        result, link = self.results[self._pipeline.tracks.index(track)], link_of(track.stack)
        result.count(frame)
        if result.sample is None or (frame.complete and not result.sample.complete):
            result.keep_as_sample(frame)
            if result.has_pixels:
                result.colours = judge_colours(frame, link.may_be_yuv)
                own = list(link.picture_faults(frame, track.stack, self._names))
                # With bits or lanes out of place, nothing can be said of the picture's colours.
                is_misread = any(code.cause for code, _ in own)
                result.picture_faults = own + (
                    [] if is_misread else list(picture_faults(frame, result.colours, track.stack))
                )

    def conclude(self, outcomes: Sequence[Outcome]) -> None:
        for result, outcome in zip(self.results, outcomes, strict=True):
            result.facts = outcome.facts
        self._report_detection()
        for result, given in zip(self.results, self._plan.given, strict=True):
            if result.stack.is_video:
                result.signal = self._measure_signal(result.stack)
                working = self._find_causes(result, was_given=given is not None)
                self._judge_signal(result, working)
                self._describe_spreads(result)
                self._advise(result, working)
                self._add_scope(result)
            if result.is_empty:
                self._report_nothing(result)

    @property
    def signal(self) -> SignalQuality | None:
        return next((result.signal for result in self.results if result.signal), None)

    def _measure_signal(self, stack: Stack) -> SignalQuality | None:
        if not any(channel.kind == "analog" for channel in self._capture.channels):
            return None
        from pixelwire.detect.volts import measure_signal

        return measure_signal(self._capture, stack)

    def _judge_signal(self, result: Result, working: Stack | None) -> None:
        """Volts prove nothing if the capture is at fault, if a wire is dead, or if the stack is not the right one."""
        findings = self._findings
        is_dead = findings.get(codes.DEAD) or findings.get(codes.DEAD_PARTNER)
        if findings.has_cause("capture") or is_dead or working:
            result.signal = None
        elif result.signal:
            self._add(list(link_of(result.stack).judge_signal(result.signal, result)))

    def _report_detection(self) -> None:
        for found in self._plan.found:
            self._add(found.findings)
            if doubts := [str(entry) for entry in found.conclusions if entry.confidence == "undecidable"]:
                self._findings.add(UNDECIDABLE, None, "; ".join(doubts))
        if self._plan.has_failed:
            self._report_no_link(self._plan.others)

    def _report_no_link(self, others: list[Found]) -> None:
        """A link that the capture cannot show has its own findings. Anything else that was seen is a next step."""
        if others and others[0].is_blocked:
            self._add(others[0].findings)
            return
        self._findings.add(codes.NOTHING, None, "no video link was found in the signals")
        if tally := self._findings.get(codes.NOTHING):
            tally.remarks += [
                f"{found.conclusions[0].evidence}: try {found.stack.flag}." for found in others[:2]
            ]
        if guess := next((found for found in others if found.stack.is_video), None):
            self._findings.add(
                UNDECIDABLE, None, f"link: too little speaks for {guess.stack.flag} to run it unasked"
            )

    def _report_nothing(self, result: Result) -> None:
        """Decoding nothing is a failure. The exception is a control bus beside a stack that did decode."""
        link = result.stack.link
        if not result.stack.is_video:
            code = codes.NOTHING if all(own.is_empty for own in self.results) else codes.IDLE_BUS
            self._findings.add(code, None, f"{link} decoded nothing")
        elif not self._findings.get(TOO_SHORT):
            why = ": frames start and end, but no line comes between" * bool(self._findings.get(EMPTY))
            self._findings.add(codes.NOTHING, None, f"{link} decoded no frame{why}")

    def _find_causes(self, result: Result, was_given: bool) -> Stack | None:
        """Returns the stack that works, if this one fails and another was found.

        The capture is suspected first: once it is at fault, nothing is said about the board. A failure is then
        explained, unless the transmitter is already known to be at fault. Other stacks are tried only in place
        of the user's, since one that was detected is already the best. What explains a failure replaces what
        the picture shows, because that picture was misread.
        """
        link, findings = link_of(result.stack), self._findings
        if findings.has_cause("capture"):
            return None
        link.judge_transmitter(result, self._capture)
        causes: list[Fault] = []
        working, dead = None, self._dead_channels(result)
        if link.has_failed(result) and not findings.has_cause("transmitter"):
            from pixelwire.detect.explain import explain_failure

            suspects = link.suspects(result, self._capture) if was_given else Suspects.NONE
            causes, working = explain_failure(self._capture, result.stack, suspects, self._links)
        if result.is_empty and not working and findings.get(CUT_LINE) and not findings.has_errors:
            findings.add(
                TOO_SHORT, None, f"the edges of the capture cut every line that its {self._length()} hold"
            )
            return None
        of_capture = [fault for fault in causes if fault[0].cause == "capture"]
        is_explained = link.has_failed(result) and findings.has_cause("transmitter")
        self._add(of_capture or dead + causes or ([] if is_explained else result.picture_faults))
        if not of_capture:
            link.explain_damage(result, self._capture, self._pipeline.timebase)
        return working

    def _dead_channels(self, result: Result) -> list[Fault]:
        link, channels = link_of(result.stack), result.stack.channels
        still = ((role, self._watched.stillness(text)) for role, text in channels.items())
        dead = [
            f"{role} ({channels[role]}) {how}"
            for role, how in still
            if how and not link.may_rest(role, result)
        ]
        timebase, span = self._pipeline.timebase, self._pipeline.span or (0, 0)
        is_short = result.is_empty and timebase.sample(span[1] - span[0]) < _FEWEST_SAMPLES
        doubt = f"; but the capture has only {self._length()}, and may be too short" * is_short
        return [(codes.DEAD, ", ".join(dead) + doubt)] if dead else []

    def _length(self) -> str:
        first, last = self._pipeline.span or (0, 0)
        return self._pipeline.timebase.length_text(last - first)

    def _add(self, faults: Iterable[Fault]) -> None:
        """A cause that decoding has found already, with its places, is not told again."""
        known = {tally.code.name for tally in self._findings}
        for code, message in faults:
            if code.name not in known:
                self._findings.add(code, None, message)

    def _add_scope(self, result: Result) -> None:
        is_whole = bool(result.sample and result.sample.complete)
        own = link_of(result.stack).scope(result).with_check("frame size", is_whole, "no complete frame")
        own = own if result.frames else Scope((), own.checked + own.not_checked)
        self.scope = Scope(
            *(tuple(dict.fromkeys(old + new)) for old, new in zip(self.scope, own, strict=True))
        )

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
