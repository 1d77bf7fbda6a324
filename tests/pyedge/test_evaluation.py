import csv
import json
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from html import escape

import numpy as np
import pytest

import pyedge
from pyedge.evaluation.mesd import (
    chain_states,
    expected_switch_duration,
    minimal_expected_switch_duration,
)
from pyedge.evaluation.splits import make_plan
from pyedge.hmm.measures import accuracy
from pyedge.hmm.switching import Ring, measure_switching
from tests.support import cli, d_prime, data, held_out, margins, refused


def digits(text):
    return np.array(list(text.replace(" ", "")), int)


def test_mesd_matches_the_published_implementation():
    assert (chain_states(0.6), chain_states(0.7)) == (10, 5)
    assert expected_switch_duration(1, 0.6) == pytest.approx(17.238384)
    assert expected_switch_duration(5, 0.7) == pytest.approx(24.988006)
    curve = [1, 2, 5, 10, 20, 30, 60], [0.58, 0.62, 0.68, 0.75, 0.82, 0.86, 0.92]
    assert minimal_expected_switch_duration(*curve) == pytest.approx((19.096283, 2.1221), abs=1e-4)
    assert expected_switch_duration(2, 1) == pytest.approx(expected_switch_duration(2, 1 - 1e-9))
    assert minimal_expected_switch_duration([1, 2], [0.5, 0.5 + 1e-9])[0] == np.inf


def test_a_tie_counts_as_a_guess():
    assert accuracy(np.array([[0, 0], [1, 0], [0, 1], [1, 0]]), digits("1110")) == pytest.approx(
        0.5
    )


@pytest.mark.parametrize(
    ("speaker", "causal", "expected"),
    [
        ("1111 1122 2111", True, (9, 9, 2 * (3 + 2), 2, 0, 0)),
        ("1211 1212 1121", True, (8, 11, 2 * (2 + 1), 2, 0, 0)),
        ("1111 1111 1111", True, (8, 12, 2 * (4 + 1), 2, 1, 0)),  # the missed block counts whole
        ("1122 2222 2111", False, (9, 11, 2 * (2 + 1), 2, 0, 1)),  # two windows early, one late
    ],
)
def test_switches_are_measured_as_the_paper_defines(speaker, causal, expected):
    found = measure_switching(digits(speaker), digits("1111 2222 1111"), 2.0, causal)
    assert tuple(vars(found).values()) == expected


def test_artificial_switches_keep_the_attended_talkers_score():
    rng = np.random.default_rng(0)
    labels = rng.integers(1, 4, 500)
    ring = Ring(labels, 1.0)
    runs = ring.runs(np.eye(3)[labels - 1] + np.arange(500)[:, None])
    assert ring.wanted.tolist() == [1] * 250 + [2] * 250 and len(runs) == 100
    assert (runs.argmax(axis=2) + 1 == ring.wanted).all() and len(np.unique(runs[:, 250, 2])) > 90


@pytest.mark.parametrize(
    ("split", "count", "trained_on"),
    [("trial", 8, 3), ("condition", 4, 2), ("listener", 2, 4), ("folds", 10, None)],
)
def test_no_fold_trains_on_what_it_tests(split, count, trained_on):
    def numbered(n):
        samples = 10_000 * n + np.arange(1000.0)
        return pyedge.Recording(
            samples, 20, np.ones((1000, 2)), 1, listener="ab"[n // 4], condition="xy"[n % 2]
        )

    folds, tested = make_plan([numbered(n) for n in range(8)], split, 5).folds, []
    for fold in folds:
        test = np.concatenate([t.recording.crop(t.start, min(t.end, 50)).eeg for t in fold.tests])
        assert not np.isin(test, np.concatenate([r.eeg for r in fold.training])).any()
        assert trained_on in (None, len(fold.training))
        tested += test.ravel().tolist()
    assert len(folds) == count and len(tested) == len(set(tested)) == 8000


@pytest.mark.slow
def test_it_agrees_with_folds_made_by_hand_and_tuned_beats_the_baseline(near_ear):
    recordings = [recording for recording, _ in near_ear]
    with ThreadPoolExecutor(2) as pool:
        paper = pyedge.evaluate(recordings[:2], "folds", sweeps=False, executor=pool)
    by_hand = [d_prime(margins(held_out(folds, r), r)) for r, folds in near_ear[:2]]
    found = [listener.figures["d_prime"] for listener in paper.listeners]
    assert found == pytest.approx(by_hand, abs=1e-3)  # by hand, the talkers are not weighed equally

    tuned = pyedge.evaluate(recordings, "folds", sweeps=False, preset="tuned").summary
    assert tuned["d_prime"] >= 0.31
    assert tuned["switch_time_s"] <= 22
    assert tuned["steady_accuracy"] >= 0.942
    assert all(pyedge.verify(pyedge.train(r, preset="tuned"), r).passed for r in recordings)


@pytest.mark.slow
def test_score_tables_give_the_baseline_and_sweeps_move_as_in_the_paper():
    emissions = ["--mu-attended", 0.124, "--mu-unattended", 0.037, "--sigma", 0.304]
    summary = json.loads(cli("evaluate", *data("scores/*.csv"), *emissions, "--json").stdout)[
        "summary"
    ]
    assert summary["accuracy"] == pytest.approx(0.5738, abs=1e-4)
    assert summary["methods"][0]["accuracy"] == pytest.approx(0.8148, abs=3e-4)

    def trend(sweep, key):
        return np.diff(
            [r[key] for r in summary["sweeps"] if (r["sweep"], r["smoother"]) == (sweep, "forward")]
        )

    assert (trend("p_switch", "switch_time_s") < 0).all()
    assert (trend("quality", "steady_accuracy") > 0).all() and (
        trend("quality", "accuracy") > 0
    ).all()
    assert (trend("between_switches_s", "steady_accuracy") > 0).all()
    assert (trend("window_s", "accuracy") > 0).all()


@pytest.mark.slow
def test_names_stay_text_in_the_report_the_csv_and_the_terminal(tmp_path):
    names = ["=cmd|' /C calc'!A0", "<script>alert(1)</script>[bold]\x1b[2J"]
    for n, name in enumerate(names):
        run = pyedge.simulate(60, channels=2, strength=9, switch_every=20, seed=n)
        replace(run, listener=name, channels=["$\\bad{$", "<b>"]).save(tmp_path / f"{n}.npz")
    shown = cli(
        "evaluate", *tmp_path.glob("*.npz"), "-o", tmp_path / "r.html", "--csv", tmp_path / "r.csv"
    )

    assert "[bold]?[2J" in shown.stdout
    page = (tmp_path / "r.html").read_text()
    assert escape(names[1]) in page and "<script" not in page
    assert page.count("<img") == 9 == len(re.findall(r'src="data:image/png', page))
    with (tmp_path / "r.csv").open(newline="") as file:
        assert {row["listener"] for row in csv.DictReader(file)} == {"'" + names[0], names[1]}


@pytest.mark.slow
def test_what_cannot_be_evaluated_is_named(files):
    assert "two or more trials" in refused("evaluate", files[1], "--split", "trial")
    assert "given twice" in refused("evaluate", files[1], files[1])
    assert "unknown split 'random'" in refused("evaluate", files[1], "--split", "random")


@pytest.mark.slow
def test_compare_runs_every_rival_and_skips_what_does_not_apply():
    scene = {"channels": 4, "fs": 64, "strength": 12, "switch_every": 30}
    result = pyedge.evaluate(pyedge.simulate(60, **scene), folds=2, compare=True, sweeps=False)
    assert len(result.summary["methods"]) == 15
    with pytest.warns(pyedge.DataWarning, match="defined for two talkers"):
        three = pyedge.evaluate(pyedge.simulate(90, talkers=3, **scene), compare=True)
    assert len(three.summary["methods"]) == 5 and three.summary["accuracy"] > 0.7
