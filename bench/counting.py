"""Count a program's instructions exactly, from QEMU's trace of every one that it executes."""

import re
import subprocess
from collections import Counter
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import IO

import numpy as np

from bench import cycles
from bench.targets import SEMIHOSTING, TARGETS, output_of

_STAGE_FILES = (
    *("decimate", "adapt", "muscle", "dc", "reconstruct", "bandpass", "align", "pearson"),
    *("quality", "activity", "emission", "tracker", "window", "push", "gather", "envelope", "gain"),
    *("separate", "transform", "locate", "signature"),
)
# Functions whose file does not tell their stage: kernels, and the callers in the two harnesses.
_NAMED_STAGES = {
    r"pyedge_tuned_(decimate|pairs|signal)": "decimate",
    r"pyedge_tuned_remove_dc": "dc",
    r"pyedge_tuned_\w*group": "reconstruct",
    r"pyedge_tuned_(bandpass|every_filter)": "bandpass",
    r"push_chunk": "push",
    r"peer_envelope": "envelope",
    r"peer_mix": "gain",
    r"peer_transform": "transform",
}
_HARNESS = re.compile(
    r"io_|pyedge_(cpu|bare)_|(main|decode|sound|separation|steering)$|pyedge_pack_result|\w+_init$"
)


@dataclass(frozen=True)
class Count:
    """For each piece of input that the harness read, its instructions and its cycles by stage.

    cycles: estimated, and zero unless they were asked for
    """

    pushes: list[Counter[str]]
    cycles: list[Counter[str]]
    output: bytes


@cache
def _one_instruction_per_block(emulator: str) -> list[str]:
    newer = "one-insn-per-tb" in output_of(emulator, "-help")
    return ["-accel", "tcg,one-insn-per-tb=on"] if newer else ["-singlestep"]


def _stages(target: str, program: Path) -> dict[str, str]:
    """The stage of each function that has one. Helpers are charged to whichever calls them."""
    library = program.parent / "core" / "libpyedge_core.a"
    listing = output_of(f"{TARGETS[target].prefix}nm", "-A", library) if library.exists() else ""
    found = re.findall(r":(\w+)\.c\.obj:\w+ [Tt] (\S+)", listing)
    return {name: file for file, name in found if file in _STAGE_FILES}


def tracing(target: str, log: Path | str) -> list[str]:
    """QEMU's options to log every instruction."""
    emulator = TARGETS[target].emulator.split()[0]
    return [*_one_instruction_per_block(emulator), "-d", "exec,nochain", "-D", str(log)]


def addresses_in(log: IO[bytes]) -> np.ndarray:
    """Each line of the log holds the address of its instruction between its first two slashes."""
    cut = subprocess.run(["cut", "-s", "-d/", "-f2"], stdin=log, capture_output=True, check=True)
    words = bytes.fromhex(cut.stdout.decode())
    return np.frombuffer(words, f">u{cut.stdout.index(10) // 2}").astype(np.int64)


def visits(target: str, program: Path, trace: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The functions that a trace passes through, and the step at which each is entered."""
    listing = output_of(f"{TARGETS[target].prefix}nm", "-n", program)
    starts, names = zip(*re.findall(r"^(\w+) [TtWw] (\S+)", listing, re.M), strict=True)
    inside = np.searchsorted([int(start, 16) for start in starts], trace, "right") - 1
    entries = np.flatnonzero(np.diff(inside, prepend=-2))
    return [names[i] if i >= 0 else "" for i in inside[entries]], entries


def count(target: str, program: Path, job: bytes, folder: Path, timed: bool = False) -> Count:
    """Input and output are left out; everything else that the harness calls is counted."""
    (folder / "job.bin").write_bytes(job)
    command = [*TARGETS[target].command(program), *SEMIHOSTING, *tracing(target, "/dev/stdout")]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, cwd=folder
    ) as emulator:
        assert emulator.stdout
        trace = addresses_in(emulator.stdout)
    if emulator.returncode != 0:
        raise RuntimeError(f"{program} failed on {target}")

    names, entries = visits(target, program, trace)
    timed = timed and target in cycles.TIMED
    spent = cycles.estimate(target, program, trace) if timed else np.zeros_like(trace)
    costs = np.c_[np.diff(entries, append=len(trace)), np.add.reduceat(spent, entries)].tolist()
    stages: dict[str, str | None] = {**_stages(target, program)}
    for name in set(names):
        for pattern, its_stage in _NAMED_STAGES.items():
            if re.match(pattern, name):
                stages[name] = its_stage
        if _HARNESS.match(name):
            stages[name] = None

    pushes: list[tuple[Counter[str], Counter[str]]] = []
    stage = None
    for name, cost in zip(names, costs, strict=True):
        if name == "io_read" and (not pushes or pushes[-1][0]):
            pushes.append((Counter(), Counter()))
        if stage := stages.get(name, stage):
            pushes[-1][0][stage] += cost[0]
            pushes[-1][1][stage] += cost[1]
    counted = [push for push in pushes if push[0]]
    output = (folder / "output.bin").read_bytes()
    return Count([push[0] for push in counted], [push[1] for push in counted], output)
