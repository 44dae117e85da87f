"""The answers that all the links with a parallel bus give."""

import re
from abc import abstractmethod
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING

from pixelwire.capture.model import Capture, Timebase
from pixelwire.capture.names import Names
from pixelwire.detect.codes import POLARITY, WORD_SIZE
from pixelwire.detect.evidence import Found
from pixelwire.detect.link import Link
from pixelwire.detect.receiver import Property, Receiver, picture_of
from pixelwire.detect.result import Result
from pixelwire.engine.stack import Stack
from pixelwire.frames.frame import Frame
from pixelwire.frames.sizes import LINE_LENGTH
from pixelwire.links.parallel.bus import BusFacts
from pixelwire.links.parallel.codes import BUS_ORDER, RUNT_CLOCK
from pixelwire.model.facts import Facts
from pixelwire.model.findings import Fault
from pixelwire.model.pixel_format import PixelFormat

if TYPE_CHECKING:
    from pixelwire.detect.survey import Survey

_KEPT_OPTIONS = ("format", "fields")


class ParallelLink(Link):
    distance = 1
    may_be_yuv = True

    @abstractmethod
    def complete_from(self, found: Found, survey: "Survey") -> bool:
        """False, with nothing changed, if this window has no lines to go by."""

    def clock_edge(self, stack: Stack) -> str:
        return stack.options.get("edge", "rising").lower()

    def for_sensor(self, stack: Stack, name: str | None, bits: int | None) -> Stack:
        """Raw pixels stay at the width of the bus, since only the board knows which pins a narrower mode has."""
        return stack.with_options(format=name) if name and not name.startswith("raw") else stack

    def complete(self, capture: Capture, stack: Stack) -> Found:
        from pixelwire.links.parallel.complete import complete_in_windows

        return complete_in_windows(capture, stack, self.complete_from)

    def picture_faults(self, frame: Frame, stack: Stack, names: Names) -> Iterable[Fault]:
        from pixelwire.links.parallel.picture import bus_faults

        is_plain = 0 < len(names.bus_taps(stack.channels)) <= 20 and stack.options.get("pixels", "1") == "1"
        return bus_faults(frame, stack, names) if is_plain and "nibbles" not in stack.options else ()

    def may_share_clock(self, role: str, is_inverse: bool) -> bool:
        """It can stand in for a bus pin that the format leaves out, or hold an optional pin at one level."""
        return re.fullmatch(r"d\d+|enable|vsync", role) is not None

    def may_rest(self, role: str, result: Result) -> bool:
        """A picture need not use every bit. Single pins are judged with the picture."""
        return re.fullmatch(r"d\d+|[rgb]", role) is not None

    def adopt(self, given: Stack, found: Stack) -> Stack:
        kept = {name: value for name, value in given.options.items() if name in _KEPT_OPTIONS}
        return found.with_options(**kept)

    def differences(self, given: Stack, working: Stack, names: Names, fix: str) -> list[Fault]:
        return [(code, f"{text}; {fix}") for code, text in _bus_differences(given, working, names)]

    def explain_damage(self, result: Result, capture: Capture, timebase: Timebase) -> None:
        """Lines of the wrong length come from extra pulses on the clock, if there are any."""
        from pixelwire.links.parallel.runts import runt_clocks

        if (tally := result.findings.get(LINE_LENGTH)) and (clock := result.stack.clock):
            first = timebase.sample(tally.spots[0].tick) * (capture.timebase.ticks_per_sample or 1)
            ticks = [
                int(sample * (timebase.ticks_per_sample or 1))
                for sample in runt_clocks(capture, clock, int(first))
            ]
            result.findings.add(RUNT_CLOCK, ticks, f"on {clock}, looking on from the first bad line")

    def receiver(self, result: Result, working: Stack | None, names: Names) -> Receiver | None:
        facts = result.facts
        assert isinstance(facts, BusFacts)
        if working:
            return None
        properties: dict[str, Property] = {
            "bus-width": facts.bits_used or None,
            "data-shift": facts.lowest_bit_used or None,
            "pclk-sample": {"falling": 0, "rising": 1, "both": 2}.get(facts.edge or ""),
        }
        image = picture_of(result, partial(_media_bus_code, facts.bits_used))
        return Receiver(properties | self.sync_properties(facts), image)

    def sync_properties(self, facts: Facts) -> dict[str, Property]:
        return {}


def _media_bus_code(bus_width: int, entry: PixelFormat) -> str:
    if bus_width < 2 * entry.bits and entry.colour == "yuv422":
        return f"{entry.order.upper()}{entry.bits}_2X{entry.bits}"
    return "RGB565_2X8_LE" if bus_width < 16 and entry.name == "rgb565" else entry.media_bus


def _bus_differences(given: Stack, working: Stack, names: Names) -> list[Fault]:
    have, need = names.bus_taps(given.channels), names.bus_taps(working.channels)
    old, new = ([tap._replace(inverted=False) for tap in taps] for taps in (have, need))
    faults: list[Fault] = []
    if len(old) != len(new):
        faults.append((WORD_SIZE, f"the words have {len(new)} bits, not {len(old)}"))
    if [tap for tap in old if tap in new] != [tap for tap in new if tap in old]:
        faults.append((BUS_ORDER, "the bus is reversed" if old == new[::-1] else "the bus is out of order"))
    if inverted := [str(bit) for bit, tap in enumerate(need) if new[bit] in old and tap not in have]:
        faults.append((POLARITY, f"inverted bits: {', '.join(inverted)}"))
    return faults
