"""The answers that all the links with serial lanes give."""

import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, ClassVar

from pixelwire.capture.model import Capture, Timebase
from pixelwire.capture.names import Names
from pixelwire.detect import codes
from pixelwire.detect.evidence import Found, Trial
from pixelwire.detect.link import Link
from pixelwire.detect.receiver import Image, Property, Receiver, picture_of
from pixelwire.detect.result import Result
from pixelwire.detect.window import windows_for
from pixelwire.engine.stack import Feed, Stack
from pixelwire.links.serial import wiring
from pixelwire.links.serial.open_options import option_choices
from pixelwire.links.serial.signal_codes import SKEW
from pixelwire.model.facts import NO_CRC, Facts, Scope
from pixelwire.model.findings import Code, Fault
from pixelwire.model.signal import SignalQuality

if TYPE_CHECKING:
    from pixelwire.detect.survey import Survey

_MOST_SKEW = 0.25  # bits; a receiver needs 0.15 of setup and hold, and jitter takes some of the rest
_RATE_DOUBT = 5e-5  # of a rate that is measured over some thousands of bits


class SerialLink(Link):
    telling_names = r"lane|d?phy|csi|mipi|lvds"
    data_roles = r"(d|data|strobe)\d+|sync"
    telling_options: ClassVar[Mapping[str, tuple[Code, str, str | None]]] = {
        "bits": (codes.WORD_SIZE, "pixels have {} bits", None),
        "bitorder": (codes.BIT_ORDER, "the bits come {}", "lsb-first"),
    }
    """The options whose wrong value has a finding of its own: that finding, its message, and the default."""

    def serial_roles(self, feeds: Mapping[str, Feed]) -> list[str]:
        roles = sorted(
            (role for role in feeds if re.fullmatch(r"d\d+|sync", role)), key=lambda role: (len(role), role)
        )
        has_clock_role = any(role.name == "clk" for role in self.decoder.roles)
        are_bits = all(len(feeds[role].taps) == 1 for role in roles)
        is_gated = any(role.startswith(("valid", "ready")) for role in feeds)
        return roles if has_clock_role and are_bits and not is_gated else []

    def open_options(self, stack: Stack, from_words: bool) -> dict[str, tuple[str | None, ...]]:
        """The values to try for each option, the usual one first. None stands for its default."""
        return {"bitorder": (None, "msb-first")} if from_words else {}

    def settles(self, trial: Trial) -> bool:
        """Whether this trial leaves no need to try other options."""
        return trial.works

    def conclude_options(self, found: Found, options: Mapping[str, str], window: Capture) -> bool:
        """Say why these options were chosen. False if this window does not settle them after all."""
        for name, value in options.items():
            found.conclude(name, "proven", f"sync codes are found only with {name}={value}")
        return True

    def for_sensor(self, stack: Stack, name: str | None, bits: int | None) -> Stack:
        has_depth = any(own.name == "bits" and str(bits) in own.choices for own in self.decoder.options)
        return stack.with_options(bits=str(bits)) if has_depth else stack

    def complete(self, capture: Capture, stack: Stack) -> Found:
        """Whatever cannot be found keeps its default, and decoding will then say what is wrong."""
        found, names = Found(stack), Names.of(capture)
        widths = [len(names.taps(text)) for text in wiring.lanes_of(stack)]
        values = self.open_options(stack, max(widths) > 1) if widths else {}
        choices = option_choices(stack, values)
        if len(choices) > 1 and not self.prove_at_a_glance(found, capture, choices[0]):
            any(self._choose(found, window, choices) for window in windows_for(capture, stack))
        return found

    def prove_at_a_glance(self, found: Found, capture: Capture, usual: dict[str, str]) -> bool:
        """Settle on the usual options, if a very short window can prove them. Without a CRC it cannot."""
        return False

    def _choose(self, found: Found, window: Capture, choices: list[dict[str, str]]) -> bool:
        """The first choice that settles it; failing that, the one with the most good lines or sync codes."""
        given, best, most = found.stack, None, (0, 0)
        for options in choices:
            trial = Trial(window, given.with_options(**options))
            if self.settles(trial):
                best = options
                break
            if (merit := (trial.good, trial.facts.sync_codes // 2)) > most:
                best, most = options, merit
        if best is None:
            return False
        found.stack = given.with_options(**best)
        return self.conclude_options(found, best, window)

    def against_names(self, stack: Stack, names: Names) -> list[Fault]:
        return wiring.against_names(stack)

    def explain(self, stack: Stack, surveys: list["Survey"]) -> list[Fault]:
        from pixelwire.detect.explain import missed_bits

        return missed_bits(stack, wiring.lanes_of(stack), surveys[0])

    def explain_damage(self, result: Result, capture: Capture, timebase: Timebase) -> None:
        """A lane that changes just when it is sampled damages lines. With no CRC, nothing else may show it."""
        stack = result.stack
        if (
            (result.findings.has_errors or result.facts.crc_passed is None)
            and "clk" in stack.channels
            and not result.signal  # volts are sampled at their best phase
            and not result.findings.has_cause("transmitter")
        ):
            from pixelwire.links.serial.skew import find_late_lanes

            for code, message in (
                find_late_lanes(capture, stack) if not result.findings.get(codes.CLOCK_EDGE) else ()
            ):
                result.findings.add(code, None, message)

    def judge_signal(self, quality: SignalQuality, result: Result) -> Iterable[Fault]:
        skews = [
            f"{abs(lane.skew):.2f} bits {'late' if lane.skew > 0 else 'early'} on {lane.channel}"
            for lane in quality.lanes
            if lane.skew is not None and abs(lane.skew) > _MOST_SKEW
        ]
        return [(SKEW, f"against the clock, the data is {' and '.join(skews)}")] if skews else []

    def scope(self, result: Result) -> Scope:
        return Scope(("sync codes", "line lengths"), (NO_CRC, "signal levels"))

    def differences(self, given: Stack, working: Stack, names: Names, fix: str) -> list[Fault]:
        faults = self.lane_differences(given, working, names)
        faults += wiring.option_differences(given, working, self.telling_options)
        return [(code, f"{text}; {fix}") for code, text in faults]

    def lane_differences(self, given: Stack, working: Stack, names: Names) -> list[Fault]:
        return wiring.lane_differences(given, working, names)

    def receiver(self, result: Result, working: Stack | None, names: Names) -> Receiver | None:
        """The receiver is taken to be wired as the user said, or else as the channels are named."""
        stack, facts = result.stack, result.facts
        wired = stack if working else wiring.as_named(stack)
        lanes = wiring.lane_settings(wired, working or stack, names)
        if not facts.lanes or (working and not lanes):
            return None
        order, polarities = lanes or (list(range(1, facts.lanes + 1)), [0] * (facts.lanes + 1))
        properties: dict[str, Property] = {
            "data-lanes": order,
            "lane-polarities": polarities,
            "link-frequencies": link_frequency(facts.bit_rate, _RATE_DOUBT),
            "clock-noncontinuous": self.clock_stops(facts),
        }
        # Frames from a stack that fails were misread, so then only the wiring can be told.
        return Receiver(properties, None if working else self.image(result))

    def clock_stops(self, facts: Facts) -> bool | None:
        return None

    def image(self, result: Result) -> Image | None:
        return picture_of(result)


def link_frequency(rate: float | None, doubt: float) -> int | None:
    """Half the rate, with as few digits as its doubt allows, since drivers compare this number exactly."""
    if not rate:
        return None
    hertz = rate / 2
    rounded = (float(f"{hertz:.{digits}g}") for digits in range(3, 8))
    return round(next(value for value in rounded if abs(value - hertz) <= doubt * hertz))
