"""What the decoder alone costs on an emulated processor. The input is simulated."""

from collections import Counter
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

import pyedge
from bench.counting import Count, count
from bench.targets import (
    ROOT,
    TARGETS,
    build,
    decoding_job,
    output_of,
    specialised_to,
)
from pyedge.core.batch import block_of
from pyedge.core.native import native

FOLDER = ROOT / "build" / "bench"
WINDOWS = 4  # counted, after one that is not
VARIANTS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "ear profile": ({}, {}),
    "`paper`": ({}, {"preset": "paper"}),
    **{f"{n} channels": ({"channels": n}, {}) for n in (4, 8, 32, 64)},
    **{f"{n} lags": ({}, {"lags": (0, (n - 1) / 31.25)}) for n in (17, 33)},
    **{f"{n} talkers": ({"talkers": n}, {}) for n in (3, 4)},
    "CCA, 4 components": ({}, {"preset": "paper", "method": "cca"}),
    "125 Hz": ({"fs": 125}, {}),
    "500 Hz": ({"fs": 500}, {}),
}


class Cost(NamedTuple):
    """Per second of signal. Cycles are estimated, and zero for a target without timings."""

    instructions: int
    cycles: int


@dataclass(frozen=True, eq=False)
class Case:
    model: pyedge.Model
    rows: np.ndarray

    @staticmethod
    @cache
    def of(variant: str) -> "Case":
        scene, settings = VARIANTS[variant]
        recording = pyedge.simulate(120, strength=6, switch_every=30, **scene)
        model = pyedge.train(recording, **{"preset": "auditory", **settings})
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


class Processor:
    """One build of the core for one target."""

    def __init__(self, target: str, name: str = "general", *options: str) -> None:
        self.target = target
        self.folder = build(target, FOLDER / f"{target}-{name}", *options, only="runner")

    def specialised(self, case: Case) -> "Processor":
        return Processor(self.target, "specialised", *specialised_to(case.model.block))

    def run(self, case: Case, per_push: int, gather: bool = True) -> Count:
        """Its counts, once the bits have proved right. The output ends with the stack used."""
        job = decoding_job(case.model.block, case.rows, per_push, gather)
        counted = count(self.target, self.folder / "runner.elf", job)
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
