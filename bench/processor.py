"""What a piece of work costs on an emulated processor. The input is simulated."""

from collections import Counter
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import pyedge
from bench import peer
from bench.counting import Count, count
from bench.targets import (
    ROOT,
    TARGETS,
    build,
    decoding_job,
    output_of,
    separating_job,
    sound_job,
    specialised_to,
)
from pyedge.core.batch import block_of
from pyedge.core.native import native
from pyedge.simulation.speech import babble

FOLDER = ROOT / "build" / "bench"
WINDOWS = 4  # counted, after one that is not
VARIANTS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "ear profile": ({}, {}),
    "`tuned`": ({}, {"preset": "tuned"}),
    "`auditory`": ({}, {"preset": "auditory"}),
    **{f"{n} channels": ({"channels": n}, {}) for n in (4, 8, 32, 64)},
    **{f"{n} lags": ({}, {"lags": (0, (n - 1) / 31.25)}) for n in (17, 33)},
    **{f"{n} talkers": ({"talkers": n}, {}) for n in (3, 4)},
    "CCA, 4 components": ({}, {"method": "cca"}),
    "125 Hz": ({"fs": 125}, {}),
    "500 Hz": ({"fs": 500}, {}),
}

# The sound job has rows of 64 samples, and its gains ramp through the first 38 of them.
_ROWS_A_SECOND, _RAMPING, _STEADY = 250, slice(4, 36), slice(48, 80)


class Cost(NamedTuple):
    """Per second of signal. Cycles are estimated, and zero unless they were asked for."""

    instructions: int
    cycles: int


class Sound(NamedTuple):
    """At 16 kHz: one talker's envelope, and the mix of two with steady and with ramping gains."""

    envelope: Cost
    steady: Cost
    ramping: Cost

    @staticmethod
    def of(counted: Count) -> "Sound":
        def cost(stage: str, rows: slice) -> Cost:
            both = ([row[stage] for row in x[rows]] for x in (counted.pushes, counted.cycles))
            return Cost(*(round(_ROWS_A_SECOND * sum(x) / len(x)) for x in both))

        return Sound(cost("envelope", _STEADY), cost("gain", _STEADY), cost("gain", _RAMPING))

    def device(self, decoder: Cost, ramping: bool = False) -> Cost:
        """The whole of it: the decoder, two envelopes and the mix."""
        parts = (decoder, self.envelope, self.envelope, self.ramping if ramping else self.steady)
        return Cost(*map(sum, zip(*parts, strict=True)))


@dataclass(frozen=True, eq=False)
class Case:
    model: pyedge.Model
    rows: np.ndarray

    @staticmethod
    @cache
    def of(variant: str) -> "Case":
        scene, settings = VARIANTS[variant]
        recording = pyedge.simulate(120, strength=6, switch_every=30, **scene)
        model = pyedge.train(recording, **settings)
        timing = model.design.timing
        frames = timing.delay + (1 + WINDOWS) * timing.window
        return Case(model, block_of(model, recording).rows[: -(-frames // 8) * 8 * timing.factor])

    def per_second(self, pushes: list[Counter[str]], per_push: int) -> Counter[str]:
        """Over the last WINDOWS windows' worth of pushes, or as near as whole pushes come."""
        timing = self.model.design.timing
        taken = round(WINDOWS * timing.window_samples / per_push)
        total: Counter[str] = sum(pushes[-taken:], Counter())
        return Counter({k: round(n * timing.fs / (taken * per_push)) for k, n in total.items()})

    @property
    def frame(self) -> int:
        return self.model.design.timing.factor

    def cost(self, counted: Count, per_push: int) -> Cost:
        both = (counted.pushes, counted.cycles)
        return Cost(*(self.per_second(pushes, per_push).total() for pushes in both))


def _talkers() -> np.ndarray:
    audio = 30000 * babble(_STEADY.stop / _ROWS_A_SECOND, 16000, 120, np.random.default_rng(0))
    return np.c_[audio, audio[::-1]].astype(np.int16)


class Processor:
    """One build of the core for one target. With `timed`, it also estimates cycles."""

    def __init__(
        self, target: str, name: str = "general", *options: str, timed: bool = False
    ) -> None:
        self.target, self._timed = target, timed
        self.folder = build(target, FOLDER / f"{target}-{name}", *options, only="runner")

    def specialised(self, case: Case) -> "Processor":
        options = specialised_to(case.model.block)
        return Processor(self.target, "specialised", *options, timed=self._timed)

    def _count(self, program: Path, job: bytes) -> Count:
        return count(self.target, program, job, program.parent, self._timed)

    def run(self, case: Case, per_push: int, gather: bool = True) -> Count:
        """Its counts, once the bits have proved right. The output ends with the stack used."""
        job = decoding_job(case.model.block, case.rows, per_push, gather)
        counted = self._count(self.folder / "runner.elf", job)
        if counted.output[:-4] != native.Decoder(case.model.block).push(case.rows):
            raise RuntimeError(f"{self.folder.name} gives other bits than the host")
        return counted

    def cost(self, case: Case, per_push: int = 0, gather: bool = True) -> Cost:
        """By default, at a frame a push."""
        per_push = per_push or case.frame
        return case.cost(self.run(case, per_push, gather), per_push)

    def code_bytes(self) -> int:
        """What calling the decoder links in, tables and compiler helpers included."""
        prefix, program = TARGETS[self.target].prefix, self.folder / "core.elf"
        toolchain = (ROOT / "board" / "toolchains" / f"{self.target}.cmake").read_text()
        cpu = toolchain.partition('CPU_FLAGS "')[2].partition('"')[0].split()
        roots = "-Wl,--gc-sections,-e,pyedge_push,-u,pyedge_init,-u,pyedge_mark_gap"
        library = self.folder / "core" / "libpyedge_core.a"
        output_of(f"{prefix}gcc", *cpu, "-nostdlib", roots, library, "-lgcc", "-o", program)
        return int(output_of(f"{prefix}size", program).split()[6])

    def sound(self) -> Sound:
        job = sound_job(_talkers(), 16000, _ROWS_A_SECOND)
        return Sound.of(self._count(self.folder / "runner.elf", job))

    def separating(self, ears: np.ndarray, gains_q15: np.ndarray) -> Count:
        job, expected = separating_job(ears, gains_q15)
        counted = self._count(self.folder / "runner.elf", job)
        if counted.output != expected:
            raise RuntimeError(f"{self.folder.name} gives other bits than the host")
        return counted

    def run_peer(self, name: str, job: bytes) -> Count:
        option, source = f"-DCMSIS_DSP={peer.sources(FOLDER)}", ROOT / "bench" / "cmsis"
        folder = FOLDER / f"{self.target}-peer"
        return self._count(
            build(self.target, folder, option, source=source, only=name) / f"{name}.elf", job
        )

    def peer_decoder(self, kind: str, case: Case, per_push: int) -> Cost:
        """The fastest CMSIS-DSP decoder that filters "each" channel, or "once"."""
        costs = []
        for name in peer.builds(self.target, kind):
            counted = self.run_peer(name, peer.job(case.model, case.rows, per_push, kind == "once"))
            if not peer.error(case.model, case.rows, counted.output) < 0.005:
                raise RuntimeError(f"the {name} peer computes wrong correlations on {self.target}")
            costs.append(case.cost(counted, per_push))
        return min(costs)

    def peer_sound(self, kind: str) -> Sound:
        """The fastest CMSIS-DSP stages whose envelope has "four bands", or "one band"."""
        found = []
        for name in peer.builds(self.target, kind):
            counted = self.run_peer(name, sound_job(_talkers(), 16000, _ROWS_A_SECOND))
            if not peer.sound_error(_talkers(), counted.output, kind == "one band") < 0.02:
                raise RuntimeError(f"the {name} peer computes wrong sound on {self.target}")
            found.append(Sound.of(counted))
        return min(found)
