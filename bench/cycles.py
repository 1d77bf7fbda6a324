"""Estimated cycles of each instruction, for memory without wait states.

The M0 is taken to have the one-cycle multiplier. On the M4 a taken branch is given two cycles to
refill, a division seven, and a single load or store after a load is pipelined into one cycle.
"""

import re
from pathlib import Path

import numpy as np

from bench.targets import output_of

TIMED = ("m0", "m4")
_REFILL = 2
_LINE = re.compile(r"^ *([0-9a-f]+):\t([0-9a-f ]+)\t([a-z][\w.]*)\t?([^@;\n]*)", re.M)
_SINGLE = re.compile(r"v?(ldr|str)(?!d)")
_M4 = {"ldrd": 3, "strd": 3, "[su]div": 7, "vdiv|vsqrt": 14, "vn?ml[as]|vfn?m[as]": 3, "tb[bh]": 2}


def _words(operands: str) -> int:
    """In a list such as {r4-r7, lr} or {d8-d9}."""
    count = 0
    for item in operands.partition("{")[2].split(","):
        span = re.fullmatch(r"\s*\w(\d+)-\w(\d+)}?\s*", item)
        count += (int(span[2]) - int(span[1]) + 1 if span else 1) * (2 if "d" in item else 1)
    return count


def cycles_of(target: str, name: str, operands: str) -> int:
    """Without the refill after a branch, and without pipelining."""
    if re.match("v?(ldm|stm|push|pop)", name):
        return 1 + _words(operands)
    if _SINGLE.match(name) or (target == "m0" and name == "bl"):
        return 2
    slow = _M4.items() if target == "m4" else ()
    return next((cycles for pattern, cycles in slow if re.match(pattern, name)), 1)


def estimate(target: str, program: Path, blocks: list[np.ndarray], order: np.ndarray) -> np.ndarray:
    """The cycles of each step, for blocks of addresses that are executed in this order."""
    lines = _LINE.findall(output_of("arm-none-eabi-objdump", "-d", program))
    addresses = np.array([int(line[0], 16) for line in lines])
    sizes = np.array([len(line[1].replace(" ", "")) // 2 for line in lines])
    single = np.array([bool(_SINGLE.match(line[2])) for line in lines])
    loads = single & np.array(["ldr" in line[2] for line in lines])
    each = np.array([cycles_of(target, *line[2:]) for line in lines])

    steps = [np.searchsorted(addresses, block) for block in blocks]
    saved = [(single[s[1:]] & loads[s[:-1]]).sum() * (target == "m4") for s in steps]
    cycles = (np.array([each[s].sum() for s in steps]) - saved)[order]
    starts, ends = np.array(
        [(b[0], b[-1] + sizes[s[-1]]) for b, s in zip(blocks, steps, strict=True)]
    ).T
    cycles[:-1] += _REFILL * (starts[order[1:]] != ends[order[:-1]])
    return np.asarray(cycles)
