"""Decode on a board, with the host feeding it samples."""

import struct
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Self

import numpy as np

from pyedge.core.decoder import Stream
from pyedge.core.native import native
from pyedge.core.params import block_crc
from pyedge.device.link.board import Board
from pyedge.device.link.requests import FRAME_OVERHEAD, Command, RefusalError, Status
from pyedge.errors import DeviceError, InputError, require_opened, warn
from pyedge.model import Model

_PUSH = struct.Struct("<IB")
_REPLY_BYTES = 13  # the next push waits for these
_RESTARTS_IN_A_ROW = 8


class _RestartedError(Exception):
    """The board is not where the host left it."""


def rows_per_push(model: Model, max_payload: int) -> int:
    """As many whole frames as a request holds, since the core decodes those where they lie."""
    rows = (max_payload - _PUSH.size) // (3 * (len(model.channels) + model.talkers))
    return rows - rows % model.design.timing.factor or rows


def baud_needed(model: Model, max_payload: int = 508) -> int:
    """For real time: three bytes a value and ten bits a byte, with framing and replies."""
    row_bytes = 3 * (len(model.channels) + model.talkers)
    rows = rows_per_push(model, max_payload)
    return round(10 * model.fs * (row_bytes + (FRAME_OVERHEAD + _PUSH.size + _REPLY_BYTES) / rows))


def _judge_baud(model: Model, baud: int, live: bool) -> None:
    if (needed := baud_needed(model)) > baud:
        shortfall = f"{baud} baud cannot carry this stream in real time, which takes {needed}"
        if live:
            raise InputError(f"{shortfall}; raise --baud, or train with fewer channels")
        warn(f"{shortfall}; expect it to take {needed / baud:.1f} times the recording's length")


class BoardCore:
    """A `Core` at the other end of a link.

    If the board restarts, the window in progress is sent again and flagged as a gap, so times
    stay right; the tracker starts again from even odds. With `check`, a twin on the host gets
    the same rows, and any bit that differs is an error.
    """

    def __init__(self, board: Board, model: Model, check: bool) -> None:
        self.restarts = 0
        self.progress: Callable[[int], None] = lambda rows: None
        self._board, self._link, self._crc = board, board.link, block_crc(model.block)
        self._twin = native.Decoder(model.block) if check else None
        timing = model.design.timing
        self._window, self._lead = timing.window_samples, timing.delay * timing.factor
        self._factor = timing.factor

        identity = board.identify()
        self._require_model(identity.active_crc if identity.active_size else None)
        self._per_push = rows_per_push(model, identity.max_payload)

    def __repr__(self) -> str:
        return f"<BoardCore on {self._link.name}: parameters {self._crc:08x}>"

    def reset(self) -> None:
        self._rows = 0
        self._recent: list[np.ndarray] = []  # what a restarted board would need for this window
        self._restart()

    def mark_gap(self) -> None:
        self._gap = True

    def channel_flags(self) -> np.ndarray:
        return np.frombuffer(self._link.request(Command.CHANNELS), np.uint8)

    def push(self, rows: np.ndarray) -> bytes:
        results = b""
        while len(rows):
            part, rows = rows[: self._until_result], rows[self._until_result :]
            self._recent.append(part.copy())
            if result := self._send_or_recover(part):
                recent = np.concatenate(self._recent)
                self._recent = [recent[len(recent) - self._lead :]]
                results += result
            self._rows += len(part)
            self.progress(self._rows)
        return results

    def _send_or_recover(self, rows: np.ndarray) -> bytes:
        for _ in range(_RESTARTS_IN_A_ROW):
            try:
                return self._send(rows)
            except _RestartedError:
                self.restarts += 1
                warn(f"{self._link.name}: the board restarted; its tracker begins again")
                self._restart()
                self._gap, rows = True, np.concatenate(self._recent)
        raise RefusalError(self._link.name, Command.PUSH, Status.POSITION)

    def _restart(self) -> None:
        self._require_model(self._board.ask(Command.RESET, "<I")[0])
        self._position, self._until_result, self._gap = 0, self._lead + self._window, False
        if self._twin is not None:
            self._twin.reset()

    def _send(self, rows: np.ndarray) -> bytes:
        """Rows that reach the end of a window at most."""
        gap, self._gap = self._gap, False
        packed = (
            np.ascontiguousarray(rows, "<i4").view(np.uint8).reshape(len(rows), -1, 4)[:, :, :3]
        )
        # After a chunk that ended within a frame, a shorter request comes back into step.
        astray = self._position % self._factor if self._per_push % self._factor == 0 else 0
        cuts = [0, *range(self._per_push - astray, len(rows), self._per_push), len(rows)]
        for start, stop in pairwise(cuts):
            header = _PUSH.pack((self._position + start) % 2**32, gap and start == 0)
            try:
                self._link.request(Command.PUSH, header + packed[start:stop].tobytes())
            except RefusalError as refusal:
                raise _RestartedError if refusal.status == Status.POSITION else refusal from None
        self._position += len(rows)
        self._until_result -= len(rows)

        result = b""
        if self._until_result == 0:
            self._until_result = self._window
            if not (result := self._link.request(Command.RESULTS)):
                raise _RestartedError
        if self._twin is not None:
            if gap:
                self._twin.mark_gap()
            if self._twin.push(rows) != result:
                raise DeviceError(
                    f"{self._link.name}: the board's result differs from the host's; "
                    "find the cause with `pyedge verify --port`"
                )
        return result

    def _require_model(self, crc: int | None) -> None:
        if crc != self._crc:
            held = "no parameters" if crc is None else f"parameters {crc:08x}"
            raise DeviceError(
                f"{self._link.name}: the board holds {held}, and the model is {self._crc:08x}; "
                "store it first with `pyedge flash`"
            )


class Device(Stream):
    """Decode EEG on a board, which this computer feeds over the serial link.

    It has the `push`, `reset` and `channel_flags` of `pyedge.Decoder`, and gives the same bits.
    Use it in a `with` statement, or call `close`.

    Parameters
    ----------
    port : str
        The serial port of the board, not that of an amplifier, or any URL that pyserial opens.
    model : Model
        The model that the board already holds; `Board.flash` stores it there.
    channels : list of str
        The names of the EEG's columns, if they are not the model's channels in order.
    fs : float
        The EEG's true sample rate in Hz, for the results' times. By default it is the model's.
    baud : int
        The port's rate. By default it is whichever of the usual rates the board answers at.
    check : bool
        Whether to decode on this computer too, and raise `DeviceError` if any bit differs.
    live : bool
        Whether to refuse, and not just warn, if the port cannot carry the EEG in real time.

    Attributes
    ----------
    board : Board
        The open connection.
    core : BoardCore
        The board's decoder, in the form that `pyedge.verify` takes among its `cores`.

    Raises
    ------
    DeviceError
        If the board cannot be reached, or does not hold this model.

    Examples
    --------
    >>> from pyedge.device.virtual.board import virtual_board
    >>> with virtual_board() as port:
    ...     with pyedge.Board(port) as board:
    ...         is_new = board.flash(model)
    ...     with pyedge.Device(port, model) as device:
    ...         track = device.push(recording.eeg, recording.envelopes)
    >>> track.same_bits(pyedge.decode(model, recording))
    True
    """

    def __init__(
        self,
        port: str,
        model: Model,
        channels: Sequence[str] | None = None,
        fs: float | None = None,
        *,
        baud: int | None = None,
        check: bool = False,
        live: bool = False,
    ) -> None:
        require_opened(model, "Model")
        if baud is not None:
            _judge_baud(model, baud, live)
        self.board = Board(port, baud)
        try:
            if baud is None:
                _judge_baud(model, self.board.link.find_baud(), live)
            self.core = BoardCore(self.board, model, check)
            super().__init__(model, self.core)
            self.reset(channels, fs)
        except BaseException:
            self.close()
            raise

    def __repr__(self) -> str:
        return f"<Device on {self.board.link.name}: {self._progress()}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the port."""
        self.board.close()

    def counters(self) -> dict[str, int]:
        """Read the board's counts, and add this connection's.

        Returns
        -------
        dict of str to int
            Those of `Board.counters`, the `retries` of requests, and the board's `restarts`.
        """
        return self.board.counters() | {
            "retries": self.board.link.retries,
            "restarts": self.core.restarts,
        }
