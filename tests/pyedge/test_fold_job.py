"""An evaluation decodes each fold's test part, and little else."""

import numpy as np
import pytest

import pyedge
from pyedge.evaluation import fold_job
from pyedge.evaluation.splits import make_plan


@pytest.mark.parametrize(("fs", "preset", "tolerance"), [(250, "paper", 2e-3), (64, "tuned", 0.03)])
def test_a_fold_gets_the_windows_of_a_whole_decoding(monkeypatch, fs, preset, tolerance):
    recording = pyedge.simulate(600.4, fs=fs, channels=4, strength=3)
    decoded = []

    def decode(model, part):
        decoded.append((model, part.duration))
        return pyedge.decode(model, part)

    monkeypatch.setattr(fold_job, "decode", decode)
    found, expected = [], []
    for fold in make_plan([recording], "folds", 3).folds:
        [(_, series)] = fold_job.run_fold(fold, {"preset": preset}, [])
        (model, seconds), test = decoded[-1], fold.tests[0]
        assert seconds < test.end - test.start + fold_job.LEAD_IN + 3
        whole = pyedge.decode(model, recording)
        middles = whole.time - whole.time[0] / 2
        expected.append(whole.correlations[(middles >= test.start) & (middles < test.end)])
        found.append(series.correlations)

    assert sum(map(len, found)) == len(whole)
    np.testing.assert_allclose(np.concatenate(found), np.concatenate(expected), atol=tolerance)
