"""The forward responses that `Model.plot` and the report show."""

from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from mtrf.model import TRF
from scipy import signal

import pyedge
from pyedge.training import forward
from pyedge.training.prepare import prepare
from tests.support import FIXTURES, data

matplotlib.use("agg")


@pytest.fixture(scope="module")
def real():
    recording = pyedge.load(data("near-ear/*.npz")[0])
    return recording, pyedge.train(recording)


def by_mtrf(envelopes, labels, eeg, rate, lags):
    """(2, lags, channels) with the same relative penalty, in pyedge's units."""
    roles = np.take_along_axis(envelopes, np.c_[labels - 1, 2 - labels], axis=1)
    peer, penalty = TRF(direction=1), forward.PENALTY * (roles**2).sum(axis=0).mean() / rate
    peer.train(roles, eeg, rate, lags[0], lags[-1], penalty, verbose=False)
    return peer.weights / rate


def test_they_are_mtrfs_on_the_same_signals(real):
    recording, model = real
    [trial], found = prepare([recording], pyedge.Settings()).trials, model.responses
    labels = trial.labels.ravel()
    signals = trial.envelopes[: len(labels)], labels, trial.eeg[: len(labels)]
    expected = by_mtrf(*signals, 32, found.lags)
    assert np.abs([found.attended, found.ignored] - expected).max() < 0.03 * np.abs(expected).max()


def test_they_are_mtrfs_on_signals_that_pyedge_never_touched(real):
    recording, model = real
    band = signal.butter(2, (1, 9), "band", fs=64, output="sos")
    eeg, sound = (
        signal.sosfilt(band, x, axis=0)[::2] for x in (recording.eeg, recording.envelopes)
    )
    found = model.responses
    attended, _ = by_mtrf(sound / sound.std(0), recording.attended[::2], eeg, 32, found.lags)
    assert np.corrcoef(attended.ravel(), found.attended.ravel())[0, 1] > 0.95
    assert 0.05 < found.peak < 0.25 and found.attended.std() > 1.5 * found.ignored.std()


def test_sound_that_leaks_into_a_cable_peaks_at_no_lag():
    run = pyedge.simulate(120, fs=128, channels=4, strength=0, switch_every=30)
    eeg = run.eeg.copy()
    eeg[:, 2] += 20 * run.envelopes.sum(axis=1) / run.envelopes.std()
    with pytest.warns(pyedge.DataWarning):
        found = pyedge.train(replace(run, eeg=eeg)).responses
    assert found.peak == 0 and np.abs(found.attended).max(axis=0).argmax() == 2
    assert found.ignored[:, 2].max() == pytest.approx(found.attended[:, 2].max(), rel=0.15)


def test_the_plot_shows_them_with_maps_where_places_are_known(real, model, tmp_path):
    real[1].save(tmp_path / "real.aad")
    attended, first_map, ignored, _ = pyedge.Model.load(tmp_path / "real.aad").plot().axes
    assert (attended.lines[3].get_ydata() == real[1].responses.attended[:, 3]).all()
    assert (ignored.lines[3].get_ydata() == real[1].responses.ignored[:, 3]).all()
    assert first_map.images and len(model.plot().axes) == 2  # L1, R1, … have no known places


def test_a_montage_places_other_channels(model):
    import mne

    places = np.random.default_rng(0).normal([0, 0, 0.08], 0.03, (16, 3))
    montage = mne.channels.make_dig_montage(
        dict(zip(model.channels, places, strict=True)), coord_frame="head"
    )
    assert len(model.plot(montage).axes) == 4
    with pytest.raises(pyedge.InputError, match="places 0 of the channels"):
        model.plot("biosemi64")


def test_without_labels_there_is_one_response_and_an_old_model_has_none(calibration):
    guessed = pyedge.train(replace(calibration, attended=None), unsupervised=True)
    assert guessed.responses.ignored is None and len(guessed.plot().axes) == 1
    with pytest.raises(pyedge.InputError, match="train it again"):
        pyedge.Model.load(FIXTURES / "model_v1.aad").plot()
