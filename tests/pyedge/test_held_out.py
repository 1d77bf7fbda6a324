"""The held-out engine claims attention only where the data can show it. `python -m bench chance`
measures its rates closely; here each kind of flattery would fail by a wide margin."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import pyedge
from bench.chance import INATTENTIVE, UNRELATED, coverage, passes, without_attention
from bench.methods import NEAR_EARS
from pyedge import DataWarning
from pyedge.evaluation.splits import make_plan
from pyedge.formats.convert import resampled
from pyedge.heldout.judge import SHARED_TRAINING, Windows, judge, pool
from pyedge.heldout.repeats import Occurrences
from pyedge.hmm.switching import Ring
from tests.support import cli, data

pytestmark = pytest.mark.filterwarnings("ignore:the decoder is no better")


@pytest.fixture
def real_eeg():
    data("near-ear/*.npz")


def windows_of(scores, labels, places=None, activity=None):
    places = np.arange(len(labels)) + 0.5 if places is None else places
    return Windows(
        scores, labels, 1.0, np.ones(scores.shape) if activity is None else activity, places
    )


def halves(count):
    return 1 + np.arange(count) * 2 // count


def test_figures_are_those_of_sklearn_and_of_the_closed_form():
    from sklearn.metrics import balanced_accuracy_score

    rng = np.random.default_rng(0)
    labels = np.repeat([1, 2, 3], [30_000, 6000, 12_000])
    scores = rng.normal(0.5 * np.eye(3)[labels - 1])
    found = judge(windows_of(scores, labels))
    assert found.accuracy == pytest.approx(balanced_accuracy_score(labels, scores.argmax(1) + 1))
    assert found.d_prime == pytest.approx(0.5 / 2**0.5, abs=0.015)
    assert found.chance == pytest.approx(1 / 3, abs=1e-6) and found.p_value == 1 / 2000


def test_on_independent_windows_the_level_is_the_binomials_widened():
    rng = np.random.default_rng(0)
    levels = [
        judge(windows_of(rng.normal(size=(2000, 2)), halves(2000))).significance for _ in range(40)
    ]
    binomial = stats.binom.ppf(0.95, 2000, 0.5) / 2000
    assert np.mean(levels) - 0.5 == pytest.approx(SHARED_TRAINING * (binomial - 0.5), rel=0.06)


def test_a_bias_to_one_talker_earns_nothing():
    labels = np.repeat([1, 2], [900, 100])
    scores = np.random.default_rng(0).normal([1.5, 0], size=(1000, 2))
    assert np.mean(scores.argmax(axis=1) + 1 == labels) > 0.75
    found = judge(windows_of(scores, labels))
    assert abs(found.accuracy - 0.5) < 0.05 and abs(found.d_prime) < 0.1 and not found.above_chance
    ring = Ring(labels, 1.0)
    tracked = ring.measure(pyedge.smooth(run, 0.01) for run in ring.runs(scores))
    assert tracked["steady_accuracy"] < 0.65


def test_windows_that_repeat_and_listeners_who_share_their_luck_count_once():
    rng, labels = np.random.default_rng(0), halves(60)
    scores, places = rng.normal(size=(60, 2)), np.arange(60) + 0.5
    once = judge(windows_of(scores, labels))
    tenfold = judge(windows_of(np.tile(scores, (10, 1)), np.tile(labels, 10), np.tile(places, 10)))
    assert tenfold.significance == pytest.approx(once.significance, abs=0.01)
    assert tenfold.d_prime_interval == pytest.approx(once.d_prime_interval, abs=0.03)
    assert pool([once] * 9).significance == pytest.approx(once.significance, abs=0.005)


def test_a_talker_who_speaks_alone_is_no_choice():
    labels = 1 + np.arange(400) // 20 % 2
    alone = np.eye(2)[labels - 1]
    found = judge(windows_of(alone, labels, activity=alone))
    assert found.decisions == 0 and "two talkers" in found.confound and not found.above_chance


@pytest.mark.slow
def test_the_intervals_hold_the_truth():
    assert all(0.9 <= share < 1 for share in coverage(0.4, 500, 200))


@pytest.mark.parametrize("preset", ["paper", "auditory"])
def test_one_talker_attended_throughout_trains_and_claims_nothing(real_eeg, preset, tmp_path):
    run = without_attention(0, response=3, louder=2)
    run = replace(run, attended=1)
    with pytest.warns(DataWarning, match="cannot show attention: only talker 1 is attended"):
        model = pyedge.train(run, preset)
    model.save(tmp_path / "model.aad")
    assert pyedge.Model.load(tmp_path / "model.aad").report == model.report
    assert model.report.accuracy > 0.55 and not model.report.better_than_chance
    result = pyedge.evaluate(run, preset=preset, sweeps=False, rivals=["Markov chain"])
    assert not any(row["above_chance"] for row in [result.summary, *result.summary["methods"]])
    found = result.answer()
    assert "cannot show attention" in found.works and not found.speed and not found.commands
    assert result.tables()[0][2][0][-1] == "no claim"


def test_without_labels_a_lasting_lead_is_not_taken_for_attention():
    run = replace(pyedge.simulate(300, fs=64, strength=5, switch_every=999), attended=None)
    with pytest.warns(DataWarning, match="one talker leads throughout"):
        assert not pyedge.train(run, "auditory", unsupervised=True).report.better_than_chance


def test_an_attended_talker_who_is_always_the_louder_shows_nothing():
    run = pyedge.simulate(120, fs=64, strength=8, switch_every=30)
    louder = run.envelopes * (1 + np.eye(2)[run.attended - 1])
    run = replace(run, envelope_kind="gammatone")
    with pytest.warns(DataWarning, match="cannot show attention: .* louder, by [567] dB"):
        assert not pyedge.train(replace(run, envelopes=louder)).report.better_than_chance
    assert pyedge.train(replace(run, envelopes=run.envelopes * [2, 1])).report.better_than_chance


def test_envelopes_from_elsewhere_may_have_any_scale_and_get_a_remark():
    trials = [pyedge.load(file).pick(NEAR_EARS) for file in data("two-talker/*.npz")]
    with pytest.warns(DataWarning, match="louder, by 8 dB .* could pass for attention"):
        works = pyedge.evaluate(trials, sweeps=False).answer().works
    assert works.startswith("Decoding works") and "could pass for attention" in works


def test_a_listener_who_cannot_show_attention_is_left_out_of_the_mean():
    runs = [
        pyedge.simulate(90, fs=64, channels=4, strength=9, switch_every=every, seed=every)
        for every in (20, 30, 999)
    ]
    result = pyedge.evaluate([replace(r, listener="") for r in runs], "folds", 2, sweeps=False)
    each = [one.figures["accuracy"] for one in result.listeners]
    assert result.summary["accuracy"] == pytest.approx(np.mean(each[:2]))
    assert "2 of 2 listeners" in result.answer().works and "Left out" in result.answer().works


@pytest.mark.parametrize("scene", [*INATTENTIVE, "2 talkers", "4 talkers, with pauses"])
@pytest.mark.slow
def test_eeg_that_knows_nothing_of_attention_seldom_passes(real_eeg, scene):
    passed = [passes(seed, (UNRELATED | INATTENTIVE)[scene]) for seed in range(18)]
    assert sum(passed) <= stats.binom.ppf(0.995, len(passed), 0.05)


def test_speech_that_loops_every_few_seconds_shows_nothing(real_eeg):
    with pytest.warns(DataWarning, match=r"the same \d+ s of speech repeat throughout"):
        report = pyedge.train(without_attention(0, response=3, loop=6)).report
    assert not report.better_than_chance


@pytest.mark.parametrize("how", ["three files", "one file", "cropped and scaled"])
def test_copies_of_an_unrelated_recording_stay_on_one_side(real_eeg, how):
    reports = []
    for seed in range(4):
        run = without_attention(seed).crop(0, 100)
        parts = [np.concatenate([x] * 3) for x in (run.eeg, run.envelopes, run.attended)]
        copies = {
            "three files": [run] * 3,
            "one file": pyedge.Recording(parts[0], run.fs, *parts[1:]),
            "cropped and scaled": [run, run.crop(3.3, 100), replace(run, eeg=1.5 * run.eeg)],
        }
        with pytest.warns(DataWarning, match="speech and EEG .* kept on one side"):
            reports.append(pyedge.train(copies[how]).report)
    assert np.mean([report.accuracy for report in reports]) < 0.56
    assert sum(report.better_than_chance for report in reports) <= 1


def test_repeated_speech_is_placed_whatever_its_offset_scale_and_rate():
    first = pyedge.simulate(60, channels=2, switch_every=999)
    other = pyedge.simulate(40, channels=2, switch_every=999, seed=1)
    heard = first.crop(10.37, 50.37).envelopes
    again = resampled(replace(other, envelopes=0.2 * heard), 100)
    timeline = Occurrences.of([first, other, again])
    seconds = np.arange(3.0, 37)
    assert timeline.repeated == ("speech", "EEG")
    assert timeline.places(timeline.times(2, seconds)) == pytest.approx(seconds + 10.37, abs=0.13)
    assert (timeline.places(timeline.times(1, seconds)) == timeline.times(1, seconds)).all()


def test_different_speech_and_eeg_are_no_repeats():
    trials = [pyedge.load(file) for file in data("two-talker/*.npz")]
    assert not Occurrences.of([*trials, pyedge.simulate(1200, channels=2, mains=60)]).repeated


def story(speech, noise, **more):
    """A listener's trial in which the same `speech` is the same sound."""
    run = pyedge.simulate(60, fs=64, channels=4, switch_every=30, seed=speech)
    return replace(run, eeg=pyedge.simulate(60, fs=64, channels=4, seed=100 + noise).eeg, **more)


def test_trials_of_the_same_speech_are_left_out_together():
    trials = [story(speech, n) for n, speech in enumerate([0, 1, 0, 2])]
    plan = make_plan(trials, "auto", 5)
    assert [[test.number for test in fold.tests] for fold in plan.folds] == [[0, 2], [1], [3]]
    assert [sum(r.duration for r in fold.training) for fold in plan.folds] == [120, 180, 180]


def test_trials_that_all_repeat_one_story_are_cut_alike():
    trials = [story(0, n) for n in range(3)]
    with pytest.warns(DataWarning, match="the trials repeat each other"):
        result = pyedge.evaluate(trials, sweeps=False)
    assert result.split == "folds" and result.summary["windows"] > 170
    for fold in make_plan(trials, "trial", 5).folds:
        assert np.ptp([test.start for test in fold.tests]) < 0.5 and len(fold.tests) == 3


def test_a_split_that_cannot_keep_speech_apart_says_so():
    trials = [story(0, n, listener=name) for n, name in enumerate("ab")]
    with pytest.warns(DataWarning, match="attended speech .* may flatter"):
        assert "may flatter" in pyedge.evaluate(trials, "listener", sweeps=False).answer().works


@pytest.mark.parametrize("preset", ["paper", "tuned", "auditory"])
def test_every_real_listener_passes(preset):
    for recording in map(pyedge.load, data("near-ear/*.npz")):
        report = pyedge.train(recording, preset).report
        assert report.better_than_chance and report.p_value <= 0.05
        assert report.d_prime_interval[0] > 0 and report.windows == 499


def test_train_and_evaluate_agree_on_a_real_listener():
    recording = pyedge.load(data("near-ear/*.npz")[-1])  # the weakest
    report, summary = (
        pyedge.train(recording).report,
        pyedge.evaluate(recording, sweeps=False).summary,
    )
    assert summary["above_chance"] and summary["windows"] == report.windows
    assert summary["accuracy"] == pytest.approx(report.accuracy, abs=0.01)
    assert summary["significance"] == pytest.approx(report.chance_level, abs=0.005)


@pytest.mark.parametrize("preset", ["paper", "auditory"])
def test_a_stretch_without_sound_is_neither_trained_on_nor_counted(preset):
    run = pyedge.simulate(500, fs=64, channels=4, strength=8, switch_every=25)
    is_on = np.arange(len(run.eeg)) / run.fs % 250 < 50
    run = replace(run, envelopes=run.envelopes * is_on[:, None])
    report = pyedge.train(run, preset).report
    result = pyedge.evaluate(run, preset=preset, sweeps=False)
    assert report.seconds == pytest.approx(100, abs=3)
    assert 94 <= report.windows <= 102 and 94 <= result.summary["windows"] <= 102
    assert (result.listeners[0].series.windows.labels > 0).sum() <= 102


@pytest.mark.slow
def test_intervals_are_over_listeners_and_there_is_one_switch_time():
    runs = [
        pyedge.simulate(120, fs=64, channels=8, strength=5, switch_every=30, seed=n)
        for n in range(3)
    ]
    result = pyedge.evaluate([replace(r, listener="") for r in runs], "folds", 2, p_switch=0.001)
    summary, each = result.summary, [one.figures for one in result.listeners]
    for key in "accuracy", "d_prime":
        expected = stats.ttest_1samp([f[key] for f in each], 0).confidence_interval()
        assert summary[f"{key}_interval"] == pytest.approx(
            np.minimum(expected, [9, 9 if key == "d_prime" else 1])
        )
    for figures in [summary, *each]:
        low, high = figures["switch_time_interval_s"]
        assert 0 < low < figures["switch_time_s"] < high

    swept = next(r for r in each[0]["sweeps"] if (r["sweep"], r["value"]) == ("p_switch", 0.001))
    on_the_curve = result.listeners[0].trade_off.switch_time[6]  # at a p_switch of 0.001
    assert each[0]["switch_time_s"] == swept["switch_time_s"] == pytest.approx(on_the_curve)
    assert "artificial" in result.answer().speed
    for title, header, _ in result.tables():
        assert "artificial" in title or not any(name.endswith("\nswitch") for name in header)


@pytest.mark.slow
def test_the_command_gives_intervals_and_names_the_preset_to_use(files, tmp_path):
    shown = cli("train", files[1], "-o", tmp_path / "a.aad").stdout
    assert "% [" in shown and shown.count("auditory") == 1
    assert (
        "auditory"
        not in cli("train", files[1], "-o", tmp_path / "a.aad", "--preset", "tuned").stdout
    )
