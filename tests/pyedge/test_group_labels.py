"""Several people are one talker, wherever words say who is attended."""

import numpy as np
import pytest
import soundfile

import pyedge
from pyedge.formats.convert import convert
from pyedge.live.cues import Cues, Director

WORDS = {"anna": 1, "ben": 1, "cara": 2}
GROUPS = [
    "Anna+Ben",
    "ben + anna",
    "Anna & Ben",
    "Anna, Ben",
    "Ben AND Anna",
    "Anna, Ben, and Anna",
]


def session(*events):
    return pyedge.Recording(np.zeros((600, 2)), 100, events=events)


def by_second(recording):
    return recording.attended[50::100].tolist()


@pytest.mark.parametrize("group", GROUPS)
def test_a_label_names_a_group(group, tmp_path):
    table = tmp_path / "labels.csv"
    table.write_text(f'start,end,talker\n0,2,"{group}"\n2,3,Cara\n3,5,Anna\n4,6,Ben\n')
    assert by_second(convert(session(), labels=table, talkers=WORDS)) == [1, 1, 2, 1, 1, 1]
    marked = session((1, "Cara"), (3, group))  # neither of the two is ever named alone
    assert by_second(convert(marked, talkers=WORDS)) == [0, 2, 2, 1, 1, 1]


def test_a_word_of_its_own_comes_before_its_parts():
    marked = session((0, "a"), (1, "b"), (2, "a+b"), (3, "CS+"), (4, "a+"), (5, "a+dan"))
    words = {"a": 1, "b": 1, "a+b": 2, "CS+": 0}
    assert by_second(convert(marked, talkers=words)) == [1, 1, 2, 0, 0, 0]


def test_a_group_of_different_talkers_is_named(tmp_path):
    table = tmp_path / "labels.csv"
    table.write_text("start,end,talker\n0,2,Ben\n2,6,Anna+Cara\n")
    with pytest.warns(pyedge.DataWarning, match="'Anna.Cara', whose people are different") as said:
        assert by_second(convert(session(), labels=table, talkers=WORDS)) == [1, 1, 0, 0, 0, 0]
        convert(session((0, "Ben"), (2, "Anna+Cara")), talkers=WORDS)
    assert len(said) == 2


def test_a_trial_names_a_group(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.random.default_rng(0).normal(0, 0.1, (8000, 2)), 8000)

    def attended(cell):
        (tmp_path / "trials.csv").write_text(f"start,audio,attended\n1,a.wav,{cell}\n")
        trials = pyedge.io.cut_trials(session(), tmp_path / "trials.csv", talkers=WORDS)
        return set(trials[0].attended)

    assert [attended(cell) for cell in ("Ben", "Ben & Anna", "Cara")] == [{1}, {1}, {2}]
    for cell, cause in ("Anna+Cara", "different talkers"), ("Anna+Dan", "none of its 2"):
        with pytest.raises(pyedge.InputError, match=cause):
            attended(cell)


def test_a_turn_within_a_conversation_is_no_new_cue():
    cues, told = Cues(np.empty(0), np.empty(0)), []
    director = Director(cues, told.append, WORDS)
    for second, marker in enumerate(["Anna", "Ben", "blink", "Cara", "Cara", "Ben+Anna"]):
        director.hear(marker, 3.0 * second)
    director.keep_up(20)
    assert told == [1, 2, 2, 1]
    assert cues.labels(np.array([1, 2.5, 3.5, 10, 11.5, 18])).tolist() == [0, 1, 1, 0, 2, 1]
