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

_GREETING = b"OpenBCI V3 8-16 channel\nFirmware: v3.1.2\n$$$"


def packets(eeg: np.ndarray, first_sample: int) -> np.ndarray:
    """(packets, 33) bytes. Of 16 channels, 9 to 16 travel first, in the even packet."""
    counts = np.clip(np.rint(eeg / MICROVOLTS_PER_COUNT), -RAIL, RAIL - 1).astype(">i4")
    per_sample = eeg.shape[1] // 8
    counts = np.ascontiguousarray(counts.reshape(-1, per_sample, 8)[:, ::-1]).reshape(-1, 8)
    data = np.zeros((len(counts), 33), np.uint8)
    data[:, 0], data[:, 32] = 0xA0, 0xC0
    data[:, 1] = (first_sample * per_sample + np.arange(len(counts))) % 256
    data[:, 2:26] = counts.view(np.uint8).reshape(-1, 8, 4)[:, :, 1:].reshape(-1, 24)
    return data


class Cyton:
    """Sends (samples, 8 or 16) µV at a true rate of `fs`, and falls silent at their end.

    brain: µV at the nominal rate, added at the second of sound that `hear` gives for each
        sample's Unix time
    lumps: seconds between deliveries; loss: share of packets lost, or `drop` picks them by number
    speed: how many times faster than real time
    """

    def __init__(
        self,
        eeg: np.ndarray,
        fs: float,
        *,
        brain: np.ndarray | None = None,
        lumps: float = 0.0,
        loss: float = 0.0,
        speed: float = 1.0,
    ) -> None:
        if not hasattr(os, "openpty"):
            raise DeviceError(
                "a simulated board needs ptys, which this system lacks; try synthetic"
            )
        import tty

        rng = np.random.default_rng(0)
        self.hear: Callable[[np.ndarray], np.ndarray] = lambda wall: (wall - self._start) * speed
        self.drop: Callable[[np.ndarray], np.ndarray] = lambda n: rng.random(len(n)) < loss
        self.sent = 0
        self._eeg, self._brain, self._rate = eeg, brain, fs * speed
        self._pause = max(lumps / speed, 0.002)
        self._start, self._streaming, self._open = 0.0, False, True

        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.port = os.ttyname(self._slave)
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def close(self) -> None:
        """As if unplugged."""
        if self._open:
            self._open = False
            self._thread.join()
            os.close(self._master)
            os.close(self._slave)

    def _serve(self) -> None:
        while self._open:
            if select.select([self._master], [], [], self._pause)[0]:
                for command in os.read(self._master, 64):
                    self._obey(chr(command))
            if self._streaming:
                self._send_due()

    def _obey(self, command: str) -> None:
        if command == "v":
            self._write(_GREETING)
        elif command == "d":
            self._write(b"updating channel settings to default$$$")
        elif command == "b":
            self._start, self._streaming = time.time() - self.sent / self._rate, True
        elif command == "s":
            self._streaming = False

    def _send_due(self) -> None:
        due = min(int((time.time() - self._start) * self._rate) + 1, len(self._eeg))
        if due <= self.sent:
            return
        eeg, per_sample = self._eeg[self.sent : due], self._eeg.shape[1] // 8
        if self._brain is not None:
            heard = self.hear(self._start + np.arange(self.sent, due) / self._rate)
            places = np.clip(np.rint(heard * 250 / per_sample), 0, len(self._brain) - 1)
            eeg = eeg + self._brain[places.astype(int)]
        data = packets(eeg, self.sent)
        self._write(data[~self.drop(self.sent * per_sample + np.arange(len(data)))].tobytes())
        self.sent = due

    def _write(self, data: bytes) -> None:
        while data and self._open:
            with suppress(BlockingIOError):
                select.select([], [self._master], [], 0.1)
                data = data[os.write(self._master, data) :]
