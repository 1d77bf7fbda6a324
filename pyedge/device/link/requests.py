"""Requests and replies (docs/protocol.md): one at a time, repeated until answered."""

import secrets
import struct
import time
from collections.abc import Container
from contextlib import suppress
from enum import IntEnum

from serial import SerialTimeoutException

from pyedge.device.link.framing import Deframer, encode
from pyedge.device.link.ports import PORT_ERRORS, SAFE_BAUD, has_baud, open_port, set_baud
from pyedge.errors import DeviceError

VERSION = 1
BAUD = 921_600
# The rates that a host tries, likeliest first. A micro:bit's USB bridge makes the second.
BAUDS = (BAUD, 250_000, 115_200, 1_000_000, 460_800, 230_400)
PATIENCE = 3.0  # seconds; covers a board that reboots when its port is opened
FRAME_OVERHEAD = 13  # bytes around a full request's payload
_HEADER = struct.Struct("<BHB")
_REPLY = 0x80
_FIRST_PROBE, _LATER_PROBE = 0.05, 0.1  # seconds; a USB bridge may sit on a reply for 16 ms


class Command(IntEnum):
    IDENTIFY = 1
    BEGIN = 2
    UPLOAD = 3
    COMMIT = 4
    READ = 5
    ROLL_BACK = 6
    RESET = 7
    PUSH = 8
    RESULTS = 9
    COUNTERS = 10
    CHANNELS = 11
    SELF_TEST = 12
    SENSORS = 13
    START = 14
    STOP = 15
    ROWS = 16
    CUE = 17
    SETTINGS = 18
    CHOOSE = 19


class Status(IntEnum):
    OK = 0
    VERSION = 1
    COMMAND = 2
    LENGTH = 3
    NO_PARAMETERS = 4
    TOO_LARGE = 5
    POSITION = 6
    REFUSED = 7
    FLASH = 8
    UNSUITED = 9
    SENSORS = 10
    SETTING = 11


_LONGEST_REPLIES = {Command.ROWS: 1050}  # bytes on the wire; the others have 280 at most
_MEANINGS: dict[int, str] = {
    Status.VERSION: "it speaks another version of the protocol; update its firmware or pyedge",
    Status.COMMAND: "it does not know this command; update its firmware",
    Status.LENGTH: "the request has the wrong length for its parameters",
    Status.NO_PARAMETERS: "it holds no such parameters; store some with `pyedge flash`",
    Status.TOO_LARGE: "it has too little room; train a smaller model",
    Status.POSITION: "it keeps restarting; check its power supply",
    Status.REFUSED: "its core does not accept the block; the earlier parameters are still active",
    Status.FLASH: "its flash did not keep what was written; it may be worn out or locked",
    Status.UNSUITED: "the model has another rate, channel count or kind of envelope than its "
    "sensors; the earlier parameters are still active",
    Status.SENSORS: "its EEG converter does not start",
    Status.SETTING: "it does not take that value; nothing was changed",
}


class RefusalError(DeviceError):
    """The board understood a request, and said no. `detail` is the payload of its reply."""

    def __init__(self, port: str, command: Command, status: int, detail: bytes = b"") -> None:
        meaning = _MEANINGS.get(status, f"status {status}")
        super().__init__(
            f"{port}: the board refuses to {command.name.lower().replace('_', ' ')}: {meaning}"
        )
        self.status, self.detail = status, detail


class Link:
    """One host's end of the protocol. Without a `baud`, the first request finds the board's."""

    def __init__(self, port: str, baud: int | None = None) -> None:
        self.name, self.baud = port, BAUD if baud is None else baud
        self.retries = 0
        self._must_search = baud is None and has_baud(port)
        self._port = open_port(port, SAFE_BAUD if self._must_search else self.baud)
        self._deframer = Deframer()
        self._sequence = secrets.randbelow(2**16)  # so that no earlier host's reply fits
        self._round_trip = 0.05
        self._has_answered = False

    def __repr__(self) -> str:
        return f"<Link on {self.name}>"

    def close(self) -> None:
        with suppress(*PORT_ERRORS):
            self._port.close()

    def find_baud(self) -> int:
        """The link's rate: the one that was given, or else the one at which the board answers."""
        if self._must_search:
            try:
                self.baud = self._search()
                set_baud(self._port, self.baud)
            except PORT_ERRORS as error:
                raise DeviceError(f"{self.name}: {self._explain(error)}") from None
            self._must_search, self._has_answered = False, True
        return self.baud

    def request(
        self, command: Command, payload: bytes = b"", patience: float = PATIENCE, least: int = 0
    ) -> bytes:
        """The reply's payload, of `least` bytes or more. The board carries a request out once,
        however often it is sent."""
        baud = self.find_baud()
        frame, expected = self._next_frame(command, payload)
        on_wire = (len(frame) + _LONGEST_REPLIES.get(command, 280)) * 10 / baud
        wait, silence = on_wire + max(0.02, 4 * self._round_trip), 0.0

        try:
            while True:
                sent = time.monotonic()
                self._write(frame)
                if (reply := self._await([expected], sent + wait)) is not None:
                    break
                # A pause of this computer, as after Ctrl-Z, is no silence of the board.
                silence += min(time.monotonic() - sent, 2 * wait)
                if silence > patience + 3 * on_wire:
                    raise TimeoutError
                self.retries += 1
                wait = min(1.5 * wait, on_wire + 0.4)
        except PORT_ERRORS as error:
            raise DeviceError(f"{self.name}: {self._explain(error)}") from None

        self._round_trip += (min(time.monotonic() - sent, 0.1) - self._round_trip) / 8
        self._has_answered = True
        if reply[4] != Status.OK:
            raise RefusalError(self.name, command, reply[4], reply[5:])
        if len(reply) < 5 + least:
            raise DeviceError(f"{self.name}: its reply is too short; update its firmware")
        return reply[5:]

    def _write(self, frame: bytes) -> None:
        try:
            self._port.write(frame)
        except SerialTimeoutException:  # which a pause of this computer also brings about
            self._port.write(frame)

    def _next_frame(self, command: Command, payload: bytes = b"") -> tuple[bytes, bytes]:
        """A new request, and the sequence and command by which its reply is known."""
        self._sequence = (self._sequence + 1) % 2**16
        frame = encode(_HEADER.pack(VERSION, self._sequence, command) + payload)
        return frame, _HEADER.pack(VERSION, self._sequence, command | _REPLY)[1:]

    def _search(self) -> int:
        """Go round the rates for as long as a board may take to start."""
        asked: dict[bytes, int] = {}
        wait, deadline = _FIRST_PROBE, time.monotonic() + PATIENCE
        is_last_round = False
        while not is_last_round:
            is_last_round = time.monotonic() > deadline
            for baud in BAUDS:
                if found := self._probe(baud, asked, wait):
                    # A pty or a USB device answers at any rate, and may only have woken late.
                    return found if found == BAUD else self._probe(BAUD, {}, wait) or found
            wait = _LATER_PROBE
        raise TimeoutError

    def _probe(self, baud: int, asked: dict[bytes, int], wait: float) -> int | None:
        """The rate of whichever probe in `asked` is answered, once those at `baud` have joined."""
        if not set_baud(self._port, baud):
            return None
        # The board may miss the first while it discards the noise that other rates made.
        for _ in range(2):
            frame, expected = self._next_frame(Command.IDENTIFY)
            asked[expected] = baud
            self._write(frame)
            if reply := self._await(asked, time.monotonic() + wait):
                return asked[reply[1:4]]
        return None

    def _await(self, expected: Container[bytes], deadline: float) -> bytes | None:
        while time.monotonic() < deadline:
            for message in self._deframer.feed(self._read()):
                if len(message) > 4 and message[1:4] in expected:
                    return message
        return None

    def _read(self) -> bytes:
        """What has come, after a short wait if nothing has."""
        data = self._port.read(self._port.in_waiting or 1)
        if data and not has_baud(self.name):
            # A socket never admits to more than one waiting byte, and a call for each is slow.
            timeout, self._port.timeout = self._port.timeout, 0
            try:
                with suppress(*PORT_ERRORS):  # a hang-up shows at the next read
                    data += self._port.read(4096)
            finally:
                self._port.timeout = timeout
        return data

    def _explain(self, error: Exception) -> str:
        if not isinstance(error, TimeoutError) and "timeout" not in str(error).lower():
            return "the connection was lost; the board may be unplugged. Reconnect it and try again"
        if self._has_answered:
            return "the board stopped answering. Check its cable and power, and try again"
        others = f", nor at {', '.join(map(str, BAUDS[1:]))}" if self._must_search else ""
        return (
            f"no answer at {self.baud} baud{others}. Check that this is the board's port "
            "(`pyedge device ports`), that it runs the pyedge firmware, and its --baud"
        )
