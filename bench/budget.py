"""The figures of the device that CI holds to what they last were, with a tenth to spare."""

import json
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from bench import application, rp2040
from bench.processor import Case, Processor
from bench.targets import TARGETS
from pyedge.core.params import state_bytes
from pyedge.formats.describe import CORE_CODE_BYTES, CORE_STACK_BYTES

Figures = dict[str, dict[str, int]]  # by what was measured, then by name

BASELINE = Path(__file__).with_name("device_baseline.json")
GROWTH_ALLOWED = 1.1
# For any Cortex-M, by `pyedge info`.
PROMISED = {"code bytes": CORE_CODE_BYTES, "stack bytes": CORE_STACK_BYTES}


def _hostile(case: Case) -> list[Case]:
    """Input that takes the slow branches: clipping, saturation, masking, ever louder envelopes."""
    rng, rows = np.random.default_rng(0), case.rows[: 8 * 104]
    frame = np.arange(len(rows))[:, None] // 8
    square = np.where(frame // 2 % 2, 2**23 - 1, -(2**23)).repeat(18, axis=1)
    rising = rows.copy()
    rising[:, :7] = rng.integers(-(2**23), 2**23, (len(rows), 7))
    rising[:, 16:] = (-1.0) ** (frame // 2) * 2.0 ** np.clip(3 * ((frame - 1) % 31) - 68, 8, 22)
    return [Case(case.model, x.astype(np.int32)) for x in (square, rising)]


def decoder_figures(target: str) -> dict[str, int]:
    general, ear = Processor(target), Case.of("ear profile")
    runs = [general.run(case, ear.frame) for case in (ear, *_hostile(ear))]
    compact = Processor(target, "compact", "-DPYEDGE_COMPACT=ON", "-DPYEDGE_VERSION_1_ONLY=ON")
    special = general.specialised(ear)
    return {
        "instructions a second": ear.cost(runs[0], ear.frame).instructions,
        "the same, specialised": special.cost(ear).instructions,
        "worst push": max(push.total() for run in runs for push in run.pushes if push["push"]),
        "code bytes": general.code_bytes(),
        "code bytes, specialised": special.code_bytes(),
        "code bytes, compact": compact.code_bytes(),
        "state bytes": state_bytes(ear.model.block),
        "stack bytes": max(int.from_bytes(run.output[-4:], "little") for run in runs),
    }


def _application_figures(target: str) -> dict[str, int]:
    found = {}
    for name in ("talkers", "ears"):
        load, (flash, ram) = application.load(target, name), application.sizes(target, name)
        found[f"{name}, instructions a second"] = load.total.instructions
        found[f"{name}, flash bytes"], found[f"{name}, RAM bytes"] = flash, ram + load.stack_bytes
    return found


def _pico_figures(name: str) -> dict[str, int]:
    worn = rp2040.wear(name == "ears")
    return {
        "cycles a second": worn.steering.total(),
        "flash bytes": worn.flash,
        "RAM bytes": worn.ram,
    }


def all_figures() -> Figures:
    Case.of("ear profile")  # once, before the workers ask for it
    jobs = {
        **{f"RP2040, {name}": (_pico_figures, name) for name in ("ears", "talkers")},
        **{f"application, {t}": (_application_figures, t) for t in application.COUNTED_ON},
        **{f"decoder, {target}": (decoder_figures, target) for target in TARGETS},
    }
    with ProcessPoolExecutor(2) as pool:
        running = {name: pool.submit(*job) for name, job in jobs.items()}
        return {name: future.result() for name, future in running.items()}


def over_budget(found: Figures, baseline: Figures) -> list[str]:
    limits = [(t, name, GROWTH_ALLOWED * baseline[t][name]) for t in found for name in found[t]]
    arm = [what for what in found if what.startswith("decoder, m")]
    limits += [(what, *promise) for what in arm for promise in PROMISED.items()]
    return [
        f"{what}, {name}: {found[what][name]:,} is over {limit:,.0f}"
        for what, name, limit in limits
        if found[what][name] > limit
    ]


def check(accept: bool) -> list[str]:
    found = all_figures()
    if accept:
        BASELINE.write_text(json.dumps(found, indent=2) + "\n")
    return over_budget(found, json.loads(BASELINE.read_text()))
