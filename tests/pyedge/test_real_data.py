"""Accuracy and the numerical contract on real EEG, in the C core."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import pyedge
from pyedge.simulation.listener import amplify
from pyedge.simulation.speech import speech_envelope
from tests.support import d_prime, data, five_folds, held_out, margins

NEAR_EARS = ["D8", "D23", "D24", "D32", "B27", "B26", "B14", "B10"]
pytestmark = pytest.mark.filterwarnings("ignore:the decoder is no better")


def mean_d_prime(listeners, change=lambda recording, _: recording, since=0):
    scores = []
    for number, (recording, folds) in enumerate(listeners):
        track = held_out(folds, change(recording, number))
        scores.append(d_prime(margins(track, recording)[track.time > since]))
    return np.mean(scores)


@pytest.mark.slow
def test_near_ear_reaches_the_published_method(near_ear):
    right = np.mean([(margins(held_out(f, r), r) > 0).mean() for r, f in near_ear])
    print(f"d' {mean_d_prime(near_ear):.3f}, accuracy {right:.1%}")
    assert mean_d_prime(near_ear) >= 0.255
    assert right >= 0.594


def test_the_contract_holds_on_every_near_ear_fold(near_ear):
    verdicts = [pyedge.verify(model, r) for r, folds in near_ear for model, *_ in folds]
    for stage in ("Pearson", "Pearson RMS", "probability"):
        print(stage, max(verdict[stage].error for verdict in verdicts))
    assert all(verdict.passed and verdict.windows_with_evidence > 490 for verdict in verdicts)


@pytest.mark.parametrize("channels", [NEAR_EARS, None])
def test_two_real_talkers(channels):
    trials, wins = [pyedge.load(file) for file in data("two-talker/*.npz")], 0
    for trial in trials:
        model = pyedge.train([other for other in trials if other is not trial], channels=channels)
        verdict = pyedge.verify(model, trial)
        print(verdict["Pearson"].error, verdict["Pearson RMS"].error, verdict["probability"].error)
        assert verdict.passed
        wins += margins(pyedge.decode(model, trial), trial).sum() > 0
    print("wins", wins)
    assert wins >= 4


def test_the_contract_holds_on_a_raw_cyton_recording():
    eeg = np.loadtxt(data("openbci/gui_v4*")[0], delimiter=",", comments="%", usecols=range(1, 9))
    rng = np.random.default_rng(0)
    envelopes = np.column_stack([speech_envelope(len(eeg), 250, rng) for _ in range(2)])
    recording = pyedge.Recording(eeg, 250, envelopes, attended=1)
    verdict = pyedge.verify(pyedge.train(recording), recording)
    print(*verdict.checks, verdict.windows_with_evidence, sep="\n")
    assert verdict.passed
    assert verdict.windows_with_evidence > 0.8 * verdict.windows


@pytest.mark.slow
def test_offsets_drift_and_mains_cost_almost_nothing(near_ear):
    scores = []
    for number, (slow, _) in enumerate(near_ear):
        eeg, envelopes = (signal.resample_poly(x, 125, 32) for x in (slow.eeg, slow.envelopes))
        labels = slow.attended[np.arange(len(eeg)) * 32 // 125]
        clean = pyedge.Recording(eeg, 250, envelopes, labels)
        rng = np.random.default_rng(number)
        hum, buzz = (replace(clean, eeg=amplify(eeg, 250, mains, rng)) for mains in (50, 60))
        quiet, humming, buzzing = (list(five_folds(run)) for run in (clean, hum, buzz))
        runs = [(quiet, clean), (quiet, hum), (quiet, buzz), (humming, hum), (buzzing, buzz)]
        scores.append([d_prime(margins(held_out(*run), clean)) for run in runs])
        assert pyedge.verify(humming[0][0], hum).passed
    print(np.mean(scores, axis=0))
    clean_score, *harsh_scores = np.mean(scores, axis=0)
    assert min(harsh_scores) >= 0.95 * max(clean_score, mean_d_prime(near_ear))


@pytest.mark.slow
def test_two_railed_channels_keep_most_of_the_evidence(near_ear):
    def rail(recording, number, draw):
        eeg = recording.eeg.copy()
        pair = np.random.default_rng([draw, number]).choice(16, 2, replace=False)
        eeg[len(eeg) // 2 :, pair] = 187_500, -187_500
        return replace(recording, eeg=eeg)

    kept = [mean_d_prime(near_ear, lambda r, n, d=d: rail(r, n, d), since=250) for d in range(8)]
    print(np.array(kept) / mean_d_prime(near_ear, since=250))
    assert np.mean(kept) >= 0.7 * mean_d_prime(near_ear, since=250)
