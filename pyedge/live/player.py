"""Play the talkers, each from its place, and know which moment of them is being heard."""

import math
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from itertools import chain

import numpy as np
from scipy import signal

from pyedge.acquisition.clock import Clock
from pyedge.errors import DeviceError, InputError, optional_import
from pyedge.formats.sofa import read_sofa
from pyedge.live.setup import Setup
from pyedge.safe_files import require_writable
from pyedge.simulation.room import Placement, head_response
from pyedge.sound.conversation import Rule, on_time
from pyedge.sound.files import to_pcm, writing_steered
from pyedge.sound.talkers import Talkers

_BLOCKS_PER_SECOND = 50
_SLACK_SECONDS, _FASTEST_CARD = 0.25, 1.001
_SPEECH_BAND = (100, 3500)  # Hz, in which a direction's level is matched


class Player:
    """Into a WAV file or nowhere, keeping the host's time. `SoundCard` keeps its own."""

    def __init__(
        self,
        talkers: Talkers,
        steering: Rule,
        path: str | None = None,
        placement: Placement | None = None,
    ) -> None:
        self.steering, self._placement = steering, placement
        # Before the first block, and after each.
        blocks = math.ceil(talkers.duration + 1) * _BLOCKS_PER_SECOND
        self._gains, self._mixed_blocks = np.tile(steering.gains, (blocks + 1, 1)), 0
        self._talkers, self._blocks = talkers, self._mixed()
        self._path, self._stack = path, ExitStack()
        self._append: Callable[[np.ndarray], None] | None = None
        if path:
            require_writable(path)
        self._start, self._played = np.inf, 0

    def _mixed(self) -> Iterator[np.ndarray]:
        seconds = (np.array_split(second, _BLOCKS_PER_SECOND) for second in self._talkers.seconds())
        mixed: Iterable[np.ndarray] = map(self._mix, chain.from_iterable(seconds))
        for block in (
            mixed if self._placement else on_time(self.steering, mixed, self._talkers.count)
        ):
            self._played += len(block)
            yield block

    def _mix(self, voices: np.ndarray) -> np.ndarray:
        """The rule hears the talkers and moves its gains. In stereo, only those are taken."""
        mono, block = self.steering.mix(voices), self._mixed_blocks
        self._gains[block + 1] = self.steering.gains
        self._mixed_blocks += 1
        if self._placement is None:
            return mono
        ramp = np.linspace(self._gains[block], self._gains[block + 1], len(voices) + 1)[1:]
        return to_pcm(self._placement.hear(voices * ramp))

    def gains_at(self, times: np.ndarray) -> np.ndarray:
        """(times, talkers) the gains that were played at these seconds of the audio."""
        last = self._mixed_blocks
        blocks = np.clip(times * _BLOCKS_PER_SECOND, 0, last)
        before = blocks.astype(int)
        low, high = self._gains[before], self._gains[np.minimum(before + 1, last)]
        return np.asarray(low + (blocks - before)[:, None] * (high - low))

    def start(self, at: float, now: Callable[[], float]) -> None:
        self._start = at
        if self._path:
            self._append = self._stack.enter_context(
                writing_steered(self._path, self._talkers.rate, stereo=bool(self._placement))
            )

    def position(self, times: np.ndarray) -> np.ndarray:
        """Seconds into the audio at these moments; negative before it starts."""
        return times - self._start

    def keep_up(self, position: float) -> None:
        while self._played < position * self._talkers.rate:
            if (block := next(self._blocks, None)) is None:
                return
            if self._append:
                self._append(block)

    def close(self) -> None:
        self._stack.close()


class SoundCard(Player):
    """Through sounddevice. A blocking write returns when the card has made room, so those
    moments follow the card's clock, late by some jitter, just as arrivals follow the EEG's."""

    def __init__(
        self, talkers: Talkers, steering: Rule, device: str, placement: Placement | None = None
    ) -> None:
        super().__init__(talkers, steering, placement=placement)
        chosen = None if device == "default" else int(device) if device.isdecimal() else device
        try:
            self._library = optional_import("sounddevice", "sound", "playing sound")
        except OSError as error:
            raise DeviceError(
                f"cannot play sound ({error}); install PortAudio, or give --sound null"
            ) from None
        try:
            self._card = self._library.OutputStream(
                talkers.rate,
                device=chosen,
                channels=2 if placement else 1,
                dtype="int16",
                latency="high",
            )
        except (self._library.PortAudioError, ValueError) as error:
            raise DeviceError(
                f"cannot open the sound output {device!r} at {talkers.rate} Hz ({error}); list the "
                "outputs with `python -m sounddevice`, or give --sound null or a .wav file"
            ) from None
        self._clock, self._lock = Clock(talkers.rate), threading.Lock()
        self._stopping, self._failure = threading.Event(), ""
        self._stack.callback(self._card.close, ignore_errors=True)

    def start(self, at: float, now: Callable[[], float]) -> None:
        thread = threading.Thread(target=self._play, args=(now,), daemon=True)
        thread.start()
        self._stack.callback(thread.join, 2)
        self._stack.callback(self._stopping.set)

    def _play(self, now: Callable[[], float]) -> None:
        rate = self._talkers.rate
        try:
            self._card.start()
            began = now()
            for block in self._blocks:
                # A null device never blocks, and would swallow all the audio at once.
                ahead = (
                    self._played / rate
                    - self._card.latency
                    - _SLACK_SECONDS
                    - (now() - began) * _FASTEST_CARD
                )
                if self._stopping.wait(max(ahead, 0)):
                    return
                starved = self._card.write(block)
                queued = round(self._card.latency * rate) - self._card.write_available
                heard = self._played - max(queued, 0)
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
            return (times - self._start) * self._clock.rate / self._talkers.rate

    def keep_up(self, position: float) -> None:
        if self._failure:
            raise DeviceError(
                f"the sound stopped ({self._failure}); check the output and the audio"
            )


def open_player(
    talkers: Talkers, sound: str, steering: Rule, placement: Placement | None
) -> Player:
    if sound == "null" or sound.lower().endswith(".wav"):
        return Player(talkers, steering, None if sound == "null" else sound, placement)
    return SoundCard(talkers, steering, sound, placement)


def place(setup: Setup, talkers: Talkers) -> Placement | None:
    """One talker to each ear, or at angles around the head; None if they are mixed to mono. Every
    direction is as loud as any other."""
    if not setup.angles:
        if setup.present != "dichotic":
            return None
        talkers.require(2, 2)
        return Placement([np.array([[1.0, 0]]), np.array([[0, 1.0]])])
    if len(setup.angles) != talkers.count:
        raise InputError(f"give an angle for each of the {talkers.count} talkers")
    if setup.sofa:
        responses = read_sofa(setup.sofa, setup.angles, talkers.rate)
    else:
        responses = [head_response(angle, talkers.rate) for angle in setup.angles]
    return Placement([ears / _speech_gain(ears, talkers.rate) for ears in responses])


def _speech_gain(ears: np.ndarray, rate: int) -> float:
    """Of both ears' power together, for sound with the falling spectrum of speech."""
    hertz = np.geomspace(*_SPEECH_BAND, 500)
    power = sum(np.abs(signal.freqz(ear, worN=hertz, fs=rate)[1]) ** 2 for ear in ears.T)
    return float(np.sqrt(np.mean(power)))
