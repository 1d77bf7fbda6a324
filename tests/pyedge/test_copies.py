import shutil
from dataclasses import replace

import numpy as np
import pytest

import pyedge
from pyedge import DataWarning, InputError
from pyedge.evaluation.roster import find_copies
from pyedge.formats.convert import resampled
from pyedge.formats.scores import read_scores
from pyedge.io import load_all
from tests.support import cli, data, refused


def in_steps(recording, step):
    return replace(recording, eeg=np.rint(recording.eeg / step) * step)


def with_gaps(recording):
    lost = np.arange(len(recording.eeg))[:, None] / recording.fs % 40 < 1
    return replace(recording, eeg=np.where(lost, np.nan, recording.eeg))


COPIES = {
    "single precision": lambda r: replace(r, eeg=r.eeg.astype(np.float32) * 1.0001),
    "volts, inverted": lambda r: replace(r, eeg=r.eeg * -1e-6),
    "an EDF's steps": lambda r: in_steps(r, 0.1),
    "three channels, reordered": lambda r: r.pick([9, 2, 5]),
    "resampled": lambda r: resampled(r, 100),
    "another stated rate": lambda r: replace(r, fs=r.fs * 1.002),
    "gaps": with_gaps,
}


@pytest.mark.parametrize("source", ["real", "raw"])
@pytest.mark.parametrize("change", COPIES)
def test_a_converted_and_cropped_copy_is_found_where_it_lies(source, change):
    whole = pyedge.load(data("near-ear/*.npz")[0]) if source == "real" else pyedge.simulate(100)
    copy = COPIES[change](whole.crop(33.3, 63.3))
    (found,) = find_copies([whole, pyedge.simulate(20, seed=9), copy])
    assert (found.first, found.second, found.is_exact) == (0, 2, False)
    assert found.seconds[0] - found.seconds[1] == pytest.approx(33.3, abs=0.1)


def test_different_eeg_to_the_same_speech_is_no_repeat():
    listeners = load_all(data("near-ear/*.npz"))
    trials = [r.crop(start, start + 50) for r in listeners for start in range(0, 500, 50)]
    assert not list(find_copies(trials + load_all(data("two-talker/*.npz"))))
    with_sound = [
        replace(r, eeg=np.c_[r.eeg[:, :3], r.envelopes], channels=None) for r in listeners
    ]
    assert not list(find_copies(with_sound))


def test_score_tables_are_found_cropped_rounded_and_with_talkers_swapped():
    tables = [read_scores(path) for path in data("scores/*.csv")]
    assert not list(find_copies(tables))
    part = pyedge.Scores(tables[3].time[:99], tables[3].values[500:599, ::-1])
    (found,) = find_copies([*tables, replace(part, values=part.values.round(3))])
    assert (found.first, found.second, found.seconds[0] - found.seconds[1]) == (3, 8, 500)


@pytest.mark.slow
def test_the_command_refuses_copies(files, tmp_path):
    copy = shutil.copy(files[1], tmp_path / "copy.npz")
    said = refused("evaluate", files[1], copy, "--split", "folds", "--jobs", 1)
    assert f"{files[1]} and {copy} hold the same EEG" in said
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text("r_1,r_2,attended\n0.1,0,1\n0,0.2,2\n0.3,0.1,1\n")
    assert "hold the same scores" in refused("evaluate", *tmp_path.glob("*.csv"), "--jobs", 1)


def test_a_partial_copy_is_refused_where_it_leaks_and_named_where_it_does_not(calibration):
    one, other = calibration.crop(0, 100), replace(calibration.crop(60, 160), listener="other")
    with pytest.raises(InputError, match="recording 1 and recording 2 hold the same EEG"):
        pyedge.evaluate([one, other], "listener")
    with pytest.raises(InputError, match="tested on itself"):
        pyedge.evaluate([one, replace(other, listener=one.listener)])
    with pytest.warns(DataWarning, match="counts twice"):
        assert len(pyedge.evaluate([one, other], folds=2, sweeps=False).listeners) == 2


@pytest.mark.parametrize(
    ("listeners", "split", "words"),
    [
        (["", "", ""], "auto", "one listener's trials, since they name no listener: a; b; c."),
        (["", "", ""], "folds", "each recording for one listener: a; b; c."),
        (["x", "y", "x"], "auto", "one listener, x: a; c.\nTaking for one listener, y: b."),
    ],
)
def test_who_is_one_listener_is_said_before_any_work(listeners, split, words):
    def stop(said):
        raise StopIteration(said)

    runs = [
        replace(pyedge.simulate(10, channels=2, seed=n), listener=listener, name="abc"[n])
        for n, listener in enumerate(listeners)
    ]
    with pytest.raises(StopIteration) as stopped:  # any training would refuse this window
        pyedge.evaluate(runs, split, announce=stop, window=1e-3)
    assert words in stopped.value.value


@pytest.mark.slow
def test_the_command_says_so_on_standard_error():
    shown = cli("evaluate", *data("scores/*.csv")[:1], "--json")
    assert "each score table for one listener" in shown.stderr and shown.stdout.startswith("{")
