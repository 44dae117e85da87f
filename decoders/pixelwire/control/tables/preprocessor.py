"""C's preprocessor, as far as a driver's tables need it.

Unlike a compiler's, it goes on without the kernel's headers, keeps the names that a number came from, and
says which conditions rest on names that the file does not define.
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pixelwire.control.tables.expression import Token, evaluate, tokenise
from pixelwire.control.text_file import as_text, read_bytes
from pixelwire.model.errors import UsageError

_STRING_OR_COMMENT = re.compile(
    r"""("(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])')|/\*.*?(?:\*/|\Z)|//[^\n]*""", re.S
)
_DIRECTIVE = re.compile(r"\s*#\s*(\w*)(.*)")
_DEFINITION = re.compile(r"\s*(\w+)(?:\(([^)]*)\))?(.*)")
_MOST_TOKENS = 2_000_000
_MOST_HEADERS = 32
_LARGEST_HEADER = 1 << 22
_IMAGE_SIZES = {
    "QQCIF": (88, 72), "QQVGA": (160, 120), "QCIF": (176, 144), "QVGA": (320, 240), "CIF": (352, 288),
    "VGA": (640, 480), "SVGA": (800, 600), "XGA": (1024, 768), "SXGA": (1280, 1024), "UXGA": (1600, 1200),
}  # fmt: skip
# What drivers take from Linux's headers. A sized register keeps its size in its macro's name.
_USUAL = (
    *(f"CCI_REG{bits}{order}(x) (x)" for bits in (8, 16, 24, 32, 64) for order in ("", "_LE")),
    *(f"{name}_WIDTH {width}" for name, (width, _) in _IMAGE_SIZES.items()),
    *(f"{name}_HEIGHT {height}" for name, (_, height) in _IMAGE_SIZES.items()),
    "BIT(n) (1 << (n))",
    "GENMASK(high, low) ((2 << (high)) - (1 << (low)))",
    "FIELD_PREP(mask, value) ((value) * ((mask) & -(mask)) & (mask))",
    "DIV_ROUND_UP(a, b) (((a) + (b) - 1) / (b))",
    "true 1",
    "false 0",
    "PROGMEM",
    "DRAM_ATTR",
    "__maybe_unused",
)


class _Macro(NamedTuple):
    parameters: list[str] | None
    body: list[Token]
    line: int


@dataclass
class Guess:
    """Lines whose #if rests on names that are defined elsewhere, if at all."""

    first: int
    last: int
    names: list[str]


@dataclass
class _Branch:
    is_open: bool
    was_taken: bool
    guess: Guess


class Preprocessor:
    def __init__(self, definitions: Mapping[str, int]) -> None:
        self.tokens: list[Token] = []
        self.guesses: list[Guess] = []
        self.macros: dict[str, _Macro] = {}
        self._given = definitions
        self._settled = {"__cplusplus"}
        self._headers: set[Path] = set()
        self._budget = _MOST_TOKENS
        for text in _USUAL:
            self._define(text, 0)
        for name, value in definitions.items():
            self.macros[name] = _Macro(None, tokenise(f"({value})", 0), 0)

    def read(self, text: str, path: Path, included_at: int = 0) -> None:
        """A header's tokens all get the line that includes it."""
        text = _STRING_OR_COMMENT.sub(lambda found: found[1] or " " + "\\\n" * found[0].count("\n"), text)
        guards = re.findall(r"#\s*(?:ifndef|if\s*!\s*defined)[\s(]+(\w+)[\s)\\]*#\s*define\s+\1\b", text)
        self._settled.update(guards)
        branches: list[_Branch] = []
        waiting: list[Token] = []
        lines = enumerate(text.split("\n"), 1)
        for number, line in lines:
            number = included_at or number
            while line.lstrip().startswith("#") and line.rstrip().endswith("\\"):
                line = line.rstrip()[:-1] + " " + next(lines, (0, ""))[1]
            is_open = all(branch.is_open for branch in branches)
            if not (directive := _DIRECTIVE.match(line)):
                waiting += tokenise(line.rstrip("\\ \t"), number) if is_open else ()
                continue
            word, rest = directive.groups()
            if word in ("if", "ifdef", "ifndef", "elif", "else", "endif"):
                self._branch(branches, word, rest, number)
            elif is_open:
                self.tokens += self._expand(waiting)
                waiting = []
                self._obey(word, rest, number, path)
        if branches and not included_at:
            raise UsageError(f"line {branches[-1].guess.first}: this #if has no #endif")
        self.tokens += self._expand(waiting)

    def _obey(self, word: str, rest: str, line: int, path: Path) -> None:
        if word == "define":
            self._define(rest, line)
        elif word == "undef":
            self.macros.pop(rest.strip(), None)
            self._settled.add(rest.strip())
        elif word == "include" and (named := re.match(r'\s*"([\w./-]{1,200}\.(?:h|hpp|inc))"', rest)):
            header = path.parent / named[1]
            if header not in self._headers and len(self._headers) < _MOST_HEADERS and _is_file(header):
                self._headers.add(header)
                self.read(as_text(read_bytes(header, "a header", _LARGEST_HEADER)), header, line)

    def _define(self, text: str, line: int) -> None:
        if (found := _DEFINITION.match(text)) and found[1] not in self._given:
            parameters = None if found[2] is None else re.findall(r"\w+", found[2])
            self.macros[found[1]] = _Macro(parameters, tokenise(found[3], line), line)

    def _branch(self, branches: list[_Branch], word: str, rest: str, line: int) -> None:
        if word.startswith("if"):
            is_dead = not all(branch.is_open for branch in branches)
            branches.append(_Branch(False, is_dead, Guess(line, line, [])))
        elif not branches:
            raise UsageError(f"line {line}: #{word} has no #if")
        branch = branches[-1]
        if word == "endif":
            branch.guess.last = line
            self.guesses += [branch.guess] if branch.guess.names else []
            branches.pop()
            return
        test = {"ifdef": f"defined {rest}", "ifndef": f"!defined {rest}", "else": "1"}.get(word, rest)
        branch.is_open = not branch.was_taken and self._holds(test, branch.guess)
        branch.was_taken |= branch.is_open

    def _holds(self, test: str, guess: Guess) -> bool:
        asked: list[str] = []

        def defined(found: re.Match[str]) -> str:
            asked.append(found[1] or found[2])
            return str(int(asked[-1] in self.macros))

        test = re.sub(r"\b(?:defined|IS_ENABLED)\b\s*(?:\(\s*(\w+)\s*\)|(\w+))", defined, test)
        tokens = self._expand(tokenise(test, guess.first))
        left = [token.text for token in tokens if token.is_name]
        guess.names += [
            name for name in asked + left if name not in self.macros and name not in self._settled
        ]
        return bool(evaluate(tokens, dict.fromkeys(left, 0)))

    def _expand(self, tokens: Sequence[Token]) -> list[Token]:
        done: list[Token] = []
        rest = list(reversed(tokens))
        while rest:
            token = rest.pop()
            macro = None if token.text in token.macros else self.macros.get(token.text)
            if not macro or (macro.parameters is not None and not (rest and rest[-1].text == "(")):
                done.append(token)
                continue
            given = [] if macro.parameters is None else _take_arguments(rest)
            arguments = dict(zip(macro.parameters or (), given, strict=False))
            made = self._substitute(macro.body, arguments)
            self._budget -= len(made) + len(token.macros) + 1
            if self._budget < 0:
                raise UsageError(f"line {token.line}: the macros here expand to too much text")
            inside = token.macros | {token.text}
            rest += [Token(own.text, token.line, own.macros | inside) for own in reversed(made)]
        return done

    def _substitute(self, body: list[Token], arguments: Mapping[str, list[Token]]) -> list[Token]:
        made: list[Token] = []
        for place, token in enumerate(body):
            if token.text == "##":
                continue
            pasted = [
                bool(0 <= side < len(body) and body[side].text == "##") for side in (place - 1, place + 1)
            ]
            own = arguments.get(token.text, [token])
            if token.text in arguments and not any(pasted):
                own = self._expand(own)
            if pasted[0] and made and own:
                own = [Token(made.pop().text[:200] + own[0].text[:200], token.line), *own[1:]]
            made += own
            if len(made) > self._budget:
                break
        return made


def _is_file(path: Path) -> bool:
    with suppress(OSError):
        return path.is_file()
    return False


def _take_arguments(rest: list[Token]) -> list[list[Token]]:
    rest.pop()
    arguments: list[list[Token]] = [[]]
    depth = 0
    while rest:
        token = rest.pop()
        depth += (token.text == "(") - (token.text == ")")
        if depth < 0:
            break
        if token.text == "," and not depth:
            arguments.append([])
        else:
            arguments[-1].append(token)
    return arguments
