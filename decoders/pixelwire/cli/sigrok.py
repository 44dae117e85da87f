"""`pixelwire -i FILE ...`: the same work, spelled and printed as sigrok-cli does."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import click

from pixelwire._version import VERSION
from pixelwire.capture.formats import FORMATS, parse_input
from pixelwire.capture.model import Capture
from pixelwire.cli.decode import decode_flags, run_decode
from pixelwire.cli.flags import open_capture
from pixelwire.links.catalogue import CATALOGUE
from pixelwire.model.decoder import Decoder
from pixelwire.model.errors import UsageError
from pixelwire.model.options import Option
from pixelwire.model.text import printable


@click.command("pixelwire")
@click.option(
    "-i", "--input-file", "files", multiple=True, metavar="FILE", help="The capture; may be repeated."
)
@decode_flags
@click.option("-L", "--list-supported", is_flag=True, help="List the input formats and decoders.")
@click.option("-V", "--version", is_flag=True, help="Show the version.")
@click.option("--show", is_flag=True, help="Describe the capture (-i), the decoders (-P) or the format (-I).")
def command(files: Sequence[str], list_supported: bool, version: bool, show: bool, **flags: Any) -> None:
    """Decode a file as sigrok-cli would. Every annotation is listed unless -A, -B, --packets or --json is given."""
    if version or list_supported:
        lines = _version() if version else _supported()
    elif show and flags["stacks"]:
        names = (layer.split(":")[0] for text in flags["stacks"] for layer in text.split(","))
        lines = (line for name in names for line in _show_decoder(CATALOGUE.decoder(name)))
    elif show and files:
        _, capture = open_capture(files, flags)
        lines = _show_capture(capture)
    elif show and flags["input_format"]:
        lines = _show_format(flags["input_format"])
    elif files:
        return run_decode(files, flags, list_by_default=True)
    else:
        raise UsageError("give a capture with -i FILE, or start with a command: pixelwire decode FILE")
    return click.echo("\n".join(map(printable, lines)))


def _version() -> Iterator[str]:
    from pixelwire._native.edges import CODE_PATH

    yield f"pixelwire {VERSION}"
    yield f"Kernels: {CODE_PATH}"


def _supported() -> Iterator[str]:
    yield "Supported input formats:"
    yield from (f"  {entry.id:20} {entry.title}" for entry in sorted(FORMATS))
    yield ""
    yield "Supported protocol decoders:"
    yield from (f"  {name:20} {CATALOGUE.decoder(name).title}" for name in sorted(CATALOGUE.decoder_ids))


def _show_capture(capture: Capture) -> Iterator[str]:
    from pixelwire.capture.describe import describe

    facts = describe(capture)
    if facts["samplerate"]:
        yield f"Samplerate: {round(facts['samplerate'])}"
    yield f"Channels: {len(capture.channels)}"
    yield from (f"- {channel.name}: {channel.kind}" for channel in capture.channels)
    if bits := sum(channel.width for channel in capture.channels if channel.kind != "analog"):
        yield f"Logic unitsize: {(bits + 7) // 8}"
    for label, present in (
        ("Logic", bits),
        ("Analog", any(channel.kind == "analog" for channel in capture.channels)),
    ):
        if present and facts["samples"] is not None:
            yield f"{label} sample count: {facts['samples']}"


def _show_format(text: str) -> Iterator[str]:
    entry, _ = parse_input(text)
    if not entry:
        raise UsageError("--show needs a format's name after -I; -L lists them")
    yield f"ID: {entry.id}"
    yield f"Description: {entry.title}"
    yield "Options:"
    yield from (f"  {_option_text(option)}" for option in entry.options())


def _show_decoder(decoder: Decoder) -> Iterator[str]:
    yield f"ID: {decoder.id}"
    yield f"Name: {decoder.title}"
    yield f"Description: {decoder.description}"
    inputs = [*decoder.stacks_on, *(["logic"] if decoder.roles else ["bytes"] * bool(decoder.takes_bytes))]
    yield from _section("Possible decoder input IDs", inputs)
    yield from _section(
        "Annotation classes", (f"{name}: {text}" for name, text in decoder.annotations.items())
    )
    yield from _section(
        "Annotation rows",
        (f"{name} ({decoder.row_title(name)}): {', '.join(kinds)}" for name, kinds in decoder.rows.items()),
    )
    yield from _section("Binary classes", (f"{name}: {text}" for name, text in decoder.binaries.items()))
    for title, required in (("Required channels", True), ("Optional channels", False)):
        yield from _section(
            title, (f"{role.name}: {role.help}" for role in decoder.roles if role.required == required)
        )
    yield from _section("Options", map(_option_text, decoder.options))


def _section(title: str, items: Iterable[str]) -> list[str]:
    return [f"{title}:", *([f"- {item}" for item in items] or ["None."])]


def _option_text(option: Option) -> str:
    values = [*map(repr, option.choices), *([f"default {option.default!r}"] if option.default else [])]
    return f"{option.name}: {option.help}" + (f" ({', '.join(values)})" if values else "")
