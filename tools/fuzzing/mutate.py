"""Mutations that know about numbers and words, which random bytes seldom hit on."""

import random
import re
import struct

_WORD = re.compile(rb'"[^"\n]*"|\[[^\[\]\n]*\]|[-+]?\w+(?:\.\w+)?')
_TEXTS = (
    *(b"0", b"-1", b"1", b"65", b"65536", b"2147483648", b"9223372036854775807", b"9" * 30, b"9" * 4400),
    *(b"nan", b"inf", b"1e308", b"1e-320", b"1e999", b"0.5", b"1e18", b"true", b"[]", b"{}", b'""', b"[[1]]"),
    *(
        b"[9999999999:0]",
        b"0x" + b"f" * 300,
        b"[" * 1100,
        b'"\\u0000"',
        b"\0",
        "²".encode(),
        "٣".encode(),
        b"",
    ),
)
_FIELDS = (
    *(bytes(8), b"\xff" * 8, b"\xff\xff\xff\x7f", b"\0\0\0\x80", b"\xff" * 7 + b"\x7f", b"\xff\xff\x7f\x7f"),
    *(struct.pack("<d", value) for value in (float("nan"), float("inf"), 1e308, 5e-324, 1e-300, -1.0, 1e14)),
)


def mutated(data: bytes, chance: random.Random) -> bytes:
    place, kind = chance.randrange(len(data) + 1), chance.randrange(9)
    if kind < 4 and (word := _WORD.search(data, place)):
        other = _WORD.search(data, chance.randrange(len(data)))
        patch = other[0] if other and kind == 0 else chance.choice(_TEXTS)
        return data[: word.start()] + patch + data[word.end() :]
    if kind == 4:
        return data[:place] + data[place + chance.choice((1, 8, 64, len(data))) :]
    if kind == 8:  # nesting and runs, to find recursion and patterns that backtrack
        return data[:place] + data[place : place + chance.choice((1, 1, 2, 3, 5))] * 1500 + data[place:]
    patch = chance.choice(_FIELDS) if kind == 5 else chance.randbytes(1)
    return data[:place] + patch + data[place + len(patch) :]
