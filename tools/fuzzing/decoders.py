"""Damaged traffic and plain bytes through every stack, and through detection.

Besides raising nothing but `PixelwireError`, a decoding must give strict JSON, and the same report and
pixels wherever its input is cut into chunks.
"""

import json
import random
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import pixelwire
from control.bus_traffic import I2cWave, spi_wave
from fuzzing.choices import Choices
from pixelwire import synth
from pixelwire.capture.memory import MemoryCapture
from pixelwire.capture.model import Chunk, Timebase
from pixelwire.engine.pipeline import Pipeline
from pixelwire.engine.stack import Stack
from pixelwire.links.catalogue import CATALOGUE
from pixelwire.model.findings import Findings
from pixelwire.report.report import describe_findings
from pixelwire.synth import Dphy, Waveform
from pixelwire.synth.dphy_lanes import Event
from pixelwire.synth.hispi import MODES as HISPI_MODES
from pixelwire.synth.wire import pins

MOST_CHUNKS = 16  # so that most of the time goes on new inputs
_NUMBERS = ("1", "2", "7", "8", "16", "33", "64", "640", "65535")
_TIMEBASES = (Timebase(), Timebase(1e15, None), Timebase(1e-3, 1, -1e9), Timebase(1e12, 999.5))
_MODELS = ("gc1054", "imx122", "cv01j1", "bg0866")


def run(data: bytes, folder: Path) -> None:
    choose = Choices(data)
    make, asking, cutting = choose.pick(_MAKERS), Choices(choose.take(16)), Choices(choose.take(4))
    damaging = Choices(choose.take(32))
    try:
        wave = make(choose)
        capture = _damaged(_miswired(wave, damaging).capture(changes_only=damaging.one_in(4)), damaging)
        # Detection and the search for a failure's cause take most of the time, so most inputs go without.
        if cutting.one_in(8):
            stack, sensor = _varied(CATALOGUE.parse(wave.stack), asking), asking.pick((None,) * 12 + _MODELS)
            decode = partial(_through_run, capture, stack, sensor)
        else:
            stack = str(_with_other_options(CATALOGUE.parse(wave.stack), asking, may_remove=False))
            decode = partial(_through_stages, capture, CATALOGUE.parse(stack))
    except pixelwire.UsageError:
        return  # the transmitter models refuse some mixtures of choices
    whole = _outcome(decode)
    capture.chunk_rows = sum(map(len, capture.held)) // MOST_CHUNKS + 1 + cutting.below(200)
    if difference := _first_difference(whole, _outcome(decode)):
        raise AssertionError(f"{difference}, in chunks of {capture.chunk_rows} rows through {stack}")


def seeds() -> Iterator[bytes]:
    chance = random.Random(0)
    for index in range(len(_MAKERS)):
        yield bytes([index]) + bytes(120)
        yield bytes([index]) + bytes(16) + b"\7" + bytes(35) + chance.randbytes(100)
        yield bytes([index]) + chance.randbytes(200)


def _through_run(capture: MemoryCapture, stack: str | None, sensor: str | None) -> dict[str, Any]:
    decoding = pixelwire.decode(capture, stack, sensor=sensor)
    pixels = [hash(frame.pixels.tobytes()) for frame in decoding.frames()]
    return {**decoding.report.to_dict(), "pixels": pixels}


def _through_stages(capture: MemoryCapture, stack: Stack) -> dict[str, Any]:
    pipeline = Pipeline(capture, [stack], Findings())
    frames = [(hash(f.pixels.tobytes()), f.complete, f.bad_lines, f.span) for _, f in pipeline.frames()]
    links, findings = pipeline.conclude(), describe_findings(pipeline.findings, pipeline.timebase)
    return {
        "findings": [{"code": f.code, "text": repr(f)} for f in findings],
        "links": [outcome.to_dict() for outcome in links],
        "frames": frames,
    }


def _outcome(decode: Callable[[], dict[str, Any]]) -> Any:
    try:
        return json.loads(json.dumps(decode(), allow_nan=False))
    except pixelwire.PixelwireError as error:
        return str(error)


def _first_difference(one: Any, other: Any, place: str = "report") -> str | None:
    if one == other:
        return None
    if isinstance(one, dict) and isinstance(other, dict) and one.keys() == other.keys():
        key = next(key for key in sorted(one, key=lambda key: key == "verdict") if one[key] != other[key])
        return _first_difference(one[key], other[key], f"{place}.{one.get('code', '')}.{key}")
    if isinstance(one, list) and isinstance(other, list) and len(one) == len(other):
        return next(filter(None, (_first_difference(*pair, place) for pair in zip(one, other, strict=True))))
    return f"{place}: {one!r} became {other!r}"


def _varied(stack: Stack, choose: Choices) -> str | None:
    """The stack with some options changed or parts left out, or none at all."""
    if choose.one_in(8):
        return None
    if choose.one_in(16):
        return stack.link
    if stack.channels and choose.one_in(8):
        left_out = choose.pick(list(stack.channels))
        stack = stack._replace(channels={r: name for r, name in stack.channels.items() if r != left_out})
    return str(_with_other_options(stack, choose, may_remove=True))


def _with_other_options(stack: Stack, choose: Choices, may_remove: bool) -> Stack:
    settings = {name: dict(given) for name, given in stack.settings.items()}
    for name in [name for name in settings if name != "sensor"]:
        for option in CATALOGUE.decoder(name).options:
            if (action := choose.below(8)) == 7:
                settings[name][option.name] = choose.pick(option.choices or _NUMBERS)
            elif action == 6 and may_remove:
                settings[name].pop(option.name, None)
    return stack._replace(settings=settings)


def _miswired(wave: Waveform, choose: Choices) -> Waveform:
    one, other, fault = choose.pick(list(wave.wires)), choose.pick(list(wave.wires)), choose.below(16)
    if fault == 15:
        return wave.invert(one)
    if fault == 14:
        return wave.swap(one, other)
    if fault == 13:
        return wave.stick(one)
    if fault == 12:
        return wave.delay(one, choose.below(256) / 16)
    return wave.oversampled(1 + choose.below(256) / 64) if fault == 11 else wave


def _damaged(capture: MemoryCapture, choose: Choices) -> MemoryCapture:
    """Rows are overwritten, flipped and frozen, and the capture is cut at its ends or by a gap."""
    chunks: list[Chunk] = list(capture.held)
    rows, count = chunks[0].rows, len(chunks[0])
    if count < 2:
        return capture
    for _ in range(choose.below(5)):
        kind, first, value = choose.below(8), choose.below(1 << 16) % count, choose.below(256)
        span = slice(first, first + choose.pick((1, 2, 4, 9, 40, 300, 3000)))
        if kind < 5:
            for volts in list(chunks[0].analog.values())[value % 4 :][:1] if len(chunks) == 1 else ():
                volts[span] = (0.0, 1.2, 0.2, -3e38, 3e38, np.nan, np.inf, 1e-40)[value // 32]
            column = rows[span, value % max(rows.shape[1], 1) :][:, :1]
            column[:] = (column ^ 1 << value // 32, column ^ value, value, column[:1], column[::-1])[kind]
        elif 0 < first < len(chunks[-1]):
            last = chunks.pop()
            before, after = last.cut(0, first), last.cut(first, count)
            chunks += ([before], [after], [before, replace(after, after_gap=True)])[kind - 5]
    timebase = choose.pick(_TIMEBASES) if choose.one_in(4) else capture.timebase
    if choose.one_in(4):
        factor, offset = choose.pick(((1000, 0), (1, 1 << 61), (10**12, 0), ((1 << 61) // chunks[-1].end, 0)))
        chunks = [_stretched(chunk, factor, offset) for chunk in chunks]
        timebase = Timebase(timebase.rate and timebase.rate * factor, choose.pick((factor, None)))
    return MemoryCapture(capture.channels, timebase, chunks)


def _stretched(chunk: Chunk, factor: int, offset: int) -> Chunk:
    """As a list of changes in a fine unit has it, or one that starts very late."""
    ticks = chunk.ticks_of(np.arange(len(chunk))) * factor + offset
    return replace(chunk, start=int(ticks[0]), end=chunk.end * factor + offset, ticks=ticks)


@cache
def _pictures(format: str, width: int, height: int) -> list[Any]:
    return synth.pictures("scene", width, height, format)


def _frames(choose: Choices, format: str) -> list[Any]:
    return _pictures(format, choose.pick((16, 8, 48)), choose.pick((4, 2, 10)))


def _events(choose: Choices) -> list[Event]:
    format = choose.pick(("raw10", "raw8", "raw12", "raw14", "uyvy", "rgb888", "yuv420", "raw6", "raw20"))
    events: list[Event] = [*synth.packets(_frames(choose, format), format, line_numbers=choose.one_in(4))]
    for _ in range(choose.below(6)):
        place, kind, number = choose.below(len(events)), choose.below(12), choose.below(256)
        packet = events[place]
        if not isinstance(packet, synth.Packet):
            continue
        payload = choose.take(number % 24) if kind < 2 else b""
        edits: list[list[Event]] = [
            [synth.Packet(choose.below(48) + 16, payload, number // 64), packet],
            [synth.embedded(0x3000 + number, payload), packet],
            [synth.Packet(number % 16, vc=number // 128, number=choose.below(1 << 16)), packet],
            [packet.flip_header(number % 32)],
            [packet.flip_header(number % 32, number // 8)],
            [replace(packet, keep=1 + number % 20)],
            [replace(packet, sync_flips=(number % 8,))],
            [replace(packet, checksum="zero" if number % 2 else "swapped", wrong_ecc=number > 200)],
            [replace(packet, vc=number % 16)],
            [packet, packet],
            [(synth.LowPower(), synth.Calibration(128), synth.Escape(0xE1, b"ab"))[number % 3], packet],
            [] if len(events) > 1 else [packet],
        ]
        events[place : place + 1] = edits[kind]
    return events


def _link(choose: Choices) -> Dphy:
    lanes = choose.pick((2, 1, 4, 3, 8))
    return Dphy(
        lanes,
        rate=100e6,
        gated_clock=choose.one_in(4),
        skew=[choose.below(4) for _ in range(lanes)] if choose.one_in(4) else (),
        scramble=choose.one_in(4),
        lrte=choose.pick((0, 0, 1, 2)),
        end_packet=choose.one_in(4),
        msb_first=choose.one_in(8),
    )


def _dphy(choose: Choices) -> Waveform:
    link, lp, clock_lp, junk = _link(choose), range(choose.below(2)), choose.one_in(4), choose.one_in(2)
    return synth.dphy(_events(choose), link, lp=lp, clock_lp=clock_lp, junk=junk)


def _ppi(choose: Choices) -> Waveform:
    link, transmit = Dphy(choose.pick((2, 1, 4, 3)), rate=100e6), choose.one_in(3)
    skew = () if transmit else [choose.below(3) for _ in range(link.lanes)]
    width, clock, junk = choose.pick((8, 16, 32)), choose.one_in(2), choose.one_in(2)
    return synth.dphy_ppi(
        _events(choose), link, width=width, skew=skew, transmit=transmit, clock=clock, junk=junk
    )


def _axis_video(choose: Choices) -> Waveform:
    format, pixels = choose.pick(("raw10", "raw8", "rgb888", "yuyv", "rgb101010")), choose.pick((1, 2, 4))
    gaps, stalls, clock = choose.below(4) / 8, choose.below(4) / 8, choose.one_in(2)
    faults = [choose.pick(synth.AXIS_FAULTS)] * choose.one_in(2)
    frames = _frames(choose, format)
    return synth.axis_video(
        frames, format, pixels=pixels, gaps=gaps, stalls=stalls, clock=clock, junk=True, faults=faults
    )


def _wide_dvp(choose: Choices) -> Waveform:
    format, pixels = choose.pick(("raw10", "rgb888", "raw16")), choose.pick((1, 2, 4))
    wave = synth.dvp(_frames(choose, format), format, pixels=pixels, enable=True, pauses=choose.below(4) / 8)
    return synth.cluttered(wave.per_clock(), choose.below(256), named=choose.one_in(2))


def _dphy_words(choose: Choices) -> Waveform:
    link, lp, valid, junk = _link(choose), range(choose.below(2)), choose.one_in(2), choose.one_in(2)
    width, offset = choose.pick((8, 16, 4, 32)), choose.below(8)
    align: Any = choose.pick((None, "sync", "payload"))
    return synth.dphy_words(
        _events(choose), link, width=width, align=align, offset=offset, valid=valid, lp=lp, junk=junk
    )


def _dphy_volts(choose: Choices) -> Waveform:
    link = replace(_link(choose), lanes=choose.pick((1, 2)), skew=())
    return synth.dphy_volts(_events(choose)[:6], link, per_bit=choose.pick((5, 3.3, 8)))


def _bytes(data: bytes, stack: str) -> Waveform:
    values = np.frombuffer(data or b"\0", np.uint8)
    return Waveform(pins(values, 8), len(values), 1e6, stack, per_period=1)


def _packet_bytes(choose: Choices) -> Waveform:
    packets = [event for event in _events(choose) if isinstance(event, synth.Packet)]
    return _bytes(synth.byte_stream(packets) + choose.rest(), "csi2")


def _probed(wave: Waveform, choose: Choices, word_width: int) -> Waveform:
    way = choose.below(8)
    return wave.analog() if way == 7 else wave.words(word_width) if way == 6 else wave


def _sony_lvds(choose: Choices) -> Waveform:
    bits = choose.pick((12, 10))
    wave = synth.sony_lvds(_frames(choose, f"raw{bits}"), bits, choose.pick((1, 2)), blank_lines=1)
    return _probed(wave, choose, 8)


def _sublvds(choose: Choices) -> Waveform:
    bits = choose.pick((12, 10, 14))
    wave = synth.sublvds(_frames(choose, f"raw{bits}"), bits, choose.pick((4, 1, 2, 8)), blank_lines=1)
    return _probed(wave, choose, 8)


def _hispi(choose: Choices) -> Waveform:
    bits, mode = choose.pick((12, 10, 14)), choose.pick(HISPI_MODES)
    frames = _frames(choose, f"raw{bits}")
    wave = synth.hispi(frames, bits, choose.pick((4, 1, 2)), mode=mode, blank_lines=1, blank_words=2)
    return _probed(wave, choose, 8)


def _python_lvds(choose: Choices) -> Waveform:
    bits = choose.pick((10, 8))
    frames = [np.resize(frame, (len(frame), 32)) for frame in _frames(choose, f"raw{bits}")]
    wave = synth.python_lvds(frames, bits, choose.pick((4, 1, 2, 8)), black_lines=1, blank_words=2)
    return _probed(wave, choose, 8)


def _cphy(choose: Choices) -> Waveform:
    packets = [event for event in _events(choose) if isinstance(event, synth.Packet)]
    link = synth.Cphy(choose.pick((1, 2, 3)), skew=(choose.below(40) / 8, 0, 1), post=choose.pick((14, 7, 0)))
    if (way := choose.below(6)) == 5:
        return synth.cphy_volts(packets[:6], link, per_symbol=choose.pick((5, 3.3, 8)))
    if way == 4:
        width, sync_word = choose.pick((16, 32)), choose.pick((None, 0))
        return synth.cphy_words(packets, link, width=width, sync_word=sync_word, clock=choose.one_in(2))
    return synth.cphy(packets, link, jitter=choose.pick((0, 0.1, 0.3)))


def _dol_hdr(choose: Choices) -> Waveform:
    way, lag = choose.below(4), choose.below(4)
    frames = synth.exposed(_frames(choose, "raw12"), 2 if way == 3 else choose.pick((2, 3)))
    if way >= 2:
        return synth.sublvds_dol(frames, 12, choose.pick((1, 2)), lag=lag, gap=4 if way == 3 else None)
    return _bytes(synth.byte_stream((synth.dol_lines, synth.dol_channels)[way](frames, lag=lag)), "csi2")


def _sav_eav(choose: Choices) -> Waveform:
    edge: Any = choose.pick(("rising", "falling", "both"))
    kind, interlaced = choose.below(3), choose.one_in(2)
    if kind == 0:
        wave = synth.sav_eav(_frames(choose, "raw12"), edge=edge, centred=not interlaced)
    elif kind == 1:
        wave = synth.bt656(_frames(choose, "uyvy"), edge=edge, interlaced=interlaced)
    else:
        wave = synth.bt1120(_frames(choose, "yuyv"), edge=edge, interlaced=interlaced)
    return _probed(wave, choose, 1)


def _dvp(choose: Choices) -> Waveform:
    format = choose.pick(("raw8", "raw10", "yuyv", "rgb565"))
    vsync: Any = choose.pick(("level", "pulse", None))
    clock: Any = choose.pick(("free", "paused", "gated"))
    runts, glitches, high = choose.pick((0, 0, 0, 2)), choose.pick((0, 0, 0, 2)), not choose.one_in(4)
    frames = _frames(choose, format)
    wave = synth.dvp(
        frames, format, hsync_high=high, vsync=vsync, clock=clock, runts=runts, glitches=glitches
    )
    return _probed(wave, choose, 1)


def _i2c(choose: Choices) -> Waveform:
    model, device = choose.pick((("gc1054", 0x21), ("cv01j1", 0x1A), ("bg0866", 0x32)))
    wave = I2cWave()
    for _ in range(min(choose.left // 5, 40)):
        if (count := choose.below(6)) == 5:
            wave.read(device, choose.take(2), *choose.take(2))
        else:
            wave.write(device, *choose.take(count + 1))
    stack = f"i2c:scl=D0:sda=D1,sensor:model={model}:address={device}:clock=24M"
    return _bytes(bytes(wave.samples), stack)


def _spi(choose: Choices) -> Waveform:
    transfers = [[2, *choose.take(2 + choose.below(3))] for _ in range(min(choose.left // 4, 30))]
    stack = "spi:clk=D0:miso=D1:mosi=D2:cs=D3:bitorder=lsb-first,sensor:model=imx122:clock=37.125M"
    return _bytes(bytes(spi_wave(transfers, lsb_first=True)), stack)


_STACKS_OF_PINS = (
    *("csi2", "raw:format=raw10:width=8", "raw:format=uyvy:width=4:height=2:stride=9", "i2c:scl=D0:sda=D1"),
    *("dphy:clk=D0:d0=D1:d1=D2:lp0p=D3:lp0n=D4", "dphy:d0=D7..D0", "dphy:d0=D3..D0:valid=D7:sync=no"),
    *("sony_lvds:data0=D0:strobe0=D1", "sony_lvds:data0=D7..D0", "sublvds:d0=D3..D0:d1=D7..D4"),
    *("sav_eav:d=D7..D0", "dvp:pclk=D0:hsync=D1:vsync=D2:d=D7..D3", "dvp:hsync=D0:d=D7..D1"),
    "spi:clk=D0:mosi=D1",
)


def _any_samples(choose: Choices) -> Waveform:
    stack = choose.pick(_STACKS_OF_PINS)
    return _bytes(choose.rest(), stack)


_MAKERS: tuple[Callable[[Choices], Waveform], ...] = (
    *(_dphy, _dphy_words, _dphy_volts, _packet_bytes, _sony_lvds, _sublvds, _sav_eav, _dvp),
    *(_i2c, _spi, _any_samples, _ppi, _axis_video, _wide_dvp),
    *(_cphy, _dol_hdr),
    *(_hispi, _python_lvds),
)
