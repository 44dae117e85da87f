"""The options that a stack leaves out: the values to try, and the windows to try them on."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, product

from pixelwire.capture.model import Capture
from pixelwire.detect.window import WINDOW_ROWS, windows_for
from pixelwire.engine.stack import Stack

SHORT_ROWS = WINDOW_ROWS // 4


def option_choices(stack: Stack, values: Mapping[str, Sequence[str | None]]) -> list[dict[str, str]]:
    """Every combination for the options that the stack leaves out. None stands for an option's default."""
    left_out = [name for name in values if name not in stack.options]
    return [
        {name: value for name, value in zip(left_out, chosen, strict=True) if value}
        for chosen in product(*(values[name] for name in left_out))
    ]


def first_windows(capture: Capture, stack: Stack) -> Iterator[Capture]:
    """A short one comes first, since it nearly always settles the options."""
    yield from islice(windows_for(capture, stack, SHORT_ROWS), 1)
    yield from windows_for(capture, stack)
