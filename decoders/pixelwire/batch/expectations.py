"""The expectation file: how to decode a board's capture, what it must show, and what is tolerated."""

import hashlib
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any

from pixelwire.batch import paths, values
from pixelwire.batch.golden import read_golden
from pixelwire.batch.versions import require_version
from pixelwire.capture.formats import parse_input
from pixelwire.capture.formats.source import encoding_of
from pixelwire.detect.codes import NOTHING
from pixelwire.links.catalogue import CATALOGUE
from pixelwire.model.errors import UsageError, choices_text
from pixelwire.model.findings import Code
from pixelwire.model.options import read_options

VERSION = 2
_LARGEST_FILE = 1 << 20
_DECODING_LAYERS = ("capture", "phy", "frames", "engine", "detect", "links", "control")


@dataclass(frozen=True)
class Expectations:
    """With nothing set, a capture passes if it decodes with no errors."""

    input: str | None = None
    stacks: tuple[str, ...] = ()
    expect: Mapping[str, Any] = field(default_factory=dict)
    """The keys of [expect] that were given. `golden` is an absolute path."""
    allow: Mapping[str, int] = field(default_factory=dict)
    pools_stacks: bool = field(default=True, compare=False)
    """Version 1 counts and measures the frames of several video stacks together."""

    @property
    def unstacked_sensor(self) -> str | None:
        """The profile to check the video against, as --sensor would, if no stack follows a sensor."""
        stacked = any(CATALOGUE.parse(stack).top == "sensor" for stack in self.stacks)
        return None if stacked else self.expect.get("sensor")

    def files(self) -> list[str]:
        """What it names that may be a file."""
        profiles = map(paths.model_in, self.stacks)
        names = parse_input(self.input)[1].get("names")
        return list(filter(None, (self.expect.get("golden"), self.expect.get("sensor"), *profiles, names)))

    def digest(self) -> str:
        """Changes with anything that could change a verdict, the files that are named included."""
        facts = (self.input, self.stacks, sorted(self.expect.items()), sorted(self.allow.items()))
        digest = hashlib.sha256(ascii(facts if self.pools_stacks else (*facts, "each stack")).encode())
        for name in self.files():
            with suppress(OSError):  # a model's name is not a file
                digest.update(Path(name).read_bytes())
        return digest.hexdigest()


def load_expectations(source: str | os.PathLike[str] | Mapping[str, Any] | None) -> Expectations:
    """From a file, or from a mapping of the same shape."""
    if source is None or isinstance(source, Mapping):
        return _read(source or {}, Path())
    try:
        expectations = _read(_parse_file(Path(source)), Path(source).parent)
        if expectations == Expectations():
            raise UsageError(
                "it sets nothing, so it would pass any board that decodes; 'pixelwire expect' writes one"
            )
        return expectations
    except UsageError as error:
        raise UsageError(f"{source}: {error}") from None


def _parse_file(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise UsageError(error.strerror or str(error)) from error
    if len(content) > _LARGEST_FILE:
        raise UsageError("it is too large to be an expectation file")
    try:
        text = content.decode(encoding_of(content))
    except UnicodeDecodeError:  # as older Windows editors save it
        text = content.decode("cp1252", "replace")
    try:
        return tomllib.loads(re.sub(r"\r\n?", "\n", text.lstrip("\ufeff")))
    except (ValueError, RecursionError) as error:
        raise UsageError(f"this is not TOML: {error}") from None


def _read(document: Mapping[str, Any], folder: Path) -> Expectations:
    require_version(document, "version", VERSION)
    for key in document:
        if key in _EXPECT:
            raise UsageError(f"{key} belongs under [expect]")
    find = paths.found_from(folder)
    readers: dict[str, values.Reader] = {
        "version": int,
        "input": lambda value: paths.in_input(read_input(value), find),
        "stack": lambda value: tuple(paths.in_stack(stack, find) for stack in _stacks(value)),
        "expect": partial(_expect, find),
        "allow": _allowances,
    }
    found = values.read_table(document, readers)
    expect = found.get("expect", {})
    if "golden" in expect:
        expect["golden"] = str((folder / expect["golden"]).absolute())
        read_golden(expect["golden"])
    stacks, version = found.get("stack", ()), found.get("version", 1)
    return Expectations(found.get("input"), stacks, expect, found.get("allow", {}), pools_stacks=version == 1)


def read_input(value: Any) -> str:
    entry, options = parse_input(values.text(value))
    if entry:
        read_options(f"input format {entry.id}", entry.options(), options)
    return str(value)


def _stacks(value: Any) -> tuple[str, ...]:
    return tuple(str(CATALOGUE.parse(values.text(stack))) for stack in values.one_or_more(value))


def _expect(find: paths.Move, value: Any) -> dict[str, Any]:
    for key in ("version", "input", "stack"):
        if key in values.table(value):
            raise UsageError(f"{key} belongs at the top of the file, above [expect]")
    expect = values.read_table(value, _EXPECT | {"sensor": lambda model: _sensor(find(values.text(model)))})
    needs = {key: "golden" for key in _EXPECT if key.endswith("tolerance")} | {"mode": "sensor"}
    for key, needed in needs.items():
        if key in expect and needed not in expect:
            raise UsageError(f"{key} needs {needed} too")
    return expect


def _sensor(value: Any) -> str:
    from pixelwire.control.profile_file import load_profile

    load_profile(values.text(value))
    return str(value)


def _mode(value: Any) -> dict[str, Any]:
    return values.read_table({"name": value} if isinstance(value, str) else value, MODE_KEYS)


def _allowances(value: Any) -> dict[str, int]:
    allowed: dict[str, int] = {}
    for name, most in _flattened(values.table(value)):
        if name == NOTHING.name:
            raise UsageError(f"{name} cannot be allowed: a capture that decodes to nothing never passes")
        if name not in (known := _finding_names()):
            raise UsageError(f"no finding {name!r}; choose from {choices_text(name, known)}")
        allowed |= values.read_table({name: most}, {name: values.count})
    return allowed


def _flattened(table: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """TOML reads an unquoted csi2.crc as a table within a table."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from ((f"{key}.{inner}", most) for inner, most in value.items())
        else:
            yield key, value


@cache
def _finding_names() -> list[str]:
    """Each code is declared beside its check, so all the decoders are imported to find them."""
    from pkgutil import walk_packages

    names = set()
    for layer in _DECODING_LAYERS:
        package = import_module(f"pixelwire.{layer}")
        for module in walk_packages(package.__path__, f"{package.__name__}."):
            declared = vars(import_module(module.name)).values()
            names |= {code.name for code in declared if isinstance(code, Code)}
    return sorted(names)


MODE_KEYS: dict[str, values.Reader] = {
    "name": values.text,
    "width": values.count,
    "height": values.count,
    "bits": values.count,
    "lanes": values.count,
    "interface": values.text,
    "fps": values.rate_range,
}
_EXPECT: dict[str, values.Reader] = {
    "width": values.count,
    "height": values.count,
    "format": values.pixel_format,
    "lanes": values.count,
    "virtual_channels": lambda value: [values.count(vc) for vc in values.one_or_more(value)],
    "min_frames": values.count,
    "fps": values.rate_range,
    "bit_rate": values.rate_range,
    "pixel_clock": values.rate_range,
    "sensor": _sensor,
    "mode": _mode,
    "golden": values.text,
    "tolerance": values.number,
    "pixel_tolerance": values.number,
    "row_tolerance": values.number,
    "column_tolerance": values.number,
    "mean": values.level_range,
    "black_level": values.level_range,
    "stuck_bits": values.count,
}
