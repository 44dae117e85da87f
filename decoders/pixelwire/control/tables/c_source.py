"""Register tables in C and C++: a whole driver, a header, or a few pasted lines."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from pixelwire.control.tables.code import Call, Parameter, array_section, flat_section, function_sections
from pixelwire.control.tables.columns import Cell, Row
from pixelwire.control.tables.errors import goes_on, is_error_branch, is_success_test, reports_failure
from pixelwire.control.tables.expression import Token, evaluate
from pixelwire.control.tables.preprocessor import Preprocessor
from pixelwire.control.tables.steps import C_COMMENT, Request, Section, without

_CLOSERS = {"{": "}", "(": ")", "[": "]"}
_CONTROL = ("if", "else", "for", "while", "do", "switch")
_JUMPS = ("return", "goto", "break", "continue")


class _Group(NamedTuple):
    """What lies between brackets. `text` is the opening one."""

    text: str
    line: int
    items: "list[Token | _Group]"


_Items = Sequence[Token | _Group]


def fits(text: str) -> bool:
    code = without(C_COMMENT + r"|(?m:^[ \t]*[;#](?!\s*define)[^\n]*)", text)
    return bool(re.search(r"\{[^{}]*,[^{}]*\}|\w\s*\([^()\n]*,[^;\n]*\)\s*;|\)\s*\{", code))


def read(text: str, request: Request) -> list[Section]:
    source = Preprocessor(request.definitions)
    source.read(text, request.path)
    reader = _Reader(request)
    reader.scan(_nest(source.tokens))
    arrays = [section.name for section in reader.arrays]
    sections = [*reader.arrays, *function_sections(reader.bodies, reader.parameters, arrays, request)]
    for section in sections:
        tokens = reader.tokens_of[id(section)]
        used = {
            source.macros[name].line for token in tokens for name in token.macros if name in source.macros
        }
        last = max((token.line for token in tokens), default=section.line)
        for guess in source.guesses:
            overlaps = guess.first <= last and section.line <= guess.last
            if overlaps or any(guess.first <= line <= guess.last for line in used):
                names = ", ".join(dict.fromkeys(guess.names))
                section.guesses.append(f"the #if on line {guess.first} was read with {names} undefined")
    return sorted(sections, key=lambda section: section.line)


class _Reader:
    def __init__(self, request: Request) -> None:
        self.arrays: list[Section] = []
        self.bodies: list[tuple[Section, list[Call]]] = []
        self.parameters: dict[str, list[Parameter]] = {}
        self.tokens_of: dict[int, list[Token]] = {}
        self._request = request
        self._constants: dict[str, int] = {}
        self._members: dict[str, list[str]] = {}
        # Of the function being read: its parameters, the labels passed, and the jumps that may be under way.
        self._inputs: list[str] = []
        self._labels: set[str] = set()
        self._jumps: set[str] = set()

    def scan(self, items: _Items) -> None:
        """The top of a file. Rows and calls that lie loose there were pasted, and make one table."""
        rows: list[_Group] = []
        loose: list[Token | _Group] = []
        for statement in _statements(items):
            shape = [item.text for item in statement]
            body = statement[-1]
            if shape[0] in _CONTROL + _JUMPS or shape[1:4:2] == [":", "("]:
                loose += [*statement, Token(";", body.line)]
            elif self._declare(statement):
                continue
            elif shape[0] in ("{", ",") or (shape[-1] == "{" and "," in shape and "(" not in shape):
                rows += [item for item in statement if isinstance(item, _Group) and item.text == "{"]
            elif isinstance(body, _Group) and body.text == "{":
                self._function(statement, body)
            elif "(" in shape and (
                shape.index("(") == 1 or {"=", "|=", "+=", ".", "->", "&&", "||", "?"} & {*shape}
            ):
                loose += [*statement, Token(";", body.line)]
            else:
                self._signature(statement)
        if rows:
            self._array("rows", _Group("{", rows[0].line, [*rows]), [])
        if loose:
            self._body(Section("calls", loose[0].line), loose)

    def _declare(self, statement: _Items) -> bool:
        """Takes note of an array, a constant, a struct or an enum, and says if it was one."""
        words = [item.text for item in statement]
        if "=" in words:
            head, value = words[: words.index("=")], statement[words.index("=") + 1 :]
            names = [word for word in head[: head.index("[") if "[" in head else None] if word.isidentifier()]
            if names and value and isinstance(value[0], _Group) and value[0].text == "{":
                members = next((self._members[name] for name in names if name in self._members), [])
                self._array(names[-1], value[0], members, "[" in head or "<" in head)
                return True
            number = self._cell(value).value if {"const", "constexpr"} & {*head} else None
            if number is not None:
                self._constants[names[-1]] = number
            return number is not None
        block = next((item for item in statement if isinstance(item, _Group) and item.text == "{"), None)
        if not block or "(" in words[: words.index("{")] or not {"struct", "enum"} & {*words}:
            return False
        if "enum" in words:
            self._enumerate(block)
        else:
            parts = [part for line in _split(block.items, ";") for part in _split(line, ",")]
            members = [_declared(part).name for part in parts]
            self._members |= {word: members for word in words if word not in ("struct", "static", "const")}
        return True

    def _enumerate(self, block: _Group) -> None:
        number: int | None = -1
        for name, *rest in _split(block.items, ","):
            number = self._cell(rest[1:]).value if rest else None if number is None else number + 1
            if number is not None:
                self._constants[name.text] = number

    def _array(self, name: str, block: _Group, members: list[str], may_be_flat: bool = False) -> None:
        groups = [item for item in block.items if isinstance(item, _Group) and item.text == "{"]
        if any(item.text == "{" for group in groups for item in group.items):
            for place, group in enumerate(groups):
                self._array(f"{name}[{place}]" if len(groups) > 1 else name, group, members)
            return
        section = None
        if groups:
            rows = [Row(group.line, self._cells(group, members)) for group in groups]
            section = array_section(name, block.line, rows, self._request)
        elif may_be_flat:
            cells = [(part[0].line, self._cell(part)) for part in _split(block.items, ",")]
            section = flat_section(name, block.line, cells, self._request)
        if section:
            self.arrays.append(section)
            self.tokens_of[id(section)] = list(_flatten([block]))

    def _cells(self, group: _Group, members: list[str]) -> list[Cell]:
        cells = []
        for place, part in enumerate(_split(group.items, ",")):
            if [item.text for item in part[:3:2]] == [".", "="]:
                cells.append(self._cell(part[3:])._replace(label=part[1].text))
            else:
                cells.append(
                    self._cell(part)._replace(label=members[place] if place < len(members) else None)
                )
        return cells

    def _cell(self, items: _Items) -> Cell:
        tokens = list(_flatten(items))
        names = frozenset(token.text for token in tokens if token.is_name).union(
            *(own.macros for own in tokens)
        )
        unknown = frozenset(own.text for own in tokens if own.is_name and own.text not in self._constants)
        return Cell(evaluate(tokens, self._constants), names, unknown=unknown)

    def _signature(self, statement: _Items) -> str | None:
        for name, group in pairwise(statement):
            if isinstance(group, _Group) and group.text == "(" and name.text != "__attribute__":
                self.parameters[name.text] = [_declared(part) for part in _split(group.items, ",")]
                return name.text
        return None

    def _function(self, statement: _Items, body: _Group) -> None:
        if name := self._signature(statement):
            self._body(Section(name, statement[0].line), body.items)
        else:  # a namespace, a class or extern "C"
            self.scan(body.items)

    def _body(self, section: Section, items: _Items) -> None:
        outer = self._constants
        self._constants = dict(outer)
        self._inputs = [parameter.name for parameter in self.parameters.get(section.name, ())]
        self._labels, self._jumps = set(), set()
        self.bodies.append((section, list(self._calls(items, True))))
        self._constants = outer
        self.tokens_of[id(section)] = list(_flatten(items))

    def _calls(self, items: _Items, is_certain: bool) -> Iterator[Call]:
        has_failed = follows_success = False
        for statement in filter(None, map(self._after_labels, _statements(items))):
            first = statement[0].text
            if first in _CONTROL:
                yield from self._control(statement, is_certain, follows_success)
            elif not self._declare(statement):
                yield from self._calls_in(statement, is_certain)
                has_failed |= not is_certain and reports_failure(_words(statement))
            if first in _JUMPS:
                target = statement[-1].text if first == "goto" else first
                if not has_failed and target not in self._labels:
                    self._jumps.add(target)
                has_failed = False
            follows_success = first == "if" and is_success_test(_words(statement[1:2]), self._inputs)

    def _after_labels(self, statement: _Items) -> _Items:
        """A goto that was under way ends at its label."""
        words = [item.text for item in statement]
        if ":" not in words or not (words[0] == "case" or words[1:2] == [":"]):
            return statement
        self._labels.add(words[0])
        self._jumps.discard(words[0])
        return self._after_labels(statement[words.index(":") + 1 :])

    def _control(self, statement: _Items, is_certain: bool, follows_success: bool) -> Iterator[Call]:
        first, before = statement[0].text, set(self._jumps)
        start = 1 if first in ("else", "do") else 2
        test, body = statement[1:start], statement[start:]
        yield from self._calls_in(test, is_certain and first in ("if", "switch"))
        if first == "if":
            is_untaken = self._cell(test).value == 0 or is_error_branch(
                _words(test), _words(body), self._inputs
            )
            is_taken = not is_untaken and is_success_test(_words(test), self._inputs)
        else:
            is_untaken, is_taken = first == "else" and follows_success, first == "do"
        yield from self._calls(body, is_certain and is_taken)
        if is_untaken:
            self._jumps &= before
        elif first not in ("if", "else"):
            self._jumps -= ({"break"} if first == "switch" else {"break", "continue"}) - before

    def _calls_in(self, items: _Items, is_certain: bool) -> Iterator[Call]:
        operand = 0
        for place, item in enumerate(items):
            if isinstance(item, _Group):
                yield from (self._calls if item.text == "{" else self._calls_in)(item.items, is_certain)
                if item.text == "(" and place and items[place - 1].text.isidentifier():
                    arguments = [self._cell(part) for part in _split(item.items, ",")]
                    yield Call(item.line, items[place - 1].text, arguments, is_certain and not self._jumps)
            elif item.text in ("&&", "||", "and", "or"):
                is_certain &= goes_on(_words(items[operand:place]), item.text, self._inputs)
                operand = place + 1
            elif item.text in (",", "=", "|=", "+=", "return"):
                operand = place + 1
            elif item.text == "?":
                is_certain = False


def _nest(tokens: Sequence[Token]) -> list[Token | _Group]:
    stack = [_Group("", 0, [])]
    for token in tokens:
        if token.text in _CLOSERS:
            group = _Group(token.text, token.line, [])
            stack[-1].items.append(group)
            stack.append(group)
        elif token.text == _CLOSERS.get(stack[-1].text):
            stack.pop()
        elif token.text not in _CLOSERS.values():
            stack[-1].items.append(token)
    return stack[0].items


def _flatten(items: _Items) -> Iterator[Token]:
    for item in items:
        if isinstance(item, Token):
            yield item
        else:
            yield Token(item.text, item.line)
            yield from _flatten(item.items)
            yield Token(_CLOSERS[item.text], item.line)


def _words(items: _Items) -> list[str]:
    """`return false` reports a failure and `return 0` does not, so that macro is undone."""
    return ["false" if "false" in token.macros else token.text for token in _flatten(items)]


def _split(items: _Items, separator: str) -> list[_Items]:
    ends = [place for place, item in enumerate(items) if item.text == separator]
    parts = (items[start + 1 : end] for start, end in zip([-1, *ends], [*ends, len(items)], strict=True))
    return [part for part in parts if part]


def _statements(items: _Items) -> Iterator[_Items]:
    """A statement ends at a semicolon, or with a block that is neither a value nor a type."""
    for part in _split(items, ";"):
        start, is_data = 0, False
        for place, item in enumerate(part):
            is_data = item.text in ("=", "struct", "enum") or (is_data and item.text != "(")
            if item.text == "{" and not is_data:
                yield part[start : place + 1]
                start = place + 1
        if start < len(part):
            yield part[start:]


def _declared(items: _Items) -> Parameter:
    words = [item.text for item in items if item.text.isidentifier()]
    return Parameter(words[-1] if words else "", " ".join(words[:-1]))
