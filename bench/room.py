"""What separating keeps of real EEG's evidence in a measured office, beside AuxIVA."""

import warnings

import numpy as np
import pyroomacoustics
from scipy import signal

from bench import scenes
from bench.report import table
from bench.scenes import SCENES, Scene, d_prime, envelopes_of
from pyedge.core.separator import RATE


def auxiva(ears: np.ndarray, voices: np.ndarray) -> np.ndarray:
    """Offline, in frames of 128 ms. It is told which of its outputs is which talker."""
    transform = signal.ShortTimeFFT(signal.windows.hann(2048, sym=False), 1024, RATE)
    spectra = pyroomacoustics.bss.auxiva(transform.stft(ears.T).T, n_iter=30)
    outputs = transform.istft(spectra.T, k1=len(ears)).T
    return max(outputs, outputs[:, ::-1], key=lambda o: scenes.talker_ratios(o, voices).sum())


def _evidence() -> str:
    story = scenes.story()
    quiet: dict[tuple[float, ...], list[np.ndarray]] = {}
    clean, rows = d_prime(envelopes_of(story, False)), []
    for name, (scene, target) in SCENES.items():
        ears = scene.ears(story)
        found = [
            envelopes_of(ears, False),
            envelopes_of(ears, True),
            envelopes_of(auxiva(ears, story), False),
        ]
        taught = quiet.setdefault(scene.angles, found)  # babble is met after training in quiet
        shares = [f"{d_prime(*pair) / clean:.0%}" for pair in zip(found, taught, strict=True)]
        rows.append([name, *shares, f"{target:.0%}"])
    header = ["share of the clean d'", "unseparated", "pyedge", "AuxIVA", "target"]
    return f"{table(header, rows)}\n\nClean talkers give a d' of {clean:.3f}."


def _sound() -> str:
    scene, voices = Scene((-45, 45)), scenes.speech(60)
    ears = scene.ears(voices)
    outputs = {
        "unseparated": ears,
        "pyedge": scenes.talkers_in(ears),
        "AuxIVA": auxiva(ears, voices),
    }
    ratios = [
        [name, *(f"{ratio:.1f} dB" for ratio in scenes.talker_ratios(sound, voices))]
        for name, sound in outputs.items()
    ]
    clarity = []
    for talker in 0, 1:
        alone = scene.ears(voices * np.eye(2)[talker])
        before, after = (scenes.estoi(x, alone) for x in (ears, scenes.steered(ears, talker)))
        changes = (f"{a:.2f} to {b:.2f}" for a, b in zip(before, after, strict=True))
        clarity.append([f"steering to talker {talker + 1}", *changes])
    return (
        f"{table(['at ±45°, own talker over the other', 'output 1', 'output 2'], ratios)}\n\n"
        f"{table(['ESTOI', 'left ear', 'right ear'], clarity)}"
    )


def report() -> str:
    with warnings.catch_warnings(action="ignore"):
        return f"{_evidence()}\n\n{_sound()}"
