"""Ptys: the device files by which a simulated board passes for one on a serial port."""

import os
import re
import sys
from typing import NamedTuple


class Pty(NamedTuple):
    """A board uses `master`, and hosts open `name`. `slave` stays open, so they can come and go."""

    master: int
    slave: int
    name: str

    def close(self) -> None:
        os.close(self.master)
        os.close(self.slave)


def open_pty(blocking: bool = True) -> Pty | None:
    """A raw pty, or None where there are none, as on Windows."""
    if sys.platform == "win32":
        return None
    import tty

    try:
        master, slave = os.openpty()
    except OSError:
        return None
    tty.setraw(slave)
    os.set_blocking(master, blocking)
    return Pty(master, slave, os.ttyname(slave))


def is_pty(name: str) -> bool:
    """Whether this is the name of a pty on macOS or Linux, or of a link to one."""
    return re.fullmatch(r"/dev/(ttys|pts/)\d+", os.path.realpath(name)) is not None
