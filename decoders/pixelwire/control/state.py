"""A sensor's registers at one moment, and the mode that follows from them.

A capture seldom shows every register. The others are taken to hold their defaults, and each result names
the fields that were assumed, so that a check can tell a proof from a guess.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from pixelwire.control.formula import Formula, Value
from pixelwire.control.profile import Field, Profile
from pixelwire.model.pixel_format import BAYER_ORDERS, FORMATS

_MOST_BITS_TRIED = 8


def _is_number(value: Value) -> bool:
    return not isinstance(value, str)


def _is_positive(value: Value) -> bool:
    return not isinstance(value, str) and value > 0


# What a profile's [mode] may hold, and the results that make sense; any other counts as unknown.
MODE_KEYS: dict[str, Callable[[Value], bool]] = {
    "name": lambda value: isinstance(value, str),
    "interface": lambda value: value in ("csi2", "lvds", "parallel"),
    "bayer": lambda value: value in BAYER_ORDERS,
    **dict.fromkeys(("fps", "usual_clock"), _is_positive),
    **dict.fromkeys(("width", "height", "bits", "lanes", "exact_width", "exact_height"), _is_number),
    **dict.fromkeys(("exposure", "exposure_lines", "gain_db", "black_level", "standby"), _is_number),
}
FIRST_MODE_KEYS = tuple(MODE_KEYS)
MODE_KEYS |= {
    "format": lambda value: value == "raw" or value in FORMATS,
    "test_pattern": lambda value: isinstance(value, str),
    "clock_edge": lambda value: value in ("rising", "falling", "both"),
    **dict.fromkeys(("hsync_valid", "vsync_valid"), lambda value: value in ("high", "low")),
    **dict.fromkeys(("lane_rate", "pixel_clock", "line_time", "input_clock"), _is_positive),
    **dict.fromkeys(("continuous_clock", "counts_frames"), _is_number),
    **dict.fromkeys(("solid_red", "solid_green_red", "solid_green_blue", "solid_blue"), _is_number),
}
MEASURED = ("measured_lane_rate", "measured_line_time")
"""What a formula may take from the wire, where the registers do not give it."""


class Content(NamedTuple):
    """What a register holds."""

    byte: int
    sure: bool = True
    """False if its page was a guess, or a gap in the capture may hide a later write."""
    known: int = 0xFF
    """A write through a mask shows only some bits."""


class Result(NamedTuple):
    value: Value | None
    seen: frozenset[str] = frozenset()
    """The fields that it rests on and that the capture shows."""
    assumed: frozenset[str] = frozenset()
    """The fields that it rests on and that the capture does not wholly show; or 'clock'."""
    inferred: frozenset[str] = frozenset()
    """The formulas and defaults that it rests on and that no source states."""

    @property
    def number(self) -> float | None:
        return None if isinstance(self.value, str) else self.value


def read_field(field: Field, contents: Mapping[int, Content]) -> tuple[int | None, int]:
    """The field's value, if it has one, and a mask of the bits that are only assumed."""
    value, missing, unsure = 0, 0, 0
    for part in field.parts:
        content = contents.get(part.address)
        if content is None:
            missing |= part.of(0xFF)
        else:
            value |= part.of(content.byte & content.known)
            missing |= part.of(~content.known)
            unsure |= 0 if content.sure else part.of(0xFF)
    if field.default is None:
        return None if missing else value, missing | unsure
    return value | field.default & missing, missing | unsure


class State:
    def __init__(
        self,
        profile: Profile,
        contents: Mapping[int, Content],
        clock: float | None,
        given: Mapping[str, int] | None = None,
        measured: Mapping[str, float | None] | None = None,
    ) -> None:
        self.profile = profile
        self.contents = contents
        self.clock = clock
        self.given = given or {}
        self.measured = measured or {}
        self._results: dict[str, Result] = {}
        self._possible: dict[tuple[str, Value], bool] = {}

    def with_fields(self, values: Mapping[str, int]) -> "State":
        """The same state, with these values in those of the fields that were not seen."""
        unseen = {name: value for name, value in values.items() if self[name].assumed}
        return State(self.profile, self.contents, self.clock, {**self.given, **unseen}, self.measured)

    def mode(self, key: str) -> Result:
        """With no register seen at all, defaults say nothing about this sensor."""
        result = self[key] if key in self.profile.mode_keys or key == "clock" else Result(None)
        return result if self.contents or not result.assumed else Result(None)

    def __getitem__(self, name: str) -> Result:
        """A field, a term, a key of the mode, or the clock."""
        if name not in self._results:
            self._results[name] = self._work_out(name)
        return self._results[name]

    def evaluate(self, formula: Formula, outer: Mapping[str, Value] | None = None) -> Result:
        """A formula's result. Names in `outer` hide the profile's own."""
        seen: set[str] = set()
        assumed: set[str] = set()
        inferred: set[str] = set()

        def lookup(name: str) -> Value | None:
            if outer and name in outer:
                return outer[name]
            result = self[name]
            seen.update(result.seen)
            assumed.update(result.assumed)
            inferred.update(result.inferred)
            return result.value

        return Result(formula.evaluate(lookup), frozenset(seen), frozenset(assumed), frozenset(inferred))

    def could_hold(self, name: str, value: int) -> bool:
        """Whether nothing that was seen of the field speaks against this value."""
        held, unsure = read_field(self.profile.fields[name], self.contents)
        return held is None or not (held ^ value) & ~unsure

    def could_be(self, key: str, value: Value) -> bool:
        """Whether some content of the registers that were not seen might give the mode this value."""
        if (key, value) not in self._possible:
            self._possible[key, value] = self._search(key, value, _MOST_BITS_TRIED)
        return self._possible[key, value]

    def _search(self, key: str, value: Value, bits_left: int) -> bool:
        result = self[key]
        if result.value is None or result.value == value or result.inferred or "clock" in result.assumed:
            return True
        if not result.assumed:
            return False
        name = min(result.assumed)
        held, unsure = read_field(self.profile.fields[name], self.contents)
        bits_left -= unsure.bit_count()
        if held is None or bits_left < 0:
            return True
        trials = (self.with_fields({name: held & ~unsure | bits}) for bits in _subsets(unsure))
        return any(trial._search(key, value, bits_left) for trial in trials)

    def _work_out(self, name: str) -> Result:
        only = frozenset([name])
        if name in self.given:
            return Result(self.given[name], seen=only)
        if name in self.profile.fields:
            value, unsure = read_field(self.profile.fields[name], self.contents)
            inferred = only if self.profile.fields[name].inferred else frozenset()
            return Result(value, *((frozenset(), only) if unsure else (only, frozenset())), inferred)
        if name == "clock":
            if self.clock:
                return Result(self.clock)
            if (declared := self.mode("input_clock")).value:
                return declared
            usual = self["usual_clock"]
            return usual._replace(assumed=usual.assumed | only)
        if name not in self.profile.formulas:
            return Result(self.measured.get(name))
        result = self.evaluate(self.profile.formulas[name])
        if result.value is not None and name in self.profile.mode_keys and not MODE_KEYS[name](result.value):
            return result._replace(value=None)
        return result._replace(inferred=result.inferred | only) if name in self.profile.inferred else result


def _subsets(mask: int) -> Iterator[int]:
    bits = mask
    while bits:
        yield bits
        bits = bits - 1 & mask
    yield 0
