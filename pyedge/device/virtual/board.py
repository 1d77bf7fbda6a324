"""The firmware's host port, on a pty or a loopback socket."""

import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import IO, cast

from pyedge.core.native import INSTALLED
from pyedge.device.virtual.wires import open_wire
from pyedge.errors import DeviceError, InputError
from pyedge.safe_files import require_writable
from pyedge.simulation.ptys import Pty, open_pty

PROGRAM = INSTALLED / ("pyedge-board.exe" if sys.platform == "win32" else "pyedge-board")
_TICK = 0.1  # seconds; on Windows, Ctrl-C takes effect only between waits on a socket


def serve(announce: Callable[[str], None], flash: Path | None = None, tcp: bool = False) -> None:
    """Run a board until this process is ended. Without a `flash` file it starts blank."""
    command = [str(PROGRAM)]
    if flash is not None:
        prepare_flash(flash)
        command.append(str(flash))
    if (pty := None if tcp else open_pty()) is None:
        _serve_socket(command, announce)
    else:
        _become_board(command, pty, announce)


def prepare_flash(path: Path) -> None:
    """Make a blank flash file where there is none, and refuse a file that is something else."""
    require_writable(path)
    path.touch()
    trial = subprocess.run(
        [str(PROGRAM), str(path)], stdin=subprocess.DEVNULL, capture_output=True, errors="replace"
    )
    if trial.returncode != 0:
        raise InputError(trial.stderr.removeprefix("error: ").strip())


def _become_board(command: list[str], pty: Pty, announce: Callable[[str], None]) -> None:
    """Replaces this process, so that ending it is exactly a power cut."""
    os.set_inheritable(pty.slave, True)
    announce(pty.name)
    os.dup2(pty.master, 0)
    os.dup2(pty.master, 1)
    os.execv(command[0], command)


def _serve_socket(command: list[str], announce: Callable[[str], None]) -> None:
    """One host at a time. The board ends when this process does, since its input closes."""
    board = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
    to_board, from_board = cast(IO[bytes], board.stdin), cast(IO[bytes], board.stdout)

    with closing(open_wire(tcp=True)) as wire:

        def relay_replies() -> None:
            while data := from_board.read(4096):
                wire.write(data)

        threading.Thread(target=relay_replies, daemon=True).start()
        announce(wire.port)
        while board.poll() is None:
            if data := wire.read(_TICK):
                with suppress(OSError):
                    to_board.write(data)


@contextmanager
def virtual_board(*options: str | Path) -> Iterator[str]:
    """The port of a `pyedge board` that runs for as long as the block does."""
    command = [sys.executable, "-m", "pyedge", "board", *map(str, options)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, errors="replace"
    ) as process:
        said, complaints = cast(IO[str], process.stdout), cast(IO[str], process.stderr)
        try:
            if not (port := said.readline().strip()):
                raise DeviceError(f"the virtual board did not start: {complaints.read()}")
            yield port
        finally:
            process.kill()
            # This pipe ends when the processes that it started have ended too. Until then they hold
            # the flash file, and Windows would refuse to remove it.
            complaints.read()
