"""Training without labels, on simulated listeners whose brains answer the ignored talker too."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from hmmlearn.hmm import GaussianHMM

import pyedge
from pyedge.hmm import persistence
from pyedge.hmm.measures import accuracy
from pyedge.simulation import listener
from tests.support import cli, labels_of, scores_d_prime

SCENE = {"fs": 64, "channels": 8, "adapting": True}
pytestmark = pytest.mark.filterwarnings("ignore:the decoder is no better")


def unlabelled(recording):
    return replace(recording, attended=None)


def guess(recordings, **settings):
    return pyedge.train(recordings, "auditory", unsupervised=True, **settings)


def measured(measure, model, recording):
    track = pyedge.decode(model, recording)
    return measure(track.evidence, labels_of(track, recording))


def set_rival(monkeypatch, share):
    """The ignored talker draws this share of the attended one's response."""
    peaks = tuple((latency, width, on, share * on) for latency, width, on, _ in listener.PEAKS)
    monkeypatch.setattr(listener, "PEAKS", peaks)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("talkers", "rival", "strength", "settings"),
    [
        (2, None, 1.6, {}),
        (2, 0.6, 3, {}),
        (4, None, 2, {}),
        (2, None, 2, {"method": "lasso", "penalty": 0.01, "select": 6}),
    ],
    ids=str,
)
def test_it_nears_training_with_labels(talkers, rival, strength, settings, monkeypatch):
    if rival:
        set_rival(monkeypatch, rival)
    scene = SCENE | {"talkers": talkers, "strength": strength, "switch_every": 70}
    old, new = pyedge.simulate(900, **scene), pyedge.simulate(1800, seed=1, **scene)
    model, taught = guess(unlabelled(old), **settings), pyedge.train(old, "auditory", **settings)
    assert measured(scores_d_prime, model, new) > 0.9 * measured(scores_d_prime, taught, new)
    low, high = model.report.interval
    assert 1 / talkers < low < measured(accuracy, model, new) < high < low + 0.12
    assert pyedge.verify(model, new.crop(0, 60)).passed


@pytest.mark.slow
@pytest.mark.parametrize("strength", [0, 3])
def test_it_finds_nothing_where_attention_leaves_no_trace(strength, monkeypatch):
    """With strength, the decoder hears both talkers well, and equally."""
    set_rival(monkeypatch, 1.0)
    runs = (pyedge.simulate(300, strength=strength, seed=seed, **SCENE) for seed in range(12))
    with pytest.warns(pyedge.DataWarning, match="found nothing"):
        models = [guess(unlabelled(run)) for run in runs]
    assert sum(model.report.better_than_chance for model in models) <= 1
    assert np.median([model.design.emissions.gain for model in models]) < 0.2


@pytest.mark.slow
def test_labelled_and_unlabelled_recordings_help_each_other():
    scores = []
    for head in range(4):
        scene = SCENE | {"strength": 1.3, "listener": head, "switch_every": 40}
        short, long, new = (
            pyedge.simulate(seconds, seed=seconds, **scene) for seconds in (80, 900, 1500)
        )
        models = pyedge.train(short, "auditory"), guess([short, unlabelled(long)])
        scores.append([measured(scores_d_prime, model, new) for model in models])
        assert models[1].report.seconds > 970
    alone, together = np.mean(scores, axis=0)
    assert together > 1.15 * alone


def test_labels_that_are_there_hold():
    recording = pyedge.simulate(200, strength=4, switch_every=50, **SCENE)
    np.testing.assert_allclose(
        guess(recording).weights, pyedge.train(recording, "auditory").weights, atol=1e-5
    )
    assert not guess(replace(recording, attended=3 - recording.attended)).report.better_than_chance


def test_evaluate_keeps_the_labels_from_it():
    recording = pyedge.simulate(200, strength=4, switch_every=50, **SCENE)
    right, wrong = (
        pyedge.evaluate(run, preset="auditory", unsupervised=True, sweeps=False).summary["d_prime"]
        for run in (recording, replace(recording, attended=3 - recording.attended))
    )
    assert right == pytest.approx(-wrong) and right > 0.5


def test_the_estimate_is_where_hmmlearn_finds_the_likelihood_highest(monkeypatch):
    monkeypatch.setattr(persistence, "STAYS", (50.0,))
    rng = np.random.default_rng(0)
    scores = rng.normal(size=(1000, 2)) + 0.5 * np.eye(2)[np.arange(1000) // 50 % 2]
    leads = scores[:, :1] - scores[:, 1:]

    def likelihood(d):
        peer, sigma = GaussianHMM(2), np.sqrt((leads**2).mean() / (1 + d**2))
        peer.startprob_, peer.transmat_ = [0.5, 0.5], [[0.98, 0.02], [0.02, 0.98]]
        peer.means_, peer.covars_ = np.array([[d], [-d]]) * sigma, np.full((2, 1), sigma**2)
        return peer.score(leads)

    grid = np.arange(0, 0.6, 0.01)
    curve = np.array([likelihood(d) for d in grid])
    found = persistence.estimate_separation(scores, np.zeros(1000, int), np.zeros(1000, bool), 1.0)
    assert found.d_prime == grid[curve.argmax()]
    assert found.interval == tuple(grid[curve >= curve.max() - persistence.MARGIN][[0, -1]])


@pytest.mark.slow
def test_the_command_prints_an_interval_or_that_it_found_nothing(tmp_path):
    for strength in (0, 3):
        run = unlabelled(pyedge.simulate(300, strength=strength, **SCENE))
        run.save(tmp_path / f"{strength}.npz")
    options = ("--unsupervised", "--preset", "auditory", "--steady", 0.95, "-o", tmp_path / "a.aad")
    assert "found nothing" in cli("train", tmp_path / "0.npz", *options).stdout
    shown = cli("train", tmp_path / "3.npz", *options).stdout
    assert re.search(r"Estimated accuracy.*% \[\d.*, \d", shown) and "switch time" in shown
    assert "found nothing" not in shown
    report = json.loads(cli("train", tmp_path / "3.npz", *options, "--json").stdout)
    assert tuple(report["interval"]) == pyedge.Model.load(tmp_path / "a.aad").report.interval


def test_it_never_runs_unasked(recording):
    with pytest.raises(pyedge.InputError, match="no labels"):
        pyedge.train(unlabelled(recording), "auditory")
    with pytest.raises(pyedge.InputError, match="leave out the method cca"):
        guess(unlabelled(recording), method="cca")
