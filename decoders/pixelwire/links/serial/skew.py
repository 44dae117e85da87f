"""Lanes that change at the clock's edges, and wires of a pair that do not change at all."""

from collections.abc import Iterable, Sequence

import numpy as np

from pixelwire.capture.model import Capture
from pixelwire.capture.names import Names
from pixelwire.detect import codes
from pixelwire.detect.signal import Signal
from pixelwire.detect.survey import Survey
from pixelwire.detect.window import WINDOW_ROWS, windows
from pixelwire.engine.stack import Stack
from pixelwire.links.serial.choice import Lane
from pixelwire.links.serial.lane_sets import LaneSet
from pixelwire.links.serial.wiring import lanes_of, partner_of
from pixelwire.model.findings import Fault

_CHANGES_JUDGED = 2048


def distance_from_edges(clock: Signal, lane: Signal) -> float | None:
    """How far a lane's changes lie from the nearest clock edge, in bits: 0.5 is the best. None if it is not clear."""
    changes, edges, bit = lane.first_edges(_CHANGES_JUDGED), clock.edges, (clock.period or 0) / 2
    after = np.searchsorted(edges, changes)
    after, changes = (own[(after > 0) & (after < len(edges))] for own in (after, changes))
    running = edges[after] - edges[after - 1] < 1.6 * bit + clock.rows.resolution
    if np.count_nonzero(running) < 64 or bit < 2.5 * clock.rows.resolution:
        return None
    distances = np.minimum(edges[after] - changes, changes - edges[after - 1])[running]
    return float(distances.mean()) / bit


def is_late(clock: Signal, lane: Signal, others: Sequence[Signal]) -> bool:
    """It changes at the edges, where the others change between them."""
    own, theirs = (
        distance_from_edges(clock, lane),
        [distance_from_edges(clock, other) or 0 for other in others],
    )
    return own is not None and own < 0.15 and max(theirs, default=0) > 0.3


def late_lanes_beside(lanes: LaneSet, with_codes: Iterable[Lane]) -> list[Fault]:
    """Pins as busy as the lanes that have codes, which lose theirs by changing at the clock's edges."""
    if not lanes.clock:
        return []
    chosen = list(dict.fromkeys(lanes.signals[lane.number] for lane in with_codes))
    usual = chosen[0].changes
    others = [
        pin
        for pin in lanes.signals
        if pin not in chosen and pin.width == 1 and usual / 2 < pin.changes < 2 * usual
    ]
    return _late_faults([pin for pin in others if pin.regularity < 0.9 and is_late(lanes.clock, pin, chosen)])


def _late_faults(late: Sequence[Signal]) -> list[Fault]:
    texts = " and ".join(lane.text for lane in late)
    code = codes.CLOCK_EDGE._replace(
        hint="Match the lengths of the traces and of the probes' leads, or delay that lane in the receiver."
    )
    how = "changes at the clock's edges, about half a bit from the other lanes, so its bits cannot be trusted"
    return [(code, f"{texts} {how}")] if late else []


def find_late_lanes(capture: Capture, stack: Stack) -> list[Fault]:
    names, texts = Names.of(capture), lanes_of(stack)
    if len(texts) < 2 or any(
        len(taps := names.taps(text)) > 1 or taps[0].minus is not None
        for text in (*texts, stack.channels["clk"])
    ):
        return []
    wanted = names.channels_of(stack.channels.values())
    if not (window := next(windows(capture, wanted, WINDOW_ROWS // 4), None)):
        return []
    survey = Survey(capture, window, wanted)
    clock, lanes = survey.signal(stack.channels["clk"]), [survey.signal(text) for text in texts]
    return _late_faults([lane for lane in lanes if is_late(clock, lane, lanes)])


def dead_partners(survey: Survey) -> list[Fault]:
    """Among the channels that are named as the two wires of a lane or of its clock."""
    by_name = {signal.names[0]: signal for signal in survey.signals if signal.width == 1}
    pairs = (
        (signal, by_name[other]) for name, signal in by_name.items() if (other := partner_of(name)) in by_name
    )
    dead = [
        f"{still.text} never changes, though {other.text} does"
        for pair in pairs
        for still, other in (pair, pair[::-1])
        if not still.changes and other.changes > 3
    ]
    return [(codes.DEAD_PARTNER, ", ".join(dead))] if dead else []
