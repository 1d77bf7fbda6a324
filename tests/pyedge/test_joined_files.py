"""Files that are joined by a plus sign do all that a file of their sum does."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

import pyedge
from pyedge.sound import Talkers, envelope, with_audio
from pyedge.sound.envelopes import with_envelope
from tests.support import refused

EEG = pyedge.Recording(np.zeros((750, 2)), 250)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working folder, whose own name has plus signs. Anna's file is the shortest."""
    (folder := tmp_path / "c++").mkdir()
    monkeypatch.chdir(folder)
    anna, ben, cara = np.random.default_rng(0).integers(-9000, 9000, (3, 24000), np.int16)
    anna[12000:] = ben[:8000] = 0
    sounds = {"anna": anna[:12000], "ben": ben, "cara": cara, "sum": anna + ben}
    for name, sound in sounds.items():
        soundfile.write(f"{name}.wav", sound, 8000)
    return folder


def test_a_recording_remembers_the_sum(folder, tmp_path, monkeypatch):
    ours, theirs = (with_audio(EEG, [f, "cara.wav"]) for f in ("anna.wav+ben.wav", "sum.wav"))
    np.testing.assert_array_equal(ours.envelopes, theirs.envelopes)
    monkeypatch.chdir(tmp_path)
    ours.save("a.npz")
    ours, theirs = (with_envelope(r, "device") for r in (pyedge.load("a.npz"), theirs))
    np.testing.assert_array_equal(ours.envelopes, theirs.envelopes)


def test_a_name_with_a_plus_sign_is_still_one_file():
    expected = envelope(["cara.wav", "sum.wav"], 250)
    Path("cara.wav").rename("anna.wav+ben.wav")
    Path("ben.wav").rename("b+n.wav")
    found = envelope(["anna.wav+ben.wav", "b+n.wav+anna.wav"], 250)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("attended", ["2", "ben", "Anna.wav", "Ben and Anna", "anna.wav + ben.wav"])
def test_a_trial_joins_files_beside_its_table(attended, folder, tmp_path, monkeypatch):
    expected = with_audio(EEG, ["cara.wav", "sum.wav"], kind="device").envelopes
    rows = f"start,talker1,talker2,attended\n0,cara.wav,anna.wav + ben.wav,{attended}\n"
    Path("trials.csv").write_text(rows)
    monkeypatch.chdir(tmp_path)
    (trial,) = pyedge.io.cut_trials(EEG, folder / "trials.csv", envelope="device")
    np.testing.assert_array_equal(trial.envelopes, expected)
    assert set(trial.attended) == {2}


@pytest.mark.parametrize(
    ("paths", "cause"),
    [
        (["anna.wav+dan.wav", "cara.wav"], "^dan.wav: no such file"),
        (["anna.wav+", "cara.wav"], r"^anna.wav\+: no such file"),
        (["anna.wav+ben.wav", "./ben.wav"], "given twice"),
        (["anna.wav+ben.wav"], "1 talker"),
    ],
)
def test_a_bad_group_is_named(paths, cause):
    with pytest.raises(pyedge.InputError, match=cause):
        with_audio(EEG, paths)


def test_a_sum_beyond_full_scale_is_named():
    soundfile.write("loud.wav", 0.95 * np.sin(np.arange(8000)), 8000)
    with pytest.warns(pyedge.DataWarning, match=r"talker 1 \(anna.wav\+loud.wav\) sums to 1.7 dB"):
        Talkers(["anna.wav+loud.wav", "cara.wav"]).check()


@pytest.mark.filterwarnings("ignore:.*evidence")
def test_each_file_is_checked_and_guarded(model, recording, files):
    made = with_audio(recording.crop(0, 3), ["anna.wav+ben.wav", "cara.wav"])
    summed = with_audio(made, ["sum.wav", "cara.wav"])
    assert pyedge.verify(model, made).checks == pyedge.verify(model, summed).checks
    made.save("a.npz")
    assert "also an input" in refused("decode", files[0], "a.npz", "--render", "ben.wav")
