"""The names of a Lattice Reveal trace's wires, which only the project's .rvl (XML) holds.

The trace repeats the signature of the core that made it, so names are never taken from another build.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

from pixelwire.capture.formats.source import Source
from pixelwire.capture.formats.text_file import TextFile, decode_name
from pixelwire.model.errors import CaptureError

_LARGEST_FILE = 16 << 20


def wire_names(
    trace: Source, given: str | None, signature: int | None, core: int, width: int
) -> tuple[list[str], str | None]:
    """The names; or numbers, and why. A file that the user gave need not have the trace's signature."""
    if given:
        cores = list(_cores(Path(given)))
        signed = [names for own, names in cores if own == str(signature)]
        names = next(iter(signed or [names for _, names in cores[core : core + 1]]), [])
        if len(names) != width:
            raise trace.error(f"it has {width} wires, and {given} names {len(names)}")
        return names, None
    with trace.errors():
        projects = sorted(path for path in trace.path.parent.iterdir() if path.suffix.lower() == ".rvl")
    for path in projects:
        with suppress(CaptureError):  # it may have nothing to do with this trace
            for own, names in _cores(path):
                if own == str(signature) and len(names) == width:
                    return names, None
    doubt = f"no .rvl beside it has its signature and {width} wires" if projects else "no .rvl lies beside it"
    return [str(number) for number in range(width)], doubt


def _cores(path: Path) -> Iterator[tuple[str | None, list[str]]]:
    source = Source(path)
    with TextFile(source.name, source.open).open() as stream:
        text = decode_name(stream.read(_LARGEST_FILE))
    if "<!ENTITY" in text:
        raise source.error("it declares XML entities, which a Reveal project does not")
    try:
        project = ElementTree.fromstring(re.sub(r"\A\s*<\?xml[^>]*>", "", text))
    except (ElementTree.ParseError, ValueError) as error:
        raise source.error(f"this is not a Reveal project's XML: {error}") from None
    for core in project.iter("Core"):
        trace = next(core.iter("Trace"), None)
        signals = [] if trace is None else [signal.get("Name", "") for signal in trace.iter("Sig")]
        names = [re.sub(r":([0-9]+)$", r"[\1]", name) or str(place) for place, name in enumerate(signals)]
        yield core.get("Reveal_sig"), names
