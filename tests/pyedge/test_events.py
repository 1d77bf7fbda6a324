"""Events, and the sound and labels that are placed by them."""

import json
from dataclasses import replace

import edfio
import mne
import numpy as np
import pytest
import soundfile

import pyedge
from pyedge import DataWarning, InputError
from pyedge.acquisition.events import fit_sync
from pyedge.formats.convert import convert
from pyedge.sound.envelopes import with_envelope
from tests.pyedge import writers
from tests.pyedge.writers import load, noise
from tests.support import cli, refused

EVENTS = [(2, "go"), (4, "left"), (10, "beep"), (20, "Right"), (25, "rest"), (32.03, "beep")]
MARKED = pyedge.Recording(noise(4000, 1), 100, events=EVENTS, name="run")


def test_xdf_markers_meet_their_samples_after_a_dropout_on_a_fast_clock(tmp_path):
    kept = np.r_[0:2000, 2100:7500]
    eeg, times = np.where(kept == 7000, 500, noise(len(kept)))[:, None], 5000 + kept / 252.5
    path = writers.xdf(
        tmp_path / "a.xdf",
        ("amp", "EEG", 250, times, eeg, []),
        ("cues", "Markers", 0, [5000 + 7000 / 252.5], ["click"], []),
        ("port", "Markers", 0, [5001], [[12]], []),
    )
    recording, _ = load(path)
    for each in (recording, convert(recording), convert(recording, resample=500)):
        assert [label for _, label in each.events] == ["12", "click"]
        assert each.events[1].second * each.fs == pytest.approx(np.nanargmax(each.eeg), abs=1)
    assert "click at 28.000 s" in cli("info", path).stdout
    assert json.loads(cli("info", path, "--json").stdout)["events"][0] == [
        pytest.approx(1.01),
        "12",
    ]


@pytest.mark.slow
def test_two_events_correct_the_slip_and_it_stays_corrected(tmp_path):
    """The audio's clicks at 1 and 57 s come at 3 and 59.28 s of the EEG: 0.5 % of slip."""
    sound, marks = np.zeros((58 * 8000, 2)), np.zeros(15_000)
    sound[[8000, 40 * 8000, 57 * 8000]], marks[[750, 14_820]] = 0.9, (1, 2)
    soundfile.write(tmp_path / "talkers.wav", sound, 8000)
    path = writers.table(tmp_path / "a.csv", "T7,Trigger", [noise(15_000), marks])
    options = ["--fs", 250, "--audio", tmp_path / "talkers.wav", "-o", tmp_path / "a.npz"]

    def click_heard_at(recording):
        return 30 + recording.envelopes[7500:12_500, 0].argmax() / 250

    cli("convert", path, *options, "--sync", "1=1")
    assert click_heard_at(pyedge.load(tmp_path / "a.npz")) == pytest.approx(42, abs=0.015)
    assert "starts at 3.290 s" in cli("convert", path, *options, "--sync", "1=-0.29").stderr
    said = cli("convert", path, *options, "--sync", "1=1", "--sync", "2=0:57").stderr
    synced = pyedge.load(tmp_path / "a.npz")
    assert "starts at 1.995 s" in said and "+0.500 %" in said
    for recording in (synced, with_envelope(synced, "device")):
        assert click_heard_at(recording) == pytest.approx(3 + 39 * 1.005, abs=0.015)
    assert "no --offset" in refused("convert", path, *options, "--sync", "1=1", "--offset", 2)
    assert "EVENT=SECOND" in refused("convert", path, *options, "--sync", "1=soon")


@pytest.mark.parametrize(
    "ties", [[("beep", 8), ("beep", 30)], [("beep#2", 30), ("BEEP#1", 8)]], ids=["in turn", "by #"]
)
def test_a_repeated_label(ties):
    assert fit_sync(MARKED, ties) == pytest.approx((10 - 8 * 22.03 / 22, 0.03 / 22))


@pytest.mark.parametrize(
    ("ties", "cause"),
    [
        ([("start", 0)], "no event 'start'; its events are 'go', 'left'"),
        ([("beep", 0)], "2 events 'beep'; say which is meant, as in 'beep#1'"),
        ([("beep#3", 0)], "no 'beep#3'"),
        ([("go", 20), ("rest", 0)], "no two clocks"),
        ([("go", 1), ("rest", 1)], "all at one second"),
        ([("go", np.nan)], "a number of seconds"),
    ],
)
def test_a_sync_that_cannot_be_is_named(ties, cause):
    with pytest.raises(InputError, match=cause):
        fit_sync(MARKED, ties)


def test_a_sync_that_is_unsure_says_by_how_much():
    with pytest.warns(DataWarning, match=r"no straight line\. right is 0\.1"):
        fit_sync(MARKED, [("go", 0), ("right", 18.2), ("beep#2", 30)])
    with pytest.warns(DataWarning, match=r"too close.*off by 0\.18 s"):
        fit_sync(MARKED, [("go", 0), ("left", 2)])


def test_labels_from_a_recordings_own_events(tmp_path):
    MARKED.save(tmp_path / "a.npz")
    words = ["--talker", "left=1", "--talker", "right=2", "--talker", "rest=0"]
    cli("convert", tmp_path / "a.npz", *words, "-o", tmp_path / "b.npz")
    expected = np.repeat([0, 1, 2, 0], [400, 1600, 500, 1500])
    assert np.array_equal(pyedge.load(tmp_path / "b.npz").attended, expected)
    with pytest.raises(InputError, match="no event 'lfet'"):
        convert(MARKED, talkers={"lfet": 1})
    with pytest.raises(InputError, match="left=7 names no talker"):
        convert(MARKED, talkers={"left": 7})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("onset\tduration\ttrial_type\n1\t2\t1\n3\tn/a\t2\n", None),
        (
            "onset\tduration\ttrial_type\tvalue\n1\t2\tcue\t11\n2\t0\tkey\t5\n3\t0\tcue\t12\n",
            {"11": 1, "12": 2},
        ),
        ("1.0\t3.0\tAnna left\n\\\t100.0\t900.0\n3.0\t3.0\tBen\n", {"anna left": 1, "ben": 2}),
    ],
    ids=["bids", "bids with codes", "audacity"],
)
@pytest.mark.filterwarnings("ignore:.*ignoring the rows of 5")
def test_labels_from_other_programs_files(text, words, tmp_path):
    (tmp_path / "labels.txt").write_text(text)
    labels = convert(MARKED, labels=tmp_path / "labels.txt", talkers=words).attended
    assert np.array_equal(labels, np.repeat([0, 1, 2], [100, 200, 3700]))


def test_audacitys_labels_can_count_from_the_audios_start(tmp_path):
    (tmp_path / "labels.txt").write_text("0.0\t10.0\t1\n10.0\t20.0\t2\n")
    heard = replace(MARKED, audio=("a.wav",), audio_start=2, audio_slip=0.01)
    with pytest.warns(DataWarning, match="--labels-clock audio"):
        assert convert(heard, labels=tmp_path / "labels.txt").attended[0] == 1
    labels = convert(heard, labels=tmp_path / "labels.txt", labels_clock="audio").attended
    assert np.array_equal(labels, np.repeat([0, 1, 2, 0], [200, 1010, 1010, 1780]))


def test_the_codes_of_a_scaled_edf_trigger_are_rounded(tmp_path):
    codes = np.zeros(500)
    codes[250] = 3
    signals = [
        edfio.EdfSignal(values, 250, label=label, physical_range=(-100, 100))
        for label, values in (("T7", noise(500)), ("Status", codes))
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    assert load(tmp_path / "a.edf")[0].events == [(1, "3")]


def test_a_bad_stretch_that_went_through_brainvision_is_honoured():
    raw = mne.io.RawArray(noise(1, 500) * 1e-6, mne.create_info(["T7"], 100, "eeg"), verbose=False)
    raw.set_annotations(mne.Annotations([1], [2], ["Comment/BAD_move"]))
    with pytest.warns(DataWarning, match="annotated as BAD"):
        eeg = pyedge.Recording.from_mne(raw).eeg
    assert np.array_equal(np.flatnonzero(np.isnan(eeg)), np.arange(100, 300))


def test_labels_in_a_bids_column_of_its_own_and_too_short_to_mean_much(tmp_path):
    path = tmp_path / "events.tsv"
    path.write_text("onset\tduration\ttrial_type\tside\n1\t0.1\tcue\tleft\n")
    with pytest.warns(DataWarning, match="no row lasts over 0.1 s"):
        labels = convert(MARKED, labels=path, talkers={"left": 2}).attended
    assert np.array_equal(np.flatnonzero(labels == 2), np.arange(100, 110))


def test_labels_in_minutes(tmp_path):
    (tmp_path / "a.csv").write_text("start (minutes),end (minutes),talker\n0.25,0.5,2\n")
    labels = convert(MARKED, labels=tmp_path / "a.csv").attended
    assert np.array_equal(np.flatnonzero(labels), np.arange(1500, 3000))


def test_events_and_gains_keep_their_samples_when_another_rate_is_given(tmp_path):
    gains = ([2.0, 4.0], [[1, 0.5], [0.5, 1]])
    pyedge.Recording(noise(1500), 250, events=[(2, "cue")], gains=gains).save(tmp_path / "a.npz")
    faster = pyedge.load(tmp_path / "a.npz", fs=500)
    assert faster.events == [(1, "cue")] and faster.gains.seconds.tolist() == [1, 2]
