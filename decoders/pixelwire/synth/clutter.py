"""What a real capture holds beside the port: counters, enables, copies, clocks and a control bus.

Every copy is at least a clock later than the port, so the port is always the stage nearest the sensor.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pixelwire.model.errors import UsageError
from pixelwire.synth.checks import require_choice
from pixelwire.synth.waveform import Waveform
from pixelwire.synth.wire import Array, Wire, bus, join_bits

_DATA_ROLES = ("d", "tdata", "g", "d0")
_LINE_ROLES = ("hsync", "enable", "tvalid", "valid", "valid0")


class _Signal(NamedTuple):
    names: str
    """What an engineer might call it, separated by spaces."""
    wire: Wire
    shows_picture: bool = False


class _Port:
    """The port as the logic behind it sees it: a value a period."""

    def __init__(self, wave: Waveform, random: np.random.Generator) -> None:
        self.random = random
        roles = wave.roles
        names = next((roles[role] for role in _DATA_ROLES if role in roles), list(wave.wires)[-1:])
        self.phase = -(-wave[names[0]].delay % 1)  # not 0 if the capture was cut inside a period
        self.count = math.ceil(wave.length - self.phase)
        self.time = np.arange(self.count)
        middles = self.time + 0.5 + self.phase
        self.width = sum(wave[name].width for name in names)
        self.data = join_bits([wave[name].at(middles) for name in names], wave[names[0]].width)

        def active(role: str) -> Array:
            wire = wave[roles[role][0]]
            return np.asarray(wire.at(middles) != wire.values[0])  # every model starts idle

        # A link with no syncs of its own gets the clutter of some other timing generator.
        period = int(random.integers(40, 200))
        line_role = next((role for role in _LINE_ROLES if role in roles), None)
        self.line = active(line_role) if line_role else self.time % period >= period // 5
        frame_role = next((role for role in ("vsync", "tuser") if role in roles), None)
        self.frame = active(frame_role) if frame_role else self.time // period % 12 > 0
        self.line_starts, self.frame_starts = _rises(self.line), _rises(self.frame)

    def between(self, least: int, most: int) -> int:
        return int(self.random.integers(least, most + 1))

    def late(self, values: Array, width: int = 1, clocks: int = 1) -> Wire:
        """As a register holds the values, some clocks later."""
        return replace(bus(values, width), delay=self.phase + clocks)


def _rises(levels: Array) -> Array:
    return np.asarray(np.diff(levels.astype(np.int8), prepend=levels[:1]) > 0)


def _counted(steps: Array, resets: Array) -> Array:
    total = np.cumsum(steps)
    return np.asarray(total - np.maximum.accumulate(np.where(resets, total, 0)))


def _pixel_counter(port: _Port) -> Iterator[_Signal]:
    count = _counted(port.line, ~port.line) >> port.between(0, 1)
    yield _Signal("h_cnt pixel_x col_count x_pos hcount", port.late(count, port.between(8, 12)))


def _line_counter(port: _Port) -> Iterator[_Signal]:
    count = _counted(port.line_starts, port.frame_starts)
    yield _Signal("v_cnt pixel_y row_count y_pos line_cnt", port.late(count, port.between(8, 11)))


def _address(port: _Port) -> Iterator[_Signal]:
    count = _counted(port.line, port.frame_starts) >> port.between(0, 1)
    base = port.between(0, 3) << 12
    yield _Signal("wr_addr bram_addra fb_address waddr", port.late(base + count, port.between(15, 19)))


def _free_counter(port: _Port) -> Iterator[_Signal]:
    count = port.time + port.between(0, 1 << 16)
    yield _Signal("timer tick_cnt heartbeat div_cnt", port.late(count, port.between(6, 16), 0))


def _write_enable(port: _Port) -> Iterator[_Signal]:
    second_bytes = port.line & (_counted(port.line, ~port.line) % 2 == 0)
    yield _Signal("wr_en bram_wea fifo_wr we mem_write", port.late(second_bytes))


def _delayed_syncs(port: _Port) -> Iterator[_Signal]:
    yield _Signal("href_d1 href_r hs_dly lval_q", port.late(port.line, 1, port.between(1, 2)))
    yield _Signal("vsync_d1 vsync_r vs_dly fval_q", port.late(port.frame, 1, port.between(1, 2)))


def _inverted_sync(port: _Port) -> Iterator[_Signal]:
    yield _Signal("href_n blank hblank line_idle", port.late(~port.line))


def _start_pulses(port: _Port) -> Iterator[_Signal]:
    yield _Signal("line_start href_rise new_line", port.late(port.line_starts))
    yield _Signal("frame_start vsync_rise new_frame", port.late(port.frame_starts))


def _delayed_data(port: _Port) -> Iterator[_Signal]:
    yield _Signal("data_d1 din_r data_q pix_dly", port.late(port.data, port.width, port.between(1, 3)), True)


def _inverted_data(port: _Port) -> Iterator[_Signal]:
    negative = port.data ^ (1 << port.width) - 1
    yield _Signal("data_n data_inv negative", port.late(negative, port.width), True)


def _shifted_data(port: _Port) -> Iterator[_Signal]:
    shift = port.between(min(1, port.width // 2), port.width // 2)
    width = port.width - shift * port.between(0, 1)
    yield _Signal("data_msb gray_out scaled", port.late(port.data >> shift, width), True)


def _word_register(port: _Port) -> Iterator[_Signal]:
    pairs = join_bits([port.data, np.append(port.data[:1], port.data[:-1])], port.width)
    if port.between(0, 1):  # loaded on every second word, and not a shift register
        loads = port.line & (_counted(port.line, ~port.line) % 2 == 0)
        pairs = pairs[np.maximum.accumulate(np.where(loads, port.time, 0))]
    yield _Signal("d_latch wr_data pixel_word fifo_din", port.late(pairs, 2 * port.width), True)


def _later_stage(port: _Port) -> Iterator[_Signal]:
    stem, clocks = port.random.choice(["post", "isp", "out", "proc", "filt"]), port.between(2, 6)
    data = port.data >> 1 if port.between(0, 1) else port.data
    yield _Signal(f"{stem}_vsync {stem}_vs", port.late(port.frame, 1, clocks))
    yield _Signal(f"{stem}_href {stem}_de", port.late(port.line, 1, clocks))
    yield _Signal(f"{stem}_data {stem}_pixel", port.late(data, port.width, clocks), True)


def _state(port: _Port) -> Iterator[_Signal]:
    width = port.between(3, 4)
    codes = port.random.permutation(1 << width)
    states = np.where(port.line, 2 + port.line_starts, port.frame)
    yield _Signal("state fsm_state cur_state cstate", port.late(codes[states], width))


def _trigger(port: _Port) -> Iterator[_Signal]:
    starts = np.flatnonzero(port.line_starts)
    row = port.random.choice([0, port.count // 2, *starts[:1]])
    yield _Signal("TRIGGER", port.late(port.time == row, 1, 0))


def _constants(port: _Port) -> Iterator[_Signal]:
    yield _Signal("rst_n locked init_done config_done", bus(np.ones(1, int), 1))
    yield _Signal("pwdn fifo_full overflow error", bus(np.zeros(1, int), 1))
    yield _Signal("chip_id threshold mode_reg", bus(np.array([port.between(1, 255)]), 8))


def _unrelated_clock(port: _Port) -> Iterator[_Signal]:
    half = port.random.uniform(0.3, 0.45) if port.between(0, 1) else port.random.uniform(0.55, 1.9)
    levels = np.arange(math.ceil(port.count / half) + 1) & 1
    yield _Signal("sys_clk xclk clk_50m sdram_clk", replace(bus(levels, 1), step=half))


def _divided_clock(port: _Port) -> Iterator[_Signal]:
    yield _Signal("clk_div clk_slow phase toggle", port.late(port.time >> port.between(0, 3), 1, 0))


def _i2c(port: _Port) -> Iterator[_Signal]:
    """Register writes, faster than a real bus so that a short capture holds one."""
    levels = [(1, 1)] * 4
    for _ in range(port.between(1, 3)):
        levels += [(1, 0), (0, 0)]
        for byte in (0x78, port.between(0x30, 0x50), port.between(0, 255), port.between(0, 255)):
            for bit in map(int, f"{byte:08b}0"):
                levels += [(0, bit), (1, bit), (1, bit), (0, bit)]
        levels += [(0, 0), (1, 0), *[(1, 1)] * 8]
    quarter = max(port.count / len(levels) * port.random.uniform(0.5, 1), 2.0)
    stem = port.random.choice(["", "i2c_", "cam_", "sccb_"])
    for name, column in zip(("scl", "sda"), np.array(levels).T, strict=True):
        yield _Signal(f"{stem}{name}", replace(bus(column, 1), step=quarter))


_MAKERS: dict[str, Callable[[_Port], Iterator[_Signal]]] = {
    maker.__name__[1:].replace("_", "-"): maker
    for maker in (
        _pixel_counter, _line_counter, _address, _free_counter, _write_enable, _delayed_syncs, _inverted_sync,
        _start_pulses, _delayed_data, _inverted_data, _shifted_data, _word_register, _later_stage, _state,
        _trigger, _constants, _unrelated_clock, _divided_clock, _i2c,
    )
}  # fmt: skip
CLUTTER = tuple(_MAKERS)


def cluttered(
    wave: Waveform, seed: int, *, named: bool = True, port: bool = True, kinds: Iterable[str] | None = None
) -> Waveform:
    """The port among a random choice of CLUTTER, or among the given `kinds`.

    Unless `named`, the clutter is called probe0, probe1... Without the `port`, its wires and every copy of
    its picture are left out, and the rest is as it would have been. `stack` and `frames` never change.
    """
    if any(wire.is_analog for wire in wave.wires.values()):
        raise UsageError("clutter goes beside logic levels, and this waveform holds volts")
    random = np.random.default_rng(seed)
    seen = _Port(wave, random)
    # Five kinds show the picture, so six or more always leave something when the port is gone.
    chosen = list(random.permutation(CLUTTER)[: seen.between(6, 12)] if kinds is None else kinds)
    has_buses = any(wire.width > 1 for wire in wave.wires.values())
    taken = {name.lower() for name in wave.wires}
    probes = (name for number in itertools.count() if (name := f"probe{number}") not in taken)
    prefix = random.choice(["", "", "u_capture/", "dbg_"])
    before: dict[str, Wire] = {}
    after: dict[str, Wire] = {}
    for kind in chosen:
        require_choice("a kind of clutter", kind, CLUTTER)
        side = before if seen.between(0, 1) else after
        for names, wire, shows_picture in _MAKERS[kind](seen):
            name = str(random.choice(names.split()))
            name = name if kind == "trigger" else prefix + name
            while name.lower() in taken:
                name += "_i"
            taken.add(name.lower())
            as_pins = wire.width > 1 and random.random() < (0.2 if has_buses else 0.6)
            for title, part in (_pins(name, wire, seen) if as_pins else {name: wire}).items():
                title = title if named else next(probes)
                if port or not shows_picture:
                    side[title] = part
    return replace(wave, wires={**before, **(wave.wires if port else {}), **after})


def _pins(name: str, wire: Wire, port: _Port) -> dict[str, Wire]:
    """An analyser has only so many probes, so a wide bus may show only its low bits."""
    form = port.random.choice(["{}[{}]", "{}_{}"])
    count = min(wire.width, int(port.random.choice([4, 8, 16])))
    return {
        form.format(name, bit): replace(wire, values=(wire.values >> bit & 1).astype(np.uint8), width=1)
        for bit in range(count)
    }
