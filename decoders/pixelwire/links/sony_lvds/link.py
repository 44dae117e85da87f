"""Sony's data-strobe LVDS as a link."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from pixelwire.capture.model import Capture
from pixelwire.capture.names import Names
from pixelwire.detect.codes import WORD_SIZE, wiring_fault
from pixelwire.detect.evidence import Attempt, Found, Proposal
from pixelwire.detect.result import Result
from pixelwire.detect.window import windows_for
from pixelwire.engine.stack import Stack
from pixelwire.engine.stage import Context, Stage
from pixelwire.links.serial.link import SerialLink
from pixelwire.links.serial.open_options import SHORT_ROWS
from pixelwire.links.serial.wiring import key_of, lanes_of
from pixelwire.links.sony_lvds.stage import DECODER, WRONG_CHANNEL, SonyLvdsStage
from pixelwire.model.findings import Fault

if TYPE_CHECKING:
    from pixelwire.detect.survey import Survey


DATA_STROBE = wiring_fault(
    "wiring.data_strobe",
    "The two pairs of a channel are exchanged, at the probes or on the board.",
    meaning="The data and the strobe of a channel are swapped.",
)


class SonyLvds(SerialLink):
    decoder = DECODER

    def open_stage(self, context: Context) -> Stage:
        return SonyLvdsStage(context)

    def propose(self, survey: "Survey") -> Iterable[Proposal]:
        from pixelwire.links.serial.lane_sets import arrangements
        from pixelwire.links.sony_lvds.find import find_sony_strobes, find_sony_words

        if found := find_sony_strobes(self, survey):
            yield found
        yield from filter(None, (find_sony_words(self, lanes) for lanes in arrangements(survey)))
        yield Attempt(
            DECODER.id, lambda: "no lane and no data-strobe pair has the sync codes, in either polarity"
        )

    def open_options(self, stack: Stack, from_words: bool) -> dict[str, tuple[str | None, ...]]:
        return {"bits": ("12", "10"), **super().open_options(stack, from_words)}

    def conclude_options(self, found: Found, options: Mapping[str, str], window: Capture) -> bool:
        """The codes are the same at both depths, so finding them proves nothing about the depth."""
        from pixelwire.links.sony_lvds.find import choose_sony_depth

        super().conclude_options(found, {name: options[name] for name in options if name != "bits"}, window)
        return "bits" not in options or choose_sony_depth(found, window)

    def complete(self, capture: Capture, stack: Stack) -> Found:
        """Some line lengths suit both depths, and then the wrong one need not fail. So a given one is checked."""
        from pixelwire.links.sony_lvds.find import choose_sony_depth

        found = super().complete(capture, stack)
        window = next(windows_for(capture, stack, SHORT_ROWS), None) if "bits" in stack.options else None
        other = Found(found.stack)
        if window and choose_sony_depth(other, window) and other.stack != found.stack:
            _, confidence, evidence = other.conclusions[0]
            if confidence != "undecidable":
                message = (
                    f"pixels have {other.stack.options['bits']} bits: {evidence}. Use {other.stack.flag}"
                )
                found.findings.append((WORD_SIZE, message))
        return found

    def has_failed(self, result: Result) -> bool:
        return super().has_failed(result) or result.affects_most_lines(WRONG_CHANNEL)

    def lane_differences(self, given: Stack, working: Stack, names: Names) -> list[Fault]:
        strobes = {
            key_of(names, text.lstrip("~"))
            for role, text in given.channels.items()
            if role.startswith("strobe")
        }
        lanes = (text.lstrip("~") for text in lanes_of(working))
        if swapped := [text for text in lanes if key_of(names, text) in strobes]:
            return [(DATA_STROBE, f"data and strobe are swapped: {' and '.join(swapped)} carries data")]
        return super().lane_differences(given, working, names)


LINK = SonyLvds()
