"""The transform of the stage `separate` under QEMU, beside CMSIS-DSP's."""

import numpy as np

from bench.application import COUNTED_ON, program
from bench.counting import count
from bench.report import table
from bench.targets import TARGETS

# Each transform's name, and the base in whose digits it leaves its bins reversed.
TRANSFORMS = {
    "ours": ("pyedge, with its window", 4),
    "q15": ("CMSIS-DSP, q15", 2),
    "q31": ("CMSIS-DSP, q31", 2),
    "f32": ("CMSIS-DSP, f32", 8),
}


def _transform(target: str, kind: str) -> tuple[str, float]:
    """Its cost, and its SNR against numpy on a windowed frame of noise that fills 15 bits."""
    window = np.sin(np.pi * (np.arange(64) + 0.5) / 64)[:, None]
    noise = np.random.default_rng(0).uniform(-(2**14), 2**14, (64, 2))
    before, within = (1, window) if kind == "ours" else (window, 1)
    given = (noise * before).astype("<i2")
    counted = count(target, program(target, f"transform_{kind}"), given.tobytes(), machine="m4")
    base = TRANSFORMS[kind][1]
    found = np.frombuffer(counted.output, "<c8").reshape([base] * round(np.emath.logn(base, 64)))
    wanted = np.fft.fft((given * within) @ [1, 1j])
    scaled = found.T.ravel() * np.linalg.norm(wanted) / np.linalg.norm(found.astype(complex))
    snr = 20 * np.log10(np.linalg.norm(wanted) / np.linalg.norm(scaled - wanted))
    if not snr > 40:
        raise RuntimeError(f"the transform {kind} is wrong on {target}")
    return f"{counted.pushes[0].total():,} ({counted.cycles[0].total():,})", snr


def report() -> str:
    rows = []
    for kind, (name, _) in TRANSFORMS.items():
        costs, snrs = zip(*(_transform(target, kind) for target in COUNTED_ON), strict=True)
        rows.append([name, *costs, f"{min(snrs):.0f} dB"])
    titles = [TARGETS[target].title for target in COUNTED_ON]
    return table(["instructions (cycles) for 64 points", *titles, "SNR"], rows)
