import itertools

import numpy as np
import pytest
from hmmlearn.hmm import GaussianHMM

import pyedge
from pyedge.core.native import native
from pyedge.core.params import transition_logs
from pyedge.design import Emissions
from pyedge.formats.scores import read_scores
from pyedge.hmm.emissions import baum_welch, folded_normal
from pyedge.hmm.scores import estimate_emissions, track_scores
from pyedge.reference import tracker
from tests.support import data

REAL = Emissions(0.124, 0.037, 0.304)


def peer(talkers, p_switch):
    hmm = GaussianHMM(talkers, "spherical")
    hmm.startprob_ = np.full(talkers, 1 / talkers)
    hmm.transmat_ = p_switch + np.eye(talkers) * (1 - talkers * p_switch)
    hmm.means_ = np.where(np.eye(talkers), REAL.mu_attended, REAL.mu_unattended)
    hmm.covars_ = np.full(talkers, REAL.sigma**2)
    return hmm


def simulated_scores(talkers, windows, emissions=REAL):
    attended = np.eye(talkers)[np.arange(windows) // 200 % talkers]
    means = np.where(attended, emissions.mu_attended, emissions.mu_unattended)
    return np.random.default_rng(talkers).normal(means, emissions.sigma)


@pytest.mark.parametrize("talkers", [2, 3, 4])
@pytest.mark.parametrize("p_switch", [1e-6, 0.001, 0.1])
def test_all_three_methods_equal_hmmlearn(talkers, p_switch):
    z, hmm = simulated_scores(talkers, 1500), peer(talkers, p_switch)
    evidence = REAL.gain * z
    both = pyedge.smooth(evidence, p_switch, "forward-backward")
    np.testing.assert_allclose(both, hmm.predict_proba(z), atol=1e-9)
    np.testing.assert_allclose(both, tracker.forward_backward(evidence, p_switch), atol=1e-12)

    causal = pyedge.smooth(evidence, p_switch)
    np.testing.assert_allclose(causal, tracker.forward(evidence, p_switch), atol=1e-12)
    for end in (1, 2, 700):
        np.testing.assert_allclose(causal[end - 1], hmm.predict_proba(z[:end])[-1], atol=1e-9)
    path = pyedge.smooth(evidence, p_switch, "viterbi")
    assert np.array_equal(path, np.eye(talkers)[hmm.predict(z)])


def test_forward_backward_equals_the_sum_over_all_paths():
    evidence, p = np.random.default_rng(0).normal(size=(6, 3)), 0.05
    expected = np.zeros((6, 3))
    for path in itertools.product(range(3), repeat=6):
        moves = [p if a != b else 1 - 2 * p for a, b in itertools.pairwise(path)]
        expected[range(6), path] += np.prod(moves) * np.exp(evidence[range(6), path].sum())
    expected /= expected.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(pyedge.smooth(evidence, p, "forward-backward"), expected)


@pytest.mark.parametrize("method", ["forward", "forward-backward", "viterbi"])
def test_extreme_evidence_stays_a_probability(method):
    evidence = np.array([[1e300, -1e300], [0, 1e4], [-np.inf, 0], [5e3, 0]])
    np.testing.assert_allclose(pyedge.smooth(evidence, method=method)[:, 0], [1, 0, 0, 1])
    assert pyedge.smooth(np.empty((0, 2)), method=method).shape == (0, 2)
    assert pyedge.smooth([[0, 1], [0, 1]], 0, method)[-1, 1] > 0.88


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([[0, np.nan]],), "window 1 is not finite"),
        ((np.zeros((2, 500)),), "windows × talkers"),
        (([[0, 0]], 0.6), "p_switch"),
        (([[0, 0]], 0.1, "kalman"), "unknown smoother"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(pyedge.InputError, match=cause):
        pyedge.smooth(*arguments)


def test_real_scores_give_the_baseline():
    tables = [read_scores(file) for file in data("scores/*.csv")]

    def share(smoother, emissions=lambda _: REAL):
        tracks = [track_scores(t, emissions(t), smoother=smoother) for t in tables]
        right = [track.speaker == t.attended for track, t in zip(tracks, tables, strict=True)]
        return round(100 * np.concatenate(right).mean(), 2)

    assert share("forward") == 81.48
    assert share("forward-backward") == 92.13
    assert share("forward", estimate_emissions) == pytest.approx(79, abs=0.5)
    z = np.arctanh(tables[0].values)
    posterior = track_scores(tables[0], REAL, smoother="forward-backward").probabilities
    np.testing.assert_allclose(posterior, peer(2, 0.001).predict_proba(z), atol=1e-9)


def test_the_cores_tracker_works_alone_on_real_scores():
    r = read_scores(data("scores/*.csv")[0]).values
    evidence = native.evidence(np.rint(r * 2**15).astype(np.int16), round(REAL.gain * 2**16))
    fixed = native.track(evidence, *transition_logs(0.001, 2)) / 2**15
    np.testing.assert_allclose(fixed, tracker.forward(REAL.gain * np.arctanh(r), 0.001), atol=1e-3)


@pytest.mark.parametrize("talkers", [2, 3])
def test_baum_welch_recovers_known_emissions(talkers):
    found = baum_welch(simulated_scores(talkers, 20_000), 0.002)
    assert found.mu_attended == pytest.approx(REAL.mu_attended, abs=0.01)
    assert found.mu_unattended == pytest.approx(REAL.mu_unattended, abs=0.01)
    assert found.sigma == pytest.approx(REAL.sigma, abs=0.01)


def test_the_folded_normal_recovers_a_known_accuracy():
    estimate = folded_normal(simulated_scores(2, 5000, Emissions(0.3, 0.0, 0.2)))
    assert estimate.interval[0] - 0.01 < 0.8556 < estimate.interval[1] + 0.01  # Phi(0.3 / 0.283)
    assert estimate.emissions.sigma == pytest.approx(0.2, abs=0.01)


def test_neither_estimate_finds_attention_in_noise():
    noise = simulated_scores(2, 5000, Emissions(0.05, 0.05, 0.3))
    assert folded_normal(noise).interval[0] < 0.505
    assert baum_welch(noise, 0.001).gain < 0.2 * REAL.gain
