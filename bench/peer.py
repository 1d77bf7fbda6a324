"""The CMSIS-DSP pipeline: its sources, its job, and what it should compute."""

import hashlib
import struct
import sys
import tarfile
from pathlib import Path

import numpy as np
from scipy import signal

from bench.targets import output_of
from pyedge.model import Model

RELEASE = "1.10.3"
SHA256 = "307d32298faa7c58db912851027fce35f886fec7eb1a27c4b309ce1a97f47519"
_SECTIONS = signal.butter(2, (1, 9), "bandpass", fs=31.25, output="sos")[[1, 0]]  # high-pass first


def sources(folder: Path) -> Path:
    """CMSIS-DSP, from the source archive of its Python package."""
    root, archive = folder / f"cmsisdsp-{RELEASE}", folder / f"cmsisdsp-{RELEASE}.tar.gz"
    if not root.exists():
        download = ["download", "--no-deps", "--no-binary", "cmsisdsp", "--dest", folder]
        output_of(sys.executable, "-m", "pip", *download, f"cmsisdsp=={RELEASE}")
        if hashlib.sha256(archive.read_bytes()).hexdigest() != SHA256:
            raise RuntimeError(f"{archive} is not the release that was measured")
        with tarfile.open(archive) as files:
            files.extractall(folder, filter="data")
    return root


def builds(target: str, per_push: int) -> list[str]:
    """Helium's q31 filter runs off its buffer when a block is a single frame."""
    helium = ["helium_q31"] if target == "m55" and per_push > 8 else []
    return [] if target == "rv32" else ["q31", "fast_q31", "f32", *helium]


def job(model: Model, rows: np.ndarray, per_push: int) -> bytes:
    sections = _SECTIONS[:, [0, 1, 2, 4, 5]] * [1, 1, 1, -1, -1]
    sections[:, :3] *= [[0.9], [1]]  # so that every coefficient lies within ±2
    weights = model.weights[0] / np.abs(model.weights).max()
    numbers = np.r_[sections.ravel(), weights.ravel()].astype("<f4")
    return (
        struct.pack("<2I", len(rows), per_push) + numbers.tobytes() + rows.astype("<i4").tobytes()
    )


def error(model: Model, rows: np.ndarray, output: bytes) -> float:
    """The largest error of its correlations, against the same pipeline in scipy."""
    found = np.frombuffer(output, "<f4").reshape(-1, 3)[:, :2]
    frames = rows.reshape(-1, 8, 18).mean(axis=1)
    eeg = signal.sosfilt(_SECTIONS, frames[:, :16] - frames[0, :16], axis=0)
    estimate = sum(eeg[lag : len(eeg) - 8 + lag] @ w for lag, w in enumerate(model.weights[0]))
    windows = [slice(31 * w, 31 * w + 31) for w in range(len(found))]
    wanted = [np.corrcoef(np.asarray(estimate)[w], frames[w, 16:].T)[0, 1:] for w in windows]
    return float(np.abs(found - wanted)[2:].max())  # after the offsets' start-up transient
