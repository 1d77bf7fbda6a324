"""Tell which talker a listener attends to, from EEG, on a microcontroller.

Time runs along axis 0 of every array, and EEG is in µV. Talkers are numbered from 1, and in labels
0 means unknown. A *frame* is a sample after decimation to about 32 Hz, and a *window* is the
stretch, about a second long, on which one decision is made.

Examples
--------
Train on one simulated run, and decode another run of the same listener. The examples of the other
functions and classes begin with these imports, and use this `model` and this `recording`.

>>> import numpy as np
>>> import pyedge
>>> calibration = pyedge.simulate(240, strength=4, switch_every=40, seed=1)
>>> model = pyedge.train(calibration)
>>> recording = pyedge.simulate(60, strength=4, switch_every=30, seed=2)
>>> track = pyedge.decode(model, recording)
>>> track.talker[[20, 50]]  # the listener turned to talker 2 after 30 s
array([1, 2])
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pyedge.core.batch import decode as decode
    from pyedge.core.decoder import Decoder as Decoder
    from pyedge.core.engine import Engine as Engine
    from pyedge.device import Board as Board
    from pyedge.device import Device as Device
    from pyedge.device import export as export
    from pyedge.errors import DataWarning as DataWarning
    from pyedge.errors import DeviceError as DeviceError
    from pyedge.errors import InputError as InputError
    from pyedge.evaluation.cohort import evaluate as evaluate
    from pyedge.formats.loading import load as load
    from pyedge.hmm.scores import Scores as Scores
    from pyedge.hmm.smoothing import smooth as smooth
    from pyedge.live import record as record
    from pyedge.live import stream as stream
    from pyedge.model import Model as Model
    from pyedge.recording import Recording as Recording
    from pyedge.simulation import simulate as simulate
    from pyedge.sound import separate as separate
    from pyedge.track import Flags as Flags
    from pyedge.track import Track as Track
    from pyedge.training import Settings as Settings
    from pyedge.training import train as train
    from pyedge.training.alignment import align as align
    from pyedge.verification import verify as verify

__version__ = "0.1.0"

# Names load on first use, so that the command line starts without scipy.
_HOMES = {
    "Board": "device",
    "DataWarning": "errors",
    "Decoder": "core.decoder",
    "Device": "device",
    "DeviceError": "errors",
    "Engine": "core.engine",
    "Flags": "track",
    "InputError": "errors",
    "Model": "model",
    "Recording": "recording",
    "Scores": "hmm.scores",
    "Settings": "training",
    "Track": "track",
    "align": "training.alignment",
    "decode": "core.batch",
    "evaluate": "evaluation.cohort",
    "export": "device",
    "load": "formats.loading",
    "record": "live",
    "separate": "sound",
    "simulate": "simulation",
    "smooth": "hmm.smoothing",
    "stream": "live",
    "train": "training",
    "verify": "verification",
}
_SUBPACKAGES = ("core", "device", "evaluation", "io", "live", "reference", "sound")
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"pyedge.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'pyedge' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"pyedge.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBPACKAGES, "__version__"])
