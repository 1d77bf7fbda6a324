"""A board's parameters and counters."""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

from pyedge.core.native import native
from pyedge.core.params import block_crc, describe_block, state_bytes
from pyedge.device.link.requests import Command, Link, RefusalError, Status
from pyedge.device.link.sensors import ENVELOPE_CODES, channels_for, read_sensors
from pyedge.errors import DeviceError, require_opened
from pyedge.model import Model

_ATTEMPTS = 3  # of an upload, if the board restarts in the middle
_ERASE_PATIENCE = 10.0
_SELF_TEST_WINDOWS = 2
_COUNTERS = (
    "windows",
    "windows_without_evidence",
    "clipped_samples",
    "filter_saturations",
    "rows",
    "requests",
    "damaged_frames",
    "repeated_requests",
    "results_lost",
    "longest_push_ticks",
    "ticks_per_second",
    "stack_bytes",
)


@dataclass(frozen=True, repr=False)
class Identity:
    """What a board says of itself. Sizes are in bytes, and 0 means that it holds no such block.

    Attributes
    ----------
    firmware : int
        The firmware's version, with a byte each for major, minor and patch.
    params_version : int
        The newest version of parameter block that it reads.
    max_payload : int
        The most that one request on the serial link may carry.
    max_block : int
        The largest parameter block that it can store.
    max_state : int
        The RAM that it has for a decoder's state.
    pointer_bytes : int
        The size of a pointer on its processor.
    active_size : int
        The size of the parameter block in use.
    active_crc : int
        That block's checksum.
    previous_size : int
        The size of the block to which it can roll back.
    previous_crc : int
        That block's checksum.
    generation : int
        The active block's serial number, which rises with each one that is stored.
    name : str
        The name of the kind of board.
    """

    firmware: int
    params_version: int
    max_payload: int
    max_block: int
    max_state: int
    pointer_bytes: int
    active_size: int
    active_crc: int
    previous_size: int
    previous_crc: int
    generation: int
    name: str

    def __repr__(self) -> str:
        held = f"parameters {self.active_crc:08x}" if self.active_size else "no parameters"
        return f"<Identity of {self.name}: firmware {self.version}, {held}>"

    @property
    def version(self) -> str:
        """The firmware's version as text, such as "0.1.0"."""
        return ".".join(map(str, self.firmware.to_bytes(4, "big")[1:]))

    def holds(self, block: bytes) -> bool:
        """Tell whether a parameter block is the active one, by its size and checksum.

        Parameters
        ----------
        block : bytes
            A model's `block`.

        Returns
        -------
        bool
            Whether the board reports that it runs this block.
        """
        return (self.active_size, self.active_crc) == (len(block), block_crc(block))


class Board:
    """A serial connection to a microcontroller that runs pyedge's firmware.

    It stores models on the board and asks about them; `pyedge.Device` decodes there. Use it in a
    `with` statement, or call `close`.

    Parameters
    ----------
    port : str
        The board's serial port, such as "/dev/ttyACM0" or "COM3", or any URL that pyserial opens.
    baud : int
        The port's rate. By default it is whichever of the usual rates the board answers at.

    Raises
    ------
    DeviceError
        If the port cannot be opened. Any method raises it if the board does not answer.

    Examples
    --------
    >>> from pyedge.device.virtual.board import virtual_board
    >>> with virtual_board() as port, pyedge.Board(port) as board:
    ...     board.flash(model), board.self_test()
    (True, True)
    """

    def __init__(self, port: str, baud: int | None = None) -> None:
        self.link = Link(str(port), baud)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} on {self.link.name}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the port. The board keeps its parameters."""
        self.link.close()

    def identify(self) -> Identity:
        """Ask the board what it is and what it holds.

        Returns
        -------
        Identity
            Its versions, its limits, and the checksums of its parameters.
        """
        fields = list(self.ask(Command.IDENTIFY, "<11I16s"))
        fields[-1] = fields[-1].rstrip(b"\0").decode(errors="replace")
        return Identity(*fields)

    def counters(self) -> dict[str, int]:
        """Read the board's counts of windows, saturations, requests and damaged frames.

        Returns
        -------
        dict of str to int
            The counts by name, with the longest push in clock ticks and the stack used in bytes.
            The core counts from its last reset, and the link from the board's start.
        """
        return dict(zip(_COUNTERS, self.ask(Command.COUNTERS, "<12I"), strict=True))

    def read_block(self) -> bytes:
        """Read the active parameters back from the board.

        Returns
        -------
        bytes
            The `block` of the model that was flashed.
        """
        size, block = self.identify().active_size, b""
        while piece := self.link.request(Command.READ, struct.pack("<I", len(block))):
            block += piece
            if len(block) >= size:
                break
        return block

    def flash(
        self, block: Model | bytes, progress: Callable[[int, int], None] | None = None
    ) -> bool:
        """Store a model's parameters, make them active, and read them back.

        Parameters
        ----------
        block : Model or bytes
            The model, or only its `block`. A wearable needs the model, to see that it suits.
        progress : callable
            A function that is called with the number of bytes sent so far and their total.

        Returns
        -------
        bool
            False if they were active already. The parameters before them are then kept.

        Raises
        ------
        DeviceError
            If the model is too large or too new for the board, or does not suit a wearable's
            sensors. Nothing is erased in those cases.
        """
        require_opened(block, "Model")
        identity = self.identify()
        declaration, is_mapped = self._declare(block)
        block = block.block if isinstance(block, Model) else block
        self._require_room(block, identity)
        is_new = not (is_mapped and self._holds_whole(block, identity))
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                if is_new and (attempt == 1 or not self._holds_whole(block, identity)):
                    self._upload(block, identity, progress)
                    self.link.request(Command.COMMIT, declaration, _ERASE_PATIENCE)
                break
            except RefusalError as refusal:
                if refusal.status != Status.POSITION or attempt == _ATTEMPTS:
                    raise
                identity = self.identify()  # it restarted, before the commit or after it
        if is_new and self.read_block() != block:
            raise DeviceError(
                f"{self.link.name}: what was read back differs from the model; flash again"
            )
        return is_new

    def roll_back(self) -> Identity:
        """Discard the active parameters, and return to those that they replaced.

        Returns
        -------
        Identity
            What the board holds afterwards.

        Raises
        ------
        DeviceError
            If it holds no previous parameters.
        """
        before = self.identify()
        if not before.previous_size:
            raise DeviceError(
                f"{self.link.name}: the board holds no previous parameters to roll back to; "
                "flash the model that you want"
            )
        try:
            self.link.request(Command.ROLL_BACK, patience=_ERASE_PATIENCE)
        except RefusalError:  # as a board would that restarted right after rolling back
            if self.identify().active_crc != before.previous_crc:
                raise
        return self.identify()

    def self_test(self) -> bool:
        """Have the board decode a built-in signal with its active model. This resets its decoder.

        Returns
        -------
        bool
            Whether it gives exactly the bits that this computer does.
        """
        block = self.read_block()
        header = describe_block(block)
        values = header.window * header.factor * (header.channels + header.talkers)
        patience = 3 + _SELF_TEST_WINDOWS * values * 3e-5
        reply = self.link.request(Command.SELF_TEST, bytes([_SELF_TEST_WINDOWS]), patience)
        return reply[:4] == struct.pack("<I", native.Decoder(block).self_test(_SELF_TEST_WINDOWS))

    def ask(self, command: Command, layout: str, payload: bytes = b"") -> tuple[Any, ...]:
        """Send one command of the serial protocol, and unpack its reply.

        Parameters
        ----------
        command : Command
            The command, from `pyedge.device.link.requests.Command`.
        layout : str
            The reply's format for `struct`. Fields that later firmware appends are ignored.
        payload : bytes
            The command's arguments.

        Returns
        -------
        tuple
            The reply's fields.
        """
        reply = self.link.request(command, payload, least=struct.calcsize(layout))
        return struct.unpack_from(layout, reply)

    def _declare(self, model: Model | bytes) -> tuple[bytes, bool]:
        """What a commit must tell a wearable, since no block records its kind of envelope or its
        channels; and whether the board's active model takes those channels already."""
        if (sensors := read_sensors(self.link)) is None:
            return b"", True
        if not isinstance(model, Model):
            raise DeviceError(
                f"{self.link.name}: a wearable cannot tell from a block whether it suits its "
                "sensors. Nothing was erased. Flash the model itself, as in board.flash(model)"
            )
        channels = channels_for(model, sensors, self.link.name)
        kind = bytes([ENVELOPE_CODES[model.envelope_kind]])
        if len(channels) == sensors.channels:
            return kind, True
        return kind + bytes(number - 1 for number in channels), channels == sensors.model_channels

    def _holds_whole(self, block: bytes, identity: Identity) -> bool:
        """The firmware of release 0.1 reports the CRC that it read at its start, rot or no rot."""
        return identity.holds(block) and self.read_block() == block

    def _require_room(self, block: bytes, identity: Identity) -> None:
        if (version := describe_block(block).version) > identity.params_version:
            raise DeviceError(
                f"{self.link.name}: its firmware is too old for this model: it reads parameter "
                f"blocks up to version {identity.params_version}, and this one is version "
                f"{version}. Nothing was erased. Update the firmware, or train with --preset tuned"
            )
        state = state_bytes(block, identity.pointer_bytes)
        if len(block) > identity.max_block or state > identity.max_state:
            raise DeviceError(
                f"{self.link.name}: the model is too large for this board. It needs {len(block)} "
                f"bytes of flash and {state} of RAM; the board has {identity.max_block} and "
                f"{identity.max_state}. Nothing was erased. Train with fewer channels "
                "(--select), lags or components"
            )

    def _upload(
        self, block: bytes, identity: Identity, progress: Callable[[int, int], None] | None
    ) -> None:
        sizes = struct.pack("<II", len(block), state_bytes(block, identity.pointer_bytes))
        self.link.request(Command.BEGIN, sizes, _ERASE_PATIENCE)
        step = (identity.max_payload - 4) // 4 * 4
        for offset in range(0, len(block), step):
            self.link.request(
                Command.UPLOAD, struct.pack("<I", offset) + block[offset : offset + step]
            )
            if progress:
                progress(min(offset + step, len(block)), len(block))
