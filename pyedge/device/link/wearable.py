"""A board with sensors of its own: start them, read their rows, cue the wearer, read results."""

import secrets
import struct
import time
from dataclasses import dataclass
from enum import IntFlag

import numpy as np

from pyedge.core.decoder import RESULT
from pyedge.device.link.board import Board
from pyedge.device.link.requests import Command, RefusalError, Status
from pyedge.device.link.sensors import CHOICES, Sensors, channels_in, explain_fault, read_sensors
from pyedge.device.link.settings import SHORTEST_REPLY, request_for, settings_in
from pyedge.errors import DeviceError, InputError, require_choice, warn

_START_PATIENCE = 10.0  # seconds; the converter is powered up from nothing
_ROWS_HEADER = struct.Struct("<III")
_NOT_APART, _CUE_SHIFT = 8, 4  # in a row's mark
_RESULTS_PER_REPLY = 6


class Loss(IntFlag):
    """Why a row is no measurement. The wearable's decoder takes all but LINK as a gap."""

    EEG = 1
    AUDIO = 2
    ERASE = 4
    LINK = 8  # the wearable had dropped the row before the host asked for it
    NOT_APART = 16  # the microphones at the ears gave no talker, or the wearer spoke


@dataclass(frozen=True, eq=False, repr=False)
class Rows:
    """A wearable's samples that follow on from the last that were read, with none left out.

    Attributes
    ----------
    first : int
        The number of the first row, counted from the start of the sensors.
    values : ndarray of shape (rows, channels + talkers)
        The EEG and the envelopes as int32 counts, exactly as the wearable's decoder gets them.
    losses : ndarray of shape (rows,)
        Bits of `Loss`, which say why a row is no measurement. They are 0 for a good row.
    cues : ndarray of shape (rows,)
        The talker that was cued, or 0.
    waiting : int
        How many more rows the wearable has ready.
    leads_off : tuple of int
        The channels, numbered from 1, whose electrodes are off now.
    """

    first: int
    values: np.ndarray
    losses: np.ndarray
    cues: np.ndarray
    waiting: int
    leads_off: tuple[int, ...]

    def __repr__(self) -> str:
        lost = np.count_nonzero(self.losses)
        return f"<Rows: {len(self.values)} from row {self.first}, {lost} of them lost>"


class Wearable(Board):
    """A `pyedge.Board` that has its own sensors. It decodes and steers with or without a host.

    Parameters
    ----------
    port : str
        The wearable's serial port, or any URL that pyserial opens.
    baud : int
        The port's rate. By default it is whichever of the usual rates the board answers at.
    """

    def __init__(self, port: str, baud: int | None = None) -> None:
        super().__init__(port, baud)
        self._session = self._next_row = self._signals = 0

    def sensors(self) -> Sensors:
        """Ask for the state of the sensors.

        Returns
        -------
        Sensors
            Their rates, their faults, and the present gains.

        Raises
        ------
        DeviceError
            If the board has no sensors.
        """
        if (sensors := read_sensors(self.link)) is None:
            raise DeviceError(
                f"{self.link.name}: this board has no sensors of its own. Use a wearable, or "
                "start a virtual one with `pyedge board --listener`"
            )
        return sensors

    def start(self) -> Sensors:
        """Start the EEG afresh, at row 0 and with the decoder at rest.

        Returns
        -------
        Sensors
            The state of the sensors after the start.
        """
        sensors, session = self.sensors(), 1 + secrets.randbelow(2**32 - 1)
        deadline = time.monotonic() + _START_PATIENCE
        while sensors.powering_up and time.monotonic() < deadline:
            time.sleep(0.05)
            sensors = self.sensors()
        try:
            self.link.request(Command.START, struct.pack("<I", session), _START_PATIENCE)
        except RefusalError as refusal:
            if refusal.status != Status.SENSORS:
                raise
            fault = int.from_bytes(refusal.detail[:4], "little")
            raise DeviceError(f"{self.link.name}: {explain_fault(fault)}") from None
        self._session, self._next_row = session, 0
        self._signals = sensors.channels + sensors.talkers
        return self.sensors()

    def stop(self) -> None:
        """Stop the EEG until the next start or power-on. The sound still passes through."""
        self.link.request(Command.STOP)

    def cue(self, talker: int) -> int:
        """Ask the wearer to attend to a talker. The gains stay equal meanwhile.

        Parameters
        ----------
        talker : int
            1 or 2, or 0 to end the cue.

        Returns
        -------
        int
            The number of the first row that carries the cue.
        """
        if talker not in (0, 1, 2):
            raise InputError(f"cue talker 1 or 2, or 0 for nobody, not {talker}")
        return int(self.ask(Command.CUE, "<I", bytes([talker]))[0])

    def set(self, /, **changes: float | str) -> dict[str, float | str]:
        """Change the wearable's own settings while it runs, and keep them in its flash.

        Parameters
        ----------
        **changes
            `floor` is the lowest gain in dB, and `ceiling` the highest output in dB of full scale.
            `ramp` is the seconds that a gain takes to cross its range, and `hold` those for which
            the gains outlast the evidence. `input` is "talkers" or "ears", and `steering` is
            "conversation", "plain" or "off". The `guard` against feedback is "on" or "off". Either
            all of them are changed, or none.

        Returns
        -------
        dict
            All the settings, as they now are.
        """
        request, sensors = request_for(changes), self.sensors()
        try:
            reply = self.link.request(Command.SETTINGS, request, _START_PATIENCE, SHORTEST_REPLY)
        except RefusalError as refusal:
            if refusal.status != Status.SETTING:
                raise
            if "guard" in changes and "guard" not in self.set():
                cause = "its firmware is too old to have the setting guard"
            elif changes.get("input") == "ears":
                cause = "its firmware cannot separate talkers from the ears"
            else:
                raise
            raise DeviceError(f"{self.link.name}: {cause}; nothing was changed") from None
        if changes and not sensors.keeps_settings:
            warn(f"{self.link.name}: its firmware keeps no settings, so these last until power-off")
        return settings_in(reply)

    def choose(self, choice: int | str) -> None:
        """Do what the wearer's button does. The choice lasts until the next one or power-off.

        Parameters
        ----------
        choice : int or str
            1 or 2 holds that talker, "off" holds the gains equal, and "auto" leaves it to the EEG.
        """
        require_choice("choice", str(choice), CHOICES)
        self.sensors()  # which says so if this board is no wearable
        self.link.request(Command.CHOOSE, bytes([CHOICES[str(choice)]]))

    def rows(self) -> Rows:
        """Read the next samples since `start`. Call it at least every 2 s, or rows are lost.

        Returns
        -------
        Rows
            As many rows as one reply holds, which may be none.
        """
        if not self._session:
            raise InputError("start the wearable's sensors before reading their rows")
        wanted = self._next_row % 2**32
        try:
            reply = self.link.request(Command.ROWS, struct.pack("<II", self._session, wanted))
        except RefusalError as refusal:
            if refusal.status != Status.POSITION:
                raise
            raise DeviceError(
                f"{self.link.name}: the wearable restarted; check its battery"
            ) from None
        row_bytes = 1 + 3 * self._signals
        if len(reply) < _ROWS_HEADER.size or (len(reply) - _ROWS_HEADER.size) % row_bytes:
            raise DeviceError(f"{self.link.name}: its rows are malformed; update its firmware")
        given, made, leads_off = _ROWS_HEADER.unpack_from(reply)
        packed = np.frombuffer(reply, np.uint8, offset=_ROWS_HEADER.size).reshape(-1, row_bytes)

        dropped = (given - wanted) % 2**32
        wide = np.zeros((dropped + len(packed), self._signals, 4), np.uint8)
        wide[dropped:, :, 1:] = packed[:, 1:].reshape(-1, self._signals, 3)
        marks = np.r_[np.zeros(dropped, np.uint8), packed[:, 0]]
        losses = marks % _NOT_APART | (marks & _NOT_APART != 0) * np.uint8(Loss.NOT_APART)
        losses[:dropped] = Loss.LINK
        first, self._next_row = self._next_row, self._next_row + len(marks)
        return Rows(
            first=first,
            values=wide.view("<i4")[:, :, 0] >> 8,
            losses=losses,
            cues=marks >> _CUE_SHIFT,
            waiting=(made - self._next_row) % 2**32,
            leads_off=channels_in(leads_off),
        )

    def results(self) -> np.ndarray:
        """Read the windows that have ended since the last call. The wearable keeps the last 8.

        Returns
        -------
        ndarray of shape (windows,)
            Records with the fixed-point fields of `pyedge_result` in pyedge.h.
        """
        packed = self.link.request(Command.RESULTS)
        if len(packed) == _RESULTS_PER_REPLY * RESULT.itemsize:
            packed += self.link.request(Command.RESULTS)
        return np.frombuffer(packed, RESULT)
