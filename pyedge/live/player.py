"""Play the talkers, each from its place, and know which moment of them is being heard."""

import threading
from collections.abc import Callable
from contextlib import ExitStack

import numpy as np
from scipy import signal

from pyedge.acquisition.clock import Clock
from pyedge.errors import DeviceError, InputError, optional_import
from pyedge.formats.sofa import read_sofa
from pyedge.live.setup import Setup
from pyedge.safe_files import require_writable
from pyedge.simulation.room import Images, head_response
from pyedge.sound.files import writing_steered
from pyedge.sound.playback import Playback
from pyedge.sound.talkers import Talkers

_WRITE_SECONDS, _SLACK_SECONDS, _FASTEST_CARD = 0.02, 0.25, 1.001
_SPEECH_BAND = (100, 3500)  # Hz, in which a direction's level is matched


class Player:
    """Into a WAV file or nowhere, keeping the host's time. `SoundCard` keeps its own."""

    def __init__(self, playback: Playback, path: str | None = None) -> None:
        self._playback, self._rate = playback, playback.engine.rate
        self._path, self._stack = path, ExitStack()
        self._append: Callable[[np.ndarray], None] = lambda sound: None
        if path:
            require_writable(path)
        self._start = np.inf

    def start(self, at: float, now: Callable[[], float]) -> None:
        self._start = at
        if self._path:
            self._append = self._stack.enter_context(
                writing_steered(self._path, self._rate, stereo=self._playback.is_stereo)
            )

    def position(self, times: np.ndarray) -> np.ndarray:
        """Seconds into the audio at these moments; negative before it starts."""
        return times - self._start

    def keep_up(self, position: float) -> None:
        for sound in self._playback.until(max(position, 1 / self._rate)):
            self._append(sound)

    def close(self) -> None:
        self._stack.close()


class SoundCard(Player):
    """Through sounddevice. A blocking write returns when the card has made room, so those
    moments follow the card's clock, late by some jitter, just as arrivals follow the EEG's."""

    def __init__(self, playback: Playback, device: str) -> None:
        super().__init__(playback)
        chosen = None if device == "default" else int(device) if device.isdecimal() else device
        try:
            self._library = optional_import("sounddevice", "sound", "playing sound")
        except OSError as error:
            raise DeviceError(
                f"cannot play sound ({error}); install PortAudio, or give --sound null"
            ) from None
        try:
            self._card = self._library.OutputStream(
                self._rate,
                device=chosen,
                channels=2 if playback.is_stereo else 1,
                dtype="int16",
                latency="high",
            )
        except (self._library.PortAudioError, ValueError) as error:
            raise DeviceError(
                f"cannot open the sound output {device!r} at {self._rate} Hz ({error}); list the "
                "outputs with `python -m sounddevice`, or give --sound null or a .wav file"
            ) from None
        self._clock, self._lock = Clock(self._rate), threading.Lock()
        self._stopping, self._failure = threading.Event(), ""
        self._stack.callback(self._card.close, ignore_errors=True)

    def start(self, at: float, now: Callable[[], float]) -> None:
        thread = threading.Thread(target=self._play, args=(now,), daemon=True)
        thread.start()
        self._stack.callback(thread.join, 2)
        self._stack.callback(self._stopping.set)

    def _play(self, now: Callable[[], float]) -> None:
        rate = self._rate
        try:
            self._card.start()
            began = now()
            for block in self._playback.rest(_WRITE_SECONDS):
                # A null device never blocks, and would swallow all the audio at once.
                ahead = (
                    self._playback.played / rate
                    - self._card.latency
                    - _SLACK_SECONDS
                    - (now() - began) * _FASTEST_CARD
                )
                if self._stopping.wait(max(ahead, 0)):
                    return
                starved = self._card.write(block)
                queued = round(self._card.latency * rate) - self._card.write_available
                heard = self._playback.played - max(queued, 0)
                with self._lock:
                    if starved:  # the sound slipped, so what went before no longer holds
                        self._clock.forget()
                    if heard > 0:
                        self._clock.observe(np.array([heard]), np.array([now()]))
            self._card.stop()
        except (self._library.PortAudioError, InputError) as error:
            self._failure = str(error)

    def position(self, times: np.ndarray) -> np.ndarray:
        with self._lock:
            if self._start == np.inf and not self._clock.started:
                return times - np.inf
            self._start = float(self._clock.time_of(np.array(0)))
            return (times - self._start) * self._clock.rate / self._rate

    def keep_up(self, position: float) -> None:
        if self._failure:
            raise DeviceError(
                f"the sound stopped ({self._failure}); check the output and the audio"
            )


def open_player(playback: Playback, sound: str) -> Player:
    if sound == "null" or sound.lower().endswith(".wav"):
        return Player(playback, None if sound == "null" else sound)
    return SoundCard(playback, sound)


def place(setup: Setup, talkers: Talkers) -> Images | None:
    """One talker to each ear, or at angles around the head; None if they are mixed to mono. Every
    direction is as loud as any other."""
    if not setup.angles:
        if setup.present != "dichotic":
            return None
        talkers.require(2, 2)
        return Images([np.array([[1.0, 0]]), np.array([[0, 1.0]])])
    if len(setup.angles) != talkers.count:
        raise InputError(f"give an angle for each of the {talkers.count} talkers")
    if setup.sofa:
        responses = read_sofa(setup.sofa, setup.angles, talkers.rate)
    else:
        responses = [head_response(angle, talkers.rate) for angle in setup.angles]
    return Images([ears / _speech_gain(ears, talkers.rate) for ears in responses])


def _speech_gain(ears: np.ndarray, rate: int) -> float:
    """Of both ears' power together, for sound with the falling spectrum of speech."""
    hertz = np.geomspace(*_SPEECH_BAND, 500)
    power = sum(np.abs(signal.freqz(ear, worN=hertz, fs=rate)[1]) ** 2 for ear in ears.T)
    return float(np.sqrt(np.mean(power)))
