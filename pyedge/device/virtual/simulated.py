"""The wearable's firmware on simulated hardware, in this process and in simulated time."""

import threading
from collections.abc import Callable
from pathlib import Path
from types import TracebackType
from typing import Any, Protocol

import numpy as np

from pyedge.device.virtual.ads1299_model import CHANNELS, CLOCK_HERTZ, Ads1299Model
from pyedge.device.virtual.host_library import ffi, library
from pyedge.errors import DeviceError, InputError

# As in board/ports/host/wearable_port.*
AUDIO_RATE, FS = 16_000, 250
AUDIO_DELAY = 96  # samples
_AUDIO_PIECE, _EEG_PIECE = 1600, 25

_ONE_AT_A_TIME = threading.Lock()  # the port keeps the wearable that is running in a global


class World(Protocol):
    """What the wearable's sensors pick up, from the moment of power-on."""

    def sound(self, samples: int) -> np.ndarray:
        """The next (samples, 2) int16 of the two talkers, or of the two ears."""

    def eeg(self, samples: int, cue: int) -> np.ndarray:
        """The next (samples, channels) µV, while this talker is cued (or 0 for none)."""


class SimulatedWearable:
    """The application and the ADS1299 driver, with the ADS1299 model on their SPI.

    chips: how many ADS1299s the firmware expects, 1 or 2
    flash: a file that `pyedge board --flash` has made; without one, the flash starts blank
    on_sound: is given the (samples,) int16 that the wearer hears, a tenth of a second at a time
    adc: the chips that are really there; by default those expected, on an exact clock
    audio_rate: the true rate of the audio, which the firmware takes for 16 kHz
    erase_seconds, erase_masks: how long a page takes to erase, and whether interrupts must wait
    ears: whether the input is a microphone at each ear; `on_sound` is then given (samples, 2)
    """

    def __init__(
        self,
        world: World,
        chips: int = 2,
        flash: Path | None = None,
        on_sound: Callable[[np.ndarray], None] = lambda heard: None,
        *,
        adc: Ads1299Model | None = None,
        audio_rate: float = AUDIO_RATE,
        erase_seconds: float = 0.045,
        erase_masks: bool = True,
        ears: bool = False,
    ) -> None:
        if chips not in (1, 2):
            raise InputError(f"a wearable has 1 or 2 ADS1299s, not {chips}")
        self.adc, self.now = adc or Ads1299Model(chips, CLOCK_HERTZ), 0.0
        self._c, self._world, self._on_sound = library(), world, on_sound
        self._channels = CHANNELS * chips
        self._failure: BaseException | None = None

        size = self._c.pyedge_host_flash_bytes()
        self.flash = (
            np.full(size, 0xFF, np.uint8)
            if flash is None
            else np.memmap(flash, np.uint8, "r+", shape=size)
        )
        self._parts = {  # kept, since C holds pointers to them
            "sound": ffi.callback("void(int16_t *, int16_t *)", self._sound, onerror=self._fail),
            "eeg": ffi.callback("void(double *)", self._eeg, onerror=self._fail),
            "adc": self.adc.pointer,
            "chips": chips,
            "audio_hertz": audio_rate,
            "flash": ffi.from_buffer("uint8_t[]", self.flash),
            "erase_seconds": erase_seconds,
            "erase_masks": erase_masks,
            "ears": ears,
            "warm": self.adc.warm,
        }
        with _ONE_AT_A_TIME:
            host = self._c.pyedge_host_new(ffi.new("world *", self._parts))
        self._host = ffi.gc(host, self._c.pyedge_host_free)
        self._sent = ffi.new("uint8_t[]", 16384)

    def run(self, seconds: float) -> None:
        """Let this much time pass, and any more that the main loop needs to finish a step."""
        if "flash" not in self._parts:
            raise DeviceError("this wearable is switched off; start another on its flash file")
        with _ONE_AT_A_TIME:
            self.now = self._c.pyedge_host_run(self._host, round((self.now + seconds) * 1e9)) / 1e9
        failure, self._failure = self._failure, None
        if failure is not None:
            raise failure

    def close(self) -> None:
        """Let go of the flash file, if there is one, which switches the wearable off.

        Windows does not let anyone remove the file before that.
        """
        if isinstance(self.flash, np.memmap):
            self.flash = np.array(self.flash)
            del self._parts["flash"]

    def receive(self, data: bytes) -> None:
        """Bytes arrive on its UART."""
        self._c.pyedge_host_receive(self._host, data, len(data))

    def sent(self) -> bytes:
        """The bytes that its UART has sent since the last call."""
        count = self._c.pyedge_host_sent(self._host, self._sent, len(self._sent))
        return bytes(ffi.buffer(self._sent, count))

    def hold(self, main_loop: float = 0.0, audio: float = 0.0, eeg: float = 0.0) -> None:
        """A fault: keep the main loop or an interrupt from running for so many seconds."""
        self._c.pyedge_host_hold(self._host, *(round(s * 1e9) for s in (main_loop, audio, eeg)))

    def press(self, down: bool) -> None:
        """Press the wearer's button, or let it go."""
        self._c.pyedge_host_press(self._host, down)

    @property
    def cue(self) -> int:
        return int(self._c.pyedge_host_cue(self._host))

    @property
    def watchdog_restarts(self) -> int:
        return int(self._c.pyedge_host_watchdog_restarts(self._host))

    def _sound(self, talkers: Any, heard: Any) -> None:
        if heard:
            pairs = np.frombuffer(ffi.buffer(heard, 4 * _AUDIO_PIECE), np.int16).reshape(-1, 2)
            self._on_sound((pairs if self._parts["ears"] else pairs[:, 0]).copy())
        piece = np.frombuffer(ffi.buffer(talkers, 4 * _AUDIO_PIECE), np.int16)
        piece.reshape(_AUDIO_PIECE, 2)[:] = self._world.sound(_AUDIO_PIECE)

    def _eeg(self, microvolts: Any) -> None:
        piece = np.frombuffer(ffi.buffer(microvolts, 8 * _EEG_PIECE * self._channels))
        piece.reshape(_EEG_PIECE, self._channels)[:] = self._world.eeg(_EEG_PIECE, self.cue)

    def _fail(self, kind: type, error: BaseException, traceback: TracebackType | None) -> None:
        """An exception cannot pass through C, so `run` raises it afterwards."""
        self._failure = self._failure or error
