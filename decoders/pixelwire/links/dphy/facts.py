"""What is measured on a D-PHY link."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from pixelwire.model.facts import Bracket, Facts, Limit, Rates, Stream
from pixelwire.model.text import quantity


@dataclass(frozen=True)
class Settle:
    """The values of T_HS-SETTLE, in seconds, with which a receiver would find every burst."""

    min: float | None
    min_measured: bool
    max: float
    standard: tuple[float | None, float | None]


@dataclass(frozen=True)
class Timing:
    parameters: list[Limit]
    settle: Settle | None
    examples: Sequence[Bracket] = field(default=(), metadata={"json": False})


@dataclass(frozen=True, kw_only=True)
class LowPowerFacts(Facts):
    bursts: int
    low_power_bursts: int | None
    escapes: dict[str, int]
    dphy_timing: Timing | None

    def limits(self) -> Sequence[Limit]:
        return self.dphy_timing.parameters if self.dphy_timing else ()

    def brackets(self) -> Sequence[Bracket]:
        return self.dphy_timing.examples if self.dphy_timing else ()

    def packet_lines(self) -> Iterator[str]:
        yield from super().packet_lines()
        if others := [f"{count} {name}" for name, count in self._other_traffic().items() if count]:
            yield ", ".join(others)

    def _other_traffic(self) -> dict[str, int]:
        return self.escapes

    def timing_lines(self) -> Iterator[str]:
        if not self.dphy_timing:
            yield "D-PHY parameters not checked: that needs LP pins and a time base"
            return
        results, settle = Counter(row.result for row in self.limits()), self.dphy_timing.settle
        line = f"D-PHY parameters: {results['pass']} pass, {results['fail']} fail, {results['not checked']} not checked"
        if settle and settle.min is not None and settle.min < settle.max:
            line += (
                f"; T_HS-SETTLE works from {quantity(settle.min, 's', 3)} to {quantity(settle.max, 's', 3)}"
            )
        yield line


@dataclass(frozen=True, kw_only=True)
class BurstFacts(LowPowerFacts):
    """From the low-power pins alone."""

    line_time: float | None = None
    fps: float | None = None
    lines_a_frame: int | None = None

    def rates(self, of_frames: Rates) -> Rates:
        return Rates(self.fps, self.line_time)


@dataclass(frozen=True, kw_only=True)
class DphyFacts(LowPowerFacts):
    crc_passed: int
    streams: Sequence[Stream]
    lanes: int
    bit_rate: float | None
    continuous_clock: bool | None
    calibration_bursts: int

    def _other_traffic(self) -> dict[str, int]:
        return self.escapes | {"calibration burst": self.calibration_bursts}
