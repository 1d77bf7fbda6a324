"""An OpenBCI Cyton, or a Cyton with a Daisy, on a pty. BrainFlow's real drivers read it."""

import os
import select
import threading
import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from pyedge.design import RAIL
from pyedge.errors import DeviceError
from pyedge.recording import MICROVOLTS_PER_COUNT
from pyedge.simulation.ptys import Pty, open_pty

ADC_RATE = 250  # of each bank of eight channels, with or without a Daisy
_BANK = 8


def greeting(has_daisy: bool) -> bytes:
    lines = ["OpenBCI V3 8-16 channel", "On Board ADS1299 Device ID: 0x3E"]
    lines += ["On Daisy ADS1299 Device ID: 0x3E"] * has_daisy
    return "\n".join([*lines, "LIS3DH Device ID: 0x33", "Firmware: v3.1.2", "$$$"]).encode()


def packets(counts: np.ndarray, before: np.ndarray, first: int) -> np.ndarray:
    """(samples, 33) bytes from (samples, 8 or 16) counts, and the (channels,) just before them.

    With a Daisy, a packet holds one bank's mean of this sample and the last: the Daisy's if its
    number is even, and the board's if it is odd. So channels 1 to 8 are 4 ms the later in a row.
    """
    numbers = first + np.arange(len(counts))
    if counts.shape[1] > _BANK:
        means = np.trunc((np.vstack([before, counts[:-1]]) + counts) / 2)
        counts = np.where(numbers[:, None] % 2 == 0, means[:, _BANK:], means[:, :_BANK])
    data = np.zeros((len(counts), 33), np.uint8)
    data[:, 0], data[:, 1], data[:, 32] = 0xA0, numbers % 256, 0xC0
    words = np.ascontiguousarray(counts, ">i4").view(np.uint8).reshape(-1, _BANK, 4)
    data[:, 2:26] = words[:, :, 1:].reshape(-1, 24)
    return data


def require_pty() -> Pty:
    """A new one. BrainFlow's drivers take no socket in its place."""
    if (pty := open_pty(blocking=False)) is None:
        raise DeviceError(
            "a simulated amplifier needs a pty, and this system has none. Give --amplifier "
            "synthetic or playback, or record from `pyedge board --listener`"
        )
    return pty


class Cyton:
    """Sends (samples, 8 or 16) µV at a true rate of `fs`, and falls silent at their end.

    `fs` is about 250 Hz with a Daisy too, since its firmware then averages pairs of samples.
    brain: µV at the nominal rate, added at the second of sound that `hear` gives for each
        sample's Unix time
    lumps: seconds between deliveries; loss: share of packets lost, or `drop` picks them by number
    stepped: send nothing by this computer's clock, and leave time to `send_until`
    """

    def __init__(
        self,
        eeg: np.ndarray,
        fs: float,
        *,
        brain: np.ndarray | None = None,
        lumps: float = 0.0,
        loss: float = 0.0,
        stepped: bool = False,
    ) -> None:
        rng = np.random.default_rng(0)
        self.hear: Callable[[np.ndarray], np.ndarray] = lambda wall: wall - self._start
        self.drop: Callable[[np.ndarray], np.ndarray] = lambda n: rng.random(len(n)) < loss
        self.sent, self.commands = 0, ""
        self._channels, self._before = eeg.shape[1], _counts(eeg[0])
        self._eeg, self._brain, self._rate = eeg, brain, fs
        self._pause, self._stepped = max(lumps, 0.002), stepped
        self._start, self._streaming, self._open = 0.0, False, True

        pty = require_pty()
        self._pty, self._master, self.port = pty, pty.master, pty.name
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def close(self) -> None:
        """As if unplugged."""
        if self._open:
            self._open = False
            self._thread.join()
            self._pty.close()

    def send_until(self, second: float) -> tuple[np.ndarray, np.ndarray]:
        """Send what is delivered by this second. Gives those packets' numbers and arrival times."""
        numbers = self._send(second // self._pause * self._pause)
        return numbers, np.ceil(numbers / self._rate / self._pause) * self._pause

    def _serve(self) -> None:
        while self._open:
            if select.select([self._master], [], [], self._pause)[0]:
                for command in os.read(self._master, 64):
                    self._obey(chr(command))
            if self._streaming:
                self._send(time.time() - self._start)

    def _obey(self, command: str) -> None:
        self.commands += command
        settings = self.commands[self.commands.rfind("x") :]
        if settings.startswith("x") and "X" not in settings[:-1]:  # a channel's seven settings
            if command == "X":
                done = f"Success: Channel set for {settings[1]}"
                self._write(
                    f"{done if len(settings) == 9 else 'Failure: too few chars'}$$$".encode()
                )
        elif command == "v":
            self._channels = self._eeg.shape[1]
            self._write(greeting(self._channels > _BANK))
        elif command == "c" and self._channels > _BANK:
            self._channels = _BANK
            self._write(b"daisy removed$$$")
        elif command == "d":
            self._write(b"updating channel settings to default$$$")
        elif command == "b" and not self._stepped:
            self._start, self._streaming = time.time() - self.sent / self._rate, True
        elif command == "s":
            self._streaming = False

    def _send(self, second: float) -> np.ndarray:
        """Send the samples taken by this second, and give the numbers of those not lost."""
        due = min(int(second * self._rate) + 1, len(self._eeg))
        numbers = np.arange(self.sent, due)
        if len(numbers) == 0:
            return numbers
        eeg = self._eeg[self.sent : due]
        if self._brain is not None:
            heard = self.hear(self._start + numbers / self._rate)
            places = np.clip(np.rint(heard * ADC_RATE), 0, len(self._brain) - 1)
            eeg = eeg + self._brain[places.astype(int)]
        counts = _counts(eeg)
        data = packets(counts[:, : self._channels], self._before, self.sent)
        kept = ~self.drop(numbers)
        self._write(data[kept].tobytes())
        self.sent, self._before = due, counts[-1]
        return np.asarray(numbers[kept])

    def _write(self, data: bytes) -> None:
        while data and self._open:
            with suppress(BlockingIOError):
                select.select([], [self._master], [], 0.1)
                data = data[os.write(self._master, data) :]


def _counts(microvolts: np.ndarray) -> np.ndarray:
    return np.asarray(np.clip(np.rint(microvolts / MICROVOLTS_PER_COUNT), -RAIL, RAIL - 1))
