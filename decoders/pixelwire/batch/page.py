"""The page about a batch: its yield, causes, outliers, and a row for each board."""

import os
import re
from collections import Counter
from collections.abc import Mapping
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from pixelwire.batch.overview import FEWEST_TO_COMPARE, Spread, causes, picture_text, rate_text, spreads
from pixelwire.batch.result import Batch, Result
from pixelwire.report.decoding import Decoding
from pixelwire.report.pages.capture_page import whole_page
from pixelwire.report.pages.render import render

_PLACES = 400  # across a strip; boards that fall on one place share a dot


class Strip(NamedTuple):
    """A figure's values along a line. Places are shares of its width."""

    spread: Spread
    dots: list[tuple[float, bool]]
    """Each place, and whether it is an outlier's."""
    usual: tuple[float, float]


def batch_page(batch: Batch, thumbnails: Mapping[str, str | None], links: Mapping[str, str | None]) -> bytes:
    found = spreads(batch.results)
    names = [result.file for result in batch.results]
    folder = _shared_folder(names)
    return render(
        Path(__file__).with_name("page.html"),
        batch=batch,
        folder=folder,
        rows={name: row for row, name in enumerate(names)},
        thumbnails=thumbnails,
        links=links,
        causes=causes(batch.results),
        warned=Counter(warning.code for result in batch.results for warning in result.warnings).most_common(),
        strips=[_strip(spread) for spread in found],
        outliers={(result.file, spread.figure.key) for spread in found for result in spread.outliers},
        fewest=FEWEST_TO_COMPARE,
        picture_text=picture_text,
        rate_text=rate_text,
    )


def board_page(decoding: Decoding, result: Result) -> bytes:
    """The capture's own page, under the check's verdict: a wire can be clean on a board that fails."""
    verdict = render(Path(__file__).with_name("verdict.html"), result=result)
    return re.sub(rb"<main\b[^>]*>", lambda opening: opening[0] + verdict, whole_page(decoding), count=1)


def _shared_folder(names: list[str]) -> str:
    """With its last separator, or empty."""
    levels = zip(*(name.split(os.sep)[:-1] for name in names), strict=False)
    return "".join(level[0] + os.sep for level in takewhile(lambda level: len(set(level)) == 1, levels))


def _strip(spread: Spread) -> Strip:
    middle, reach = spread.median, spread.reach
    low, high = min(*spread.values, middle - 2 * reach), max(*spread.values, middle + 2 * reach)

    def place(value: float) -> float:
        return round((value - low) / (high - low or 1) * _PLACES) / _PLACES

    dots = {(place(value), abs(value - middle) > reach) for value in spread.values}
    return Strip(spread, sorted(dots), (place(middle - reach), place(middle + reach)))
