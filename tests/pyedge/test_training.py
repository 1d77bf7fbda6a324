from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from mtrf.model import TRF
from scipy import signal
from sklearn.covariance import ledoit_wolf_shrinkage
from sklearn.linear_model import Lasso
from threadpoolctl import threadpool_info, threadpool_limits

import pyedge
from pyedge.reference.decimate import impulse_response
from pyedge.training import Settings, regression
from pyedge.training.filters import design_bandpass, design_muscle_filter
from pyedge.training.learn import select_channels
from pyedge.training.moments import lagged_moments
from pyedge.training.prepare import prepare
from pyedge.training.regression import canonical_filters
from pyedge.training.threads import one_thread
from tests.support import data, labels_of, margins

AT_CHANCE = "ignore:the decoder is no better"


@pytest.fixture
def problem():
    """Moments with gaps in their rows, and the lag matrix that they stand for."""
    rng = np.random.default_rng(0)
    x = signal.lfilter([1], [1, -0.6], rng.normal(size=(903, 5)) @ rng.normal(size=(5, 5)), axis=0)
    matrix = np.hstack([x[lag : lag + 900] for lag in range(4)])
    y = matrix[:, [6, 13, 2]] @ rng.normal(size=(3, 3)) + rng.normal(size=(900, 3))
    use = rng.random(900) < 0.8
    return lagged_moments(x, y, use, 4), matrix[use], y[use]


def test_lagged_products_equal_the_lag_matrix(problem):
    moments, x, y = problem
    np.testing.assert_allclose(moments.xx, x.T @ x, atol=1e-8)
    np.testing.assert_allclose(moments.xy, x.T @ y, atol=1e-8)


@pytest.mark.parametrize("lags", [1, 2, 9, 33])
@pytest.mark.parametrize("rows", [1, 31, 240, 241, 2048, 40_000])
def test_lagged_products_hold_for_any_length_with_few_rows_left_out(rows, lags):
    rng = np.random.default_rng(rows)
    x, y = rng.normal(size=(rows + lags - 1, 3)), rng.normal(size=(rows, 2))
    use = rng.random(rows) < 0.998
    matrix = np.hstack([x[lag : lag + rows] for lag in range(lags)])[use]
    moments = lagged_moments(x, y, use, lags)
    np.testing.assert_allclose(moments.xx, matrix.T @ matrix, atol=1e-8)
    np.testing.assert_allclose(moments.xy, matrix.T @ y[use], atol=1e-8)


def test_shrinkage_equals_scikit_learns(problem):
    moments, x, _ = problem
    penalty = regression.ledoit_wolf(moments)
    assert penalty / (1 + penalty) == pytest.approx(ledoit_wolf_shrinkage(x, assume_centered=True))


def test_the_lasso_from_moments_equals_the_lasso_on_the_data(problem):
    moments, x, y = problem
    alpha = 0.05 * np.abs(x.T @ y[:, 0]).max() / (2 * len(x))
    expected = Lasso(alpha, fit_intercept=False, tol=1e-10, max_iter=10**5).fit(x, y[:, 0]).coef_
    found = regression.lasso(moments, np.array([0.05]))[:, 0]
    np.testing.assert_allclose(found, expected, atol=5e-3)
    assert (found == 0).sum() > 8


def test_cca_finds_the_canonical_correlations(problem):
    moments, x, y = problem
    weights, taps = canonical_filters(moments, 1e-9, 3)
    a, b = x @ weights, y @ taps.T
    found = (a * b).sum(axis=0) / np.sqrt((a * a).sum(axis=0) * (b * b).sum(axis=0))
    expected = np.linalg.svd(np.linalg.qr(x)[0].T @ np.linalg.qr(y)[0])[1]
    np.testing.assert_allclose(found, expected, atol=0.02)


def test_selection_drops_what_refitting_would(problem):
    moments, x, y = problem

    def error(channels):
        return np.linalg.lstsq(x[:, moments.rows_of(channels)], y[:, 0])[1][0]

    left = list(range(5))
    while len(left) > 2:
        left = min(([c for c in left if c != out] for out in left), key=error)
    assert select_channels(moments, 2) == left


def test_weights_agree_with_mtrf_at_the_same_ridge():
    recording, penalty = pyedge.load(data("near-ear/*01.npz")[0]), 0.05
    model = pyedge.train(recording, method="ridge", penalty=penalty)
    trial = prepare([recording], Settings()).trials[0]
    attended = recording.attended[::2][: len(trial.eeg)]
    target = trial.envelopes[np.arange(len(attended)), attended - 1]

    peer = TRF(direction=-1)
    ridge = (
        penalty * np.mean((trial.eeg[:] ** 2).sum(axis=0)) / 32
    )  # mtrf multiplies its value by fs
    peer.train(target[:, None], trial.eeg[:], 32, 0, 0.25, float(ridge), verbose=False)
    expected = peer.weights[:, ::-1, 0].T / 32
    assert np.abs(model.weights[0] - expected).max() < 0.01 * np.abs(expected).max()


@pytest.mark.parametrize(
    ("delay", "lags"),
    [(0.096, (0, 0.25)), (0.192, (0, 0.25)), (-0.064, (-0.1, 0.1)), (0.32, (0.2, 0.4))],
)
def test_a_known_delay_is_found_at_its_lag(delay, lags):
    rng = np.random.default_rng(1)
    envelopes, eeg = rng.normal(size=(30_000, 2)), rng.normal(0, 10, (30_000, 4))
    eeg[:, 2] += 10 * np.roll(envelopes[:, 0], round(delay * 250))
    recording = pyedge.Recording(eeg, 250, envelopes, attended=1)
    model = pyedge.train(recording, lags=lags)
    lag, channel = np.unravel_index(np.abs(model.weights[0]).argmax(), model.weights[0].shape)
    assert (model.lags[lag], channel) == (pytest.approx(delay), 2)
    assert pyedge.decode(model, recording).correlations[:, 0].mean() > 0.6


def test_the_whole_filter_is_the_papers_butterworth():
    timing, f = Settings().timing(250), np.linspace(0.3, 9, 50)
    response = np.abs(
        signal.sosfreqz(design_bandpass((1, 9), 0, timing), f, fs=31.25)[1]
        * signal.freqz([1, -1], 1, f, fs=31.25)[1]
        * signal.freqz(impulse_response(8), 1, f, fs=250)[1]
    )
    ideal = np.abs(signal.freqz(*signal.butter(2, (1, 9), "band", fs=31.25), f, fs=31.25)[1])
    assert np.ptp(20 * np.log10(response / ideal)) < 1.0


@pytest.mark.parametrize("fs", [200, 250, 256, 500, 2048])
def test_the_muscle_filter_is_deaf_to_offsets_and_mains(fs):
    taps, gain = design_muscle_filter(Settings().timing(fs))
    assert taps.sum() == 0
    assert np.abs(signal.freqz(taps, 1, [50, 60], fs=fs)[1]).max() < 0.03 * gain


SETTINGS = [
    {"method": "ridge"},
    {"method": "ridge", "average": "decoders"},
    {"method": "ls", "average": "decoders"},
    {"method": "lasso"},
    {"method": "lasso", "average": "decoders", "penalty": 0.01},
    {"method": "cca", "components": 10},
    {"method": "cca", "preset": "tuned"},
    {"preset": "tuned"},
    {"select": 5},
    {"window": 0.25, "rate": 64},
    {"window": 5},
]


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_each_method_decodes_within_the_contract(settings, calibration, recording):
    model = pyedge.train(calibration, **settings)
    assert model.report.better_than_chance
    assert (margins(pyedge.decode(model, recording), recording) > 0).mean() > 0.6
    assert pyedge.verify(model, recording).passed


@pytest.mark.filterwarnings(AT_CHANCE)
@pytest.mark.parametrize("settings", SETTINGS[:-1:2], ids=str)
def test_each_method_stays_at_chance_on_unrelated_eeg(settings):
    model = pyedge.train(pyedge.simulate(400, strength=0, channels=8, seed=3), **settings)
    assert abs(model.report.accuracy - 0.5) < 0.07
    assert model.design.emissions.gain < 0.7


def test_a_dead_decoder_is_called_so(calibration):
    shuffled = replace(calibration, envelopes=calibration.envelopes[::-1])
    with pytest.warns(pyedge.DataWarning, match="no better than chance"):
        assert not pyedge.train(shuffled).report.better_than_chance


def test_emissions_predict_new_data_and_not_the_fit():
    scene = {"channels": 64, "fs": 128, "strength": 2}
    short, new = pyedge.simulate(120, **scene), pyedge.simulate(600, seed=1, **scene)
    model = pyedge.train(short)
    gain, stated = model.design.emissions.gain, model.design.emissions
    distance = stated.mu_attended - stated.mu_unattended
    assert margins(pyedge.decode(model, new), new).mean() / gain == pytest.approx(
        distance, abs=0.08
    )
    assert margins(pyedge.decode(model, short), short).mean() / gain > distance + 0.15


@pytest.mark.slow
def test_the_default_simulation_is_as_hard_as_real_eeg():
    runs = [pyedge.simulate(listener=n, seed=n) for n in range(8)]
    assert 0.58 <= np.mean([pyedge.train(run).report.accuracy for run in runs]) <= 0.60


@pytest.mark.parametrize("talkers", [3, 4])
@pytest.mark.parametrize("settings", [{}, {"method": "cca"}, {"preset": "tuned"}], ids=str)
@pytest.mark.slow
def test_more_talkers_end_to_end(talkers, settings):
    scene = {"talkers": talkers, "strength": 5, "switch_every": 50, "channels": 8}
    model = pyedge.train(pyedge.simulate(300, **scene), **settings)
    recording = pyedge.simulate(200, seed=1, **scene)
    track = pyedge.decode(model, recording)
    assert (track.talker == labels_of(track, recording)).mean() > 0.75
    assert pyedge.verify(model, recording).passed


@pytest.mark.parametrize("fs", [32, 100, 125, 200, 250.33, 512, 1000, 8192])
def test_any_rate_works_and_reports_true_times(fs):
    recording = pyedge.simulate(40, fs=fs, channels=3, strength=20, mains=0)
    model = pyedge.train(recording)
    timing, track = model.design.timing, pyedge.decode(model, recording)
    assert 25 <= timing.rate <= 40
    np.testing.assert_allclose(np.diff(track.time), timing.window * timing.factor / fs)
    assert pyedge.verify(model, recording).passed


def test_selection_keeps_the_channels_that_carry_the_response():
    rng = np.random.default_rng(2)
    envelopes, eeg = rng.normal(size=(20_000, 2)), rng.normal(0, 10, (20_000, 12))
    eeg[:, [3, 8]] += 4 * np.roll(envelopes[:, :1], 24)
    recording = pyedge.Recording(eeg, 250, envelopes, attended=1)
    model = pyedge.train(recording, select=2)
    assert model.channels == ["ch4", "ch9"]
    only_those = replace(recording, eeg=eeg[:, [3, 8]])
    assert pyedge.decode(model, recording).same_bits(pyedge.decode(model, only_those))


def test_a_model_of_other_listeners_decodes_a_new_one():
    *others, new = (pyedge.simulate(120, strength=5, listener=n) for n in range(5))
    assert (margins(pyedge.decode(pyedge.train(others), new), new) > 0).mean() > 0.6


def test_unknown_labels_are_left_out(calibration, recording):
    labels, envelopes = calibration.attended.copy(), calibration.envelopes.copy()
    labels[20_000:40_000] = 0
    envelopes[20_500:39_500] = envelopes[20_500:39_500, ::-1]  # misleading, if they were used
    model = pyedge.train(replace(calibration, attended=labels, envelopes=envelopes))
    assert model.report.seconds == pytest.approx(160, abs=2)
    assert (margins(pyedge.decode(model, recording), recording) > 0).mean() > 0.7


def test_flat_railed_duplicated_and_dependent_channels_work(calibration, recording):
    def spoil(run):
        eeg = run.eeg.copy()
        eeg[:, 0], eeg[:, 1], eeg[:, 2] = 0, 187_500, eeg[:, 3]
        eeg[:, 4] = (eeg[:, 5] - eeg[:, 6]) / 2
        return replace(run, eeg=eeg)

    with pytest.warns(pyedge.DataWarning, match="no weight to R1, R2: flat or railed"):
        model = pyedge.train(spoil(calibration))
    track = pyedge.decode(model, spoil(recording))
    assert not track.flags.any()
    assert (margins(track, recording) > 0).mean() > 0.7
    assert pyedge.verify(model, spoil(recording)).passed


def test_offsets_beyond_a_cytons_range_get_a_wider_step(calibration):
    model = pyedge.train(replace(calibration, eeg=calibration.eeg + 140_000))
    assert model.design.microvolts_per_count == pytest.approx(2 * 0.022351744)
    assert model.report.accuracy > 0.7


@pytest.mark.parametrize(
    ("change", "settings", "cause"),
    [
        (lambda r: replace(r, attended=None), {}, "no labels"),
        (lambda r: replace(r, eeg=r.eeg * 1e-6), {}, "volts, so multiply it by 1e6"),
        (lambda r: replace(r, eeg=r.eeg * 1e-3), {}, "millivolts"),
        (lambda r: replace(r, eeg=r.eeg * 0), {}, "every EEG channel is flat"),
        (lambda r: replace(r, envelopes=r.envelopes * 0), {}, "envelopes are all zero"),
        (lambda r: r.crop(0, 5), {}, "only 4 windows"),
        (lambda r: [r, replace(r, fs=256)], {}, "sample rate is 256"),
        (lambda r: r, {"channels": ["Cz"]}, "no channel named Cz"),
        (lambda r: r, {"lags": (0, 250)}, "lags are"),
        (lambda r: r, {"window": 0.01}, "a window of"),
        (lambda r: r, {"band": (1, 30)}, "too high"),
        (lambda r: r, {"select": 17}, "cannot select"),
        (lambda r: r, {"windw": 1}, "unknown setting"),
    ],
)
def test_what_cannot_be_trained_on_is_named(change, settings, cause, recording):
    with pytest.raises(pyedge.InputError, match=cause):
        pyedge.train(change(recording), **settings)


@pytest.mark.parametrize(
    ("settings", "ignored"),
    [
        ({"components": 2}, "components has no effect with the method ls"),
        ({"p_switch": 0.01, "switch_rate": 0.1}, "switch_rate has no effect beside p_switch"),
        ({"loudness_cost": 0.1}, "loudness_cost has no effect without weigh_activity"),
    ],
)
def test_a_setting_without_effect_is_named(settings, ignored, recording):
    with pytest.warns(pyedge.DataWarning, match=ignored):
        pyedge.train(recording, **settings)


@pytest.mark.filterwarnings(AT_CHANCE)
def test_labels_counted_from_zero_are_named(recording):
    shifted = replace(recording, attended=recording.attended - 1)
    with pytest.warns(pyedge.DataWarning, match="labels run from 0 to 1"):
        pyedge.train(shifted)


def test_training_leaves_the_number_of_threads_as_it_was(recording):
    def threads():
        return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]

    with threadpool_limits(2, "blas"):
        before = threads()
        with one_thread():
            assert min(threads()) == 1 < min(before)
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(pyedge.train, [recording] * 3))
        assert threads() == before
