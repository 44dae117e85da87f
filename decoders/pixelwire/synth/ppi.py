"""The PHY protocol interface (PPI): the words between a D-PHY and the logic behind it, a row a word clock."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from pixelwire.model.errors import UsageError
from pixelwire.synth.checks import require_choice
from pixelwire.synth.csi2 import Packet
from pixelwire.synth.dphy_lanes import DATA, DRIVEN, HS_ONE, SYNC, Dphy, Event, Pause, lane_states
from pixelwire.synth.waveform import Waveform
from pixelwire.synth.wire import Array, Wire, bus, join_bits, sdr_clock


def dphy_ppi(
    events: Iterable[Event],
    link: Dphy | None = None,
    *,
    width: int = 8,
    skew: Sequence[int] = (),
    transmit: bool = False,
    packed: bool = False,
    clock: bool = False,
    junk: bool = False,
    seed: int = 0,
) -> Waveform:
    """Aligned words of `width` bits on each lane, the earliest byte lowest, with no sync byte.

    A receiver has dl0_rxdatahs, dl0_rxvalidhs, dl0_rxactivehs, dl0_rxsynchs..., and passes the trailer on.
    Each lane is `skew` words late, or else the link's skew rounded up. A transmitter has dl0_txdatahs...,
    and one txrequesths that holds the first word until txreadyhs; a lane that ends early is filled with zeros.

    `packed` makes one bus of the lanes' data, with lane 0 lowest. `clock` adds the word clock. With `junk`,
    data is random while it has no meaning.
    """
    require_choice("the width of a PPI", width, (8, 16, 32))
    link = link or Dphy()
    if transmit and any(skew or link.skew):
        raise UsageError("skew arises on the wires, so a transmitter's PPI has none")
    bits = link.timing.in_bits(link.rate)
    # However slow the link, whole words must fit in the trailer and between bursts.
    timing = replace(
        link.timing,
        hs_trail=0.0 if transmit else max(bits["hs_trail"], 2 * width) / link.rate,
        hs_exit=max(bits["hs_exit"], 2 * width) / link.rate,
    )
    late = [words * width for words in skew] or [bit + -bit % width for bit in link.skew]
    events = [event for event in events if not transmit or isinstance(event, Packet | Pause)]
    _, states = lane_states(events, replace(link, timing=timing, skew=late), (width, 8))
    count = states.shape[1] // width
    states = states[:, : count * width].reshape(link.lanes, count, width)
    is_data: Array = states & DATA != 0
    words = np.array([join_bits(list((lane & HS_ONE).T)) for lane in states * is_data])
    driven, sync = (np.asarray((states & flag).any(axis=2)) for flag in (DRIVEN, SYNC))
    idle = np.random.default_rng(seed).integers(0, 1 << width, words.shape) * junk
    side = "tx" if transmit else "rx"
    if transmit:
        wires, terms = _transmitter(words, is_data[0].any(axis=1), driven[0], idle, width)
    else:
        wires, terms = _receiver(words, np.asarray(is_data.all(axis=2)), driven, sync, idle, width)
    lanes = [f"dl{lane}_{side}datahs" for lane in range(link.lanes)]
    terms = "".join(f":d{lane}={name}" for lane, name in enumerate(lanes)) + terms
    if clock:
        wires = {f"{side}wordclkhs": sdr_clock(np.ones(count, bool)), **wires}
        terms = f":clk={side}wordclkhs{terms}"
    wave = Waveform(
        wires, count, link.rate / width, f"dphy{terms}:sync=no,csi2", per_period=4 if clock else 1
    )
    return wave.packed(f"{side}datahs", *lanes) if packed else wave


def _receiver(
    words: Array, valid: Array, driven: Array, sync: Array, idle: Array, width: int
) -> tuple[dict[str, Wire], str]:
    wires = {}
    for lane, data in enumerate(np.where(valid, words, idle)):
        wires[f"dl{lane}_rxdatahs"] = bus(data, width)
        for name, levels in (("valid", valid), ("active", driven), ("sync", sync)):
            wires[f"dl{lane}_rx{name}hs"] = bus(levels[lane], 1)
    return wires, "".join(f":valid{lane}=dl{lane}_rxvalidhs" for lane in range(len(words)))


def _transmitter(
    words: Array, ready: Array, request: Array, idle: Array, width: int
) -> tuple[dict[str, Wire], str]:
    taken = np.append(np.flatnonzero(ready), 0)
    offered = words[:, taken[np.searchsorted(taken[:-1], np.arange(len(ready)))]]
    wires = {
        f"dl{lane}_txdatahs": bus(data, width) for lane, data in enumerate(np.where(request, offered, idle))
    }
    wires |= {"txrequesths": bus(request, 1), "txreadyhs": bus(ready, 1)}
    return wires, ":valid=txrequesths:ready=txreadyhs"
