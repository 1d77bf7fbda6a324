"""What the stage `separate` costs under QEMU, and its transform beside CMSIS-DSP's."""

from collections import Counter

import numpy as np

from bench.budget import AIMED_AT
from bench.processor import Processor
from bench.report import table
from bench.targets import TARGETS
from pyedge.core.separator import HOP, RATE
from pyedge.simulation.wearer import Wearer, WearerOptions
from pyedge.verification.separation import sweeping_gains

HOPS, COUNTED = 512, 128  # the talkers are found before the count begins
PARTS = {
    "transform": "two transforms, with their windows",
    "separate": "balances, shares and masks",
    "locate": "locating",
    "signature": "learning signatures",
}
# Each transform's name, and the base in whose digits it leaves its bins reversed.
TRANSFORMS = {
    "ours": ("pyedge", 4),
    "q15": ("CMSIS-DSP, q15", 2),
    "q31": ("CMSIS-DSP, q31", 2),
    "f32": ("CMSIS-DSP, f32", 8),
}


def _profile(processor: Processor) -> list[str]:
    ears = Wearer(WearerOptions(input="ears"), RATE, 250).sound(HOPS * HOP)
    counted = processor.separating(ears, sweeping_gains(HOPS))
    totals = [sum(each[-COUNTED:], Counter()) for each in (counted.pushes, counted.cycles)]
    cells = [[total[part] for total in totals] for part in PARTS]
    cells.append([total.total() for total in totals])
    return ["{:.2f} M ({:.2f} M)".format(*np.array(c) * RATE / HOP / COUNTED / 1e6) for c in cells]


def _transform(processor: Processor, kind: str) -> tuple[str, float]:
    """Its cost, and its SNR against numpy on a windowed frame of noise that fills 15 bits."""
    window = np.sin(np.pi * (np.arange(64) + 0.5) / 64)[:, None]
    given = (np.random.default_rng(0).uniform(-(2**14), 2**14, (64, 2)) * window).astype("<i2")
    counted = processor.run_peer(f"transform_{kind}", given.tobytes())
    base = TRANSFORMS[kind][1]
    found = np.frombuffer(counted.output, "<c8").reshape([base] * round(np.emath.logn(base, 64)))
    wanted = np.fft.fft(given @ [1, 1j])
    scaled = found.T.ravel() * np.linalg.norm(wanted) / np.linalg.norm(found.astype(complex))
    snr = 20 * np.log10(np.linalg.norm(wanted) / np.linalg.norm(scaled - wanted))
    if not snr > 40:
        raise RuntimeError(f"the transform {kind} is wrong on {processor.target}")
    return f"{counted.pushes[0].total():,} ({counted.cycles[0].total():,})", snr


def report() -> str:
    processors = [Processor(target, timed=True) for target in AIMED_AT]
    titles = [TARGETS[target].title for target in AIMED_AT]
    profile = zip([*PARTS.values(), "total"], *map(_profile, processors), strict=True)
    transforms = []
    for kind, (name, _) in TRANSFORMS.items():
        costs, snrs = zip(*(_transform(p, kind) for p in processors), strict=True)
        transforms.append([name, *costs, f"{min(snrs):.0f} dB"])
    return (
        f"{table(['instructions (cycles) a second', *titles], profile)}\n\n"
        f"{table(['instructions (cycles) for 64 points', *titles, 'SNR'], transforms)}"
    )
