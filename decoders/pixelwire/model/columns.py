"""Columns of a table as arrays, and their text, made without a Python call for each row."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.text_rows import Form, format_rows

_NO_DATA = np.empty(0, np.uint8)


class Column(NamedTuple):
    """A negative value stands for none, except among reals."""

    form: Form
    values: NDArray[Any]
    digits: int = 0
    stops: NDArray[Any] | None = None
    data: NDArray[np.uint8] = _NO_DATA


def decimals(values: NDArray[Any]) -> Column:
    return Column(Form.DECIMAL, values)


def reals(values: NDArray[np.float64]) -> Column:
    return Column(Form.REAL, values.view(np.int64))


def hexadecimals(values: NDArray[Any], digits: int) -> Column:
    return Column(Form.HEXADECIMAL, values, digits)


def spaced_bytes(values: NDArray[Any], count: int) -> Column:
    return Column(Form.SPACED_BYTES, values, count)


def byte_runs(data: NDArray[np.uint8], offsets: NDArray[Any], lengths: NDArray[Any]) -> Column:
    starts = np.where(lengths, offsets, 0)
    return Column(Form.BYTES, starts, 0, starts + lengths, data)


def choices(texts: Sequence[str], numbers: NDArray[Any]) -> Column:
    """The texts must need no escaping."""
    encoded = [text.encode() for text in texts]
    bounds = np.cumsum([0, *map(len, encoded)])
    starts = np.where(numbers < 0, -1, bounds[numbers])
    return Column(Form.TEXT, starts, 0, bounds[1:][numbers], np.frombuffer(b"".join(encoded), np.uint8))


def csv_rows(columns: Mapping[str, Column]) -> memoryview:
    return text_rows(("," * bool(place), column) for place, column in enumerate(columns.values()))


def json_rows(columns: Mapping[str, Column]) -> memoryview:
    cells = [
        (f'{", " if place else "{"}"{name}": ', column)
        for place, (name, column) in enumerate(columns.items())
    ]
    return text_rows(cells, "}\n", '"', "null")


def text_rows(
    cells: Iterable[tuple[str, Column]], ending: str = "\n", quote: str = "", missing: str = ""
) -> memoryview:
    """Each column comes with the text before it."""
    prepared = []
    for before, (form, values, digits, stops, data) in cells:
        closing = "" if form in (Form.DECIMAL, Form.REAL) else quote
        words = before, closing + "0x" * (form == Form.HEXADECIMAL), closing, missing
        values = np.ascontiguousarray(values, np.int64)
        stops = values if stops is None else np.ascontiguousarray(stops, np.int64)
        prepared.append((form, digits, values, stops, data, tuple(word.encode() for word in words)))
    return format_rows(prepared, len(prepared[0][2]), ending.encode()).data
