"""Sony's DOL-HDR on CSI-2: the exposures share a virtual channel and name their rows, or have a channel each."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from pixelwire.frames.exposures import OTHER_MODE
from pixelwire.frames.gathered import Gathered
from pixelwire.model.findings import Code, Findings
from pixelwire.model.text import counted

PADDING = Code(
    "hdr.padding",
    "note",
    "{count} row{s} with no exposure's code left out",
    "A sensor sends padding in an exposure's turn while that exposure has no picture.",
    meaning="Rows whose line information names no exposure were left out of the frames.",
)
UNEQUAL = Code(
    "hdr.unequal",
    "warning",
    "{count} frame{s} whose exposures differ in height",
    "Every exposure reads the same rows, so some were lost or have a wrong code.",
    meaning="The exposures of one frame do not have the same number of rows.",
    about="frame",
)
INFERRED = Code(
    "hdr.inferred",
    "note",
    "",
    "No packet says so. If these are separate cameras, use csi2:hdr=off.",
    meaning="Virtual channels were taken for exposures, because they show one image at different brightness.",
)

_MOST_COMPARISONS = 16  # frames; cameras that differ in these will go on differing


class Exposures:
    """An `ExposureSplitter`. `mode` is the option `hdr`."""

    def __init__(self, mode: str | None, findings: Findings) -> None:
        self._mode, self._findings = mode, findings
        self._plain: dict[int, tuple[int, int]] = {}  # by channel, the size of a frame that had no codes
        self._coded: dict[int, set[int]] = {}  # by channel, the exposures that its rows have named
        self._by_channel: dict[int, tuple[int, int]] = {}  # an exposure, and the line length that it had
        self._comparisons = 0

    def __call__(self, frame: Gathered, others: Iterable[Gathered]) -> Sequence[Gathered]:
        if self._mode == "off":
            return (frame,)
        # Line information changes both of these, so plain video is looked at only once.
        size = sum(len(part.lines) for part in frame.parts), frame.load
        if self._plain.get(frame.vc) != size and (named := self._by_line_information(frame, size)):
            return named
        exposure = self._by_virtual_channel(frame, others)
        return (frame if exposure is None else replace(frame, exposure=exposure),)

    def _by_line_information(self, frame: Gathered, size: tuple[int, int]) -> list[Gathered]:
        from pixelwire.links.csi2.line_information import read_rows

        rows = read_rows(frame)
        if not rows:
            self._plain[frame.vc] = size
            return []
        if not (rows.is_convincing or (rows.is_possible and (self._mode or frame.vc in self._coded))):
            return []
        exposures, padding = rows.split()
        self._findings.add(PADDING, padding)
        self._coded.setdefault(frame.vc, set()).update(own.exposure or 0 for own in exposures)
        heights = [own.height for own in exposures if own.start is not None and own.end is not None]
        if len(set(heights)) > 1:
            self._findings.add(UNEQUAL, frame.first_tick, f"{' and '.join(map(str, heights))} rows")
        return exposures

    def _by_virtual_channel(self, frame: Gathered, others: Iterable[Gathered]) -> int | None:
        if self._mode:
            self._by_channel[frame.vc] = frame.vc, 0
            return frame.vc
        if frame.vc not in self._by_channel and self._comparisons < _MOST_COMPARISONS:
            self._compare(frame, [other for other in others if other.has_lines])
        if frame.vc not in self._by_channel:
            return None
        exposure, length = self._by_channel[frame.vc]
        if length != frame.longest_line:  # the sensor's mode has changed
            del self._by_channel[frame.vc]
            return None
        return exposure

    def _compare(self, frame: Gathered, others: list[Gathered]) -> None:
        if not others:
            return
        from pixelwire.links.csi2.same_scene import exposures_among

        self._comparisons += 1
        for chain, ratios in exposures_among([frame, *others]):
            self._by_channel |= {own.vc: (place, own.longest_line) for place, own in enumerate(chain)}
            if not self._findings.get(INFERRED):
                channels = " and ".join(str(own.vc) for own in chain)
                darker = " and then ".join(f"{ratio:.1f}" for ratio in ratios)
                detail = f"channels {channels} send the rows of one image in turn, {darker} times darker"
                self._findings.add(INFERRED, None, f"{detail}, so they are taken for exposures")

    def conclude(self) -> str:
        """What to add to the link's summary."""
        if self._coded:
            count = max(map(len, self._coded.values()))
            return f", DOL-HDR with line information, {counted(count, 'exposure')}"
        if self._mode and len(self._by_channel) == 1:
            detail = "hdr=dol was given, but no row has line information and only one channel has an image"
            self._findings.add(OTHER_MODE, None, detail)
        return ", HDR with a virtual channel for each exposure" * (len(self._by_channel) > 1)
