"""A window's words on a parallel bus."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pixelwire.detect.survey import Signal
from pixelwire.links.parallel.margins import Sampling
from pixelwire.phy.bus import Bus, Words
from pixelwire.phy.timeline import Ticks
from pixelwire.phy.words import WordSampler

_MOST_WORDS = 1 << 20


class Sampled:
    """Some pins' words in the window, pin k in bit k."""

    def __init__(self, pins: Sequence[Signal], clock: Signal | None, sampling: Sampling | None) -> None:
        survey = pins[0].survey
        self.pins, self._lag = list(pins), int(sampling is None or sampling.middle)
        bus = Bus([pin.wire[0] for pin in pins], np.uint32)
        sampler = WordSampler([bus], survey.timebase, clock.wire[0] if clock else None, *(sampling or ()))
        parts: list[Words] = [np.empty(0, np.uint32)]
        for (words,) in sampler.feed(survey.chunk):
            parts.append(words)
            if sampler.timeline.count > _MOST_WORDS:
                break
        self.words, self._timeline = np.concatenate(parts), sampler.timeline

    def spans(self, pin: Signal, level: int) -> NDArray[np.int64]:
        """The first word and the end of each whole pulse at this level."""
        spans = self._timeline.count_until(pin.trace.pulses(level).ravel() - self._lag).reshape(-1, 2)
        return spans[(spans[:, 1] > spans[:, 0]) & (spans[:, 1] < len(self.words) + self._ends_in_window)]

    def is_busy(self, lines: Ticks) -> NDArray[np.bool_]:
        """For the first of these lines, those in the window, whether the data changes in each."""
        lines = lines[lines[:, 1] < self.pins[0].survey.chunk.end]
        spans = self._timeline.count_until(lines.ravel() - self._lag).reshape(-1, 2)
        first, stop = spans[spans[:, 1] <= len(self.words)].T
        # Two words apart, because blanking may alternate between black luma and black chroma.
        changes = np.append([0, 0, 0], np.cumsum(self.words[2:] != self.words[:-2]))
        return np.asarray(changes[stop - 1] > changes[np.minimum(first + 3, stop - 1)])

    @property
    def _ends_in_window(self) -> bool:
        return len(self.words) <= _MOST_WORDS

    def lines(self, spans: NDArray[np.int64]) -> Words:
        """The spans of the usual length, as a picture."""
        length = usual_length(spans)[0]
        starts = spans[spans[:, 1] - spans[:, 0] == length, 0]
        return np.asarray(self.words[starts[:, None] + np.arange(length)])


def usual_length(spans: NDArray[np.int64]) -> tuple[int, float]:
    """The commonest length, and the share of the spans that have it."""
    votes = np.bincount(spans[:, 1] - spans[:, 0], minlength=1)
    length = len(votes) - 1 - int(np.argmax(votes[::-1]))
    return length, float(votes[length] / max(len(spans), 1))
