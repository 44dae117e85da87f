"""Options of decoders and readers, described once so that help and checking come from one place."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from pixelwire.model.errors import UsageError, choices_text


class Option(NamedTuple):
    """One `name=value`. With no `default`, an option left out is None: found from the signal, or unused."""

    name: str
    help: str
    default: str | None = None
    choices: tuple[str, ...] = ()
    convert: Callable[[str], Any] = str


def whole_number(low: int, high: int) -> Callable[[str], int]:
    """A converter for decimal or 0x numbers within limits."""

    def convert(text: str) -> int:
        try:
            number = int(text, 16 if text.lower().startswith("0x") else 10)
        except ValueError:
            number = low - 1
        if not low <= number <= high:
            raise UsageError(f"{text!r} is not a whole number from {low} to {high}")
        return number

    return convert


def split_terms(text: str, owner: str) -> dict[str, str]:
    """'a=1:b=2' as a mapping. A colon that no `name=` follows stays in its value, as in C:\\ or [7:0]."""
    terms: dict[str, str] = {}
    for term in filter(None, re.split(r":(?=\s*[A-Za-z_]\w*\s*=)", text.rstrip(":"))):
        key, _, value = (part.strip() for part in term.partition("="))
        if not value:
            raise UsageError(f"{owner}: {key!r} needs a value, as in {key}=NAME")
        if key.lower() in terms:
            raise UsageError(f"{owner}: {key} is given twice")
        terms[key.lower()] = value
    return terms


def read_options(owner: str, known: Iterable[Option], given: Mapping[str, str]) -> dict[str, Any]:
    """Every known option's value, checked and converted."""
    options = {option.name: option for option in known}
    for name in given:
        if name not in options:
            raise UsageError(f"{owner} has no option {name!r}; it has {choices_text(name, options)}")
    return {name: _read(owner, option, given.get(name, option.default)) for name, option in options.items()}


def _read(owner: str, option: Option, text: str | None) -> Any:
    if text is None:
        return None
    if option.choices:
        matches = [choice for choice in option.choices if choice.casefold() == text.casefold()]
        if not matches:
            choices = choices_text(text, option.choices)
            raise UsageError(f"{owner}: {option.name} cannot be {text!r}; choose from {choices}")
        text = matches[0]
    try:
        return option.convert(text)
    except UsageError as error:
        raise UsageError(f"{owner}: {option.name}: {error}") from None
