"""A whole closed-loop study: calibrate, run blocks in three conditions, and compare them.

    python examples/study.py FOLDER

The listener is simulated. For a real one, let `rig` name your amplifier, as in {"board": "lsl",
"options": {"name": "EEG"}}, and give each run its own `audio`.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np

import pyedge

SEED = 1
CONDITIONS = ("conversation", "sham", "off")
DESIGN: dict[str, Any] = {
    "cues": "random",
    "cue_every": 30,
    "present": (-60, 60),
    "listener": "P01",
}


def rig(run: int) -> dict[str, Any]:
    """Each run has speech and noise of its own."""
    return {"board": "simulated", "speed": 100, "options": {"strength": 4, "seed": run}}


def main(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    calibration = pyedge.record(
        folder / "calibration.npz", duration=240, seed=SEED, **rig(0), **DESIGN
    )
    model = pyedge.train(calibration, "auditory")
    if not model.report.better_than_chance:
        sys.exit(f"The calibration shows no attention: {model.report}")

    blocks = []
    for run, condition in enumerate(np.random.default_rng(SEED).permutation(CONDITIONS), start=1):
        print(f"Block {run}")
        path = folder / f"block{run}.npz"
        given = {"steering": str(condition), "seed": SEED + run, **rig(run), **DESIGN}
        for _ in pyedge.stream(model, duration=120, save=path, **given):
            pass  # each update could drive a display
        blocks.append(pyedge.load(path))

    result = pyedge.evaluate(blocks, by="condition", preset="auditory", sweeps=False)
    result.save_report(folder / "report.html")
    print("\ncondition     accuracy  95 % interval   advantage")
    for row in result.summary["groups"]:
        accuracy = "{:.1%}     {:.1%} to {:.1%}".format(row["accuracy"], *row["accuracy_interval"])
        print(f"{row['value']:<14}{accuracy}  {row['advantage_db']:z.1f} dB")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "study"))
