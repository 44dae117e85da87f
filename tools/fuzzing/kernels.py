"""The compiled kernels, called with any values of the right types.

Each may refuse with `ValueError` or `IndexError`. What is looked for is a sanitizer's report or a hang.
Most arguments are right, so that a call gets past the checks which the odd one out does not concern.
"""

import random
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from fuzzing import link_kernels, signal_kernels
from fuzzing.arguments import Arguments
from pixelwire import synth

_CALLS = (*link_kernels.CALLS, *signal_kernels.CALLS)


def run(data: bytes, folder: Path) -> None:
    given = Arguments(data)
    with suppress(ValueError, IndexError):
        given.pick(_CALLS)(given)


def seeds() -> Iterator[bytes]:
    chance, packets = random.Random(0), synth.packets(synth.pictures("scene", 8, 2))
    contents: dict[object, bytes] = {
        link_kernels.find_packets: synth.byte_stream(packets),
        link_kernels.find_bursts: synth.dphy_words(packets, synth.Dphy(1, lrte=2)).samples()[:, 0].tobytes(),
        link_kernels.find_codes: b"\x12\xff\xff\0\0\0\0\x80\x12" * 3,
        link_kernels.find_hispi_codes: b"\xff\0" * 4 + b"\x12\x34\x56",
        link_kernels.follow_python_sync: b"\x97\x97\x97\x54\0\xb0\xb0\xb0\x52\0\x68",
        signal_kernels.read_rows: b'0,1,"7e",-12.5e3,x\n1,0,101,2024-01-02T03:04:05.1Z,0x1f\r\n' + b"9" * 30,
        signal_kernels.read_dump: b"#0 $dumpvars 1! bz10 ab r1.5 % $end "
        b"$comment c $end #2.5 0! #9 b" + b"10" * 40 + b" ab",
    }
    for index, call in enumerate(_CALLS):
        for numbers in (bytes(159), *(chance.randbytes(159) for _ in range(5))):
            yield bytes([index]) + numbers + contents.get(call, chance.randbytes(200))
