"""CSI-2 over D-PHY as a link."""

from collections.abc import Collection, Iterable, Mapping
from typing import TYPE_CHECKING, ClassVar

from pixelwire.capture.model import Capture, Timebase
from pixelwire.capture.names import Names
from pixelwire.detect import codes
from pixelwire.detect.evidence import Found, Proposal, Trial
from pixelwire.detect.receiver import Image, cells
from pixelwire.detect.result import Result, Suspects
from pixelwire.detect.window import windows_for
from pixelwire.engine.stack import Feed, Stack
from pixelwire.engine.stage import Context, Stage
from pixelwire.frames.frame import Frame
from pixelwire.links.csi2 import protocol
from pixelwire.links.csi2.codes import SCRAMBLED
from pixelwire.links.csi2.link import PACKET_CHECKS, excuse_fields, headers_pass, image_of
from pixelwire.links.csi2.payload import type_faults
from pixelwire.links.csi2.transmitter import report_true_length
from pixelwire.links.dphy.facts import DphyFacts, LowPowerFacts
from pixelwire.links.dphy.limits import LIMITS, TIMING
from pixelwire.links.dphy.roles import arrange_roles, has_valid
from pixelwire.links.dphy.stage import DECODER, DphyStage, LowPowerStage
from pixelwire.links.serial.link import SerialLink
from pixelwire.links.serial.wiring import lane_settings, lanes_of
from pixelwire.model.facts import Facts, Scope
from pixelwire.model.findings import Fault
from pixelwire.model.signal import SignalQuality

if TYPE_CHECKING:
    from pixelwire.detect.survey import Survey

_GLANCE_ROWS = 1 << 18


class Dphy(SerialLink):
    decoder = DECODER
    implied = (protocol.DECODER,)  # bursts cannot be told from junk without their packets
    telling_options: ClassVar = {
        **SerialLink.telling_options,
        "scrambled": (SCRAMBLED, "scrambled is {}", "no"),
    }

    def open_stage(self, context: Context) -> Stage:
        return DphyStage(context) if "d0" in context.wires else LowPowerStage(context)

    def arrange(self, capture: Capture, given: dict[str, Feed]) -> dict[str, Feed]:
        return arrange_roles(capture, given)

    def propose(self, survey: "Survey") -> Iterable[Proposal]:
        from pixelwire.links.dphy.find import find_dphy

        return find_dphy(self, survey)

    def open_options(self, stack: Stack, from_words: bool) -> dict[str, tuple[str | None, ...]]:
        sync = (None, "no") if has_valid(stack) else (None,)
        return {"scrambled": (None, "yes"), "sync": sync, "bitorder": (None, "msb-first")}

    def settles(self, trial: Trial) -> bool:
        """Many exact headers settle it too, even if every line is damaged."""
        return trial.works or bool(trial.tallest and trial.tallest.height > 8)

    def prove_at_a_glance(self, found: Found, capture: Capture, usual: dict[str, str]) -> bool:
        """Most links have the usual options, and one good CRC shows that."""
        stack = found.stack.with_options(**usual)
        window = next(windows_for(capture, stack, _GLANCE_ROWS), None)
        if not window or not (trial := Trial(window, stack)).facts.crc_passed or not self.settles(trial):
            return False
        found.stack = stack
        return self.conclude_options(found, usual, window)

    def conclude_options(self, found: Found, options: Mapping[str, str], window: Capture) -> bool:
        for name, value in options.items():
            found.conclude(name, "proven", f"packets pass their checks only with {name}={value}")
        return True

    def quirks(self, stack: Stack, names: Names, given: Collection[str]) -> list[Fault]:
        faults = []
        if stack.options.get("scrambled") == "yes" and "scrambled" not in given:
            faults.append((SCRAMBLED, f"the lanes are scrambled; decoded with {stack.flag}"))
        is_reversed = stack.options.get("bitorder") == "msb-first" and "bitorder" not in given
        if is_reversed and len(names.taps(lanes_of(stack)[0])) == 1:
            faults.append((codes.BIT_ORDER, f"every byte is sent MSB first; decoded with {stack.flag}"))
        return faults

    def picture_faults(self, frame: Frame, stack: Stack, names: Names) -> Iterable[Fault]:
        return type_faults(frame)

    def judge_transmitter(self, result: Result, capture: Capture) -> None:
        findings = result.findings
        excuse_fields(result)
        if result.is_mostly_bad and headers_pass(result) and not findings.has_cause("transmitter"):
            from pixelwire.links.dphy.failure import first_lines

            report_true_length(findings, first_lines(capture, result.stack))
            if findings.has_cause("transmitter"):  # the trailers were timed from the wrong end of each packet
                findings.withdraw(TIMING)

    def judge_signal(self, quality: SignalQuality, result: Result) -> Iterable[Fault]:
        from pixelwire.links.dphy.electrical import judge_volts

        return [*judge_volts(quality, result.facts.bit_rate), *super().judge_signal(quality, result)]

    def explain_damage(self, result: Result, capture: Capture, timebase: Timebase) -> None:
        super().explain_damage(result, capture, timebase)
        if result.findings.get(codes.LANE_COUNT):  # the trailers were timed from the wrong end of each packet
            result.findings.withdraw(TIMING)

    def suspects(self, result: Result, capture: Capture) -> Suspects:
        """Good headers clear the first four lanes. They say nothing of a fifth, if there is a channel for one."""
        if not headers_pass(result):
            return Suspects.ANY_LINK
        may_have_more = (result.facts.lanes or 0) >= 4 and len(capture.channels) > len(result.stack.channels)
        return Suspects.SAME_LINK if may_have_more else Suspects.NONE

    def explain(self, stack: Stack, surveys: list["Survey"]) -> list[Fault]:
        from pixelwire.links.dphy.failure import explain_lanes

        return super().explain(stack, surveys) or (explain_lanes(stack, surveys) if lanes_of(stack) else [])

    def may_share_clock(self, role: str, is_inverse: bool) -> bool:
        """The clock's wires carry its low-power states too, and a word clock can hold a gate open."""
        return role.startswith(("lp", "valid", "ready"))

    def may_rest(self, role: str, result: Result) -> bool:
        """A continuous clock never leaves high-speed mode. Other LP pins and a valid change between any two bursts."""
        assert isinstance(result.facts, LowPowerFacts)
        if role.startswith(("lpc", "ready")):
            return result.frames > 0
        return role.startswith(("lp", "valid")) and result.facts.bursts == 1

    def scope(self, result: Result) -> Scope:
        facts = result.facts
        assert isinstance(facts, LowPowerFacts)
        timed = sum(row.count > 0 for row in facts.limits())
        scope = Scope(PACKET_CHECKS).with_check("LP states", bool(facts.low_power_bursts), "no LP pins")
        scope = scope.with_check(
            f"{timed} of {len(LIMITS)} D-PHY timings" if timed else "D-PHY timing", timed > 0
        )
        return scope.with_check("signal levels", result.signal is not None).with_check(
            "clock polarity", False
        )

    def differences(self, given: Stack, working: Stack, names: Names, fix: str) -> list[Fault]:
        faults = super().differences(given, working, names, fix)
        if not (settings := lane_settings(given, working, names)):
            return faults
        tree = {
            codes.LANE_ORDER: f". Device tree: data-lanes = {cells(settings[0])}",
            codes.POLARITY: f". Device tree: lane-polarities = {cells(settings[1])}",
        }
        return [(code, text + tree.get(code, "")) for code, text in faults]

    def clock_stops(self, facts: Facts) -> bool | None:
        continuous = facts.continuous_clock if isinstance(facts, DphyFacts) else None
        return None if continuous is None else not continuous

    def image(self, result: Result) -> Image | None:
        return image_of(result)


LINK = Dphy()
