"""A program that prints an FST file as VCD. Standard input has, as JSON, the signals wanted and the outline.

It runs in a process of its own, so it imports nothing from pixelwire.
"""

import json
import os
import re
import sys
from collections import deque
from contextlib import suppress
from typing import Any, TextIO

_MOST_MEMORY = 2 << 30


def _code(signal: object) -> str:
    return "".join(filter(str.isdigit, str(signal)))


def _key(name: str) -> str:
    """pywellen makes scopes of an array's indices, and drops empty ones."""
    return re.sub(r"[.\s\\]", "", name)


def _name(
    variable: Any, declared: dict[str, dict[int, tuple[int, int]]], unclaimed: dict[int, tuple[int, int]]
) -> str:
    """With the range that pywellen leaves out, and with nothing that would end a VCD declaration."""
    name = re.sub(r"[^\S ]|[\x00-\x1f]|(?<!\S)\$(?=end)", "_", variable.full_name.replace(".[", "[")).strip()
    pieces = declared.get(_key(variable.full_name), {})
    bits = (pieces or unclaimed).get(int(_code(variable.signal_id)))
    if not bits and sum(abs(left - right) + 1 for left, right in pieces.values()) == variable.bitwidth:
        ends = [end for piece in pieces.values() for end in piece]  # pywellen has joined a bus's pieces
        bits = (max(ends), min(ends)) if ends else None
    if not bits:
        return name or "_"
    return f"{name}[{bits[0]}]" if bits[0] == bits[1] else f"{name}[{bits[0]}:{bits[1]}]"


class _Body:
    """While dumping is off, the latest values are held back; they are the first ones after it."""

    def __init__(self, out: TextIO, switches: list[tuple[int, bool]]) -> None:
        self._out, self._switches = out, deque(switches)
        self._held: dict[str, str] | None = None
        self._time = 0

    def write_change(self, time: int, signal: object, value: Any) -> None:
        if time != self._time or (self._switches and self._switches[0][0] <= time):
            self.go_to(time)
        text = (
            f"b{value:b}" if isinstance(value, int) else f"{'r' if isinstance(value, float) else 'b'}{value}"
        )
        if self._held is None:
            self._out.write(f"{text} {_code(signal)}\n")
        else:
            self._held[_code(signal)] = text

    def go_to(self, time: int) -> None:
        while self._switches and self._switches[0][0] <= time:
            moment, is_on = self._switches.popleft()
            if not is_on and self._held is None:
                self._out.write(f"#{moment}\n$dumpoff $end\n")
                self._held = {}
            elif is_on and self._held is not None:
                values = "".join(f"{text} {code}\n" for code, text in self._held.items())
                self._out.write(f"#{moment}\n$dumpon\n{values}$end\n")
                self._held = None
        if self._held is None:
            self._out.write(f"#{time}\n")
        self._time = time

    def finish(self, end_time: int) -> None:
        self.go_to(max(self._time, end_time))


def _convert(path: str, request: dict[str, Any], out: TextIO) -> None:
    import pywellen

    waveform = pywellen.Waveform(path, multi_threaded=False, stream_only=True)
    variables = [variable for variable in waveform.all_vars() if not variable.is_string]
    declared: dict[str, dict[int, tuple[int, int]]] = {}
    for signal, name, left, right in request["ranges"]:
        declared.setdefault(_key(name), {})[signal] = left, right
    # Should pywellen spell a name in another way, the signal's number still finds its range.
    keys = {_key(variable.full_name) for variable in variables}
    unclaimed = {
        signal: bits for key in sorted(declared.keys() - keys) for signal, bits in declared[key].items()
    }
    scale = waveform.timescale
    if scale and (exponent := scale.unit.to_exponent()) is not None:
        out.write(f"$timescale {scale.factor * 10 ** (exponent + 18)} as $end\n")
    for variable in variables:
        kind, name = "real" if variable.is_real else "wire", _name(variable, declared, unclaimed)
        out.write(f"$var {kind} {variable.bitwidth or 0} {_code(variable.signal_id)} {name} $end\n")
    out.write("$enddefinitions $end\n#0\n")
    body, wanted = _Body(out, request["switches"]), set(request["wanted"])
    chosen = {code: variable for variable in variables if (code := _code(variable.signal_id)) in wanted}
    if chosen:
        waveform.stream_changes(body.write_change, list(chosen.values()))
    body.finish(request["end_time"])


def main() -> None:
    if sys.platform == "linux":  # a damaged length must fail at once, and not fill the machine
        import resource

        with suppress(ValueError, OSError):  # a lower limit is already set
            resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY, _MOST_MEMORY))
    request = json.load(sys.stdin)
    pipe = os.dup(sys.stdout.fileno())
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # pywellen prints notes of its own
    try:
        with open(pipe, "w", 1 << 16, "utf-8", newline="\n") as out:
            _convert(sys.argv[1], request, out)
    except BaseException as error:  # a Rust panic is not an Exception
        sys.exit(f"\n{' '.join(str(error).split()) or type(error).__name__}")


if __name__ == "__main__":
    main()
