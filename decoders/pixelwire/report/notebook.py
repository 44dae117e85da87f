"""How a report shows itself at a prompt and in a notebook."""

from collections.abc import Iterable, Mapping
from typing import Any, Protocol

from pixelwire.model.text import counted, printable

_COLOURS = {"pass": "#2a9461", "fail": "#d9483e", "error": "#d9483e", "warning": "#b97d0a", "note": "#808690"}


class _Finding(Protocol):
    @property
    def code(self) -> str: ...
    @property
    def severity(self) -> str: ...
    @property
    def message(self) -> str: ...
    @property
    def hint(self) -> str: ...


def headline(capture: Mapping[str, Any], frames: int, packets: int) -> str:
    counts = counted(frames, "frame") + (f", {counted(packets, 'packet')}" if packets else "")
    return f"{printable(capture['file'])}: {counts}"


def report_html(verdict: str, title: str, stacks: Iterable[str], findings: Iterable[_Finding]) -> str:
    from html import escape

    def text(value: str) -> str:
        return escape(printable(value))

    def badge(word: str) -> str:
        return f'<b style="color:{_COLOURS[word]}">{word}</b>'

    cell = '<td style="text-align:left;vertical-align:top">'
    rows = "".join(
        f"<tr>{cell}{badge(each.severity)}</td>{cell}<code>{text(each.code)}</code></td>"
        f"{cell}{text(each.message)}<br><small>{text(each.hint)}</small></td></tr>"
        for each in findings
    )
    used = "".join(f"<br><code>{text(stack)}</code>" for stack in stacks)
    return f"<div><p>{badge(verdict)} {text(title)}{used}</p><table>{rows}</table></div>"
