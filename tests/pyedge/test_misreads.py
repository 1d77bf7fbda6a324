"""Kinds of file that would be misread in silence, each generated in several forms."""

import sys

import numpy as np
import pytest
import soundfile

import pyedge
from pyedge import DataWarning, InputError
from pyedge.acquisition.events import trigger_events
from pyedge.formats.convert import convert
from pyedge.io import load_all
from pyedge.simulation.speech import babble
from tests.pyedge.writers import edf, load, noise, said, table, xdf


def places(recording):
    """Of the rows that the first channel numbers, by the recording's own clock."""
    found = np.flatnonzero(np.isfinite(recording.eeg[:, 0]))
    return recording.eeg[found, 0].astype(int), found / (recording.measured_fs or recording.fs)


@pytest.mark.parametrize(("burst", "pause"), [(4, 20), (10, 3), (3, 100), (6, 0.5)])
@pytest.mark.parametrize("stamps", ["exact", "in lumps of 12", "in lumps of 100", "jittered"])
def test_runs_between_pauses_keep_their_rate_and_their_times(tmp_path, burst, pause, stamps):
    taken = (np.arange(8)[:, None] * (burst + pause) + np.arange(burst * 300)[:1200] / 300).ravel()
    lump = int(stamps.split()[-1]) if "lumps" in stamps else 1
    taken = taken[: len(taken) // lump * lump]
    times = taken[lump - 1 :: lump].repeat(lump)
    times = times + np.random.default_rng(0).uniform(0, 0.004, len(times)) * (stamps == "jittered")
    path = table(
        tmp_path / "a.csv", "time,T7,T8", [1.7e9 + times, np.arange(len(times)), noise(len(times))]
    )
    recording = load(path)[0]
    rows, seconds = places(recording)
    assert recording.fs == 300 and len(rows) > 0.9 * len(taken)
    assert np.abs(seconds - taken[rows]).max() < 0.02


@pytest.mark.parametrize("seconds", [1, 2])
def test_stamps_of_whole_seconds_give_the_rate(tmp_path, seconds):
    times = 1.7e9 + np.arange(7500) // (250 * seconds) * seconds
    recording = load(table(tmp_path / "a.csv", "time,T7,T8", [times, noise(7500, 2)]))[0]
    assert recording.fs == 250 and np.array_equal(recording.eeg, noise(7500, 2))


@pytest.mark.parametrize(("stated", "true"), [(256, 200), (250, 500), (1000, 125), (100, 128)])
@pytest.mark.parametrize("lump", [1, 25])
def test_a_stated_rate_that_the_stamps_refute_gives_way(tmp_path, stated, true, lump):
    times = 50 + (np.arange(20 * true) // lump * lump + lump - 1) / true
    eeg = ("amp", "EEG", stated, times, noise(len(times), 2), [])
    path = xdf(tmp_path / "a.xdf", eeg, ("cues", "Markers", 0, [62.0], ["go"], []))
    recording, words = load(path)
    assert recording.fs == true and np.array_equal(recording.eeg, noise(len(times), 2))
    assert recording.events == [(pytest.approx(12, abs=0.01), "go")] and f"say {true} Hz" in words
    assert load(path, fs=stated)[0].fs == stated


@pytest.mark.parametrize("leap", [-86_400, -6, 5000, 1.6e9])
@pytest.mark.parametrize("lump", [1, 20])
def test_markers_follow_the_eeg_through_a_leap_of_their_clock(tmp_path, leap, lump):
    times = (
        1e5 + (np.arange(4000) // lump * lump + lump - 1) / 200 + leap * (np.arange(4000) >= 2000)
    )
    cues = ("cues", "Markers", 0, 1e5 + np.array([2, 9, 11 + leap, 18 + leap]), list("abcd"), [])
    recording, words = load(
        xdf(tmp_path / "a.xdf", ("amp", "EEG", 200, times, noise(4000, 2), []), cues)
    )
    assert np.array_equal(recording.eeg, noise(4000, 2)) and "clock" in words
    assert [event.second for event in recording.events] == pytest.approx([2, 9, 11, 18], abs=0.01)


def board_rows(width, channels, fs, step):
    rows = np.zeros((500, width))
    rows[:, 0], rows[:, 1 : 1 + channels] = np.arange(500) * step % 256, noise(500, channels)
    rows[:, -2] = 1.7e9 + np.arange(500) / fs
    return rows


@pytest.mark.parametrize("board", [(24, 8, 250, 1), (32, 16, 125, 2)], ids=["cyton", "daisy"])
@pytest.mark.parametrize("form", ["label", "word", "empty", "two", "first", "named"])
def test_columns_added_to_brainflows_layout_are_no_eeg(tmp_path, board, form):
    import pandas as pd

    frame, label = pd.DataFrame(board_rows(*board)), np.repeat([0, 2], 250)
    added = {"word": np.where(label, "left", ""), "empty": np.nan}.get(form, label)
    frame.insert(0 if form == "first" else frame.shape[1], "label", added)
    if form == "two":
        frame["again"] = 0
    frame.to_csv(tmp_path / "a.csv", header=form == "named", index=False)
    recording = load(tmp_path / "a.csv")[0]
    assert np.array_equal(recording.eeg, noise(500, board[1])) and recording.fs == board[2]
    expected = [] if form == "empty" else [(250 / board[2], "left" if form == "word" else "2")]
    assert recording.events == expected


def test_empty_columns_and_quality_figures_are_neither_eeg_nor_events(tmp_path):
    figures = np.repeat(np.random.default_rng(0).integers(1, 5, (10, 2)), 100, axis=0)
    slow = np.where(np.arange(1000) % 50, np.nan, noise(1000))
    columns = [noise(1000, 2), np.full(1000, np.nan), figures, slow]
    recording, words = load(
        table(tmp_path / "a.csv", "L1,R1,spare,Fit_T7,Contact 2,foo", columns), fs=250
    )
    assert (recording.channels, recording.events) == (["L1", "R1"], []) and "spare (empty)" in words


@pytest.mark.parametrize(
    "names", [[], [(f"ch{n}", "", "") for n in range(9)]], ids=["no names", "numbers"]
)
def test_a_streams_untyped_motion_and_battery_are_no_eeg(tmp_path, names):
    eeg = noise(1000, 5)
    eeg[:, 2] = 0  # a flat electrode, which stays
    values = np.column_stack([eeg, noise(1000, 3, seed=1) / 40, np.full(1000, 87.5)])
    path = xdf(tmp_path / "a.xdf", ("amp", "EEG", 250, np.arange(1000) / 250, values, names))
    assert np.array_equal(load(path)[0].eeg, eeg)


@pytest.mark.parametrize("rows", [300, 30_000])
@pytest.mark.parametrize("last", ["Marker", "what"])
def test_rows_may_leave_out_an_empty_last_cell(tmp_path, rows, last):
    lines = [f"{a:g},{b:g}" + ",5" * (n % 200 == 100) for n, (a, b) in enumerate(noise(rows, 2))]
    (tmp_path / "a.csv").write_text("\n".join([f"T7,T8,{last}", *lines]))
    recording = load(tmp_path / "a.csv", fs=100)[0]
    assert np.array_equal(recording.eeg, noise(rows, 2))
    assert last == "what" or [event.second for event in recording.events] == list(
        range(1, rows // 100, 2)
    )


def test_a_row_that_lost_a_cell_of_eeg_is_still_refused(tmp_path):
    (tmp_path / "a.csv").write_text("T7,T8,Cz\n" + "1,2,3\n" * 50 + "1,3\n" + "1,2,3\n")
    with pytest.raises(InputError, match="line 52 has 2 cells"):
        pyedge.load(tmp_path / "a.csv", fs=250)


@pytest.mark.parametrize("bits", [16, 24, 32])
def test_unsigned_counts_get_their_signs_and_counts_at_half_the_range_stay(tmp_path, bits):
    counts = noise(1000, 3) + np.array([0, -5000, 5000])
    recording, words = load(table(tmp_path / "a.csv", "a1,b1,c1", [counts % 2**bits]), fs=250)
    assert np.array_equal(recording.eeg, counts) and f"wrap at 2^{bits}" in words
    recording, words = load(
        table(tmp_path / "b.csv", "T7,T8,Cz", [counts + 2 ** (bits - 1)]), fs=250
    )
    assert np.array_equal(recording.eeg, counts + 2 ** (bits - 1)) and "wrap" not in words


@pytest.mark.parametrize("idle", [0xFF00, 0xFFFF00, 0xFFFFFF00, -256])
def test_a_triggers_idle_high_bytes_are_no_part_of_its_codes(idle):
    codes = np.zeros(1000)
    codes[100:110], codes[500:505] = 202, 1
    assert trigger_events(codes + idle, 100) == [(1, "202"), (5, "1")]
    assert trigger_events(np.where(codes, 65482, 0), 100) == [(1, "65482"), (5, "65482")]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["-2\t6\tleft\tn/a", "4\t3\tright\tn/a"], {"left": 1, "right": 2}),
        (["-9\t2\tn/a\t2", "-1\tn/a\tn/a\t1", "4\t3\tn/a\t2"], None),
        (["0\t4\tleft\t11", "4\t3\tn/a\t12"], {"left": 1, "12": 2}),
        (["0\t4\tn/a\t11", "4\t3\tn/a\t12"], {"11": 1, "12": 2}),
    ],
)
def test_bids_tables_with_early_onsets_and_missing_types(tmp_path, rows, words):
    (tmp_path / "events.tsv").write_text("\n".join(["onset\tduration\ttrial_type\tvalue", *rows]))
    labelled = convert(pyedge.simulate(10, fs=64), labels=tmp_path / "events.tsv", talkers=words)
    assert labelled.attended[32::64].tolist() == [1] * 4 + [2] * 3 + [0] * 3


def test_a_fif_of_epochs_is_its_trials(tmp_path):
    import mne

    values = noise(3, 2, 200)
    epochs = mne.EpochsArray(
        values * 1e-6, mne.create_info(["T7", "T8"], 100, "eeg"), verbose=False
    )
    epochs.save(tmp_path / "a-epo.fif", verbose=False)
    found = [trial.eeg for trial in load_all(tmp_path / "a-epo.fif")]
    np.testing.assert_allclose(found, values.transpose(0, 2, 1), atol=1e-4)


def talkers(folder, second):
    voice = babble(6, 8000, 110, np.random.default_rng(0))
    soundfile.write(folder / "anna.wav", voice, 8000)
    soundfile.write(folder / "ben.wav", second(voice), 8000)
    return [folder / "anna.wav", folder / "ben.wav"]


SECOND_TALKERS = {
    "zeros": (lambda voice: 0 * voice, r"talker 2 \(ben.wav\) is silent throughout"),
    "dither": (lambda voice: np.sign(noise(len(voice))) / 2**15 + 0.01, "is silent throughout"),
    "softer": (lambda voice: 0.02 * voice, r"\(anna.wav\) and talker 2 \(ben.wav\) are the same"),
    "inverted": (lambda voice: -voice, "are the same signal"),
}


@pytest.mark.parametrize("kind", SECOND_TALKERS)
@pytest.mark.parametrize("call", ["convert", "record", "stream"])
@pytest.mark.slow
def test_a_silent_talker_or_two_who_are_one_are_named(tmp_path, kind, call):
    audio, run = (
        talkers(tmp_path, SECOND_TALKERS[kind][0]),
        pyedge.simulate(30, channels=8, switch_every=10),
    )
    live = {"audio": audio, "speed": 100, "on_cue": id}
    with pytest.warns(DataWarning, match=SECOND_TALKERS[kind][1]):
        if call == "convert":
            convert(run.crop(0, 6), audio=audio)
        elif call == "record":
            pyedge.record(tmp_path / "run.npz", "simulated", 2, **live)
        else:
            list(pyedge.stream(pyedge.train(run), "simulated", 2, **live))


def test_a_soft_talker_is_no_fault_and_a_files_own_envelopes_are_checked(tmp_path):
    run = pyedge.simulate(6)
    with said() as words:
        convert(run, audio=talkers(tmp_path, lambda voice: 0.01 * voice[::-1]))
        convert(run)
    assert not words
    with pytest.warns(DataWarning, match="talker 1 .* and talker 2 .* are the same signal"):
        convert(pyedge.Recording(run.eeg, run.fs, run.envelopes[:, [0, 0]] * [1, 7]))


CURRY_HEADER = "FileVersion = 804\nSampleTimeUsec = 4000\nSampleFreqHz = 250\n"


@pytest.mark.parametrize(
    ("name", "start", "package"),
    [
        ("a.cnt", b"RIFF\0\0\0\0CNT ", "antio"),
        ("a.nedf", b"<nedf>", "defusedxml"),
        ("a.cdt", b"", "curryreader"),
    ],
)
def test_a_missing_reader_is_named(tmp_path, monkeypatch, name, start, package):
    monkeypatch.setitem(sys.modules, package, None)
    (tmp_path / name).write_bytes(start + bytes(20_000))
    (tmp_path / f"{name}.dpa").write_text(CURRY_HEADER)
    with pytest.raises(InputError, match=f"needs the package {package}; .*pip install {package}"):
        pyedge.load(tmp_path / name)


def test_an_edf_without_a_unit_says_what_was_assumed(tmp_path):
    path = edf(tmp_path / "a.edf", {"T7": ("", noise(4, 100)), "T8": ("uV", noise(4, 100))})
    assert "no unit for T7; taking that for volts" in load(path)[1]
