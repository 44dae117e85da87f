"""Finds trios by their sync words and header CRCs, and their number and order by the payload's CRC."""

import re
from collections.abc import Iterator
from itertools import chain, islice, permutations
from typing import NamedTuple

import numpy as np

from pixelwire._native.cphy_packets import MOST_TRIOS
from pixelwire.capture.blocks import join_chunks
from pixelwire.capture.model import Chunk
from pixelwire.detect.evidence import Attempt, Found, Proposal, Strength
from pixelwire.detect.link import Link
from pixelwire.detect.naming import ENABLE
from pixelwire.detect.survey import Survey
from pixelwire.engine.wiring import connect
from pixelwire.links.cphy.candidates import comparator_trios, volt_trios, word_trios
from pixelwire.links.cphy.roles import Channels, channels_for
from pixelwire.links.cphy.shares import Flag, Merger, Shares
from pixelwire.links.cphy.trios import SymbolTrio, open_trios
from pixelwire.links.cphy.wiring import in_name_order, mirrored
from pixelwire.links.csi2.packets import FIRST_LONG, Status
from pixelwire.model.text import counted

_MOST_FAILURES = 12
_MOST_FOUND = 6
_ENOUGH_SHARES = 24
_ROWS_AT_ONCE = 1 << 17


class _Reading(NamedTuple):
    """A trio that has packets."""

    channels: Channels
    common: Channels
    """The clock of its words."""
    shares: Shares

    @property
    def headers(self) -> int:
        """Those of which both copies pass."""
        return int(
            np.count_nonzero(self.shares.records["flags"] & ~np.uint16(Flag.POSTED | Flag.BAD_SYMBOLS) == 0)
        )

    @property
    def sync_pairs(self) -> int:
        unpaired = Flag.FIRST_SYNC_BAD | Flag.SECOND_SYNC_BAD | Flag.MISSING
        return int(np.count_nonzero(self.shares.records["flags"] & unpaired == 0))


def find_cphy(link: Link, survey: Survey) -> Iterator[Proposal]:
    for readings in (_wire_readings(link, survey), _word_readings(link, survey)):
        if trios := list(islice(readings, _MOST_FOUND)):
            yield _ordered(link, survey, trios)
            return
    yield Attempt(
        link.decoder.id, lambda: "no three wires have a preamble and a sync word, and no bus has its headers"
    )


def _read(link: Link, survey: Survey, channels: Channels, common: Channels) -> tuple[_Reading, bool]:
    """Also whether its sync words read as they do with two wires exchanged."""
    stack = link.stack(common | channels_for([channels]))
    wiring = connect(survey.window, [stack])
    timebase = wiring.capture.timebase if common else survey.capture.traits.by_rows(wiring.capture.timebase)
    # With one trio assumed, a share of words runs on to the next header, so it suits any number of trios.
    (trio,), found = open_trios(wiring.wires[0], timebase, 1), None
    for chunk in _pieces(list(wiring.capture.chunks(wiring.wanted))):
        found = found.followed_by(trio.read(chunk)) if found else trio.read(chunk)
        if len(found.records) >= _ENOUGH_SHARES:
            break
    shares = found.followed_by(trio.read(None)) if found else trio.read(None)
    is_mirrored = isinstance(trio, SymbolTrio) and trio.sampler.mirrored_syncs > trio.sampler.syncs
    return _Reading(channels, common, shares), is_mirrored


def _pieces(chunks: list[Chunk]) -> Iterator[Chunk]:
    whole = join_chunks(chunks)
    return (whole.cut(first, first + _ROWS_AT_ONCE) for first in range(0, len(whole), _ROWS_AT_ONCE))


def _wire_readings(link: Link, survey: Survey) -> Iterator[_Reading]:
    taken: set[str] = set()
    failures = 0
    for channels in chain(volt_trios(survey), comparator_trios(survey)):
        texts = {text.lstrip("~") for text in channels.values()}
        if not taken.isdisjoint(texts):
            continue
        reading, is_mirrored = _read(link, survey, channels, {})
        reading = _read(link, survey, mirrored(channels), {})[0] if is_mirrored else reading
        if reading.headers or reading.sync_pairs >= 3:
            taken |= texts
            yield reading
        elif (failures := failures + 1) == _MOST_FAILURES:
            return


def _word_readings(link: Link, survey: Survey) -> Iterator[_Reading]:
    taken: set[object] = set()
    for channels, common in word_trios(survey):
        if not taken.isdisjoint(wire := survey.signal(channels["d"]).wire):
            continue
        readings = (_read(link, survey, channels | gate, common)[0] for gate in _gates(survey, channels["d"]))
        best = max(readings, key=lambda reading: reading.headers)
        if best.headers >= 2:
            taken.update(wire)
            yield best


def _gates(survey: Survey, text: str) -> list[Channels]:
    """The pins that may say which words count, those named so first. A PHY that never stalls needs none."""
    bus = survey.signal(text)
    vectors = [own for own in survey.free if 1 < own.width <= MOST_TRIOS and own.is_named(ENABLE)]
    pins = [*survey.pins, *(pin for own in vectors for pin in survey.pins_of(own))]
    pins = [pin for pin in pins if pin not in survey.clocks or pin.is_named(ENABLE)]
    number = re.findall(r"\d+", text)[:1]
    pins.sort(
        key=lambda pin: (
            not pin.is_named(ENABLE),
            re.findall(r"\d+", pin.text)[:1] != number,
            -pin.affinity(bus),
        )
    )
    gates = [{"valid": pin.text} for pin in pins[:6]]
    named = sum(pin.is_named(ENABLE) for pin in pins[:6])
    return [*gates[:named], {}, *gates[named:]]


def _lines_passing(trios: tuple[_Reading, ...]) -> int:
    packets = Merger(len(trios)).feed([trio.shares for trio in trios], True)[0].packets
    return int(np.count_nonzero((packets["status"] == Status.GOOD) & (packets["data_type"] >= FIRST_LONG)))


def _ordered(link: Link, survey: Survey, readings: list[_Reading]) -> Found:
    """Every trio sends the same headers, so only the payload's CRC shows which are one link, and in what order."""
    readings = [own for own in readings if own.common == readings[0].common]
    readings = [readings[place] for place in in_name_order([own.channels for own in readings])]
    orders = [order for count in range(1, MOST_TRIOS + 1) for order in permutations(readings, count)]
    passing = [_lines_passing(order) for order in orders]
    lines = max(passing)
    trios = orders[passing.index(lines)] if lines else tuple(readings[:MOST_TRIOS])
    channels = channels_for([trio.channels for trio in trios])
    if len(valids := {trio.channels.get("valid") for trio in trios}) == 1 and (valid := valids.pop()):
        channels = {role: text for role, text in channels.items() if role[0] == "d"} | {"valid": valid}
    found = Found(link.stack(trios[0].common | channels), Strength.PROVEN, stage=int("d0" in channels))
    title, headers = f"CSI-2 on {counted(len(trios), 'C-PHY trio')}", trios[0].headers
    if not headers:
        found.strength = Strength.PLAUSIBLE
        found.conclude("link", "likely", f"{title}: sync words come in pairs, but no header passes its CRC")
    elif lines:
        found.conclude(
            "link", "proven", f"{title}: {counted(lines, 'packet')} with a good header CRC and payload CRC"
        )
    else:
        found.conclude("link", "proven", f"{title}: {counted(headers, 'header')} sent twice with a good CRC")
    if len(trios) > 1 and not lines:
        found.conclude("trio order", "undecidable", "no order passes the payload CRC")
    elif len(trios) > 1:
        evidence = (
            "no other order passes the CRC"
            if passing.count(lines) == 1
            else "it passes the CRC, as others do"
        )
        found.conclude("trio order", "proven" if passing.count(lines) == 1 else "likely", evidence)
    return found
