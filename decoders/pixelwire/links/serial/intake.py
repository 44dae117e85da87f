"""Which levels the lanes of a serial link are made from."""

from collections.abc import Iterable, Sequence

from pixelwire.capture.pins import Wire
from pixelwire.engine.stage import Intake


def lane_intake(lanes: Sequence[Wire], clock: Wire | None, gates: Iterable[Wire | None] = ()) -> Intake:
    """Single pins give a bit at each edge, and a deserialiser a word at each rising one."""
    edge = "both" if len(lanes[0]) == 1 else "rising"
    data = [pin for lane in lanes for pin in lane]
    return Intake(data, clock[0] if clock else None, edge, [gate[0] for gate in gates if gate])
