"""The `auditory` preset on simulated listeners: adaptation, silent talkers, gain and p_switch."""

import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats

import pyedge
from pyedge import Flags
from pyedge.core.params import describe_block, quantise
from pyedge.design import Emissions
from pyedge.hmm.emissions import shrink
from pyedge.hmm.switching import P_SWITCHES, TradeOff, measure_switching
from pyedge.reference.decimate import impulse_response
from pyedge.simulation import Listener
from tests.support import FIXTURES, cli, labels_of, refused, scores_d_prime

SCENE = {"fs": 64, "channels": 8, "adapting": True}
AT_CHANCE = "ignore:the decoder is no better"


@pytest.fixture(scope="module")
def auditory(calibration):
    return pyedge.train(calibration, preset="auditory")


def evidence_d_prime(model, recording):
    track = pyedge.decode(model, recording)
    return scores_d_prime(track.evidence, labels_of(track, recording))


def test_correlations_equal_the_formula_in_plain_scipy(auditory, recording):
    signals = np.hstack([recording.eeg, recording.envelopes])
    frames = signal.lfilter(impulse_response(8), 1, signals, axis=0)[7::8]
    sound = frames[:, 16:]
    poles = np.exp(-1 / 31.25 / np.array([0.15, 10]))
    fast, slow = (signal.lfilter([1 - p], [1, -p], sound, axis=0) for p in poles)
    frames[:, 16:] = sound / (0.3 * slow + fast)
    frames[:2] = frames[2]
    changes = np.diff(frames, axis=0, prepend=frames[:1])
    x = signal.sosfilt(auditory.design.sections, changes, axis=0)
    estimate = sum(x[lag : lag + 1860, :16] @ auditory.weights[0, lag] for lag in range(9))
    a, b = estimate.reshape(60, 31, 1), x[:1860, 16:].reshape(60, 31, 2)
    expected = (a * b).sum(axis=1) / np.sqrt((a * a).sum(axis=1) * (b * b).sum(axis=1))
    np.testing.assert_allclose(pyedge.decode(auditory, recording).correlations, expected, atol=5e-3)


@pytest.mark.parametrize("scales", [(1e-9, 1e9), (0.04, 1.9), (3, 1 / 7)])
def test_the_envelopes_scale_does_not_matter(auditory, recording, scales):
    scaled = replace(recording, envelopes=recording.envelopes * scales)
    before, after = (pyedge.decode(auditory, r) for r in (recording, scaled))
    np.testing.assert_allclose(after.correlations[1:], before.correlations[1:], atol=0.002)
    assert pyedge.verify(auditory, scaled).passed


@pytest.mark.parametrize(
    "settings",
    [{}, {"method": "cca"}, {"rate": 64}, {"rate": 8, "band": (0.5, 3)}, {"window": 0.25}],
    ids=str,
)
def test_the_contract_holds(settings, calibration, recording):
    verdict = pyedge.verify(pyedge.train(calibration, "auditory", **settings), recording)
    assert verdict.passed and verdict["adapt"].snr_db > 66


def test_verify_finds_a_fault_in_the_stage(auditory, recording):
    hearing = auditory.design.hearing
    hearing = replace(hearing, adaptation=replace(hearing.adaptation, floor=0.31))
    drifted = replace(auditory, design=replace(auditory.design, hearing=hearing))
    assert (
        next(c for c in pyedge.verify(drifted, recording).checks if not c.passed).stage == "adapt"
    )


def test_adaptation_helps_a_listener_who_adapts_and_no_other():
    gains = {}
    for adapting in (True, False):
        scene = SCENE | {"adapting": adapting, "strength": 2}
        old, new = (pyedge.simulate(900, seed=seed, **scene) for seed in (0, 1))
        on, off = (pyedge.train(old, "auditory", adapt=seconds) for seconds in (0.15, 0))
        gains[adapting] = evidence_d_prime(on, new) / evidence_d_prime(off, new)
    assert gains[True] > 1.07 and gains[False] < 1.03


@pytest.mark.parametrize("preset", ["paper", "tuned"])
def test_the_older_presets_stay_in_version_1(preset, recording, tmp_path):
    model = pyedge.train(recording, preset, steady=0.9)
    model.save(tmp_path / "new.aad")
    headers = []
    for path in (tmp_path / "new.aad", FIXTURES / "model_v1.aad"):
        with zipfile.ZipFile(path) as archive:
            headers.append(json.loads(np.load(archive.open("model.npy")).tobytes()))
    assert describe_block(model.block).version == headers[0]["format"] == 1
    assert headers[0]["report"].keys() == headers[1]["report"].keys()
    assert pyedge.Model.load(tmp_path / "new.aad").report == model.report


def test_a_released_design_is_still_quantised_to_its_released_block():
    model = pyedge.Model.load(FIXTURES / "model_v1.aad")
    assert quantise(model.design)[0] == model.block


@pytest.mark.parametrize(
    "strip",
    [
        lambda e: signal.sosfilt(signal.butter(2, (1, 9), "band", fs=250, output="sos"), e, axis=0),
        stats.zscore,
    ],
    ids=["band-passed", "z-scored"],
)
def test_envelopes_without_a_level_are_named(strip, auditory, calibration, recording):
    old, new = (replace(r, envelopes=strip(r.envelopes)) for r in (calibration, recording))
    with pytest.warns(pyedge.DataWarning, match="no level to adapt to; training without"):
        model = pyedge.train(old, "auditory")
    assert model.design.hearing.adaptation is None
    assert evidence_d_prime(model, new) > 0.5
    assert pyedge.verify(model, new).passed
    with pytest.warns(pyedge.DataWarning, match="the model adapts to their level"):
        pyedge.decode(auditory, new)


def conversation(talkers, seed, noise=0.0):
    """Each talker pauses for 40 to 90 s at a time, and the listener follows one who speaks."""
    made = pyedge.simulate(900, talkers=talkers, strength=0, seed=seed, **SCENE)
    rng = np.random.default_rng(seed)
    turns = np.cumsum(rng.uniform(40, 90, (talkers, 30)), axis=1)
    speaking = np.column_stack(
        [(np.searchsorted(turns[t], np.arange(900)) + t) % 2 == 0 for t in range(talkers)]
    )
    attended = [1]
    for now in speaking:
        stay = now[attended[-1] - 1] or not now.any()
        attended.append(attended[-1] if stay else 1 + rng.choice(np.flatnonzero(now)))
    labels = np.repeat(attended[1:], 64)
    envelopes = made.envelopes * np.repeat(speaking, 64, axis=0)
    eeg = made.eeg + 2 * Listener(8, adapting=True).response(envelopes, labels, 64)
    envelopes += noise * rng.random(envelopes.shape)
    return replace(made, eeg=eeg, envelopes=envelopes, attended=labels), speaking


@pytest.mark.parametrize("talkers", [3, 4])
def test_talkers_who_pause_for_long_give_no_evidence_and_blank_nothing(talkers):
    model = pyedge.train(conversation(talkers, 0)[0], "auditory")
    recording, speaking = conversation(talkers, 1)
    track = pyedge.decode(model, recording)
    speaking = speaking[: len(track)]
    settled = ~speaking & ~np.roll(speaking, 4, axis=0)  # the band-pass rings for a moment
    assert settled.mean() > 0.4
    assert not track.evidence[settled].any() and not track.correlations[settled].any()
    assert track.has_evidence[speaking.any(axis=1)].all()
    assert np.all(track.flags[settled.all(axis=1)] == Flags.SILENT)
    assert (track.speaker == labels_of(track, recording))[speaking.any(axis=1)].mean() > 0.85
    assert pyedge.verify(model, recording).passed


@pytest.mark.parametrize("noise", [1e-5, 3e-4, 1e-2])
def test_nor_do_pauses_that_hold_faint_noise_mislead(noise):
    model = pyedge.train(conversation(3, 0, noise)[0], "auditory")
    recording, speaking = conversation(3, 1, noise)
    track = pyedge.decode(model, recording)
    anyone = speaking[: len(track)].any(axis=1)
    assert (~track.has_evidence[anyone]).sum() <= 1  # the scale of the one who began in a pause
    spoken = np.logical_or.accumulate(speaking)
    paused = (spoken & ~speaking & ~np.roll(speaking, 4, axis=0))[: len(track)]
    assert (
        track.evidence[paused].std()
        < (0.6 if noise > 1e-3 else 0.1) * track.evidence[~paused].std()
    )
    assert (track.speaker == labels_of(track, recording))[anyone].mean() > 0.85
    assert pyedge.verify(model, recording).passed


def test_a_talker_who_never_speaks_is_silent_from_the_start():
    recording = pyedge.simulate(120, talkers=3, strength=6, switch_every=60, **SCENE)
    recording = replace(recording, envelopes=recording.envelopes * [1, 1, 0])
    with pytest.warns(pyedge.DataWarning, match="give no evidence"):
        pyedge.decode(
            pyedge.train(conversation(3, 0)[0], "auditory", allow_silence=False), recording
        )
    track = pyedge.decode(pyedge.train(recording, "auditory"), recording)
    assert track.has_evidence.all() and not track.evidence[:, 2].any()


@pytest.mark.filterwarnings(AT_CHANCE)
@pytest.mark.slow
def test_pauses_do_not_pass_a_dead_decoder_for_a_live_one():
    passed = []
    for seed in range(4):
        noise = pyedge.simulate(900, strength=0, seed=9 + seed, **SCENE).eeg
        dead = replace(conversation(4, seed)[0], eeg=noise)
        passed.append(pyedge.train(dead, "auditory").report.better_than_chance)
        guessed = pyedge.train(replace(dead, attended=None), "auditory", unsupervised=True)
        passed.append(guessed.report.better_than_chance)
    assert sum(passed) <= 1


@pytest.mark.filterwarnings(AT_CHANCE)
@pytest.mark.parametrize(("preset", "noise"), [("auditory", 0.0), ("tuned", 0.05)])
def test_evaluate_and_train_know_what_guessing_reaches_in_a_conversation(preset, noise):
    unrelated = pyedge.simulate(900, strength=0, seed=3, **SCENE).eeg
    dead = replace(conversation(4, 1, noise)[0], eeg=unrelated)
    result = pyedge.evaluate(dead, folds=2, sweeps=False, preset=preset)
    found = result.summary["pooled"]
    assert found["accuracy"] > 0.3  # far above one in four, from noise alone
    assert found["chance"] == pytest.approx(found["accuracy"], abs=0.035)
    assert "no better than chance" in result.answer().works
    assert not pyedge.train(dead, preset).report.better_than_chance


def test_a_conversation_needs_no_labels():
    old, new = replace(conversation(3, 0)[0], attended=None), conversation(3, 1)[0]
    track = pyedge.decode(pyedge.train(old, "auditory", unsupervised=True), new)
    assert (track.speaker == labels_of(track, new))[track.has_evidence].mean() > 0.85


def test_the_gain_is_shrunk_by_how_uncertain_it_is():
    def shrunk(found, windows):
        emissions = shrink(Emissions(found * 2**0.5, 0, 1), windows**-0.5, 1.0)
        return emissions.mu_attended / 2**0.5

    assert 0.35 < shrunk(0.7, 60) < shrunk(0.7, 400) < shrunk(0.7, 1500) < 0.7
    assert 0.35 > shrunk(0.22, 400) > shrunk(0.22, 10_000) > 0.22
    assert shrunk(0.22, 10**6) == pytest.approx(0.22, abs=0.001)
    assert 0 < shrunk(0.02, 400) < 0.02

    rng = np.random.default_rng(0)
    true = rng.uniform(0.2, 0.5, 500)
    found = true + rng.normal(0, 0.1, 500)
    assert np.mean(([shrunk(d, 100) for d in found] - true) ** 2) < 0.8 * 0.1**2


@pytest.mark.filterwarnings(AT_CHANCE)
def test_shrinking_never_wakes_a_dead_decoder():
    model = pyedge.train(pyedge.simulate(400, strength=0, seed=3, **SCENE), "auditory")
    assert model.design.emissions.gain < 0.2


def test_the_trade_off_follows_the_closed_form():
    """With a lead of m and no noise, the odds rest at p / (e^m - 1) and then grow by e^m."""
    curve = TradeOff.of(np.tile([0.5, 0], (600, 1)), np.ones(600, int), 2.0)
    windows = np.log(np.tanh(0.25) / P_SWITCHES) / 0.5
    np.testing.assert_allclose(curve.switch_time[4:] / 2, np.ceil(windows[4:]))
    assert curve.fastest(0.99).p_switch == pytest.approx(0.1)


@pytest.mark.slow
def test_steady_keeps_its_word_on_new_data():
    scene = SCENE | {"strength": 1.5, "switch_every": 150}
    old, new = pyedge.simulate(2400, **scene), pyedge.simulate(9000, seed=1, **scene)
    times = []
    for steady in (0.9, 0.97):
        model = pyedge.train(old, "auditory", steady=steady)
        track = pyedge.decode(model, new)
        labels = labels_of(track, new)
        found = measure_switching(track.speaker, labels, 1.0)
        assert model.report.steady_accuracy == pytest.approx(steady)
        assert found.steady_accuracy == pytest.approx(steady, abs=0.025)
        assert found.switch_time == pytest.approx(model.report.switch_seconds, rel=0.35)
        times.append(found.switch_time)
    assert times[0] < times[1]


@pytest.mark.slow
def test_steady_on_the_command_line(files, tmp_path):
    output = tmp_path / "a.aad"
    shown = cli("train", files[1], "--preset", "auditory", "--steady", 0.9, "-o", output).stdout
    seconds = pyedge.Model.load(output).report.switch_seconds
    assert f"a switch time of {seconds:.1f} s" in shown
    assert "as 0.97" in refused("train", files[1], "--steady", 97, "-o", output)
    both = ("--steady", 0.9, "--p-switch", 0.01)
    assert "only one of them" in refused("train", files[1], *both, "-o", output)


@pytest.mark.filterwarnings(AT_CHANCE)
def test_an_accuracy_out_of_reach_is_named():
    with pytest.warns(pyedge.DataWarning, match="no p_switch holds 99.0%"):
        model = pyedge.train(pyedge.simulate(200, strength=0, **SCENE), "auditory", steady=0.99)
    assert model.report.steady_accuracy < 0.99


def test_the_switch_time_at_equal_accuracy_owes_nothing_to_p_switch():
    recording = pyedge.simulate(300, strength=2, **SCENE)
    slow, fast = (
        pyedge.evaluate(recording, preset="auditory", p_switch=p, sweeps=False).summary
        for p in (1e-5, 0.03)
    )
    assert slow["switch_time_s"] > 1.5 * fast["switch_time_s"]
    assert slow["at_equal_accuracy"] == fast["at_equal_accuracy"]
    at_94, at_97 = slow["at_equal_accuracy"]
    assert at_94["switch_time_s"] < at_97["switch_time_s"]
