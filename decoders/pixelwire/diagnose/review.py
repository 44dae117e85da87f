"""Watches a run, and at its end names the cause of what went wrong and what the receiver needs."""

from dataclasses import dataclass, field
from typing import Any

from pixelwire.capture.model import Capture
from pixelwire.capture.names import Names
from pixelwire.diagnose import codes
from pixelwire.diagnose.differences import by_names, lane_settings
from pixelwire.diagnose.evidence import UNDECIDABLE, Plan
from pixelwire.diagnose.picture import bus_faults, describe_picture, lane_faults
from pixelwire.diagnose.receiver import count_embedded, receiver_settings
from pixelwire.diagnose.spread import describe_spread
from pixelwire.findings import Code
from pixelwire.frames.assembler import EMPTY
from pixelwire.frames.frame import Frame
from pixelwire.frames.sizes import LINE_LENGTH
from pixelwire.pipeline import Pipeline, Track
from pixelwire.report import FrameSummary, summarise_frame
from pixelwire.stack import Stack

# With one of these the wires are right and the transmitter is wrong, so no other wiring is tried.
_TRANSMITTER_FAULTS = ("csi2.crc_swapped", "csi2.crc_zero", "csi2.ecc_wrong")
_MISREAD = ("sony_lvds.channel", "sync.repaired")


@dataclass
class _Seen:
    """One stack's frames so far."""

    frames: int = 0
    lines: int = 0
    bad_lines: int = 0
    span: tuple[int, int] = (0, 0)
    first_end: int = 0
    sample: FrameSummary | None = None
    embedded_lines: int = 0
    faults: list[tuple[Code, str]] = field(default_factory=list)
    picture: dict[str, Any] | None = None


class Review:
    def __init__(self, capture: Capture, plan: Plan, pipeline: Pipeline) -> None:
        self._capture, self._plan, self._pipeline = capture, plan, pipeline
        self._findings = pipeline.findings
        self._seen = [_Seen() for _ in pipeline.tracks]
        self.picture: dict[str, Any] | None = None
        self.receiver: dict[str, Any] | None = None

    def look_at(self, track: Track, frame: Frame) -> None:
        place = self._pipeline.tracks.index(track)
        seen = self._seen[place]
        seen.span = (seen.span[0] if seen.frames else frame.span[0], frame.span[1])
        seen.first_end = seen.first_end or frame.span[1]
        seen.frames, seen.lines = seen.frames + 1, seen.lines + frame.height
        seen.bad_lines += len(frame.bad_lines)
        # Pixels are studied in one frame only: the first complete one, or failing that the first.
        if seen.sample is None or (frame.complete and not seen.sample.complete):
            is_parallel = track.stack.link in ("dvp", "sav_eav")
            seen.sample, seen.picture = summarise_frame(frame), describe_picture(frame, is_parallel)
            seen.embedded_lines = count_embedded(frame.side_packets)
            if track.stack.link == "sublvds":
                seen.faults = list(lane_faults(frame, track.stack))
            if is_parallel:
                seen.faults = list(
                    bus_faults(frame, track.stack, Names(self._capture.channels, self._capture.name))
                )

    def conclude(self, links: list[dict[str, Any]]) -> None:
        add = self._findings.add
        for found in self._plan.found:
            for code, message in found.findings:
                add(code, None, message)
            if doubts := [str(entry) for entry in found.conclusions if entry.confidence == "undecidable"]:
                add(UNDECIDABLE, None, "; ".join(doubts))
        if self._plan.account or not links:
            add(codes.NOTHING, None, "no video link was found in the signals")
        anything = any(seen.frames or link["decoded"] for seen, link in zip(self._seen, links, strict=True))
        for place, (track, seen, link) in enumerate(
            zip(self._pipeline.tracks, self._seen, links, strict=True)
        ):
            if not seen.frames and not link["decoded"]:
                code = codes.IDLE_BUS if anything and not track.stack.is_video else codes.NOTHING
                message = f"{track.stack.link} decoded {'no frame' if track.stack.is_video else 'nothing'}"
                if track.stack.is_video and self._findings.get(EMPTY):
                    message += ": frames start and end, but no line comes between"
                add(code, None, message)
            if track.stack.is_video:
                self._conclude_video(place, track.stack, seen, link)

    def _conclude_video(self, place: int, stack: Stack, seen: _Seen, link: dict[str, Any]) -> None:
        findings, timebase = self._findings, self._pipeline.timebase
        faults, working = seen.faults, None
        counts = {tally.code.name: tally.count for tally in findings}
        mostly_bad = 2 * seen.bad_lines > seen.lines or any(
            2 * counts.get(name, 0) > seen.lines for name in _MISREAD
        )
        failed = (mostly_bad or not seen.frames) and not link["decoded"] and stack.link != "raw"
        # CSI-2 frames need exact headers, which no wrong wiring of the first four lanes would give.
        headers_pass = link["link"] == "csi2" and seen.lines > 2 * counts.get("csi2.ecc_uncorrectable", 0) + 2
        may_have_more_lanes = link.get("lanes", 1) >= 4 and len(self._capture.channels) > len(stack.channels)
        may_search = self._plan.given[place] is not None and (may_have_more_lanes or not headers_pass)
        if failed and not counts.keys() & _TRANSMITTER_FAULTS:
            from pixelwire.diagnose.explain import Explanation

            explanation = Explanation(self._capture, stack)
            faults = explanation.of_failure(may_search, not headers_pass) or faults
            working = explanation.working
        if (tally := findings.get(LINE_LENGTH)) and "pclk" in stack.channels:
            from pixelwire.diagnose.explain import runt_clocks

            first = timebase.sample(tally.spots[0].tick) * (self._capture.timebase.ticks_per_sample or 1)
            samples = runt_clocks(self._capture, stack.channels["pclk"], int(first))
            ticks = [int(sample * (timebase.ticks_per_sample or 1)) for sample in samples]
            findings.add(
                codes.RUNT_CLOCK, ticks, f"on {stack.channels['pclk']}, looking on from the first bad line"
            )
        for code, message in faults:
            if code.name not in counts:
                findings.add(code, None, message)
        for tally in findings:
            if tally.code.severity != "note" and not tally.pattern:
                first_end = seen.first_end if seen.frames > 2 else None
                tally.pattern = describe_spread(tally, seen.span, first_end, seen.lines, timebase)
        if self.receiver is None and stack.link != "raw" and (seen.frames or working):
            self.picture = seen.picture
            self.receiver = self._receiver(place, stack, working, seen, link)

    def _receiver(
        self, place: int, stack: Stack, working: Stack | None, seen: _Seen, link: dict[str, Any]
    ) -> dict[str, Any] | None:
        names = Names(self._capture.channels, self._capture.name)
        wired = (stack if working else by_names(stack)) or stack._replace(
            channels={role: text.lstrip("~") for role, text in stack.channels.items()}
        )
        wiring = lane_settings(wired, working or stack, names) if "lanes" in link else None
        if working:  # the frames, if any, were misread, so only the wiring can be told
            return (
                receiver_settings(link, None, 0, None, wiring)
                if wiring and working.link == stack.link
                else None
            )
        if 2 * seen.bad_lines > seen.lines:
            return None
        return receiver_settings(
            link, seen.sample, seen.embedded_lines, (seen.picture or {}).get("bayer_candidates"), wiring
        )
