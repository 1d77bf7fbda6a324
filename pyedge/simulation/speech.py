"""Talkers with the rhythm of speech: syllables in phrases, with pauses between."""

import numpy as np
from scipy import signal

PITCHES = (110, 210)  # of the two talkers, in Hz


def speech_envelope(samples: int, fs: float, rng: np.random.Generator) -> np.ndarray:
    """(samples,) non-negative, with about four and a half syllables a second."""
    envelope = np.zeros(samples)
    time, phrase_end = 0.0, rng.uniform(1.5, 4.0)
    while time * fs < samples:
        length = 0.06 + rng.gamma(3.0, 0.05)
        start, width = int(time * fs), max(round(1.2 * length * fs), 2)
        shape = np.sin(np.pi * np.linspace(0, 1, width) ** 0.7) ** 2
        part = envelope[start : start + width]
        part += rng.lognormal(0, 0.35) * shape[: len(part)]
        time += length
        if time > phrase_end:
            time += rng.uniform(0.15, 0.55)
            phrase_end = time + rng.uniform(1.5, 4.0)
    return envelope


def voice(envelope: np.ndarray, fs: float, t: np.ndarray, rate: int, pitch: float) -> np.ndarray:
    """A buzz through two formants at the seconds `t`, whose loudness follows an envelope."""
    buzz = signal.sawtooth(2 * np.pi * pitch * (t + 0.02 * np.sin(2 * np.pi * 0.7 * t)))
    formants = [signal.lfilter(*signal.iirpeak(f * pitch**0.25, 4, rate), buzz) for f in (170, 480)]
    loudness = np.interp(t * fs, np.arange(len(envelope)), envelope)
    return np.asarray(sum(formants) * loudness ** (1 / 0.6))


def babble(seconds: float, rate: int, pitch: float, rng: np.random.Generator) -> np.ndarray:
    """(samples,) audio within ±0.5: a voice with the rhythm of speech."""
    envelope = speech_envelope(int(seconds * 250) + 2, 250.0, rng)
    audio = voice(envelope, 250, np.arange(round(seconds * rate)) / rate, rate, pitch)
    return np.asarray(0.5 * audio / np.abs(audio).max())
