"""Which pin clocks a bus, if any does, and whether the capture is fast enough to show it."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from pixelwire.detect import naming
from pixelwire.detect.signal import Signal
from pixelwire.detect.survey import Survey
from pixelwire.links.parallel.margins import Margins
from pixelwire.model.findings import Fault
from pixelwire.model.text import quantity
from pixelwire.model.values import distinct_count
from pixelwire.phy.capture_limits import SLOW_SAMPLING

PIXEL_CLOCK = r"(p|pix(el)?|d|vid(eo)?)_?cl(oc)?k|" + naming.word("llc", "pck", "[io]?dck")
_PINS_JUDGED = 12
_SAFE_SAMPLES = 4


def busiest(pins: Sequence[Signal]) -> list[Signal]:
    step = max(len(pins) // (2 * _PINS_JUDGED), 1)
    return sorted(pins[::step], key=lambda pin: -pin.changes)[:_PINS_JUDGED]


def fitting_clocks(survey: Survey, pins: Sequence[Signal], beside: Sequence[Signal] = ()) -> list[Margins]:
    """The pins that could clock these, the likeliest first. `beside` are other pins of the same port."""
    own = {pin.wire[0] for pin in (*pins, *beside)}
    data = [*busiest(pins), *beside]
    judged = [Margins(clock, data) for clock in survey.regular_pins if clock.wire[0] not in own]
    return sorted(
        (margins for margins in judged if _fits(survey, margins)), key=partial(_merit, data[-1]), reverse=True
    )


def _fits(survey: Survey, margins: Margins) -> bool:
    """A write enable or a counter's bit toggles too. The data then changes twice in each of its cycles."""
    clock, sample = margins.clock, survey.timebase.ticks_per_sample
    if margins.is_too_slow or (margins.is_ddr and sample and margins.period < 2.5 * sample):
        return False
    if clock.is_named(naming.CLOCK):
        return margins.is_locked or (clock.is_named(PIXEL_CLOCK) and not margins.is_ddr)
    if clock.is_named(f"{naming.ENABLE}|{naming.COUNTER}"):
        return False
    # In a debug core a row is a clock, so another pin is one only if the data shows it.
    return margins.is_locked and (margins.has_short_pulses or survey.instrument != "debug core")


def _merit(neighbour: Signal, margins: Margins) -> tuple[float, ...]:
    """Under a clock that is too fast, no value ever lasts just one cycle."""
    clock = margins.clock
    is_named = clock.is_named(PIXEL_CLOCK)
    return (
        margins.is_locked or (is_named and margins.period < 3 * clock.rows.resolution),
        is_named,
        margins.has_short_pulses,
        not margins.is_ddr,
        clock.is_named(naming.CLOCK),
        margins.is_clean,
        clock.affinity(neighbour),
        clock.changes,
    )


def _holds_of(survey: Survey, pins: Sequence[Signal]) -> NDArray[np.float64]:
    """For how many samples the busiest pins keep each level."""
    sample = survey.rows.period or survey.resolution
    return np.concatenate([np.empty(0), *(np.diff(pin.first_edges(1024)) / sample for pin in busiest(pins))])


def has_a_word_a_sample(survey: Survey, pins: Sequence[Signal]) -> bool:
    """Whether pins change in consecutive samples so often that words last less than two."""
    holds = _holds_of(survey, pins)
    return bool(np.count_nonzero(holds < 1.5) >= 8 + len(holds) / 32)


def samples_a_word(survey: Survey, pins: Sequence[Signal]) -> float | None:
    """How long words last, if a busy picture shows that they last for more than one sample."""
    holds = _holds_of(survey, pins)
    if len(holds) < 128 or np.count_nonzero(holds < 1.5) > len(holds) / 128:
        return None
    shortest = np.sort(holds)[len(holds) // 32]
    single = holds[holds < shortest + 1.5]
    is_busy = distinct_count(np.rint(holds / single.mean())) > 4  # colour bars last for a few lengths only
    return float(single.mean()) if is_busy and len(single) > len(holds) / 8 else None


def undersampling(survey: Survey, clock: Signal, pins: Sequence[Signal]) -> Fault | None:
    """A clock above half the sample rate passes for a slow or a still one, but its data gives it away."""
    sample = survey.timebase.ticks_per_sample
    if not sample or not has_a_word_a_sample(survey, pins):
        return None
    rate = survey.timebase.sample_rate
    if clock.changes < 4:
        if survey.instrument == "debug core" or not rate:
            return None  # a core that samples on the pixel clock always sees it at one level
        return _slow_sampling(
            f"{clock.text} seems to stand still while the data changes in most samples", rate, 1.0
        )
    period = (clock.period or np.inf) / sample
    if period <= 2:
        if survey.instrument != "analyser" or not rate:
            return None  # one sample for each edge, on the same clock
        return _slow_sampling(f"{clock.text} and the data both change in most samples", rate, 1.5)
    edges = [pin.first_edges(1024) for pin in busiest(pins)]
    missed = min(
        np.mean(np.concatenate([np.diff(np.searchsorted(points, own, "right")) == 0 for own in edges]))
        for points in (clock.edges[::2], clock.edges[1::2])
    )
    is_glitch = period >= _SAFE_SAMPLES and (missed < 0.15 or not Margins(clock, busiest(pins)).is_too_slow)
    if missed < 0.02 or is_glitch:
        return None
    evidence = (
        f"{clock.text} seems to have a cycle of {period:.1f} samples, "
        "but the data changes faster, so it is aliased"
    )
    return _slow_sampling(evidence, rate, 1 - 1 / period if period < 8 else 1 + 1 / period)


def _slow_sampling(evidence: str, rate: float | None, share_of_rate: float) -> Fault:
    if rate:
        clock = share_of_rate * rate
        advice = (
            f"It is likely about {quantity(clock, 'Hz', 2)} or more, "
            f"which needs {quantity(_SAFE_SAMPLES * clock, 'S/s', 2)}"
        )
    else:
        advice = (
            "Sample on that clock itself, or at least "
            f"{np.ceil(_SAFE_SAMPLES * share_of_rate):.0f} times as fast as now"
        )
    return SLOW_SAMPLING, f"{evidence}. {advice}: {_SAFE_SAMPLES} samples per clock are safe"
