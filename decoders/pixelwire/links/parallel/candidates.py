"""The ways in which a window's signals could be a parallel bus and its clock."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from pixelwire.detect import naming
from pixelwire.detect.codes import wrong_names
from pixelwire.detect.evidence import Found
from pixelwire.detect.link import Link
from pixelwire.detect.signal import Signal, in_name_order
from pixelwire.detect.survey import Survey
from pixelwire.frames.smoothness import BitOrder
from pixelwire.links.parallel.clocking import fitting_clocks
from pixelwire.links.parallel.margins import Margins, Sampling
from pixelwire.links.parallel.pin_order import plain_order
from pixelwire.phy.bus import WIDEST_BUS

PIXEL_DATA = r"data?|pix|rgb|yuv|video|img|image|bayer|" + naming.word(
    "d", "d[oiq]", "din", "dout", "y", "raw", "pxd?", "pd", "db"
)
FEWEST_PINS = 4
_MOST_LOOSE_PINS = 48
_MOST_LOOSE_CLOCKS = 4


class CandidateBus:
    """Some pins and a clock. `whole` is set when the pins come as a bus, and so in an order."""

    def __init__(
        self, survey: Survey, margins: Margins | None, pins: list[Signal], whole: Signal | None
    ) -> None:
        self.survey, self.margins, self.pins, self.whole = survey, margins, pins, whole
        self.clock = margins.clock if margins else None

    @cached_property
    def samplings(self) -> Sequence[Sampling | None]:
        return self.margins.ranked() if self.margins else [None]

    @property
    def is_one_channel(self) -> bool:
        """Its order is then the design's own, and no probe can have changed it."""
        return self.whole is not None and self.whole not in self.survey.groups

    def found(self, link: Link, sampling: Sampling | None, channels: dict[str, str]) -> Found:
        clock = {"pclk": self.clock.text} if self.clock else {}
        return Found(link.stack(clock | channels, **(sampling.options if sampling else {})))

    def conclude_edge(self, found: Found, sampling: Sampling | None) -> None:
        if self.margins and sampling:
            others = [other for other in self.margins.ranked() if other != sampling]
            found.conclude("clock edge", "likely", "; ".join(map(self.margins.describe, [sampling, *others])))

    def named_order(self, bits: list[int]) -> BitOrder | None:
        """The order that the bus or the names of these pins suggest."""
        pins = [self.pins[bit] for bit in bits]
        if not (named := pins if self.whole else in_name_order(pins)):
            return None
        return plain_order(map(self.pins.index, named))

    def connect(self, found: Found, order: BitOrder) -> None:
        """A departure from the order of the names is a finding."""
        pins = [self.pins[bit] for bit in order.bits]
        named = self.named_order(sorted(order.bits) if self.whole else order.bits)
        found.stack = found.stack.with_bus(self.survey.bus_channels(pins, order.inverted))
        if named and (named.bits != order.bits or any(order.inverted)):
            texts = ("~" * inverted + pin.text for pin, inverted in zip(pins, order.inverted, strict=True))
            how = (
                "the bus is reversed"
                if named.bits == order.bits[::-1]
                else f"from bit 0 up, the bus is {', '.join(texts)}"
            )
            found.findings.append(wrong_names(how))


def conclude_order(found: Found, order: BitOrder) -> None:
    if order.doubtful:
        bits = ", ".join(map(str, order.doubtful))
        found.conclude("bus order", "undecidable", f"the image does not settle bits {bits}")
    else:
        found.conclude("bus order", "likely", "it gives the smoothest image")


def clocked(
    survey: Survey, whole: Signal, beside: Sequence[Signal] = (), most: int = 1
) -> list[CandidateBus]:
    """A bus under its likeliest clocks, and then at a row a clock if the capture can be read so."""
    pins = survey.pins_of(whole)
    choices: list[Margins | None] = [*fitting_clocks(survey, pins, beside)[:most]]
    choices += [None] * bool(survey.rows.period)
    return [CandidateBus(survey, margins, pins, whole) for margins in choices]


def loose_buses(survey: Survey) -> Iterator[CandidateBus]:
    """For pins whose names make no bus: under each clock, all those that keep step with it."""
    pins = [pin for pin in survey.pins if not pin.is_named(f"{naming.CONTROL_BUS}|{naming.COUNTER}")]
    # Where a file has buses, a design's pixels are not among its single pins.
    has_buses = any(signal.width >= FEWEST_PINS for signal in survey.free)
    if not FEWEST_PINS <= len(pins) <= _MOST_LOOSE_PINS or (
        has_buses and survey.instrument in ("simulator", "debug core")
    ):
        return
    judged = []
    for clock in survey.clocks[:_MOST_LOOSE_CLOCKS]:
        others = [pin for pin in pins if pin is not clock]
        test = Margins(clock, others)
        if (
            len(own := [pin for pin in others if test.locks(pin) and not pin.runs_freely][:WIDEST_BUS])
            >= FEWEST_PINS
        ):
            judged += [(margins, own) for margins in fitting_clocks(survey, own) if margins.clock is clock]
    yield from (CandidateBus(survey, Margins(margins.clock, own), own, None) for margins, own in judged)
    if survey.rows.period:
        yield CandidateBus(
            survey, None, [pin for pin in pins if not pin.runs_freely][:WIDEST_BUS] or pins, None
        )
