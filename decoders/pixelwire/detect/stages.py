"""Sets several video buses of one capture side by side, to show where lines are lost or the picture goes flat."""

from collections.abc import Sequence
from dataclasses import dataclass

from pixelwire.detect.link import link_of
from pixelwire.detect.result import Result
from pixelwire.model.text import counted


@dataclass(frozen=True)
class StageView:
    stack: int
    """Its place among the run's stacks."""
    name: str
    frames: int
    lines: int
    bad_lines: int
    width: int | None
    height: int | None
    format: str | None
    levels: tuple[int, int] | None
    change: str | None
    """What is wrong here that was right at the stage before."""


def compare_stages(results: Sequence[Result]) -> list[StageView]:
    """In the order of the pipeline: a picture reaches each stage later than the one before. Empty for one stack."""
    video = [(place, result) for place, result in enumerate(results) if result.stack.is_video]
    video.sort(key=lambda entry: (not entry[1].frames, entry[1].span[0], link_of(entry[1].stack).distance))
    befores = [None, *(result for _, result in video)]
    return [
        _view(place, result, before)
        for (place, result), before in zip(video, befores, strict=False)
        if len(video) > 1
    ]


def _view(place: int, result: Result, before: Result | None) -> StageView:
    stack, frame = result.stack, result.sample
    buses = (
        stack.channels[role.name]
        for role in stack.kind.decoder.roles
        if role.bus and role.name in stack.channels
    )
    return StageView(
        stack=place,
        name=f"{stack.link} {next(buses, '')}".strip(),
        frames=result.frames,
        lines=result.lines,
        bad_lines=result.bad_lines,
        width=frame.width if frame else None,
        height=frame.height if frame else None,
        format=frame.format if frame else None,
        levels=result.levels,
        change=_change(before, result) if before else None,
    )


def _change(before: Result, result: Result) -> str | None:
    if before.frames and not result.frames:
        return "no lines arrive"
    if (
        before.levels
        and result.levels
        and before.levels[0] < before.levels[1]
        and len(set(result.levels)) == 1
    ):
        return "the image goes flat"
    if result.bad_lines > before.bad_lines:
        return "lines are damaged"
    # The edges of a capture cut a line or two from each stage, so whole frames are compared where there are any.
    if before.sample and result.sample and before.sample.complete and result.sample.complete:
        lost = before.sample.height - result.sample.height
        return f"{counted(lost, 'line')} fewer in a frame" if lost > 0 else None
    return f"{before.lines - result.lines} lines fewer" if before.lines > result.lines + 2 else None
