"""Real speech in measured rooms, and real EEG given such a room. The tests use this too."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import h5py
import numpy as np
import soundfile
from pystoi import stoi
from scipy import ndimage, signal

import pyedge
from bench.targets import ROOT
from pyedge.core.separator import HOP, RATE, Separator
from pyedge.reference.envelope import POWER, envelope
from pyedge.simulation.room import hear
from pyedge.sound import with_audio, with_ears
from pyedge.sound.files import to_pcm

DATA = Path(os.environ.get("PYEDGE_DATA", ROOT.parent / "shared" / "data"))
LEVEL = 0.03  # each talker's RMS, of full scale
Response = Callable[[float], np.ndarray]  # from degrees to the right, to (taps, 2)


@cache
def _measured(name: str) -> np.ndarray:
    """(angles, taps, 2) from 90° left to 90° right, without the delay that they begin with."""
    with h5py.File(DATA / "rooms" / f"UniS_{name}_BRIR_16k.sofa") as file:
        responses = file["Data.IR"][:].transpose(0, 2, 1)
    ahead = responses[len(responses) // 2]
    start = int(np.abs(ahead[:, 0]).argmax()) - HOP // 2
    return np.asarray(responses[:, start:] / np.linalg.norm(ahead[:, 0]))


def office(angle: float) -> np.ndarray:
    return np.asarray(_measured("Room_A")[round((angle + 90) / 5)])


def anechoic(angle: float) -> np.ndarray:
    return np.asarray(_measured("Anechoic")[round((angle + 90) / 5)])


@cache
def _stairway(metres: int) -> np.ndarray:
    """As `_measured`, for another head in a stairway, every 15°."""
    responses = np.load(DATA / "rooms" / "stairway.npz")["responses"][metres - 1].transpose(0, 2, 1)
    ahead = responses[len(responses) // 2]
    start = int(np.abs(ahead[:, 0]).argmax()) - HOP // 2
    return np.asarray(responses[:, start:] / np.linalg.norm(ahead[:, 0]))


def stairway(angle: float, metres: int = 3) -> np.ndarray:
    return np.asarray(_stairway(metres)[round((angle + 90) / 15)])


@cache
def _reading(reader: int) -> np.ndarray:
    sound, rate = soundfile.read(sorted((DATA / "speech").glob("*.ogg"))[reader], always_2d=True)
    speech = signal.resample_poly(sound[:, 0], RATE, rate)
    return np.asarray(speech * LEVEL / speech.std())


def speech(seconds: float, readers: Sequence[int] = (0, 1)) -> np.ndarray:
    """(samples, readers): each of up to three real readers, over and over."""
    return np.column_stack([np.resize(_reading(r), round(seconds * RATE)) for r in readers])


def babble(seconds: float, response: Response = office) -> np.ndarray:
    """(samples, 2) of 24 voices from twelve angles, with an RMS of `LEVEL`."""
    rng, loop = np.random.default_rng(0), 37  # seconds, after which it repeats
    angles = np.linspace(-85, 85, 12).repeat(2)
    readings = speech(loop, [voice % 3 for voice in range(len(angles))]).T
    voices = np.column_stack([np.roll(v, rng.integers(len(v))) for v in readings])
    ears = hear(voices, [response(angle) for angle in angles])[: loop * RATE]
    return np.resize(ears * LEVEL / ears.std(), (round(seconds * RATE), 2))


@dataclass(frozen=True)
class Scene:
    """angles: of the talkers, or none for a microphone each, which hears the other at -10 dB
    babble_db: relative to each talker at the ears
    """

    angles: tuple[float, ...] = ()
    babble_db: float = -np.inf
    response: Response = office

    def ears(self, voices: np.ndarray) -> np.ndarray:
        if not self.angles:
            return np.asarray(voices + 10 ** (-10 / 20) * voices[:, ::-1])
        ears = hear(voices, [self.response(angle) for angle in self.angles])[: len(voices)]
        if self.babble_db > -np.inf:
            each = ears.std() / np.sqrt(voices.shape[1]) / LEVEL
            ears += each * 10 ** (self.babble_db / 20) * babble(len(ears) / RATE, self.response)
        return ears


# Each with the share of the clean talkers' d' that separating must keep.
SCENES = {
    "talkers at −45° and 45°": (Scene((-45, 45)), 0.85),
    "0° and 60°": (Scene((0, 60)), 0.78),
    "20° and 70°": (Scene((20, 70)), 0.68),
    "±45°, babble 10 dB below each talker": (Scene((-45, 45), -10), 0.58),
    "a microphone per talker, each hearing the other at −10 dB": (Scene(), 0.95),
}


def _flattened(voice: np.ndarray) -> np.ndarray:
    """A voice without its pauses, divided by its own amplitude until that is level."""

    def amplitude(sound: np.ndarray) -> np.ndarray:
        rows = ndimage.uniform_filter1d(envelope(sound * 2**15, RATE, 250), 3) ** (1 / POWER)
        return np.interp(np.arange(len(sound)) / 64 - 0.5, np.arange(len(rows)), rows / rows.mean())

    voice = voice[amplitude(voice) > 0.15]
    for _ in range(3):
        voice = voice / amplitude(voice)
    return voice


@cache
def listeners() -> list[pyedge.Recording]:
    return [pyedge.load(file) for file in sorted((DATA / "near-ear").glob("*.npz"))]


@cache
def story() -> np.ndarray:
    """(samples, 2) of real voices, made to have the envelopes that all the listeners heard."""
    heard = listeners()[0]
    times = np.arange(round(heard.duration * RATE)) / RATE
    voices = []
    for reader, wanted in enumerate(heard.envelopes.T):
        wanted = np.interp(times, np.arange(len(wanted)) / heard.fs, np.maximum(wanted, 0))
        voice = np.resize(_flattened(_reading(reader)), len(times)) * wanted ** (1 / POWER)
        voices.append(voice * LEVEL / voice.std())
    return np.column_stack(voices)


def envelopes_of(sound: np.ndarray, separated: bool) -> np.ndarray:
    """At the listeners' rate, by the way of `pyedge convert` with --ears or with --audio."""
    with TemporaryDirectory() as folder:
        file = Path(folder, "sound.wav")
        soundfile.write(file, sound, RATE, "FLOAT")
        if separated:
            return with_ears(listeners()[0], file, kind="device").envelopes
        return with_audio(listeners()[0], [file], kind="device").envelopes


def d_prime(envelopes: np.ndarray, trained_on: np.ndarray | None = None) -> float:
    """The listeners' mean, with `auditory` in the C core, over five consecutive folds.

    A window without evidence counts as zero, so that nothing is gained by giving one up.
    """
    scores = []
    for listener in listeners():
        heard, taught = (
            replace(listener, envelopes=e, envelope_kind="device")
            for e in (envelopes, envelopes if trained_on is None else trained_on)
        )
        margins = []
        for start, end in pairwise(np.linspace(0, heard.duration, 6)):
            rest = [taught.crop(a, b) for a, b in ((0, start), (end, heard.duration)) if b > a]
            track = pyedge.decode(pyedge.train(rest, "auditory"), heard)
            middles = track.time - track.time[0] / 2
            sign = np.where(
                np.asarray(heard.attended)[(middles * heard.fs).astype(int)] == 1, 1, -1
            )
            margin = sign * (track.evidence[:, 0] - track.evidence[:, 1])
            margins.append(margin[(middles >= start) & (middles < end)])
        scores.append(np.concatenate(margins).mean() / np.concatenate(margins).std())
    return float(np.mean(scores))


def talker_ratios(outputs: np.ndarray, voices: np.ndarray, taps: int = 2048) -> np.ndarray:
    """(2,) dB of each output's own talker over the other, by regressing it on the dry voices."""
    options = {"nperseg": 4 * taps, "axis": 0}
    between = signal.csd(voices[:, :, None], voices[:, None, :], **options)[1]
    with_output = signal.csd(voices[:, :, None], outputs[:, None, :], **options)[1]
    responses = np.linalg.solve(between, with_output)  # (frequencies, voices, outputs)
    powers = (np.abs(responses) ** 2 * between[:, [0, 1], [0, 1], None].real).sum(axis=0)
    return np.asarray(10 * np.log10(powers.diagonal() / powers[::-1].diagonal()))


def steered(ears: np.ndarray, attended: int) -> np.ndarray:
    """The left and right sound with the other talker at the floor of -12 dB, and no delay."""
    pcm = to_pcm(np.pad(ears, ((0, 2 * HOP - len(ears) % HOP), (0, 0))))
    engine = pyedge.Engine(None, RATE, "ears", choice=str(attended + 1))
    return engine.audio(pcm)[engine.delay :][: len(ears)] / 2**15


def talkers_in(ears: np.ndarray) -> np.ndarray:
    """What the core separates, with no delay."""
    pcm = to_pcm(np.pad(ears, ((0, 2 * HOP - len(ears) % HOP), (0, 0))))
    return Separator().push(pcm).talkers[HOP:][: len(ears)] / 2**15


def estoi(sound: np.ndarray, alone: np.ndarray) -> np.ndarray:
    """(2,) at each ear, against what that ear would get from the attended talker alone."""
    return np.array([stoi(alone[:, ear], sound[:, ear], RATE, extended=True) for ear in (0, 1)])
