"""The `pyedge` command. Commands parse, call and print; each imports what it needs when it runs."""

import errno
import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from pyedge import __version__
from pyedge.cli import align, console, convert, decode, demo, device, evaluate, files, live, train
from pyedge.cli.help import Group, HelpfulCommand
from pyedge.cli.options import spread_audio
from pyedge.cli.output import note, word_warnings
from pyedge.errors import DeviceError, InputError

_INTERRUPTED = 130
# What loading a library or starting a thread says, in place of a MemoryError.
_OUT_OF_MEMORY = ("failed to map segment", "can't start new thread")

_BOARDS = "Put it on a microcontroller"
_PANELS: dict[str, list[Callable[..., None]]] = {
    "Try it with no hardware": [demo.demo, files.simulate],
    "Prepare recordings": [files.info, convert.convert, files.separate, align.align],
    "Train and decode": [
        train.train,
        evaluate.evaluate,
        decode.decode,
        decode.track,
        decode.verify,
    ],
    "Run live, from an EEG amplifier": [live.record, live.stream],
    _BOARDS: [device.export, device.board, device.flash],
}

app = typer.Typer(
    cls=Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)
for panel, commands in _PANELS.items():
    for command in commands:
        app.command(cls=HelpfulCommand, rich_help_panel=panel)(command)
for subcommand in device.app.registered_commands:
    subcommand.cls = HelpfulCommand
app.add_typer(device.app, name="device", cls=Group, rich_help_panel=_BOARDS)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"pyedge {__version__}")
        raise typer.Exit


@app.callback()
def _pyedge(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    """Tell which talker a listener attends to, from EEG, on a microcontroller.

    Start with `pyedge demo`. Every command explains itself with --help.
    """


def _run() -> None:
    try:
        app(spread_audio(console.arguments()), prog_name="pyedge")
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:  # typer has caught Ctrl-C, and says nothing
            raise KeyboardInterrupt from None
        raise
    except (OSError, ImportError, RuntimeError) as error:
        is_refused = getattr(error, "errno", None) == errno.ENOMEM
        if is_refused or any(words in str(error) for words in _OUT_OF_MEMORY):
            raise MemoryError from None
        raise
    finally:
        sys.stdout.flush()


def main() -> None:
    """Bad input and lack of memory exit 2 with one message, Ctrl-C exits 130 with one, and a
    broken numerical contract exits 1."""
    console.tolerate_encodings()
    word_warnings()
    try:
        _run()
    except KeyboardInterrupt:
        note("Interrupted.")
        # If Ctrl-C came while an import ran `exec`, as each dataclass does, Python would take it
        # for unhandled and kill itself at exit. Any later `exec` makes it forget.
        exec("")
        sys.exit(_INTERRUPTED)
    except MemoryError:
        note("error: out of memory; use shorter recordings, fewer channels or fewer --jobs")
        sys.exit(2)
    except (InputError, DeviceError) as error:
        note(f"error: {error}")
        sys.exit(2)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exit would flush again
        if console.is_broken_pipe(error):
            sys.exit(1)
        note(f"error: {error.filename or 'standard output'}: {error.strerror or error}")
        sys.exit(2)
