"""The small files of the shared folder `brought/`, each with the value that its README gives."""

from unittest.mock import ANY

import numpy as np
import pytest
import soundfile

import pyedge
from pyedge import InputError
from pyedge.acquisition.gaps import stretches
from pyedge.formats.convert import convert
from pyedge.io import load_all
from pyedge.sound.files import seconds_of
from tests.pyedge.writers import load
from tests.support import data


def brought(name, **options):
    return load(*data(f"brought/{name}"), **options)


def gap(recording):
    """The seconds at which its NaN begins and ends."""
    rows = np.flatnonzero(np.isnan(recording.eeg[:, 0]))
    return rows[0] / recording.fs, (rows[-1] + 1) / recording.fs


@pytest.mark.parametrize(
    ("name", "shape", "fs", "warning"),
    [
        ("ganglion_old_counter.txt", (100, 4), 200, "10 samples were lost"),
        ("time_steps_back.csv", (60, 4), 256, ""),
        ("xdf_rate_zero.xdf", (50, 2), 250, ""),
        ("sd_1000_hz.TXT", (100, 8), 1000, ""),
        ("sd_overruns.TXT", (100, 8), 250, ""),
        ("gui_decimal_comma.txt", (30, 8), 250, ""),
        ("marker_column.csv", (60, 4), 256, "Marker0"),
        ("brainflow_commas.csv", (40, 8), 250, ""),
        ("edf_other_sensors.edf", (200, 2), 100, "SaO2 finger"),
        ("edf_blank_unit.edf", (200, 2), 100, "--scale 1e-6"),
        ("eeglab.set", (100, 2), 250, ""),
    ],
)
def test_shape_rate_and_warning(name, shape, fs, warning):
    recording, said = brought(name)
    assert (recording.eeg.shape, recording.fs) == (shape, fs)
    assert np.isfinite(recording.eeg).all()
    assert warning in said and bool(said) == bool(warning)


def test_runs_are_placed_by_the_clock():
    paused, said = brought("restart_pause.txt")
    assert (paused.measured_fs, gap(paused)) == (pytest.approx(250), (2.24, 20.9))
    assert "restarts for 18.7 s" in said
    start, end = gap(brought("restart_stale_rows.txt")[0])
    assert end - start <= 0.1
    records = brought("edf_discontinuous.edf")[0]
    assert (records.duration, gap(records)) == (12, (2, 10))
    assert gap(brought("sd_paused.TXT")[0]) == (0.4, 3.4)


def test_values_markers_and_scale():
    assert brought("gui_decimal_comma.txt")[0].eeg[0, :2].tolist() == [1004.94, 1992.83]
    assert brought("marker_column.csv")[0].events == [(row / 256, "1") for row in (5, 25, 45)]
    scaled, said = brought("edf_blank_unit.edf", scale=1e-6)
    assert scaled.eeg[0] == pytest.approx([26, 3]) and not said


def test_like_named_streams_are_chosen_by_number():
    with pytest.raises(InputError, match=r"by number.*amp \(number 1.*amp \(number 2"):
        brought("xdf_same_name.xdf", stream="amp")
    assert brought("xdf_same_name.xdf", stream="2")[0].channels == ["R1", "R2"]


@pytest.mark.parametrize(
    ("name", "words"),
    [("labels_bids_events.tsv", None), ("labels_audacity_words.txt", {"left": 1, "right": 2})],
)
def test_labels(name, words):
    plain = pyedge.load(*data("brought/plain.csv"), fs=250)
    labelled = convert(plain, labels=data(f"brought/{name}")[0], talkers=words)
    assert labelled.attended.tolist() == [1] * 25 + [2] * 25 + [0] * 10


def more(name, **options):
    return brought(f"more/{name}", **options)


@pytest.mark.parametrize(
    ("name", "options", "shape", "fs", "events", "warning"),
    [
        ("states_256_is_200.xdf", {}, (6000, 2), 200, [(20, "go")], "timestamps say 200 Hz"),
        ("jump_forward.xdf", {}, (2560, 2), 128, [(5, ANY), (15, ANY)], "leapt forward"),
        ("daisy_with_label.csv", {}, (ANY, 16), 125, ANY, "column 33"),
        ("unicorn_lsl.xdf", {"stream": "1"}, (1250, 8), 250, [], "column 14"),
        ("emotiv_pro.csv", {}, (1280, 5), 128, [(2, "7")], "CQ.AF3"),
        ("unsigned_counts.csv", {"fs": 250}, (ANY, 2), 250, [], "wrap at 2^24"),
        ("mind_monitor.csv", {}, (ANY, 4), 256, [(2, "/muse/elements/blink")], "Elements"),
    ],
)
def test_more_shapes_rates_events_and_warnings(name, options, shape, fs, events, warning):
    recording, said = more(name, **options)
    assert (recording.eeg.shape, recording.fs) == (shape, fs) and np.isfinite(recording.eeg).all()
    assert [(round(second, 2), label) for second, label in recording.events] == events
    assert warning in said and "--scale 1e-6" not in said


def test_the_rate_is_not_taken_across_pauses():
    recording = more("muse_bursts.csv")[0]
    runs = stretches(np.isfinite(recording.eeg[:, 0]))
    assert recording.fs == 256 and recording.duration == pytest.approx(220, abs=0.02)
    assert np.divide(runs, 256) == pytest.approx(np.arange(0, 240, 24)[:, None] + [0, 4], abs=0.02)


def test_unsigned_counts_get_their_signs():
    assert more("unsigned_counts.csv", fs=250)[0].eeg[:3].tolist() == [
        [904, 251],
        [237, -408],
        [-31, -146],
    ]


def test_markers_on_another_clock_label_nothing():
    recording, said = more("markers_other_clock.xdf")
    assert "Cues are on another clock" in said
    with pytest.raises(InputError, match="markers are on another clock"):
        convert(recording, talkers={"left": 1, "right": 2})


def test_one_row_a_second_is_too_slow():
    with pytest.raises(InputError, match=r"1 row\(s\) a second, which is too slow to decode"):
        more("mind_monitor_1hz.csv")


def test_a_value_stands_in_for_a_missing_trial_type():
    labelled = convert(pyedge.simulate(25), labels=data("brought/more/events_na_type.tsv")[0])
    assert labelled.attended.tolist() == [1] * 2500 + [2] * 2500 + [0] * 1250


def test_an_epoched_set_is_its_trials():
    import mne

    [path] = data("brought/more/epochs.set")
    expected = mne.read_epochs_eeglab(path, verbose="error").get_data().transpose(0, 2, 1) * 1e6
    np.testing.assert_allclose([trial.eeg for trial in load_all(path)], expected)
    np.testing.assert_allclose(pyedge.load(path, trial=3).eeg, expected[2])
    assert len(expected) == 3 and "3 trials are joined" in more("epochs.set")[1]


def test_an_mp3_in_pieces_is_what_it_is_whole():
    [path] = data("brought/more/talker.mp3")
    whole = soundfile.read(path, always_2d=True)[0]
    np.testing.assert_allclose(
        np.concatenate(list(seconds_of(path)))[: len(whole)], whole, atol=1e-6
    )
