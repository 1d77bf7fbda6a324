"""Real voices that take turns, a simulated brain that listens, and the gains in what comes out."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile
from scipy import ndimage, signal

import pyedge
from bench.scenes import LEVEL, speech
from pyedge.core.separator import RATE
from pyedge.simulation import Listener
from pyedge.sound import render, with_audio

FS = 250
REAL = 2.0  # the strength at which the simulated brain, on these voices, has real EEG's d'
STEP = RATE // 4  # samples over which a gain is measured


@dataclass(frozen=True, eq=False)
class Talk:
    """voices: (samples, 2); talking: (steps, 2) who has the floor; attended: (steps,), from 1"""

    voices: np.ndarray
    talking: np.ndarray
    attended: np.ndarray
    seed: int

    @staticmethod
    def of(script: list[tuple[float, str, int]], seed: int = 0) -> "Talk":
        """Each line is its seconds, the digits of those who talk, and the attended talker."""
        steps = [round(seconds * RATE / STEP) for seconds, _, _ in script]
        talking = np.repeat([["1" in who, "2" in who] for _, who, _ in script], steps, axis=0)
        attended = np.repeat([talker for _, _, talker in script], steps)
        voices = speech(len(talking) * STEP / RATE + 15, (seed % 3, (seed + 1) % 3))
        voices = voices[seed * 12345 % (15 * RATE) :][: len(talking) * STEP]
        return Talk(voices * talking.repeat(STEP, axis=0), talking, attended, seed)

    def microphones(self, noise_db: float = -30, leak_db: float = -np.inf) -> np.ndarray:
        """In dB against a talker. The noise falls with frequency, and the leak is 4 ms late."""
        white = np.random.default_rng(self.seed).normal(size=self.voices.shape)
        noise = signal.lfilter([1], [1, -0.9], white, axis=0)
        leak = np.roll(self.voices[:, ::-1], RATE // 250, axis=0) * 10 ** (leak_db / 20)
        return np.asarray(self.voices + leak + noise / noise.std() * LEVEL * 10 ** (noise_db / 20))

    def eeg(self, strength: float) -> pyedge.Recording:
        head, labels = Listener(16, 0, adapting=True), self.attended.repeat(STEP)[:: RATE // FS]
        level = ndimage.uniform_filter1d(np.abs(self.voices), RATE // 100, axis=0)[:: RATE // FS]
        eeg = head.background(len(labels), FS, np.random.default_rng([self.seed, 1]))
        eeg += strength * head.response(level.clip(0) ** 0.6, labels, FS)
        return pyedge.Recording(eeg, FS, np.zeros((len(eeg), 2)), labels)

    def gains_db(self, heard: np.ndarray) -> np.ndarray:
        """(steps, 2) by least squares on the voices; NaN where a voice is too faint to tell."""
        steps = min(len(heard), len(self.voices)) // STEP
        voices = self.voices[: steps * STEP].reshape(steps, STEP, 2)
        gains = np.linalg.pinv(voices) @ heard[: steps * STEP].reshape(steps, STEP, 1)
        return np.where(
            voices.std(axis=1) > LEVEL / 5, 20 * np.log10(gains[..., 0].clip(1e-3)), np.nan
        )

    def speakers_db(self, heard: np.ndarray) -> tuple[float, float]:
        """Of whoever talks alone: the mean gain, and the least after a turn's first second."""
        gains = self.gains_db(heard)
        alone = (self.talking & ~self.talking[:, ::-1])[: len(gains)]
        settled = alone & np.roll(alone, RATE // STEP, axis=0)
        return float(np.nanmean(gains[alone])), float(np.nanmin(gains[settled]))

    def advantages_db(self, heard: np.ndarray) -> np.ndarray:
        """Of the attended talker over the other, at each step in which both are heard."""
        gains = self.gains_db(heard)
        leads = (gains[:, 0] - gains[:, 1]) * np.where(self.attended == 1, 1, -1)[: len(gains)]
        return np.asarray(leads[np.isfinite(leads)])


def turns(seconds: float, total: float, seed: int = 0) -> Talk:
    """The listener follows whoever talks."""
    return Talk.of([(seconds, "1", 1), (seconds, "2", 2)] * round(total / seconds / 2), seed)


def both(total: float, seed: int = 0) -> Talk:
    return Talk.of([(60, "12", 1), (60, "12", 2)] * round(total / 120), seed)


def overlaps(habit: str, total: float, seed: int = 0) -> Talk:
    """Turns of 6 s, and 8 s in which both talk between them. Then the listener attends to their
    "favourite", who changes every two minutes, to "either" at random, to the "newcomer", or to the
    "holder" of the floor."""
    rng, script = np.random.default_rng(seed), []
    for turn in range(round(total / 14)):
        holder, favourite = 1 + turn % 2, 1 + turn * 14 // 120 % 2
        choices = {"favourite": favourite, "holder": holder, "newcomer": 3 - holder}
        script += [(6.0, str(holder), holder), (8.0, "12", choices.get(habit, rng.choice([1, 2])))]
    return Talk.of(script, seed)


def _heard_by(talk: Talk, sound: np.ndarray, file: Path, strength: float) -> pyedge.Recording:
    soundfile.write(file, sound, RATE, "FLOAT")
    return with_audio(talk.eeg(strength), [file], kind="device")


@cache
def model() -> pyedge.Model:
    """`auditory`, from 16 minutes in which both talk."""
    with TemporaryDirectory() as folder:
        talk = both(960, seed=100)
        return pyedge.train(
            _heard_by(talk, talk.microphones(), Path(folder, "a.wav"), REAL), "auditory"
        )


def rendered(
    talk: Talk, rule: str, sound: np.ndarray | None = None, strength: float = REAL
) -> tuple[np.ndarray, pyedge.Track]:
    """What `decode --render` writes."""
    with TemporaryDirectory() as folder:
        sound = talk.microphones() if sound is None else sound
        recording = _heard_by(talk, sound, Path(folder, "talkers.wav"), strength)
        track, path = pyedge.decode(model(), recording), Path(folder, "heard.wav")
        track = render(model(), recording, track, path, steering=rule)
        return soundfile.read(path)[0], track
