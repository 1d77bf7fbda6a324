"""Each rival finds a known truth across a switch, and finds nothing where there is none."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.linear_model import Lasso

import pyedge
from pyedge import InputError
from pyedge.design import Emissions
from pyedge.evaluation.rivals import (
    DECODERS,
    NETWORKS,
    TRACKERS,
    Task,
    choice,
    lasso,
    lmmse,
    state_space,
)
from pyedge.hmm.smoothing import smooth
from tests.pyedge.scenes import RATE, blind_task, signals
from tests.support import data, refused

EMISSIONS = Emissions(0.124, 0.037, 0.304)  # of scores/, whose d' is 0.2
LABELS = np.repeat([1, 2], 60)


def task_of(correlations):
    return Task(correlations, EMISSIONS.gain * np.arctanh(correlations), 1.0, EMISSIONS)


def scores(lead, runs, seed=0):
    means = 0.04 + lead * np.eye(2)[LABELS - 1]
    return np.tanh(np.random.default_rng(seed).normal(means, 0.3, (runs, *means.shape)))


@pytest.fixture(scope="module")
def real():
    """56 ten-minute runs of real scores with a switch in the middle, and how right a tracker is."""
    tables = [np.loadtxt(file, delimiter=",", skiprows=1)[:4200] for file in data("scores/*.csv")]
    runs = np.reshape(tables, (56, 600, 4))
    assert (runs[:, 299, 3] != runs[:, 300, 3]).all()
    task = task_of(runs[..., 1:3])

    def right(name):
        found = TRACKERS[name].run(task) if name else np.array(list(map(smooth, task.evidence)))
        return found.argmax(axis=2) + 1 == runs[..., 3]

    return right


@pytest.mark.parametrize("name", [name for name in TRACKERS if "state space" not in name])
def test_trackers_follow_a_switch_in_real_scores(name, real):
    right = real(name)  # single windows are right 57 % of the time
    assert right[:, :300].mean() > 0.8 and right[:, 400:].mean() > 0.7


@pytest.mark.slow
def test_the_working_state_space_is_within_ten_points_of_the_forward_hmm(real):
    right = real("state space, fixed classes")
    assert right.mean() > real(None).mean() - 0.1
    assert right[:, :300].mean() > 0.8 and right[:, 400:].mean() > 0.7


@pytest.mark.slow
def test_the_published_state_space_locks_on_real_scores_but_not_on_strong_ones(real):
    right = real("state space")
    assert right[:, :300].mean() > 0.65 and right[:, 300:].mean() < 0.35

    strong = replace(task_of(scores(0.9, 10)), emissions=Emissions(0.94, 0.04, 0.3))
    right = TRACKERS["state space"].run(strong).argmax(axis=2) + 1 == LABELS
    assert right[:, 10:60].mean() > 0.9 and right[:, 80:].mean() > 0.9


@pytest.mark.parametrize("name", TRACKERS)
def test_trackers_find_nothing_in_noise(name):
    first = TRACKERS[name].run(task_of(scores(0, 200)[:, :60])).argmax(axis=2) == 0
    assert first.mean() == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize("name", TRACKERS)
def test_a_tracker_is_marked_causal_if_and_only_if_the_future_does_not_move_it(name):
    one = scores(0.2, 1)[0]
    other = np.r_[one[:70], np.tile([0.6, -0.6], (50, 1))]
    past = [TRACKERS[name].run(task_of(run))[:70] for run in (one, other)]
    opposite = TRACKERS[name].run(task_of(np.r_[one[:70], -other[70:]]))[:70]
    is_unmoved = np.allclose(past[0], past[1]) and np.allclose(past[0], opposite)
    assert is_unmoved == TRACKERS[name].causal


@pytest.mark.parametrize("name", ["HMM, Baum-Welch emissions", "HMM, folded-normal emissions"])
def test_unlabelled_emissions_learn_the_strength_of_the_scores(name):
    task = task_of(scores(0.9, 10))  # ten times the typical gain is right for these
    late = [
        (found.argmax(axis=2) + 1 != LABELS)[:, 60:].sum(axis=1).mean()
        for found in (TRACKERS[name].run(task), np.array(list(map(smooth, task.evidence))))
    ]
    assert late[0] < 2 < 5 < late[1]


def test_one_run_of_the_state_space_equals_the_same_run_among_many():
    runs = scores(0.2, 2)[:, :30]
    alone, among = (state_space.working_estimate(task_of(given)) for given in (runs[1], runs))
    for key, values in vars(alone).items():
        np.testing.assert_allclose(values, vars(among)[key][1])


def test_the_state_spaces_band_holds_its_estimate_and_clears_one_half():
    markers = np.exp(np.random.default_rng(0).normal(np.eye(2)[LABELS - 1], 0.5))
    estimate = state_space.batch(markers, state_space.Classes((1, 0), (4, 4)))
    assert ((estimate.low < estimate.probability) & (estimate.probability < estimate.high)).all()
    assert (estimate.low[10:40] > 0.5).all() and (estimate.high[80:110] < 0.5).all()


def decisions(name, strength, seeds, seconds):
    """(runs, windows) whether the decoder is right; the listener switches halfway."""
    training = [signals(0, strength, 80 if strength else 20)]
    tests = [signals(seed, strength, seconds) for seed in seeds]
    found = [DECODERS[name].run(blind_task(test, training)).argmax(axis=1) + 1 for test in tests]
    return np.array(found) == [test.labels for test in tests]


# Of the strengths 3, 5 and 8, the least at which each passes. Real EEG is about 1.
WEAKEST = {
    "adaptive lasso, correlation": 5,
    "adaptive lasso, l1 norm": 3,
    "adaptive lasso, correlation, fixed classes": 5,
    "adaptive lasso, l1 norm, fixed classes": 3,
    "windowed lasso": 3,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in DECODERS if name != "sequential LMMSE"])
def test_decoders_follow_a_switch_at_their_weakest_strength(name):
    right = decisions(name, WEAKEST[name], (10, 11), 120)
    assert right[:, 20:60].mean() > 0.8 and right[:, 90:].mean() > 0.8


def test_the_sequential_lmmse_follows_a_switch_only_once_it_outweighs_the_past():
    """It forgets nothing. Here the listener switches after 40 s, and then stays for 200 s."""
    training, right = [signals(0, 10, 120)], []
    for run in (signals(seed, 10, 400) for seed in range(10, 18)):
        late = {"eeg": run.eeg[160 * RATE :], "envelopes": run.envelopes[160 * RATE :]}
        test = replace(run, **late, labels=run.labels[160:])
        found = DECODERS["sequential LMMSE"].run(blind_task(test, training))
        right.append(found.argmax(axis=1) + 1 == test.labels)
    share = np.mean(right, axis=0)
    assert share[20:40].mean() > 0.8 and share[40:60].mean() < 0.5 and share[200:].mean() > 0.8


@pytest.mark.slow
@pytest.mark.parametrize("name", DECODERS)
def test_decoders_find_nothing_without_a_response(name):
    assert decisions(name, 0, range(10, 18), 40)[:, 10:].mean() == pytest.approx(0.5, abs=0.2)


@pytest.mark.parametrize("name", DECODERS)
def test_decoders_read_no_further_ahead_than_their_lags(name):
    training, one, other = ([signals(0, 5, 20)], signals(1, 5, 30), signals(2, 5, 30))
    cut = 21 * RATE
    changed = replace(
        one,
        eeg=np.r_[one.eeg[:cut], other.eeg[cut:]],
        envelopes=np.r_[one.envelopes[:cut], other.envelopes[cut:]],
    )
    found = [DECODERS[name].run(blind_task(test, training))[:20] for test in (one, changed)]
    np.testing.assert_allclose(*found)


def test_rivals_are_chosen_by_name_and_compare_leaves_the_networks_out(recording):
    assert choice.choose([" markov CHAIN", "windowed lasso"], False, [recording], "folds") == (
        ["Markov chain"],
        ["windowed lasso"],
    )
    assert choice.choose((), True, [recording], "folds") == (list(TRACKERS), list(DECODERS))


@pytest.mark.slow
def test_a_named_rival_that_cannot_run_is_refused_before_any_work(files, monkeypatch):
    assert "'Markov chain'" in refused("evaluate", files[1], "--rival", "Markov")
    assert "which side is attended" in refused("evaluate", files[1], "--rival", "CNN-loc")
    table = data("scores/*.csv")[0]
    assert "score tables hold none" in refused("evaluate", table, "--rival", "NN-SR")

    sided = pyedge.simulate(20, channels=2, fs=64, switch_every=10, lateral=0.3)
    with pytest.raises(InputError, match="would recognise the trials"):
        pyedge.evaluate(sided, rivals=["CNN-loc"])
    with pytest.raises(InputError, match="cannot run Markov chain: it is defined for two"):
        pyedge.evaluate(pyedge.simulate(20, talkers=3, switch_every=5), rivals=["Markov chain"])
    monkeypatch.setattr(choice, "find_spec", lambda package: None)
    for name in NETWORKS:
        with pytest.raises(InputError, match="'networks' extra"):
            choice.choose([name], False, [sided], "trial")


def test_the_proximal_lasso_equals_scikit_learns():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(200, 12))
    y = x[:, :2] @ [[1], [-2]] + rng.normal(size=(200, 1))
    alpha = lasso.PENALTY * np.abs(x.T @ y).max() / (2 * len(x))
    found = lasso.solve(x.T @ x, x.T @ y, np.zeros((12, 1)), 500)
    np.testing.assert_allclose(
        found[:, 0], Lasso(alpha, fit_intercept=False).fit(x, y).coef_, atol=1e-3
    )


def test_the_information_form_equals_the_papers_recursion():
    rng = np.random.default_rng(0)
    s, r, theta, m = (
        rng.normal(size=(5, 20, 4)),
        rng.normal(size=(5, 20)),
        rng.normal(size=4),
        2 * np.eye(4),
    )
    found = lmmse.sequential(
        s.swapaxes(1, 2) @ s, np.einsum("wfl,wf->wl", s, r), theta, np.linalg.inv(m)
    )
    for n in range(5):
        gain = m @ s[n].T @ np.linalg.inv(np.eye(20) + s[n] @ m @ s[n].T)
        theta, m = theta + gain @ (r[n] - s[n] @ theta), (np.eye(4) - gain @ s[n]) @ m
        np.testing.assert_allclose(found[n], theta)
