"""Fills a template."""

from base64 import b64encode
from hashlib import sha256
from pathlib import Path
from typing import Any

from pixelwire._version import VERSION
from pixelwire.model.text import counted, printable, quantity

_FOLDER = Path(__file__).parent


def render(template: Path, **values: Any) -> bytes:
    """The template may extend base.html, wherever it lies itself."""
    from jinja2 import Environment, FileSystemLoader, StrictUndefined
    from markupsafe import Markup

    environment = Environment(
        loader=FileSystemLoader([template.parent, _FOLDER]),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_as_text,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"counted": counted, "quantity": quantity, "percent": lambda share: f"{share:.2%}"}
    style, script = ((_FOLDER / name).read_text("utf-8") for name in ("page.css", "sort.js"))
    page = environment.get_template(template.name).render(
        values,
        style=Markup(style),
        script=Markup(script),
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        release=VERSION,
    )
    return page.encode()


def _as_text(value: object) -> object:
    """Escaping deals with markup; this deals with control characters, and bytes that are not UTF-8."""
    return printable(value) if type(value) is str else value
