"""What the wearer gains in everyday scenes: real EEG and sound through the whole engine.

The tests use this too.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import soundfile

import pyedge
from bench.report import table
from bench.scenes import (
    DATA,
    LEVEL,
    RATE,
    Response,
    envelopes_of,
    listeners,
    office,
    stairway,
    story,
)
from pyedge.simulation.room import hear

CALIBRATION, SECONDS = 300, 200  # of each listener's 500 s
STEP, SETTLING = RATE // 2, 10  # samples over which a gain is measured; seconds left out
REPORTED = (0, 2, 4, 6, 8)  # of `listeners`; the others are for choosing settings
Seats = float | tuple[float, float]  # degrees to the right; of two, each in turn


def music(seconds: float, seed: int = 0) -> np.ndarray:
    """Plucked chords, three a second."""
    rng, t = np.random.default_rng(seed), np.arange(2 * RATE) / RATE
    hertz = 110 * 2 ** (np.add.outer([0, 12, 24], [0, 2, 4, 7, 9]) / 12)
    notes = sum(np.sin(2 * np.pi * k * hertz[..., None] * t) / k for k in range(1, 9)) * np.exp(
        -4 * t
    )
    sound = np.zeros(round(seconds * RATE) + len(t))
    for start in range(0, round(seconds * RATE), RATE // 3):
        sound[start : start + len(t)] += notes[range(3), rng.integers(5, size=3)].sum(axis=0)
    return sound[: -len(t)]


def reader(seconds: float, number: int = 0) -> np.ndarray:
    """One of six more real readers, over and over."""
    file = sorted(DATA.glob("readers/*.flac"))[number]
    return np.resize(soundfile.read(file)[0], round(seconds * RATE))


def _turns(samples: int, seed: int) -> np.ndarray:
    """(samples,) 0 or 1, changing every 2 to 8 s."""
    changes = np.cumsum(np.random.default_rng(seed).uniform(2, 8, samples // RATE)) * RATE
    return np.asarray(changes.searchsorted(np.arange(samples)) % 2)


@dataclass(frozen=True)
class Everyday:
    """seats: of the attended talker, the other, and any third source
    third: "music" or "talker"
    glances: everyone changes seat at once, as when the head turns
    """

    seats: tuple[Seats, ...]
    response: Response = office
    third: str = ""
    glances: bool = False

    def images(self, voices: np.ndarray) -> np.ndarray:
        """(sources, samples, 2): each at the two ears, and all equally loud."""
        count, sources, images = len(voices), list(voices.T), []
        if self.third:
            sources.append((music if self.third == "music" else reader)(count / RATE))
        for number, (source, seats) in enumerate(zip(sources, self.seats, strict=True)):
            angles = np.atleast_1d(seats)
            seat = _turns(count, 0 if self.glances else number) % len(angles)
            parts = source[:, None] * (seat[:, None] == np.arange(len(angles)))
            image = hear(parts, [self.response(float(angle)) for angle in angles])[:count]
            images.append(image * LEVEL / image.std())
        return np.array(images)


# Each with the lead in dB that it should give, at the strength of the listeners' own EEG.
SCENES = {
    "office, talkers at ±45°": (Everyday((-45, 45)), 6.5),
    "office, ±10°": (Everyday((-10, 10)), 4.5),
    "stairway, at 3 m": (Everyday((-45, 45), stairway), 3.5),
    "the head glances from talker to talker": (Everyday(((-60, -10), (10, 60)), glances=True), 5),
    "two conversations, one on each side": (Everyday(((-70, -25), (25, 70))), 5.5),
    "music as loud as a talker": (Everyday((-20, 40, -80), third="music"), 3),
    "a third talker": (Everyday((-30, 30, -85), third="talker"), 3),
}


def gains_db(images: np.ndarray, heard: np.ndarray) -> np.ndarray:
    """(steps, sources) by least squares; NaN where a source has under a tenth of its mean power."""
    steps = images.reshape(len(images), -1, 2 * STEP).transpose(1, 0, 2)
    products = steps @ steps.transpose(0, 2, 1)
    gains = np.linalg.pinv(products) @ (steps @ heard.reshape(len(steps), -1, 1))
    powers = products.diagonal(axis1=1, axis2=2)
    decibels = 20 * np.log10(np.maximum(np.abs(gains[..., 0]), 1e-3))
    return np.where(powers >= powers.mean(axis=0) / 10, decibels, np.nan)


class Gain(NamedTuple):
    """lead: the attended talker's mean gain less the others', in dB
    down: the share of the time for which that talker is over 6 dB down
    """

    lead: float
    down: float

    @staticmethod
    def of(images: np.ndarray, heard: np.ndarray) -> "Gain":
        gains = gains_db(images, heard)[SETTLING * RATE // STEP :]
        means, attended = np.nanmean(gains, axis=0), gains[np.isfinite(gains[:, 0]), 0]
        return Gain(float(means[0] - means[1:].mean()), float((attended < -6).mean()))


def weakened(eeg: np.ndarray, seed: int) -> np.ndarray:
    """As weak as around-ear EEG: with three shifted, backward copies, at √3 times the amplitude."""
    shifts = np.random.default_rng(seed).integers(len(eeg), size=3)
    return np.asarray(eeg + np.sqrt(3) * sum(np.roll(eeg[::-1], n, axis=0) for n in shifts))


@cache
def _clean_envelopes() -> np.ndarray:
    return envelopes_of(story(), False)


@cache
def calibrated(number: int, weak: bool) -> tuple[pyedge.Model, np.ndarray]:
    """A listener's model, from clean talkers, and the EEG that follows its calibration."""
    real = listeners()[number]
    eeg = weakened(real.eeg, number) if weak else real.eeg
    whole = replace(real, eeg=eeg, envelopes=_clean_envelopes(), envelope_kind="device")
    with warnings.catch_warnings(action="ignore"):  # a weak one seldom beats chance
        model = pyedge.train(whole.crop(0, CALIBRATION), "auditory")
    return model, eeg[round(CALIBRATION * real.fs) :]


def attended_first() -> np.ndarray:
    """(samples, 2) of the story after the calibration."""
    talker = int(np.asarray(listeners()[0].attended)[-1])
    return story()[CALIBRATION * RATE :][:, [talker - 1, 2 - talker]]


def wear(ears: np.ndarray, model: pyedge.Model, eeg: np.ndarray) -> np.ndarray:
    """What the wearer hears, with no delay."""
    engine = pyedge.Engine(model, RATE, "ears")
    engine.eeg(eeg)
    return engine.audio(np.vstack([ears, ears[: engine.delay]]))[engine.delay :] / 2**15


def gains(images: np.ndarray, weak: bool = False, numbers: Sequence[int] = REPORTED) -> np.ndarray:
    """(listeners, 2) of `Gain`, from the images of `attended_first`."""
    ears = images.sum(axis=0)
    return np.array([Gain.of(images, wear(ears, *calibrated(n, weak))) for n in numbers])


def report() -> str:
    rows: dict[str, list[str]] = {}
    for (name, (scene, target)), weak in product(SCENES.items(), (False, True)):
        lead, down = gains(scene.images(attended_first()), weak).mean(axis=0)
        rows.setdefault(name, [name, f"{target:.1f} dB"]).extend([f"{lead:.1f} dB", f"{down:.1%}"])
    header = ["scene", "target", "lead", "over 6 dB down", "lead, weak EEG", "over 6 dB down"]
    return table(header, rows.values())
