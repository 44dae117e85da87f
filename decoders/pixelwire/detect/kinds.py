"""Says what each channel is, before anything asks which link it belongs to."""

from itertools import islice
from typing import Literal, NamedTuple

import numpy as np

from pixelwire.detect import naming
from pixelwire.detect.copies import Copy, copy_among
from pixelwire.detect.signal import Signal
from pixelwire.detect.survey import Survey
from pixelwire.model.text import counted, quantity
from pixelwire.phy.timeline import median

Kind = Literal[
    "constant",
    "clock",
    "aliased clock",
    "strobe",
    "sync",
    "low-power",
    "counter",
    "copy",
    "instrument",
    "data",
]

_MOST_COMPARED = 96
_DATA_PINS, _DATA_EDGES = 3, 64  # enough to show how long a word lasts
_LONG_PULSE = 16  # of the capture's shortest steps
_LOW_POWER_STEP = (20e-9, 250e-9)  # seconds; MIPI's T_LPX is at least 50 ns, and seldom much more


class Entry(NamedTuple):
    name: str
    kind: Kind
    activity: str


def account_of(survey: Survey) -> list[Entry]:
    """An entry for each channel that was looked at, in the file's order."""
    live = [signal for signal in survey.free if signal.changes][:_MOST_COMPARED]
    group_pins = {pin for group in survey.groups for pin in survey.pins_of(group)}
    loose = [signal for signal in live if signal not in group_pins]
    word_lengths: dict[Signal, int] = {}
    for pins in map(survey.pins_of, survey.groups):
        word_lengths |= dict.fromkeys(pins, _word_length(survey, pins))
    return [
        Entry(signal.text, *_kind_of(survey, signal, loose, word_lengths.get(signal, 0)))
        for signal in survey.signals
    ]


def _word_length(survey: Survey, pins: list[Signal]) -> int:
    """The ticks that a word lasts, if several of these numbered pins plainly carry data; else 0."""
    busy = (pin for pin in pins if pin.changes >= _DATA_EDGES and not _even_pulses(survey, pin))
    holds = [np.sort(np.diff(pin.first_edges(_DATA_EDGES))) for pin in islice(busy, _DATA_PINS)]
    return median(np.array([own[len(own) // 8] for own in holds])) if len(holds) == _DATA_PINS else 0


def stillness(signal: Signal) -> str:
    level = signal.first_level
    return f"stays {('low', 'high')[level]}" if signal.width == 1 else f"stays at 0x{level:X}"


def _kind_of(survey: Survey, signal: Signal, others: list[Signal], word_length: int) -> tuple[Kind, str]:
    if survey.is_own_column(signal):
        return "instrument", "the instrument's own column"
    if not signal.changes:
        return "constant", stillness(signal)
    if signal.is_named(naming.CLOCK) and signal.width == 1 and (why := _aliasing(survey, signal)):
        return "aliased clock", f"a clock that is likely aliased: {why}"
    if signal.counts:
        return "counter", f"a counter, an address or a ramp: {counted(signal.changes, 'step')}"
    if signal in survey.counter_pins and not signal.is_named(naming.CLOCK):
        return "counter", "one bit of a counter, an address or a ramp"
    if kind := _low_power_kind(survey, signal, others):
        return kind
    if _alternates_with_words(survey, signal, word_length):
        return _data_kind(survey, signal)
    if signal.regularity > 0.9 and (kind := _periodic_kind(survey, signal)):
        return kind
    if signal in others and (copy := _original_of(signal, others)):
        later = f"{survey.timebase.length_text(copy.delay)} later" if copy.delay else ""
        return "copy", ", ".join(filter(None, (f"a copy of {copy.original.text}", copy.how, later)))
    if signal.width == 1 and (kind := _pulsed_kind(survey, signal)):
        return kind
    return _data_kind(survey, signal)


def _alternates_with_words(survey: Survey, pin: Signal, word_length: int) -> bool:
    """The top bits of a Bayer or YUV picture do so within lines, and look like a clock or a strobe.

    A gated DDR clock does the same, so the words must have a clock of their own, or last one sample.
    """
    if not word_length or pin.is_named(f"{naming.CLOCK}|{naming.ENABLE}"):
        return False

    def is_a_word(ticks: float) -> bool:
        return abs(ticks - word_length) <= min(survey.resolution, word_length / 2)

    has_clock = word_length <= survey.resolution or any(is_a_word(own.period or 0) for own in survey.clocks)
    if not has_clock or not (found := _even_pulses(survey, pin)):
        return False
    _, length, spacing = found
    return is_a_word(length) and is_a_word(spacing / 2) and not pin.runs_freely


def _data_kind(survey: Survey, signal: Signal) -> tuple[Kind, str]:
    if signal.changes < 16:
        return "data", counted(signal.changes, "change")
    closest = survey.timebase.length_text(np.diff(signal.edges).min())
    return "data", f"data: {signal.changes} changes, the closest {closest} apart"


def _original_of(signal: Signal, others: list[Signal]) -> Copy | None:
    place = others.index(signal)
    later = copy_among(signal, others[place + 1 :])
    is_original = not later or not (later.delay or later.original.width < signal.width)
    return copy_among(signal, others[:place]) or (None if is_original else later)


def _aliasing(survey: Survey, clock: Signal) -> str | None:
    """A clock that is faster than half the sample rate shows as a slow or an uneven one."""
    sample = survey.timebase.ticks_per_sample
    if not sample or clock.changes < 8 or clock.is_named(naming.CONTROL_BUS):
        return None
    halves = np.diff(clock.first_edges(1024)) / sample
    if 0.8 < np.mean(halves == 1) < 1:
        return "it changes in nearly every sample, and sometimes misses one"
    for bus in survey.buses if median(halves.astype(np.int64)) > 2 else ():
        if (
            bus.changes > 4 * clock.changes
            and np.mean(np.diff(bus.history[0]) <= sample) > 0.5
            and not bus.counts
        ):
            return (
                f"it seems to have a cycle of {(clock.period or 0) / sample:.0f} samples, "
                f"but {bus.text} changes in most samples"
            )
    return None


def _low_power_kind(survey: Survey, pin: Signal, others: list[Signal]) -> tuple[Kind, str] | None:
    """The two wires of a MIPI lane rise together after a burst, and fall one short step apart before the next."""
    rate = survey.timebase.rate
    if not rate or pin.width > 1 or len(own := pin.first_pulses(1)) < 2:
        return None
    shortest, longest = (seconds * rate for seconds in _LOW_POWER_STEP)
    # Two data pins may pair up too, but not with the length of a burst between their pulses.
    longest = min(longest, median(np.diff(own[:, 0])) / _LONG_PULSE)
    for other in others if shortest <= longest else ():
        is_alike = other.width == 1 and abs(other.changes - pin.changes) <= 2 + pin.changes // 8
        if not is_alike or not len(theirs := other.first_pulses(1)):
            continue
        rises, falls = (theirs[np.abs(theirs[:, 0] - own[:, :1]).argmin(axis=1)] - own).T
        step = median(falls)
        is_paired = (4 * np.abs(rises) < abs(step)) & (4 * np.abs(falls - step) < abs(step))
        if shortest <= abs(step) <= longest and is_paired.mean() >= 0.75:
            when = f"{survey.timebase.length_text(abs(step))} {'before' if step > 0 else 'after'}"
            return "low-power", f"a lane's low-power pin: rises with {other.text}, and falls {when} it"
    return None


def _periodic_kind(survey: Survey, pin: Signal) -> tuple[Kind, str] | None:
    """A clock is high for about half of its cycle, as far as the sample rate can show."""
    period, high = pin.period or 1.0, median(np.diff(pin.first_edges(512)[pin.first_level :])[::2])
    if pin.is_named(naming.ENABLE) and not pin.is_named(naming.CLOCK):
        return "strobe", f"a strobe every {survey.timebase.length_text(period)}"
    if abs(high - period / 2) > 0.15 * period + survey.resolution / 2 and not pin.is_named(naming.CLOCK):
        return None
    seconds = survey.timebase.seconds(period)
    return "clock", "a clock of " + (
        quantity(1 / seconds, "Hz", 3) if seconds else f"{period / survey.resolution:.1f} samples"
    )


def _even_pulses(survey: Survey, pin: Signal) -> tuple[int, int, int] | None:
    """If the pulses at one level are nearly all of one length: that level, that length, and their spacing."""
    for level in (1, 0):
        pulses = pin.trace.pulses(level)
        if len(lengths := np.diff(pulses).ravel()) < 2:
            continue
        usual = median(lengths)
        if np.mean(np.abs(lengths - usual) <= survey.resolution + usual / 64) >= 0.85:
            return level, usual, median(np.diff(pulses[:, 0]))
    return None


def _pulsed_kind(survey: Survey, pin: Signal) -> tuple[Kind, str] | None:
    """Pulses of one length are a sync if they are long or rare, and otherwise a strobe."""
    if not (found := _even_pulses(survey, pin)):
        return None
    (level, usual, spacing), text = found, survey.timebase.length_text
    kind: Kind = (
        "sync" if spacing >= _LONG_PULSE * survey.resolution and usual > survey.resolution else "strobe"
    )
    return kind, f"a {kind}: {('low', 'high')[level]} for {text(usual)}, about every {text(spacing)}"
