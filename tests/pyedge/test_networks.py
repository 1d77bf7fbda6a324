"""Each network recovers a simulated truth, and stays at chance on EEG that holds none."""

import json
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest

import pyedge
from pyedge import InputError
from pyedge.evaluation.fold_job import run_fold
from pyedge.evaluation.rivals import NETWORKS
from pyedge.evaluation.splits import Fold
from pyedge.evaluation.splits import Test as HeldOut
from pyedge.hmm.measures import accuracy
from tests.pyedge.scenes import blind_task, signals
from tests.support import cli, need

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def pytorch():
    need(find_spec("torch"), "PyTorch is not installed; it is the extra 'networks'")


def share_right(name, training, tests):
    """Of single windows, in the halves before and after the switch."""
    found = np.array([NETWORKS[name].run(blind_task(test, training)) for test in tests])
    right = found.argmax(axis=2) + 1 == [test.labels for test in tests]
    return right.reshape(len(tests), 2, -1).mean(axis=(0, 2))


@pytest.mark.parametrize(("name", "strength"), [("NN-SR", 1), ("CNN-sim", 8)])
def test_a_network_finds_the_talker_across_a_switch(name, strength):
    training = [signals(seed, strength, 200) for seed in range(2)]
    tests = [signals(seed, strength, 600) for seed in range(10, 14)]
    assert (share_right(name, training, tests) > 0.54).all()  # guessing: 0.5 ± 0.014


@pytest.mark.parametrize("name", ["NN-SR", "CNN-sim"])
def test_a_network_is_at_chance_on_unrelated_eeg(name):
    """Its training EEG does follow the sound, so it has something to look for."""
    tests = [replace(signals(n, 20, 600), eeg=signals(n + 10, 20, 600).eeg) for n in (10, 11)]
    training = [signals(seed, 20, 100) for seed in range(2)]
    assert share_right(name, training, tests).mean() == pytest.approx(0.5, abs=0.045)
    assert share_right(name, training, [signals(10, 20, 600)]).mean() > 0.6


@pytest.mark.parametrize("name", ["NN-SR", "CNN-sim"])
def test_a_network_takes_three_talkers_repeats_itself_and_leaves_pytorch_as_it_was(name):
    import torch

    state, threads = torch.get_rng_state(), torch.get_num_threads()
    test = replace(signals(1, 20, 20, talkers=3), usable=np.arange(20) != 5)
    once, again = (
        NETWORKS[name].run(blind_task(test, [signals(0, 20, 30, talkers=3)])) for _ in range(2)
    )
    assert np.array_equal(once, again) and once.shape == (20, 3)
    np.testing.assert_allclose(once[5], 1 / 3)
    assert torch.equal(state, torch.get_rng_state()) and threads == torch.get_num_threads()
    with pytest.raises(InputError, match="needs 8 clean, labelled windows"):
        NETWORKS[name].run(blind_task(test, [signals(0, 20, 6, talkers=3)]))


def test_training_stops_early_and_keeps_the_best_epoch():
    """The validation labels are the opposite ones, so each epoch is worse than the one before."""
    import torch

    from pyedge.evaluation.rivals.networks import fitting

    values, labels = np.float32([[1], [-1]] * 8), np.tile([1, 2], 8)
    learning, validation = (fitting.Examples.of([values], [own], 1) for own in (labels, 3 - labels))
    network, losses = torch.nn.Sequential(torch.nn.Flatten(), torch.nn.Linear(1, 2)), []

    def loss(found, wanted):
        value = torch.nn.functional.cross_entropy(found, wanted)
        losses.extend([] if network.training else [float(value)])
        return value

    optimiser, schedule = torch.optim.SGD(network.parameters(), 0.1), fitting.Schedule(4, 50, 3)
    fitting.train(network, loss, optimiser, schedule, learning, validation)
    assert len(losses) == 4 and losses == sorted(losses)
    assert float(loss(fitting.outputs(network, validation), validation.labels)) == losses[0]


def trial(number, lateral, fingerprint=0.0):
    """30 s of one side, with no response to speech. In half of them, talker 1 is on the right.

    A fingerprint is a gain for each electrode, as its contact would give in this trial alone.
    """
    scene = {"fs": 128, "channels": 8, "strength": 0, "switch_every": 30, "lateral": lateral}
    run = pyedge.simulate(60, seed=number, **scene).crop(30 * (number % 2), 30 * (number % 2 + 1))
    gains = np.exp(fingerprint * np.random.default_rng(number).normal(size=8))
    run = replace(run, eeg=(run.eeg - run.eeg.mean(axis=0)) * gains)
    if number % 4 < 2:
        return run
    return replace(run, envelopes=run.envelopes[:, ::-1], attended=3 - run.attended)


def locate(training, tests):
    done = run_fold(Fold("", training, [HeldOut(0, test) for test in tests]), {}, ["CNN-loc"])
    return np.mean(
        [accuracy(series.rivals["CNN-loc"], series.windows.labels) for _, series in done]
    )


def test_cnn_loc_finds_a_lateral_effect_through_gaps_and_mains():
    trials = [trial(number, lateral=0.3) for number in range(12)]
    for lossy in trials[::3]:
        lossy.eeg[1000:1100] = np.nan
    assert locate(trials[:8], trials[8:]) > 0.8


def test_cnn_loc_is_at_chance_on_fingerprints_when_whole_trials_are_held_out():
    trials = [trial(number, lateral=0, fingerprint=0.4) for number in range(68)]
    assert locate(trials[:8], trials[8:]) == pytest.approx(0.5, abs=0.15)

    # The fingerprints are there to be learnt: the same trials, cut in two, give them away.
    early, late = ([run.crop(start, start + 15) for run in trials[:8]] for start in (0, 15))
    assert locate(early + early, late) > 0.7


def test_cnn_loc_stops_by_whole_trials_of_both_sides():
    from pyedge.evaluation.rivals.networks.cnn_loc import split_by_trial

    learning, validation = split_by_trial([np.full(3, side) for side in (1, 1, 2, 2, 2)])
    assert [own.sum() for own in learning] == [3, 0, 6, 6, 0]
    assert [own.sum() for own in validation] == [0, 3, 0, 0, 6]
    with pytest.raises(InputError, match="three trials of each side"):
        split_by_trial([np.full(3, side) for side in (1, 2, 2)])


def test_the_command_runs_the_named_networks_beside_the_linear_decoder(tmp_path):
    for seed in range(3):
        scene = {"fs": 64, "channels": 4, "strength": 12, "switch_every": 20, "lateral": 0.5}
        pyedge.simulate(40, seed=seed, **scene).save(tmp_path / f"{seed}.npz")
    named = ["--rival", "nn-sr", "--rival", "CNN-loc", "--jobs", 1, "--json"]
    methods = json.loads(cli("evaluate", *tmp_path.glob("*.npz"), *named).stdout)["summary"][
        "methods"
    ]
    assert [method["method"] for method in methods] == ["HMM, forward", "NN-SR", "CNN-loc"]
    for method in methods:
        assert method["single"]["accuracy"] > 0.7 and method["artificial"]["steady_accuracy"] > 0.8
