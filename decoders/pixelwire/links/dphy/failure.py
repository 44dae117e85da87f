"""Why lanes give no packets: too few were probed, or none has a sync byte."""

from collections.abc import Sequence

import numpy as np

from pixelwire.capture.model import Capture
from pixelwire.detect.codes import LANE_COUNT
from pixelwire.detect.survey import Survey, surveys_of
from pixelwire.engine.stack import Stack
from pixelwire.links.csi2.packets import PICTURE_TYPES
from pixelwire.links.csi2.transmitter import PACKETS_JUDGED
from pixelwire.links.dphy.bursts import SYNC, bursts_at_valid, find_bursts
from pixelwire.links.dphy.gated import gated_lanes_of
from pixelwire.links.dphy.order import lanes_sent, orders_with_exact_ecc
from pixelwire.links.dphy.roles import has_valid
from pixelwire.links.serial.lane_sets import LaneSet, find_pattern, with_recovered_clock
from pixelwire.links.serial.wiring import lanes_of
from pixelwire.model.findings import Code, Fault

NO_BURSTS = Code(
    "dphy.no_bursts",
    "error",
    "",
    "Check that the capture holds a burst, and then the deserialiser: its clock, its reset and its termination.",
    meaning="No lane shows HS-zero followed by the SoT sync byte.",
    simulation_hint="Check that the transmitter is started, and that the clock and the lanes are named rightly.",
    explains=("decode.nothing",),
    cause="wiring",
)

_LEADER = "0" * 12


def lanes_of_stack(stack: Stack, survey: Survey) -> LaneSet | None:
    if has_valid(stack) or any(
        tap.minus is not None
        for text in lanes_of(stack)
        for tap in survey.names.taps(text)
        if tap.channel not in survey.partners
    ):
        return None
    clock = stack.channels.get("clk") or stack.channels.get("clkp")
    signals = [survey.signal(text) for text in lanes_of(stack)]
    msb_first = signals[0].width > 1 and stack.options.get("bitorder") == "msb-first"
    if not clock and signals[0].width == 1 and (recovered := with_recovered_clock(survey, signals)):
        return recovered
    return LaneSet(survey, signals, survey.signal(clock) if clock else None, msb_first)


def missing_lanes(lanes: LaneSet) -> list[Fault]:
    """Whether the bursts are too short for their word counts by just what more lanes would explain."""
    every = [(number, False) for number in range(len(lanes.signals))]
    bursts = [burst.rows for burst in find_bursts(lanes, _LEADER + SYNC) if burst.lanes == every]
    if (
        sum(tuple(range(len(every))) in orders_with_exact_ecc(rows, False) for rows in bursts)
        > len(bursts) / 2
        and len(every) < 4
    ):
        return []  # with fewer than four lanes, a missing one would spoil every header
    if len(bursts) < 2 or not (counts := lanes_sent(bursts)):
        return []
    sent = " or ".join(map(str, counts)) if len(counts) < 3 else f"{counts[0]} or more"
    detail = (
        f"every probed lane has its sync byte, but the bursts' lengths fit {sent} lanes, not {len(every)}"
    )
    return [(LANE_COUNT, f"likely fewer lanes probed than sent: {detail}")]


def count_syncs(lanes: LaneSet) -> list[int]:
    """On each lane, in whichever polarity has more."""
    return [
        max(
            len(find_pattern(lanes.bits(number, inverted), _LEADER + SYNC, 999)) for inverted in (False, True)
        )
        for number in range(len(lanes.signals))
    ]


def describe_syncs(lanes: LaneSet, counts: Sequence[int]) -> str:
    seen = ", ".join(
        f"{count} on {signal.text}" for signal, count in list(zip(lanes.signals, counts, strict=True))[:8]
    )
    return f"sync bytes (B8 after zeros) in {lanes.length} bits, in either polarity: {seen}"


def explain_lanes(stack: Stack, surveys: Sequence[Survey]) -> list[Fault]:
    sets = [lanes for survey in surveys if (lanes := lanes_of_stack(stack, survey))]
    if faults := next(filter(None, map(missing_lanes, sets)), []):
        return faults
    counts = [count_syncs(lanes) for lanes in sets]
    if not sets or any(map(all, counts)) or not all(signal.changes for signal in sets[0].signals):
        return []
    return [(NO_BURSTS, describe_syncs(sets[0], counts[0]))]


def first_lines(capture: Capture, stack: Stack) -> list[bytes]:
    """The bytes of the first bursts that hold a line, each with all that follows it on the lanes."""
    if not (survey := next(surveys_of(capture, stack, 1), None)):
        return []
    if not (lanes := gated_lanes_of(stack, survey) if has_valid(stack) else lanes_of_stack(stack, survey)):
        return []
    every = [(number, False) for number in range(len(lanes.signals))]
    if stack.options.get("sync") == "no":
        found = bursts_at_valid(lanes)
    else:
        found = find_bursts(lanes, SYNC, aligned=True) if lanes.gates else find_bursts(lanes, _LEADER + SYNC)
    bursts = [burst.rows for burst in found if burst.lanes == every]
    packets = (np.array([row[: min(map(len, rows))] for row in rows]).T.tobytes() for rows in bursts)
    return [packet for packet in packets if packet[0] & 0x3F in PICTURE_TYPES][:PACKETS_JUDGED]
