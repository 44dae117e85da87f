"""A program that prints an FST file as VCD, with the changes of the signals listed on standard input.

It runs in a process of its own, so it imports nothing from pixelwire.
"""

import os
import sys
import zlib
from contextlib import suppress
from typing import Any, TextIO

_WRAPPER = 254
_WRAPPER_HEADER_BYTES = 17
_END_TIME = slice(17, 25)
_MOST_MEMORY = 2 << 30


def _code(signal: object) -> str:
    return "".join(filter(str.isdigit, str(signal)))


def _end_time(path: str) -> int:
    with open(path, "rb") as file:
        head = file.read(1 << 16)
    if head[0] == _WRAPPER:
        head = zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(head[_WRAPPER_HEADER_BYTES:], 64)
    return int.from_bytes(head[_END_TIME], "big")


def _convert(path: str, wanted: set[str], out: TextIO) -> None:
    import pywellen

    waveform = pywellen.Waveform(path, multi_threaded=False, stream_only=True)
    variables = [variable for variable in waveform.all_vars() if not variable.is_string]
    scale = waveform.timescale
    if scale and (exponent := scale.unit.to_exponent()) is not None:
        out.write(f"$timescale {scale.factor * 10 ** (exponent + 18)} as $end\n")
    for variable in variables:
        kind, name = "real" if variable.is_real else "wire", variable.full_name.replace(".[", "[")
        out.write(f"$var {kind} {variable.bitwidth or 0} {_code(variable.signal_id)} {name} $end\n")
    out.write("$enddefinitions $end\n#0\n")
    latest = 0

    def write_change(time: int, signal: object, value: Any) -> None:
        nonlocal latest
        stamp, latest = "" if time == latest else f"#{time}\n", time
        text = (
            f"b{value:b}" if isinstance(value, int) else f"{'r' if isinstance(value, float) else 'b'}{value}"
        )
        out.write(f"{stamp}{text} {_code(signal)}\n")

    chosen = {code: variable for variable in variables if (code := _code(variable.signal_id)) in wanted}
    if chosen:
        waveform.stream_changes(write_change, list(chosen.values()))
    out.write(f"#{max(latest, _end_time(path))}\n")


def main() -> None:
    if sys.platform == "linux":  # a damaged length must fail at once, and not fill the machine
        import resource

        with suppress(ValueError, OSError):  # a lower limit is already set
            resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY, _MOST_MEMORY))
    wanted = set(sys.stdin.read().split())
    pipe = os.dup(sys.stdout.fileno())
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # pywellen prints notes of its own
    try:
        with open(pipe, "w", 1 << 16, "utf-8", newline="\n") as out:
            _convert(sys.argv[1], wanted, out)
    except BaseException as error:  # a Rust panic is not an Exception
        sys.exit(f"\n{' '.join(str(error).split()) or type(error).__name__}")


if __name__ == "__main__":
    main()
