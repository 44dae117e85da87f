"""Keeps count on links whose lanes each have a CRC of their own, so as to say which lane fails."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pixelwire.links.serial.coded import SerialFacts
from pixelwire.model.findings import Code, Findings
from pixelwire.model.text import counted
from pixelwire.phy.timeline import Ticks


@dataclass(frozen=True, kw_only=True)
class LaneCrcFacts(SerialFacts):
    crc_passed: int | None
    """The lines that pass on every lane; None if the link sends no CRC."""
    lane_crcs_passed: Sequence[int]
    lane_crcs_failed: Sequence[int]

    @property
    def crcs_fit(self) -> bool:
        """Whether too many pass for chance, so that the rule is right and the failures are damage."""
        passed = sum(self.lane_crcs_passed)
        return passed > 0 and 16 * passed >= sum(self.lane_crcs_failed)

    def crc_evidence(self, noun: str) -> str:
        passed = sum(self.lane_crcs_passed)
        return f"{passed} of {counted(passed + sum(self.lane_crcs_failed), noun)} pass"


class LaneCrcs:
    """`noun` is the link's word for a lane."""

    def __init__(self, findings: Findings, code: Code, lanes: int, noun: str, digits: int) -> None:
        self._findings, self._code, self._noun, self._digits = findings, code, noun, digits
        self.lines = self.lines_passed = 0
        self._failed = np.zeros(lanes, np.int64)

    @property
    def passed(self) -> list[int]:
        return [self.lines - failed for failed in self.failed]

    @property
    def failed(self) -> list[int]:
        return list(self._failed.tolist())

    def count(
        self, ticks: Ticks, received: NDArray[Any], computed: NDArray[Any], wrong: NDArray[np.bool_]
    ) -> NDArray[np.bool_]:
        """The arrays are [line, lane]. Returns which lines are bad."""
        bad = np.zeros(len(wrong), np.bool_)
        if wrong.any():
            bad |= wrong.any(axis=1)
            line, lane = np.argwhere(wrong)[0]
            got, wanted = (f"0x{values[line, lane]:0{self._digits}X}" for values in (received, computed))
            self._findings.add(self._code, ticks[bad], f"{self._noun} {lane} got {got}, computed {wanted}")
            self._failed += wrong.sum(axis=0)
        self.lines += len(bad)
        self.lines_passed += len(bad) - int(np.count_nonzero(bad))
        return bad

    def texts(self, title: str, received: NDArray[Any], wrong: NDArray[np.bool_]) -> list[str]:
        """An annotation for each line."""
        return [
            f"{title} {self._text(*line)}" for line in zip(received.tolist(), wrong.tolist(), strict=True)
        ]

    def _text(self, received: Sequence[int], wrong: Sequence[bool]) -> str:
        values = " ".join(f"{value:0{self._digits}X}" for value in received)
        lanes = [lane for lane, is_wrong in enumerate(wrong) if is_wrong]
        return f"{values}, {f'bad on {self._listed(lanes)}' if lanes else 'good'}"

    def conclude(self) -> None:
        if not (tally := self._findings.get(self._code)):
            return
        tally.out_of = self.lines
        if len(self._failed) > 1:
            failing = [
                f"{self._noun} {lane} fails on {counted(count, 'line')}"
                for lane, count in enumerate(self.failed)
                if count
            ]
            sound = [lane for lane, count in enumerate(self.failed) if not count]
            others = f" No line fails on {self._listed(sound)}." if sound else ""
            tally.remarks.append(f"{', '.join(failing).capitalize()}.{others}")

    def _listed(self, lanes: Sequence[int]) -> str:
        return f"{self._noun}{'s' * (len(lanes) > 1)} {', '.join(map(str, lanes))}"
