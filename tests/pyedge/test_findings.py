"""The tables and the report say what was found, and nothing that chance could have given."""

import csv
import inspect
import re
import shlex
from dataclasses import fields, replace

import numpy as np
import pytest
from scipy import stats
from typer.main import get_command

import pyedge
from pyedge.cli import app
from pyedge.design import Emissions
from pyedge.evaluation import figures
from pyedge.formats.guard import kind_of
from pyedge.hmm.scores import Scores
from pyedge.training.settings import Settings
from tests.support import cli

WORKING = "state space, fixed classes"


def table(name, lead, windows=400, seed=0):
    labels = 1 + np.arange(windows) // 100 % 2
    z = np.random.default_rng(seed).normal(lead * np.eye(2)[labels - 1], 0.3)
    return Scores(np.arange(1.0, windows + 1), np.tanh(z), False, 0 * labels, labels, name)


@pytest.fixture(scope="module")
def cohort():
    tables = [table("a", 0.3), table("b", 0.3, 200, seed=1), table("dead", -0.02, 300, seed=2)]
    return pyedge.evaluate(tables, sweeps=False)


def rows_of(text_table):
    _, header, rows = text_table
    named = [heading for heading in header if heading]
    assert len(set(named)) == len(named)  # a group tells repeated columns apart
    return {row[0]: dict(zip(header, row, strict=True)) for row in rows}


def test_each_significance_level_belongs_to_the_count_beside_it(cohort):
    checked = 0
    for _, header, rows in cohort.tables():
        for column in (n for n, name in enumerate(header) if name.endswith("significance")):
            assert header[column - 1].endswith("decisions")
            for count, level in (row[column - 1 : column + 1] for row in rows if row[column]):
                assert float(level[:-1]) / 100 >= stats.binom.ppf(0.9, int(count), 0.5) / int(count)
                checked += 1
    assert checked > 8
    assert rows_of(cohort.tables()[1])["1 s"]["pooled\ndecisions"] == "900"


def test_a_listener_at_chance_shows_no_times_and_the_median_is_labelled(cohort, tmp_path):
    listeners, _, _, equal = map(rows_of, cohort.tables())
    dead = listeners["dead"]
    assert [dead[key] for key in ("MESD", "artificial\nsteady", "artificial\nswitch")] == ["-"] * 3
    assert re.fullmatch(r"\S+ s \[\S+, \S+\]", listeners["a"]["artificial\nswitch"])
    assert listeners["mean"]["MESD"].endswith("(median)")
    assert equal["dead"]["at 94% steady\nswitch"] == "at chance"
    assert "works for 2 of 3 listeners" in cohort.answer().works and "dead" in cohort.answer().works

    cohort.save_csv(tmp_path / "all.csv")
    assert kind_of(tmp_path / "all.csv") == "table of listeners"
    with (tmp_path / "all.csv").open() as file:
        assert [row["above_chance"] for row in csv.DictReader(file)] == ["True", "True", "False"]


def test_one_listener_at_chance_gets_no_switch_time_anywhere():
    result = pyedge.evaluate(table("dead", -0.02), rivals=["Markov chain"])
    for rows in map(rows_of, result.tables()):
        for heading, cell in (item for row in rows.values() for item in row.items()):
            assert not heading.endswith(("\nsteady", "\nswitch")) or cell in ("-", "at chance")
    found = result.answer()
    assert "no better than chance" in found.works and not found.speed and not found.commands


@pytest.mark.slow
def test_the_report_opens_with_the_answer_and_shows_the_band_and_the_counts(tmp_path):
    result = pyedge.evaluate(table("a", 0.3, 200), rivals=[WORKING], sweeps=False)
    result.save_report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert kind_of(tmp_path / "report.html") == "report"
    assert re.search(r"</h1>\s*<section>.*works for this listener.*How fast.*--p-switch", page)
    assert '<th colspan="4"><span>artificial</span>' in page and "confidence band" in page

    band = result.listeners[0].bands[WORKING]
    assert (band.low < band.probability).all() and (band.probability < band.high).all()
    assert sum(int(text.get_text()) for text in figures.calibration(result).axes[1].texts) == 400


@pytest.mark.slow
def test_the_command_that_the_answer_gives_trains_with_the_evaluated_settings(
    calibration, tmp_path
):
    calibration.pick([1, 2, 3, 4, 5, 6]).save(tmp_path / "rec.npz")
    given = ["--preset", "tuned", "--no-weigh-activity", "--whiten", 0, "--lags", -0.1, 0.3]
    given += ["--channels", "R1,R2,R5,R6", "--switch-rate", 0.01, "--folds", 2]
    shown = cli("evaluate", tmp_path / "rec.npz", *given).stdout
    assert shown.startswith("Decoding works for this listener")
    words = shlex.split(re.search(r"pyedge (train .*)", shown)[1].replace("REC...", "rec.npz"))
    cli(*words, cwd=tmp_path)

    p_switch = float(words[words.index("--p-switch") + 1])
    settings = {"weigh_activity": False, "whiten": 0, "lags": (-0.1, 0.3), "p_switch": p_switch}
    wanted = pyedge.train(calibration, "tuned", channels=["R1", "R2", "R5", "R6"], **settings)
    assert pyedge.Model.load(tmp_path / "model.aad").block == wanted.block


def test_the_command_for_scores_has_the_emissions_that_were_evaluated():
    scores = table("a", 0.3)
    given = pyedge.evaluate(scores, emissions=Emissions(0.2, -0.1, 0.5), sweeps=False)
    assert "--mu-attended 0.2 --mu-unattended -0.1 --sigma 0.5 " in given.answer().commands[0]
    shares = np.exp(scores.values) / np.exp(scores.values).sum(axis=1, keepdims=True)
    stated = replace(scores, values=shares, are_probabilities=True)
    assert "--sigma" not in pyedge.evaluate(stated, sweeps=False).answer().commands[0]


def test_a_steady_accuracy_out_of_reach_is_not_promised():
    recording = pyedge.simulate(300, fs=64, channels=8, strength=1.5)
    near, far = (
        pyedge.evaluate(recording, folds=2, sweeps=False, steady=steady).answer().advice
        for steady in (0.705, 0.9995)
    )
    assert "the p_switch that holds 70.5%" in near and "No p_switch holds the 99.95%" in far


@pytest.mark.parametrize("command", ["train", "evaluate"])
def test_every_setting_has_a_flag(command):
    settings = {field.name for field in fields(Settings)}
    settings |= set(inspect.signature(pyedge.train).parameters) - {"recordings", "changes"}
    flags = {flag for option in get_command(app).commands[command].params for flag in option.opts}
    assert {f"--{name.replace('_', '-')}" for name in settings} <= flags


def test_new_envelopes_are_taken_for_the_tests_too(tmp_path):
    """The recording's own envelopes are swapped, so a test that kept them would be wrong."""
    import soundfile

    from pyedge.simulation import Listener
    from pyedge.simulation.speech import babble
    from pyedge.sound import envelope

    rng, head, audio = np.random.default_rng(0), Listener(4), [tmp_path / f"{n}.wav" for n in "ab"]
    for file, pitch in zip(audio, (120, 200), strict=True):
        soundfile.write(file, babble(40, 8000, pitch, rng), 8000)
    heard = envelope(audio, 64, "device")
    labels = 1 + np.arange(len(heard)) // 640 % 2
    eeg = head.background(len(heard), 64, rng) + 20 * head.response(heard, labels, 64)
    run = replace(pyedge.Recording(eeg, 64, heard[:, ::-1], labels), audio=tuple(map(str, audio)))
    result = pyedge.evaluate(run, folds=2, sweeps=False, envelope="device")
    assert result.summary["accuracy"] > 0.8 and result.settings == {"envelope": "device"}
