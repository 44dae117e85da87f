"""The command line: one module a subcommand, each imported only when it is run.

Exit status: 0 passed; 1 an error finding, or nothing decoded; 2 a wrong call or an unreadable file.
"""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

import click

from pixelwire.model.errors import PixelwireError, choices_text
from pixelwire.model.text import printable

_COMMANDS = ("decode", "view", "detect", "info", "check", "expect", "registers", "synth")
_BROKEN_PIPE, _INTERRUPTED = 141, 130  # as a shell reports the two signals


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in _COMMANDS:
            raise click.UsageError(
                f"no command {cmd_name!r}; choose from {choices_text(cmd_name, _COMMANDS)}"
            )
        return _load(cmd_name)


_GROUP = _Commands(
    "pixelwire",
    help="""Decode image sensors' wires (MIPI CSI-2, LVDS, DVP) to checked frames.

    \b
      pixelwire decode board.sr -o frames     find the link, check it, write images
      pixelwire view board.sr                 explore it in the browser
      pixelwire -i board.sr -P ... -A ...     as sigrok-cli; see pixelwire -i FILE --help
      pixelwire -L                            list the formats and decoders
    """,
)


def _load(name: str) -> click.Command:
    command: click.Command = import_module(f"pixelwire.cli.{name}").command
    return command


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a channel's name may be in any script
    try:
        if arguments is None:
            _start_as_a_process()
        status = _dispatch(words)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains as it exits
        return _BROKEN_PIPE
    except KeyboardInterrupt:
        return _INTERRUPTED
    except click.ClickException as error:
        return _fail(error.format_message())
    except (PixelwireError, OSError) as error:
        return _fail(str(error))
    except MemoryError:
        return _fail("there is not enough memory for this capture")
    return status


def _start_as_a_process() -> None:
    """Saves a quarter of a small capture's time, in ways that a library must not impose on its caller.

    Loaded modules are not searched for garbage, now or at exit. Temporary files are removed by `weakref.finalize`.
    """
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads would only spin beside ours
    gc.disable()
    import_module("pixelwire.api")
    gc.freeze()
    gc.enable()
    atexit.register(gc.freeze)


def _dispatch(words: list[str]) -> int:
    is_sigrok_form = words[0].startswith("-") and words[0] not in ("-h", "--help")
    command = _load("sigrok") if is_sigrok_form else _GROUP
    try:
        with command.make_context("pixelwire", words, help_option_names=["-h", "--help"]) as context:
            command.invoke(context)
    except click.exceptions.Exit as stop:
        return stop.exit_code
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0


def _fail(message: str) -> int:
    print(f"error: {printable(message)}", file=sys.stderr)
    return 2
