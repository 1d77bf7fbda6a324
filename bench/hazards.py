"""What the engine does to warning sounds, and to acoustic feedback. The tests use this too."""

from collections.abc import Iterator
from functools import cache
from itertools import product

import numpy as np
import soundfile
from scipy import signal

import pyedge
from bench.report import table
from bench.scenes import DATA, RATE, office
from pyedge.simulation.room import hear

SECONDS, STEP = 5, RATE // 10  # of a warning; samples over which its gain is measured
# The RMS of talk and the ceiling in dB of full scale: at line level, and from an INMP441.
LEVELS = {"line": (-30, 0), "microphone": (-58, -20)}
ROOMS = ("silence", "ticking", "faint speech", "talk")
SIDES = {"left": -70, "ahead": 0, "right": 70}
LOOP_FROM = 6
ABOVE_DB = 15  # a warning, over the talk


def _unit(sound: np.ndarray) -> np.ndarray:
    return np.asarray(sound / sound.std())


@cache
def warnings() -> dict[str, np.ndarray]:
    """Each with an RMS of 1: made-up alarms and music, and the recordings in sounds/."""
    t, rng = np.arange(SECONDS * RATE) / RATE, np.random.default_rng(0)

    def tone(hertz: float | np.ndarray) -> np.ndarray:
        return np.asarray(np.sin(2 * np.pi * np.cumsum(hertz + 0 * t) / RATE))

    music = np.zeros(len(t))
    for start, step in product(range(0, len(t), RATE // 3), range(3)):
        note = 110 * 2 ** ((12 * step + rng.choice([0, 4, 7, 9])) / 12)
        chord = sum(tone(k * note) / k for k in range(1, 5)) * np.exp(-4 * t)
        music[start:] += chord[: len(t) - start]
    made = {
        "smoke alarm": tone(3100),
        "smoke alarm in threes": tone(3100) * (t % 1 < 0.5) * (t % 4 < 3),
        "fire bell": (tone(800) + tone(2100) + tone(3700) / 2) * np.exp(-20 * (t % 0.05)),
        "car horn": sum(tone(k * hertz) / k for hertz in (410, 505) for k in range(1, 8)),
        "wailing siren": tone(1000 + 400 * np.sin(2 * t)),
        "two-tone siren": tone(np.where(t % 1.3 < 0.65, 440, 585)),
        "reversing beeper": tone(1100) * (t % 1.8 < 0.95),
        "music": music,
    }
    real = {file.stem: soundfile.read(file)[0] for file in sorted(DATA.glob("sounds/*.flac"))}
    return {name: _unit(np.resize(sound, len(t))) for name, sound in (made | real).items()}


@cache
def talk(seconds: int) -> np.ndarray:
    """(samples, 2) of two real readers, whose sum has an RMS of 1."""
    files = sorted(DATA.glob("readers/*.flac"))[:2]
    voices = [_unit(np.resize(soundfile.read(file)[0], seconds * RATE)) for file in files]
    return np.asarray(np.column_stack(voices) / np.sqrt(2))


@cache
def _room(room: str, input: str, seconds: int) -> np.ndarray:
    """On the scale of `talk`."""
    tick = np.resize(warnings()["clock-tick-1"], seconds * RATE)
    sources = {
        "silence": 0 * talk(seconds),
        "ticking": np.c_[tick, tick] / np.abs(tick).max() * 10 ** (-25 / 20),
        "faint speech": talk(seconds) * 10 ** (-30 / 20),
        "talk": talk(seconds),
    }[room]
    if input == "talkers":
        return sources
    ears, usual = (hear(x, [office(-45), office(45)])[: len(x)] for x in (sources, talk(seconds)))
    return np.asarray(ears / usual.std())


def _placed(sound: np.ndarray, side: str, input: str) -> np.ndarray:
    if input == "ears":
        ears = hear(sound[:, None], [office(SIDES[side])])[: len(sound)]
        return np.asarray(ears / np.sqrt(ears.var(axis=0).mean()))
    right = (1 + np.sign(SIDES[side])) / 2
    return np.outer(sound, [1 - right, right])


def warning_db(
    name: str, room: str, side: str, input: str, level: str, before: int = 10, **settings: str
) -> tuple[float, float, float]:
    """A warning's lowest gain in any 0.1 s, its mean gain, and its level over the talk, in dB.

    The wearer holds talker 1, so that steering is at its deepest, and the room goes on meanwhile.
    A gain is found by least squares of the output on the warning and the room. Steps in which the
    warning is below the room are left out. It is made softer if the ceiling would take its peaks.
    """
    (talk_db, ceiling_db), start = LEVELS[level], before * RATE
    rms, ceiling = 10 ** (talk_db / 20), 10 ** (ceiling_db / 20)
    warning = _placed(warnings()[name], side, input) * rms * 10 ** (ABOVE_DB / 20)
    warning *= min(1, 0.45 * ceiling / np.abs(warning).max())
    sound = _room(room, input, before + SECONDS) * rms
    rest = sound[start:].copy()
    sound[start:] += warning

    chosen: dict[str, float | str] = {"ceiling": ceiling_db, "choice": "1", **settings}
    engine = pyedge.Engine(None, RATE, input, **chosen)  # type: ignore[arg-type]
    heard = engine.audio(np.vstack([sound, sound[: engine.delay]]))[engine.delay + start :] / 2**15

    if input == "talkers":
        sources = np.c_[warning.sum(axis=1), rest]
    else:
        sources = np.c_[warning.ravel(), rest.ravel()]
    steps = sources.reshape(len(warning) // STEP, -1, sources.shape[1])
    gains = (np.linalg.pinv(steps) @ heard.reshape(len(steps), -1, 1))[:, 0, 0]
    powers = np.square(steps).mean(axis=1)
    clear = powers[:, 0] > np.maximum(powers[:, 1:].sum(axis=1), (8 / 2**15) ** 2)
    given, squares = powers[clear, 0], gains[clear] ** 2
    ratios = squares.min(), np.average(squares, weights=given), given.mean() / rms**2
    lowest, mean, over = 10 * np.log10(ratios)
    return lowest, mean, over


def howl(
    loop_db: float,
    input: str,
    level: str,
    seconds: int = 16,
    outside: np.ndarray | None = None,
    **settings: str,
) -> np.ndarray:
    """(seconds,) dB over the talk of what is heard, with a path from earphone to microphone.

    The path passes 1.5 to 4 kHz, and takes 4 ms beside the engine's 2. After `LOOP_FROM` seconds,
    it has this gain at its peak, into the first microphone. `outside` is added to that one too.
    """
    talk_db, ceiling_db = LEVELS[level]
    rms, block = 10 ** (talk_db / 20), 64
    sound = _room("talk", input, seconds) * rms
    sound[:, 0] += 0 if outside is None else outside * rms
    chosen: dict[str, float | str] = {"ceiling": ceiling_db, **settings}
    engine = pyedge.Engine(None, RATE, input, **chosen)  # type: ignore[arg-type]
    b, a = signal.butter(2, (1500, 4000), "band", fs=RATE)
    state, back, heard = np.zeros(4), np.zeros(block), np.zeros(len(sound))
    for at in range(0, len(sound), block):
        sound[at : at + block, 0] += back * 10 ** (loop_db / 20) * (at >= LOOP_FROM * RATE)
        heard[at : at + block] = (
            engine.audio(sound[at : at + block]).reshape(block, -1)[:, 0] / 2**15
        )
        back, state = signal.lfilter(b, a, heard[at : at + block], zi=state)
    return np.asarray(20 * np.log10(heard.reshape(seconds, -1).std(axis=1) / rms))


def mean_db(seconds: np.ndarray) -> float:
    """Of what `howl` gives, from two seconds after the loop has closed."""
    return float(10 * np.log10(np.mean(10 ** (seconds[LOOP_FROM + 2 :] / 10))))


def scenes(names: list[str]) -> Iterator[tuple[str, str, str]]:
    """Every warning after every room, with the sides taken in turn."""
    for (n, name), (m, room) in product(enumerate(names), enumerate(ROOMS)):
        yield name, room, list(SIDES)[(n + m) % len(SIDES)]


def report() -> str:
    heard: list[list[object]] = []
    loops: list[list[object]] = []
    for input, level in product(("talkers", "ears"), LEVELS):
        every = product(warnings(), ROOMS, SIDES)
        found = np.array([warning_db(*scene, input, level) for scene in every])
        lowest, mean = np.min(found[:, 0]), np.median(found[:, 1])
        heard.append([input, level, len(found), f"{lowest:.1f}", f"{mean:.1f}"])
        howls = (howl(db, input, level, 40) for db in (6, 11, 13, 20))
        loops.append([input, level, *(f"{mean_db(seconds):.0f}" for seconds in howls)])
    return "\n\n".join(
        [
            table(["input", "level", "scenes", "lowest gain, dB", "median gain, dB"], heard),
            table(["dB over the talk", "level", "loop 6 dB", "11 dB", "13 dB", "20 dB"], loops),
        ]
    )
