"""Checks one capture: decode, measure, judge."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from pixelwire import api
from pixelwire.batch.codes import UNREADABLE
from pixelwire.batch.expectations import Expectations, load_expectations
from pixelwire.batch.golden import read_golden
from pixelwire.batch.judge import judge
from pixelwire.batch.measure import Gauge
from pixelwire.batch.result import Outcome, Result
from pixelwire.capture.model import Capture
from pixelwire.frames.frame import Frame
from pixelwire.model.errors import PixelwireError
from pixelwire.report.decoding import Decoding, start_decoding
from pixelwire.report.planning import Settings


def check(capture: api.Input | Capture, expect: api.FilePath | Mapping[str, Any] | None = None) -> Result:
    """Judge a capture as `pixelwire check` does. The result is true only if it passed.

        assert pixelwire.check("board.sr", "camera.toml")

    `capture` is anything that `decode` takes. `expect` is an expectation file, or a mapping of the same
    shape; a mistake in it raises `UsageError`. The result has `verdict` (pass, fail, or error if the
    capture cannot be read), `reasons`, `warnings`, `measured` and the decoder's `report`.
    """
    return examine(capture, load_expectations(expect)).result


def examine(
    source: api.Input | Capture,
    expectations: Expectations,
    thumbnail: Callable[[Frame], str] | None = None,
    page: Callable[[Decoding, Result], bytes] | None = None,
) -> Outcome:
    """`page` is called only for a board that fails, with a decoding that has not yet begun."""
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    expect = expectations.expect
    try:
        capture = source if isinstance(source, Capture) else api.open(source, expectations.input)
        name = name or capture.name
        golden = read_golden(expect["golden"]) if "golden" in expect else None
        gauge = Gauge(golden, thumbnail, expectations.pools_stacks)
        settings = Settings(sensor=expectations.unstacked_sensor)
        decoding = start_decoding(capture, expectations.stacks, settings)
        gauge.watch(decoding)
        stacks = gauge.conclude(decoding, expect.get("virtual_channels", ()))
    except (PixelwireError, OSError) as error:
        name = name or "the capture"
        return Outcome.error(name, UNREADABLE, str(error).removeprefix(f"{name}: "))
    picture = next(filter(None, (shown.levels.thumbnail for shown in stacks)), "")
    outcome = Outcome(judge(name, stacks, expectations), picture if thumbnail else None)
    if page and outcome.result.verdict == "fail":
        with suppress(Exception):  # the verdict stands, whatever keeps its page from being made
            return outcome._replace(page=page(Decoding(capture, decoding.plan, settings), outcome.result))
    return outcome
