"""What the wearable's application costs under QEMU, beside the same job with CMSIS-DSP.

The talkers and the EEG are simulated, and the EEG's clock runs 0.13 % fast against the audio's.
"""

import struct
from collections import Counter
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bench import peer
from bench.counting import count
from bench.processor import FOLDER, Case, Cost
from bench.targets import ROOT, TARGETS, build, output_of
from pyedge.core.decoder import RESULT
from pyedge.simulation.wearer import Wearer, WearerOptions

RATE, BLOCK, FS = 16000, 32, 250
BLOCKS, COUNTED = 2048, 2 * 496  # two windows, once the gains move and the row clock has settled
SOUND_KEPT = 8192
COUNTED_ON = ("m0", "m4")
# The source files behind each part. Any other is the decoder's.
PARTS = {
    "separating: transforms": ("transform",),
    "separating: masks": ("mask",),
    "separating: images": ("separate",),
    "separating: learning": ("onsets", "locate", "templates", "background", "scene", "wearer"),
    "envelopes": ("envelope",),
    "mix": ("gain",),
    "limiter": ("limiter", "guard", "engine_guard"),
    "steering": ("steer", "voices", "judge", "sound", "stereo", "engine_audio", "engine_ears"),
    "storing the audio": ("audio_ring",),
    "making rows": ("engine_eeg", "engine_rows", "rows", "row_clock", "stream"),
    "main loop": ("board", "wearable", "controls", "engine"),
    "decoder": (),
}
SEEDS = {"talkers": 0, "ears": 2}  # in which both talkers are heard from the start
_STEP = np.dtype([("ticks", "<u4"), ("counts", "<i4", 16), ("sound", "<i2", (BLOCK, 2))])


@dataclass(frozen=True)
class Load:
    """
    parts: per second of sound
    results: of each window, as steering judged them
    sound: the last that was played
    """

    parts: dict[str, Cost]
    results: np.ndarray
    sound: np.ndarray
    stack_bytes: int

    @property
    def total(self) -> Cost:
        return Cost(*map(sum, zip(*self.parts.values(), strict=True)))


def job_of(block: bytes, sound: np.ndarray, counts: np.ndarray, seconds: np.ndarray) -> bytes:
    """From whole blocks of (samples, 2) int16, and (samples, 16) counts with their times."""
    steps, ticks = np.zeros(len(sound) // BLOCK, _STEP), np.rint(1e6 * seconds).astype(int)
    steps["sound"] = sound.reshape(-1, BLOCK, 2)
    during = (ticks - 1) // (10**6 * BLOCK // RATE)
    steps["ticks"][during], steps["counts"][during] = ticks, counts
    return struct.pack("<2I", len(block), len(steps)) + block + steps.tobytes()


class Output(NamedTuple):
    """sound: the last that was played; hash: of all of it"""

    results: np.ndarray
    sound: np.ndarray
    hash: int
    rows_lost: int
    stack_bytes: int

    @staticmethod
    def of(data: bytes) -> "Output":
        end = len(data) - 12 - 2 * SOUND_KEPT
        results, sound = np.frombuffer(data[:end], RESULT), np.frombuffer(data[end:-12], "<i2")
        return Output(results, sound, *struct.unpack("<3I", data[-12:]))


@cache
def _job(input: str) -> bytes:
    case, options = Case.of("ear profile"), WearerOptions(input=input, seed=SEEDS[input])
    seconds = np.arange(0.005, BLOCKS * BLOCK / RATE, 1 / (FS * (1 + options.drift)))
    sound = Wearer(options, RATE, FS).sound(BLOCKS * BLOCK)
    return job_of(case.model.block, sound, case.rows[: len(seconds), :16], seconds)


def program(target: str, name: str, within: Path = FOLDER) -> Path:
    """The application for "talkers" or "ears", or a program that needs CMSIS-DSP."""
    is_own = name in ("talkers", "ears")
    options = [] if is_own else [f"-DCMSIS_DSP={peer.sources(FOLDER)}"]
    folder = within / f"{target}-{'application' if is_own else 'peer'}"
    build(target, folder, *options, source=ROOT / "bench" / "programs", only=name)
    return folder / f"{name}.elf"


def load(target: str, name: str) -> Load:
    job = _job("ears" if name == "ears" else "talkers")
    counted = count(target, program(target, name), job, machine="m4")
    results, sound, _, lost, stack = Output.of(counted.output)
    if lost or results["flags"][1:].any() or len(results) < 3:
        raise RuntimeError(f"{name} is not at work on {target}: {lost} rows lost, {results}")

    part_of = {file: part for part, files in PARTS.items() for file in files}
    totals: list[Counter[str]] = [Counter(), Counter()]
    for total, steps in zip(totals, (counted.pushes, counted.cycles), strict=True):
        for file, n in sum(steps[-COUNTED:], Counter()).items():
            total[part_of.get(file, "decoder")] += round(n * RATE / (BLOCK * COUNTED))
    parts = {part: Cost(totals[0][part], totals[1][part]) for part in PARTS}
    return Load(parts, results, sound, stack)


def sizes(target: str, name: str) -> tuple[int, int]:
    """Bytes of flash, and of the RAM that the application and its decoder hold."""
    file, prefix = program(target, name), TARGETS[target].prefix
    listing = (line.split() for line in output_of(f"{prefix}nm", "-S", file).splitlines())
    held = [int(x[1], 16) for x in listing if x[-1] in ("wearable", "memory", "separator")]
    return int(output_of(f"{prefix}size", file).split()[6]), sum(held)


def best_peer(target: str, ours: Load) -> Load:
    """The fastest build, once each has shown that it gives pyedge's correlations and sound.

    Their filters start differently, so only the last window is compared.
    """
    found = []
    for name in ("peer_q15", "peer_f32" if target == "m4" else "peer_own_dot"):
        theirs = load(target, name)
        apart = theirs.results["correlation_q15"] - ours.results["correlation_q15"]
        error = np.linalg.norm(theirs.sound - ours.sound) / np.linalg.norm(ours.sound)
        if np.abs(apart[-1]).max() > 0.005 * 2**15 or error > 0.01:
            raise RuntimeError(f"{name} gives other results than pyedge on {target}")
        found.append(theirs)
    return min(found, key=lambda one: one.total)
