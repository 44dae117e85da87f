"""Compares a device tree's endpoints with what the wire needs, and gives the lines to change."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from pixelwire.control.devicetree import Endpoint
from pixelwire.detect.receiver import Property, Receiver, cells
from pixelwire.model.findings import Code, Findings
from pixelwire.model.text import counted, quantity

MISMATCH = Code(
    "wiring.devicetree",
    "error",
    "",
    "Change these lines, or configure the sensor to match them. The link frequency must be one that the "
    "driver lists.",
    meaning="The link type, lane count or link frequency in the device tree differs from the capture. A "
    "receiver that is set up from this device tree does not match the sensor.",
)
DOUBT = Code(
    "wiring.devicetree_differs",
    "warning",
    "",
    "Change these lines if the probes are on the receiver's pins and are named after them.",
    meaning="The lane order, a polarity, the clock mode or the bus width in the device tree differs from "
    "the capture. Most of these depend on where the probes are, so the device tree may still be "
    "correct.",
)
COMPARED = Code(
    "wiring.devicetree_compared",
    "note",
    "",
    "A property is compared only if the capture shows it and the file gives it as numbers.",
    meaning="The device tree was compared with the capture. The message lists the properties that were "
    "compared, and those that could not be.",
)

_TOLERANCE = 0.02
_SERIAL = ("data-lanes", "lane-polarities", "link-frequencies", "clock-noncontinuous")
_PARALLEL = ("bus-width", "hsync-active", "vsync-active", "pclk-sample")


class _Change(NamedTuple):
    code: Code
    why: str
    line: str


def compare_endpoints(endpoints: Sequence[Endpoint], receiver: Receiver | None, findings: Findings) -> None:
    wire = {
        name: value for name, value in (receiver.properties if receiver else {}).items() if value is not None
    }
    changes: dict[Code, list[str]] = {MISMATCH: [], DOUBT: []}
    compared: set[str] = set()
    named: set[str] = set()
    for endpoint in endpoints:
        given = endpoint.node.properties
        named.update(given)
        is_serial = "data-lanes" in given or "link-frequencies" in given
        if wire and is_serial != ("data-lanes" in wire) and not (is_serial and given.keys() & _PARALLEL):
            kinds = ("parallel", "serial")
            changes[MISMATCH].append(
                f"{endpoint.name} describes a {kinds[is_serial]} link, but the wire is {kinds[not is_serial]}"
            )
            continue
        for name, values in _settings(endpoint, wire, is_alone=len(endpoints) == 1):
            compared.add(name)
            if change := _change(name, values, wire[name], endpoint.is_sensors and len(endpoints) > 1):
                line = given[name].line if name in given else endpoint.node.line
                place = endpoint.name + (f", line {line}" if line else "")
                changes[change.code].append(f"{place}: {change.why}: {change.line}")
    for code, texts in changes.items():
        for _ in texts:
            findings.add(code, None, " | ".join(texts))
    left = [
        name for name in (*_SERIAL, *_PARALLEL) if name not in compared and (name in named or name in wire)
    ]
    detail = f"compared with {' and '.join(end.name for end in endpoints)}: {', '.join(sorted(compared)) or 'nothing'}"
    findings.add(COMPARED, None, detail + (f"; not compared: {', '.join(left)}" if left else ""))


def _settings(
    endpoint: Endpoint, wire: Mapping[str, Property], is_alone: bool
) -> Iterator[tuple[str, list[int]]]:
    """Those that can be compared. Two of them mean something by their absence."""
    given = endpoint.node.properties
    for name in (name for name in (*_SERIAL, *_PARALLEL) if name in wire):
        values = given[name].cells if name in given else ()
        if None in values:
            continue
        if name == "clock-noncontinuous":
            yield name, [name in given]
        elif values or (name == "lane-polarities" and (is_alone or not endpoint.is_sensors)):
            yield name, [value or 0 for value in values]


def _change(name: str, given: list[int], needed: Property, is_far_end: bool) -> _Change | None:
    if isinstance(needed, list):
        if name == "data-lanes":
            return _lanes(given, needed, is_far_end)
        same = given == needed or not any(given + needed) or is_far_end
        return (
            None if same else _Change(DOUBT, "other pairs are inverted", f"write {name} = {cells(needed)};")
        )
    assert needed is not None
    if name == "link-frequencies":
        return _frequency(given, needed)
    if given == [needed]:
        return None
    if name == "clock-noncontinuous":
        why = "the clock stops between bursts" if needed else "the clock never stops"
        return _Change(DOUBT, why, f"{'add' if needed else 'remove'} {name};")
    return _Change(DOUBT, f"it has {cells(given)}", f"write {name} = <{needed}>;")


def _lanes(given: list[int], needed: list[int], is_far_end: bool) -> _Change | None:
    """Some receivers count their lanes from 0. The order is the receiver's business, not the sensor's."""
    order = sorted(needed) if is_far_end else needed
    if len(given) != len(needed):
        line = f"write data-lanes = {cells([lane - (0 in given) for lane in order])};"
        return _Change(
            MISMATCH, f"it has {counted(len(given), 'lane')}, but the wire has {len(needed)}", line
        )
    ranked = [sorted(given)[sorted(needed).index(lane)] for lane in needed]
    if ranked == given or is_far_end:
        return None
    return _Change(DOUBT, "the lanes come in another order", f"write data-lanes = {cells(ranked)};")


def _frequency(given: list[int], needed: int) -> _Change | None:
    def lists(frequency: float) -> bool:
        return any(abs(own - frequency) <= _TOLERANCE * frequency for own in given)

    if lists(needed):
        return None
    listed = " and ".join(quantity(own, "Hz") for own in given)
    why = f"it has {listed}, but the wire has {quantity(needed, 'Hz')}"
    if given == [0]:
        why = "it holds no 64-bit number"
    elif lists(2 * needed):
        why += ", a factor of two: it lists the bit rate per lane, and the link frequency is half of that"
    elif lists(needed / 2):
        why += ", a factor of two: the link frequency is half the bit rate per lane, not a quarter"
    return _Change(MISMATCH, why, f"write link-frequencies = /bits/ 64 <{needed}>;")
