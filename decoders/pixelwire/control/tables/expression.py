"""Tokens of C, and the value of a constant expression. What is not constant has no value."""

import operator
import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple


class Token(NamedTuple):
    text: str
    line: int
    macros: frozenset[str] = frozenset()
    """Those that it came out of. Their names tell a delay or a wide register from a plain number."""

    @property
    def is_name(self) -> bool:
        return self.text[0].isalpha() or self.text[0] == "_"


_TOKEN = re.compile(r""""(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])'|\w+|<<|>>|[<>=!|&+-]=|&&|\|\||->|::|##|\S""")
_NUMBER = re.compile(r"(0x[\da-f]{1,16}|0b[01]{1,64}|\d{1,20})[ul]*", re.IGNORECASE)
_TYPE = re.compile(r"(?:__)?[us](8|16|32|64)|u?int(8|16|32|64)_t|unsigned|signed|char|short|int|long|const")
_WIDEST = 64


def _divide(left: int, right: int) -> int:
    return abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)


_LEVELS: list[dict[str, Callable[[int, int], int]]] = [
    {"||": lambda left, right: bool(left or right)},
    {"&&": lambda left, right: bool(left and right)},
    {"|": operator.or_},
    {"^": operator.xor},
    {"&": operator.and_},
    {"==": operator.eq, "!=": operator.ne},
    {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    {"<<": lambda left, right: left << min(right, _WIDEST), ">>": operator.rshift},
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul, "/": _divide, "%": lambda left, right: left - _divide(left, right) * right},
]
_BINARY = {sign: (rank, apply) for rank, level in enumerate(_LEVELS) for sign, apply in level.items()}
_UNARY: dict[str, Callable[[int], int]] = {
    "-": operator.neg,
    "+": operator.pos,
    "~": operator.invert,
    "!": operator.not_,
}


def tokenise(text: str, line: int) -> list[Token]:
    return [Token(word, line) for word in _TOKEN.findall(text)]


def evaluate(tokens: Sequence[Token], constants: Mapping[str, int]) -> int | None:
    parser = _Parser([token.text for token in reversed(tokens)], constants)
    try:
        value = parser.expression()
    except (LookupError, ValueError, ArithmeticError, RecursionError):
        return None
    return None if parser.rest else int(value)


class _Parser:
    def __init__(self, reversed_words: list[str], constants: Mapping[str, int]) -> None:
        self.rest = reversed_words
        self._constants = constants

    def expression(self) -> int:
        value = self._binary(0)
        if self.rest[-1:] != ["?"]:
            return value
        self.rest.pop()
        chosen = self.expression()
        self._expect(":")
        other = self.expression()
        return chosen if value else other

    def _binary(self, lowest: int) -> int:
        value = self._operand()
        while self.rest and self.rest[-1] in _BINARY and _BINARY[self.rest[-1]][0] >= lowest:
            rank, apply = _BINARY[self.rest.pop()]
            value = apply(value, self._binary(rank + 1))
            if abs(value) >> _WIDEST:
                raise OverflowError
        return value

    def _operand(self) -> int:
        word = self.rest.pop()
        if word in _UNARY:
            return _UNARY[word](self._operand())
        if word == "(" and _TYPE.fullmatch(self.rest[-1]):
            return self._cast()
        if word == "(":
            value = self.expression()
            self._expect(")")
            return value
        if number := _NUMBER.fullmatch(word):
            return int(number[1], 8 if re.fullmatch(r"0\d+", number[1]) else 0)
        return self._constants[word]

    def _cast(self) -> int:
        bits = _WIDEST
        while kind := _TYPE.fullmatch(self.rest[-1]):
            bits = int(kind[1] or kind[2] or {"char": 8, "short": 16}.get(kind[0], bits))
            self.rest.pop()
        self._expect(")")
        return self._operand() & (1 << bits) - 1

    def _expect(self, word: str) -> None:
        if self.rest.pop() != word:
            raise ValueError
