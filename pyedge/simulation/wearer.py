"""A simulated listener who wears the device for as long as it runs, and obeys its cues."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from pyedge.errors import require_choice
from pyedge.simulation.listener import Listener
from pyedge.simulation.options import ListenerOptions, parse_options
from pyedge.simulation.room import Microphones
from pyedge.simulation.speech import PITCHES, babble
from pyedge.sound.files import to_pcm

_STRETCH_SECONDS = 20  # that are made at a time
_OFFSET_MICROVOLTS, _MAINS_MICROVOLTS = 50_000, 500


@dataclass(frozen=True, kw_only=True)
class WearerOptions(ListenerOptions):
    """
    switch_every: seconds after which the wearer turns to the other talker, while there is no cue
    channels: 8 or 16, for one ADS1299 or two
    input: "talkers" for a clean microphone each, or "ears" for one at each ear, in a room
    """

    switch_every: float = 60.0
    channels: int = 16
    input: str = "talkers"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("input", self.input, ("talkers", "ears"))
        self.require("switch_every", self.switch_every > 0, "a positive number of seconds")
        self.require("channels", self.channels in (8, 16), "8 or 16")

    @staticmethod
    def of(options: Mapping[str, Any]) -> "WearerOptions":
        """From names and values, which may be text."""
        return parse_options(WearerOptions, options, "a simulated wearer")


class Wearer:
    """Two talkers who never repeat themselves, and the EEG of someone who listens to one.

    audio_rate, fs: the nominal rates in Hz; the EEG's true rate is `fs` × (1 + drift)
    """

    def __init__(self, options: WearerOptions, audio_rate: int, fs: float) -> None:
        self._options, self._audio_rate = options, audio_rate
        self._fs = fs * (1 + options.drift)
        self._head = Listener(options.channels, options.listener)
        self._rng = np.random.default_rng([options.seed, options.listener, 5])
        self._offsets = _OFFSET_MICROVOLTS * self._rng.uniform(-1, 1, options.channels)
        self._hum = _MAINS_MICROVOLTS * self._rng.uniform(0.5, 1, options.channels)
        self._room = Microphones(options.seed) if options.input == "ears" else None

        self._sound = np.empty((0, len(PITCHES)), np.int16)
        self._eeg = np.empty((len(PITCHES), 0, options.channels))  # for attention to each talker
        self._stretches = self._samples_taken = 0

    def attends(self, second: float) -> int:
        """The talker to whom the wearer attends at this moment, unless cued."""
        return int(second // self._options.switch_every % len(PITCHES)) + 1

    def sound(self, samples: int) -> np.ndarray:
        """The next (samples, 2) int16 of the talkers, or of the ears."""
        while len(self._sound) < samples:
            self._extend()
        piece, self._sound = self._sound[:samples], self._sound[samples:]
        return piece

    def eeg(self, samples: int, cue: int) -> np.ndarray:
        """The next (samples, channels) µV, while this talker is cued (or 0 for none)."""
        while self._eeg.shape[1] < samples:
            self._extend()
        talker = cue or self.attends(self._samples_taken / self._fs)
        piece, self._eeg = self._eeg[talker - 1, :samples], self._eeg[:, samples:]
        self._samples_taken += samples
        return piece

    def _extend(self) -> None:
        start = self._stretches * _STRETCH_SECONDS
        self._stretches += 1
        first, end = (round(second * self._fs) for second in (start, start + _STRETCH_SECONDS))
        times = np.arange(first, end) / self._fs

        voices = [babble(_STRETCH_SECONDS, self._audio_rate, p, self._rng) for p in PITCHES]
        envelopes = np.column_stack([self._loudness(voice, times - start) for voice in voices])
        noise = self._head.background(len(times), self._fs, self._rng) + self._offsets
        noise += np.outer(np.sin(2 * np.pi * self._options.mains * times), self._hum)
        responses = [
            self._head.response(envelopes, np.full(len(times), talker), self._fs)
            for talker in range(1, len(voices) + 1)
        ]
        eeg = noise + self._options.strength * np.array(responses)
        sound = self._room.hear(np.column_stack(voices)) if self._room else np.column_stack(voices)
        self._sound = np.concatenate([self._sound, to_pcm(sound)])
        self._eeg = np.concatenate([self._eeg, eeg], axis=1)

    def _loudness(self, voice: np.ndarray, times: np.ndarray) -> np.ndarray:
        """What the brain follows. It owes nothing to the envelope stage that is to find it."""
        level = ndimage.uniform_filter1d(np.abs(voice), self._audio_rate // 100)
        places = np.clip(np.rint(times * self._audio_rate).astype(int), 0, len(voice) - 1)
        return np.asarray(np.maximum(level[places], 0) ** 0.6)
