"""Count a program's instructions exactly, from QEMU's log of every block that it executes."""

import re
import subprocess
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench import cycles
from bench.targets import SEMIHOSTING, TARGETS, output_of

# Their work is that of whoever calls them.
_HELPER_FILES = re.compile(r"lib(gcc|c|m|dsp)|logmath|crc|application|bare")
# Functions whose file does not tell their stage: kernels, peers, and the callers in the harnesses.
_NAMED_STAGES = {
    r"pyedge_tuned_(decimate|pairs|signal)": "decimate",
    r"pyedge_tuned_remove_dc": "dc",
    r"pyedge_tuned_\w*group": "reconstruct",
    r"push_chunk": "push",
    r"__wrap_pyedge_envelope": "envelope",
    r"__wrap_pyedge_gain|scale$": "gain",
    r"__wrap_pyedge_limiter|plan_ramp$|plan_lower_gain$": "limiter",
    r"peer_transform": "transform",
}
_HARNESS = re.compile(r"io_|pyedge_(cpu|bare)_|(main|decode)$|pyedge_pack_result|\w+_init$")


@dataclass(frozen=True)
class Count:
    """For each piece of input that the harness read, its instructions and its cycles by stage.

    A stage is named after its source file.

    cycles: estimated, and zero for a target without timings
    """

    pushes: list[Counter[str]]
    cycles: list[Counter[str]]
    output: bytes


@dataclass(frozen=True)
class Trace:
    """Runs of instructions that were executed, in order. Each lies within one function.

    runs: for each step, an index into `addresses`
    addresses: those of each run's instructions
    """

    runs: np.ndarray
    addresses: list[np.ndarray]

    @staticmethod
    def of(log: bytes) -> "Trace":
        """QEMU lists a block as it translates it, and then says where it put the translation each
        time that it executes it."""
        listings = log.split(b"IN:")[1:]
        addresses: list[np.ndarray] = []
        known: dict[bytes, int] = {}
        runs: list[int] = []
        for listing in listings:
            lines, _, after = listing.partition(b"\n\n")
            if executed := re.findall(rb"^Trace \d+: (\w+)", after, re.M):
                found = re.findall(rb"^0x(\w+):", lines, re.M)
                known[executed[0]] = len(addresses)
                addresses.append(np.array([int(address, 16) for address in found]))
                runs += map(known.__getitem__, executed)
        return Trace(np.array(runs), addresses)

    @property
    def instructions(self) -> np.ndarray:
        return np.array([len(run) for run in self.addresses])[self.runs]

    def functions(self, target: str, program: Path) -> list[tuple[str, int]]:
        """The name and the address of each run's function."""
        listing = output_of(f"{TARGETS[target].prefix}nm", "-n", program)
        found = [(n, int(a, 16)) for a, n in re.findall(r"^(\w+) [TtWw] (\S+)", listing, re.M)]
        firsts = [run[0] for run in self.addresses]
        inside = np.searchsorted([address for _, address in found], firsts, "right") - 1
        return [found[n] if n >= 0 else ("", 0) for n in inside]

    def inherit(self, labels: list[int]) -> np.ndarray:
        """Each step's label, from that of each run. A run without one (-1) takes the last."""
        own = np.array(labels)[self.runs]
        return np.asarray(own[np.maximum.accumulate(np.arange(len(own)) * (own >= 0))])


def tracing(log: Path | str) -> list[str]:
    """QEMU's options for a log that `Trace.of` reads."""
    return ["-d", "in_asm,exec,nochain", "-D", str(log)]


def _files(program: Path) -> dict[int, str]:
    """The object file of each function, by its address in the linker's map."""
    sections = program.with_suffix(".map").read_text().partition("Linker script and memory map")[2]
    found = re.findall(r"^ \.text\S*\s+0x(\w+)\s+0x\w+ (\S+)", sections, re.M)
    return {int(address, 16): Path(file).name for address, file in found}


def _stage(function: str, file: str) -> str | None:
    """Empty for the harness, and None for a helper."""
    if _HARNESS.match(function):
        return ""
    for pattern, stage in _NAMED_STAGES.items():
        if re.match(pattern, function):
            return stage
    source = re.search(r"(\w+)\.c\.obj", file)
    return source[1] if source and not _HELPER_FILES.search(file) else None


def count(target: str, program: Path, job: bytes, machine: str = "") -> Count:
    """Input and output are left out; everything else that the harness calls is counted.

    machine: the target whose emulator runs it, if not its own
    """
    folder = program.with_suffix(".run")
    folder.mkdir(exist_ok=True)
    (folder / "job.bin").write_bytes(job)
    command = [*TARGETS[machine or target].command(program), *SEMIHOSTING, *tracing("/dev/stdout")]
    trace = Trace.of(subprocess.run(command, capture_output=True, cwd=folder, check=True).stdout)

    functions, files = trace.functions(target, program), _files(program)
    stages = [_stage(name, files.get(address, "")) for name, address in functions]
    names = ["", *sorted(set(filter(None, stages)))]
    stage = trace.inherit([-1 if name is None else names.index(name) for name in stages])
    piece = np.cumsum(np.array([name == "io_read" for name, _ in functions])[trace.runs])

    def by_piece(costs: np.ndarray) -> np.ndarray:
        sums = np.bincount(piece * len(names) + stage.clip(0), costs, (piece[-1] + 1) * len(names))
        return sums.reshape(-1, len(names))[:, 1:].astype(int)

    instructions = by_piece(trace.instructions)
    timed = target in cycles.TIMED
    spent = (
        by_piece(cycles.estimate(target, program, trace.addresses, trace.runs))
        if timed
        else 0 * instructions
    )
    worked = instructions.any(axis=1)
    both = (
        [+Counter(dict(zip(names[1:], row, strict=True))) for row in x[worked].tolist()]
        for x in (instructions, spent)
    )
    return Count(next(both), next(both), (folder / "output.bin").read_bytes())
