"""Faults by name, as `pixelwire synth --fault` takes them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from pixelwire.model.errors import UsageError
from pixelwire.synth.csi2 import EMBEDDED, FRAME_END, FRAME_START, Packet
from pixelwire.synth.dphy_lanes import Event, LowPower
from pixelwire.synth.vcd import Unknown
from pixelwire.synth.waveform import Waveform

_ON_ONE_LINE: dict[str, Callable[[Packet], list[Event]]] = {
    "header-bit": lambda line: [line.flip_header(9)],
    "header-2-bits": lambda line: [line.flip_header(3, 17)],
    "payload-bit": lambda line: [line.flip_payload(len(line.payload) // 2 * 8 + 7)],
    "sync-bit": lambda line: [replace(line, sync_flips=(4,))],
    "drop-line": lambda line: [],
    "truncate": lambda line: [replace(line, keep=4 + len(line.payload) // 2)],
    "lp-sequence": lambda line: [LowPower(), line],
}
_ON_EVERY_PACKET: dict[str, Callable[[Packet], Packet]] = {
    "crc-swapped": lambda packet: replace(packet, checksum="swapped"),
    "crc-zero": lambda packet: replace(packet, checksum="zero"),
    "crc-seed": lambda packet: replace(packet, crc_seed=0),
    "crc-msb-first": lambda packet: replace(packet, checksum="msb-first"),
    "crc-reversed": lambda packet: replace(packet, checksum="reversed"),
    "count-in-pixels": Packet.counted_in_pixels,
    "wrong-ecc": lambda packet: replace(packet, wrong_ecc=True),
}
_WIRING: dict[str, tuple[int, Callable[..., Waveform]]] = {  # how many wires each takes
    "invert": (1, Waveform.invert),
    "stuck": (1, Waveform.stick),
    "unprobed": (1, Waveform.drop),
    "swap": (2, Waveform.swap),
    "bridge": (2, Waveform.bridge),
}

PACKET_FAULTS = (*_ON_ONE_LINE, "drop-fs", "drop-fe", *_ON_EVERY_PACKET, "payload-lanes")
WIRING_FAULTS = tuple(_WIRING)
UNKNOWN_FAULTS = ("unknown", "floating")


def damage(packets: Sequence[Packet], faults: Iterable[str], lanes: int = 2) -> list[Event]:
    """The packets with those of the faults that are in PACKET_FAULTS.

    Faults of one line are spread evenly down the first frame. The marks dropped are the last Frame Start
    and the first Frame End, since a capture that begins or ends inside a frame is not at fault.
    """
    names = list(faults)
    for name in names:
        if name in _ON_EVERY_PACKET:
            packets = [_ON_EVERY_PACKET[name](packet) for packet in packets]
    if "payload-lanes" in names:
        if lanes < 2:
            raise UsageError("the fault payload-lanes needs at least 2 lanes")
        in_pairs = tuple(min(lane ^ 1, lanes - 1) for lane in range(lanes))
        packets = [replace(packet, payload_lanes=in_pairs) for packet in packets]
    types = [packet.data_type for packet in packets]
    first_end = types.index(FRAME_END)
    lines = [place for place in range(first_end) if types[place] > EMBEDDED]
    line_faults = [name for name in names if name in _ON_ONE_LINE]
    if len(line_faults) > len(lines):
        raise UsageError(f"{len(line_faults)} faults need a line each, and a frame has {len(lines)}")
    edits: dict[int, list[Event]] = {}
    for number, name in enumerate(line_faults, 1):
        place = lines[number * len(lines) // (len(line_faults) + 1)]
        edits[place] = _ON_ONE_LINE[name](packets[place])
    if "drop-fs" in names:
        edits[len(types) - 1 - types[::-1].index(FRAME_START)] = []
    if "drop-fe" in names:
        edits[first_end] = []
    return [event for place, packet in enumerate(packets) for event in edits.get(place, [packet])]


def miswire(wave: Waveform, faults: Iterable[str]) -> Waveform:
    """The waveform with those of the faults that are in WIRING_FAULTS: 'invert=D2', 'swap=D0,D1'."""
    for fault in faults:
        name, _, given = fault.partition("=")
        if name not in _WIRING:
            continue
        count, change = _WIRING[name]
        wires = given.split(",")
        if not given or len(wires) != count:
            example = ",".join(list(wave.wires)[-count:])
            raise UsageError(f"write that fault as {name}={example}; the wires are {', '.join(wave.wires)}")
        wave = change(wave, *wires)
    if not wave.wires:
        raise UsageError("no wire is left to write")
    return wave


def unknown_levels(wave: Waveform, faults: Iterable[str]) -> list[Unknown]:
    """For 'unknown=D2' and 'floating=D2': x or z from a quarter to a third of the way through."""
    return [
        Unknown(wire, wave.length / 4, wave.length / 3, "x" if name == "unknown" else "z")
        for name, _, wire in (fault.partition("=") for fault in faults)
        if name in UNKNOWN_FAULTS
    ]
