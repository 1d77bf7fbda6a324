import os
from pathlib import Path

# LSL would otherwise look for streams by broadcast. Every child process inherits this.
os.environ["LSLAPICFG"] = str(Path(__file__).with_name("lsl_loopback.cfg"))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests run in parallel instead
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each command compiles pyedge anew

import pytest
from hypothesis import HealthCheck, settings

import pyedge
from tests.support import data, five_folds

_common = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("short", max_examples=60, derandomize=True, **_common)
settings.register_profile("long", max_examples=3000, **_common)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "short"))


@pytest.fixture(scope="session")
def calibration():
    return pyedge.simulate(240, strength=4, switch_every=40, seed=1)


@pytest.fixture(scope="session")
def model(calibration):
    """The ear profile, on a simulated listener who is easier than real ones."""
    return pyedge.train(calibration)


@pytest.fixture(scope="session")
def recording():
    return pyedge.simulate(60, strength=4, switch_every=30, seed=2)


@pytest.fixture(scope="session")
def files(tmp_path_factory, model, recording):
    """Paths of `model` and `recording`."""
    folder = tmp_path_factory.mktemp("files")
    model.save(folder / "model.aad")
    recording.save(folder / "recording.npz")
    return folder / "model.aad", folder / "recording.npz"


@pytest.fixture(scope="session")
def near_ear():
    """(recording, its five folds) for each real listener."""
    recordings = map(pyedge.load, data("near-ear/*.npz"))
    return [(recording, list(five_folds(recording))) for recording in recordings]
