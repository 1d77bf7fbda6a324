"""The board's end of a virtual serial cable: a pty, or a loopback socket."""

import os
import select
import socket
from contextlib import suppress
from typing import Protocol

from pyedge.simulation.ptys import Pty, open_pty


class Wire(Protocol):
    """Like a UART, it never waits for a host: bytes that nobody takes are lost."""

    port: str

    def read(self, timeout: float) -> bytes:
        """What has come, or comes within so many seconds; perhaps nothing."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


def open_wire(tcp: bool) -> Wire:
    pty = None if tcp else open_pty(blocking=False)
    return _Socket() if pty is None else _Pty(pty)


class _Pty:
    def __init__(self, pty: Pty) -> None:
        self._pty, self.port = pty, pty.name

    def read(self, timeout: float) -> bytes:
        with suppress(BlockingIOError):
            if select.select([self._pty.master], [], [], timeout)[0]:
                return os.read(self._pty.master, 4096)
        return b""

    def write(self, data: bytes) -> None:
        with suppress(BlockingIOError):
            while data:
                data = data[os.write(self._pty.master, data) :]

    def close(self) -> None:
        self._pty.close()


class _Socket:
    """One host at a time."""

    def __init__(self) -> None:
        self._server = socket.create_server(("127.0.0.1", 0))
        self._host: socket.socket | None = None
        self.port = f"socket://127.0.0.1:{self._server.getsockname()[1]}"

    def read(self, timeout: float) -> bytes:
        if not select.select([self._host or self._server], [], [], timeout)[0]:
            return b""
        if self._host is None:
            self._host = self._server.accept()[0]
            self._host.setblocking(False)
            self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return b""
        with suppress(OSError):
            if data := self._host.recv(4096):
                return data
        self._hang_up()
        return b""

    def write(self, data: bytes) -> None:
        if (host := self._host) is not None:  # another thread may be in `read`, and hang up
            with suppress(OSError):
                host.sendall(data)

    def close(self) -> None:
        self._hang_up()
        self._server.close()

    def _hang_up(self) -> None:
        if self._host is not None:
            self._host.close()
        self._host = None
