"""A session and its table of trials, MNE's Epochs, and aligning several trials."""

import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile

import pyedge
from pyedge import DataWarning, InputError
from pyedge.io import cut_trials, load_all
from pyedge.simulation import Listener
from pyedge.simulation.speech import babble
from pyedge.sound import envelope
from tests.support import cli, data, refused

FS, STARTS, SECONDS = 64, (10.0, 60.5, 120.0, 170.25), 30
HEADER = "start,talker1,talker2,attended"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Four trials in 220 s of EEG, which each begin with the event "go" and end with "stop"."""
    folder, rng, head = tmp_path_factory.mktemp("session"), np.random.default_rng(0), Listener(8)
    eeg = head.background(220 * FS, FS, rng)
    for n, start in enumerate(STARTS):
        files = [folder / f"{name}{n + 1}.wav" for name in ("anna", "ben")]
        for file, pitch in zip(files, (120, 200), strict=True):
            soundfile.write(file, babble(SECONDS, 8000, pitch, rng), 8000)
        heard = envelope(files, FS, "device")
        response = head.response(heard, np.full(len(heard), 1 + n % 2), FS)
        eeg[round(start * FS) :][: len(heard)] += 12 * response
    events = [(t, "go") for t in STARTS] + [(t + 20, "stop") for t in STARTS] + [(10, 7), (60.5, 8)]
    pyedge.Recording(eeg, FS, events=events).save(folder / "session.npz")
    return folder


def cut(folder, *lines, **options):
    (table := folder / "table.csv").write_text("\n".join(lines))
    return cut_trials(pyedge.load(folder / "session.npz"), table, envelope="device", **options)


def rows(starts=STARTS, more=lambda n: ""):
    return [f"{t},anna{n}.wav,ben{n}.wav,{2 - n % 2}{more(n)}" for n, t in enumerate(starts, 1)]


@pytest.mark.parametrize(
    "lines",
    [
        [HEADER, *rows()],
        [HEADER, *rows(["go"] * 4)],
        [HEADER, *rows(["GO#1", "1:00.5", "go#3", "170.25"])],
        [HEADER.replace("start", "event"), *rows([7, 8, "go#3", "go#4"])],
        [HEADER.replace("start", "Onset (ms)"), *rows([1000 * t for t in STARTS])],
        ["Session 1", "", *(line.replace(",", "\t") for line in [HEADER, *rows()])],
        [
            line.replace(",", ";").replace(".5;", ",5;").replace(".25", ",25")
            for line in [HEADER, *rows([10, 60.5, 120, 170.25])]
        ],
    ],
)
def test_each_row_becomes_its_eeg_sound_and_label(folder, lines):
    session, trials = pyedge.load(folder / "session.npz"), cut(folder, *lines)
    assert len(trials) == 4
    for n, (trial, start) in enumerate(zip(trials, STARTS, strict=True), 1):
        assert (trial.eeg == session.eeg[round(start * FS) :][: SECONDS * FS]).all()
        heard = envelope([folder / f"anna{n}.wav", folder / f"ben{n}.wav"], FS, "device")
        np.testing.assert_allclose(trial.envelopes, heard)
        assert (trial.attended == 2 - n % 2).all()


def test_a_first_row_without_digits_is_no_row_of_units(folder):
    for name in "anna", "ben":
        (folder / f"{name}.wav").write_bytes((folder / f"{name}1.wav").read_bytes())
    trials = cut(folder, "start,left,right,attended", *["go,anna.wav,ben.wav,right"] * 4)
    assert [(t.attended[0], t.attended_side[0]) for t in trials] == [(2, 1)] * 4


@pytest.mark.parametrize("who", ["2", "2.0", "ben1.wav", "Ben1", "Talker 2", "male"])
def test_the_attended_talker_has_many_names(folder, who):
    [trial] = cut(folder, HEADER, f"10,anna1.wav,ben1.wav,{who}", talkers={"male": 2})
    assert (trial.attended == 2).all()


@pytest.mark.parametrize(("column", "cell"), [("end", "30"), ("duration", "20"), ("end", "stop")])
def test_a_trial_may_end_before_its_sound(folder, column, cell):
    [trial] = cut(folder, f"{HEADER},{column}", f"10,anna1.wav,ben1.wav,1,{cell}", offset=0.5)
    assert (
        trial.duration == 20
        and (trial.eeg[0] == pyedge.load(folder / "session.npz").eeg[672]).all()
    )


def test_one_file_of_the_ears_is_separated(folder):
    pyedge.simulate(20, ears=folder / "ears.wav")
    [trial] = cut(folder, "start,ears,attended", "10,ears.wav,left")
    expected = pyedge.sound.with_ears(
        replace(trial, envelopes=None), folder / "ears.wav", kind="device"
    )
    np.testing.assert_array_equal(trial.envelopes, expected.envelopes)
    assert trial.duration == 20 and trial.attended[0] == 1


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("60,anna2.wav,gone.wav,1", "gone.wav: no such file"),
        ("60,anna2.wav,,1", "no file for talker2"),
        ("60,anna2.wav,anna2.wav,1", "one file for two talkers"),
        ("60,anna2.wav,ben2.wav,3", "attended talker '3'"),
        ("60,anna2.wav,ben2.wav,carl", "attended talker 'carl'"),
        ("60,anna2.wav,ben2.wav,1.5", "attended talker '1.5'"),
        ("begin,anna2.wav,ben2.wav,1", "no event 'begin'"),
        ("go,anna2.wav,ben2.wav,1", "4 events 'go'"),
        (",anna2.wav,ben2.wav,1", "no start"),
        ("25,anna2.wav,ben2.wav,1", r"while row 1 \(line 2\) lasts until 40"),
        ("60000,anna2.wav,ben2.wav,1", "the EEG runs from 0 to 220"),
    ],
)
def test_a_bad_row_is_named_by_its_number(folder, row, cause):
    with pytest.raises(InputError, match=rf"table.csv: row 2 \(line 3\): .*{cause}"):
        cut(folder, HEADER, rows()[0], row)


def test_what_is_missing_or_ambiguous_is_said(folder):
    with pytest.raises(InputError, match="no column attended"):
        cut(folder, "start,talker1,talker2,who", rows()[0])
    with pytest.raises(InputError, match="a time or an event's code"):
        cut(folder, HEADER, *rows([7, 8]))
    with pytest.warns(DataWarning, match="row 1 .* ends 10.0 s before"):
        assert cut(folder, HEADER, *rows([200]))[0].duration == 20
    with pytest.warns(DataWarning) as caught:
        cut(folder, HEADER, "10,anna1.wav,ben1.wav,0", "60,anna2.wav,ben2.wav,1")
    assert "add 1 to every label" in str(caught[0].message)


@pytest.mark.slow
def test_the_commands_go_from_a_session_to_figures_by_group(folder, tmp_path):
    lines = rows(more=lambda n: f",007,{'quiet' if n < 3 else 'noise'},{n % 2}")
    (table := folder / "all.csv").write_text("\n".join([f"{HEADER},Subject,condition,Run", *lines]))
    given = "convert", folder / "session.npz", "--trials", table, "--envelope", "device", "-o"
    assert "4 trials" in cli(*given, tmp_path / "trials").stderr
    first = pyedge.load(tmp_path / "trials" / "session-trial01.npz")
    assert (first.listener, first.condition, first.groups) == ("007", "quiet", {"Run": "1"})
    assert "Fitted 116 s" in cli("train", tmp_path / "trials", "-o", tmp_path / "m.aad").stdout

    by = "--by", "condition", "--by", "run", "--jobs", 1, "-o", tmp_path / "report.html"
    summary = json.loads(cli("evaluate", tmp_path / "trials", *by, "--json").stdout)["summary"]
    groups = {(group["column"], group["value"]): group for group in summary["groups"]}
    quiet, noise = groups["condition", "quiet"], groups["condition", "noise"]
    assert quiet["decisions"] == noise["decisions"] == 58 and quiet["above_chance"]
    assert (quiet["accuracy"] + noise["accuracy"]) / 2 == pytest.approx(summary["accuracy"])
    assert "only talker 1" in groups["Run", "1"]["confound"]
    assert "condition quiet" in (tmp_path / "report.html").read_text()
    with pytest.raises(InputError, match="they have listener, condition, Run"):
        pyedge.evaluate(load_all(tmp_path / "trials"), by="room")


@pytest.mark.slow
def test_nothing_is_half_written(folder, tmp_path):
    soundfile.write(folder / "nan.wav", np.r_[np.zeros(9000), np.nan], 8000, "FLOAT")
    (table := folder / "bad.csv").write_text(
        "\n".join([HEADER, *rows()[:3], "170,anna4.wav,nan.wav,1"])
    )
    given = "convert", folder / "session.npz", "--trials", table, "--envelope", "device", "-o"
    assert "row 4" in refused(*given, tmp_path / "trials") and not list(tmp_path.iterdir())
    assert "name a folder" in refused(*given, tmp_path / "trials.npz")


def test_a_failed_write_leaves_the_folder_as_it_was(recording, tmp_path):
    from pyedge.formats.recording_file import write_recordings

    (tmp_path / "a.npz").write_text("earlier")
    with pytest.raises(InputError):
        write_recordings({"a.npz": recording, "no/b.npz": recording}, tmp_path)
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("a.npz", "earlier")]


def test_crop_cuts_by_hand_and_other_times_count_from_the_start(folder, tmp_path):
    (tmp_path / "labels.csv").write_text("start,end,talker\n60.5,70.5,1\n70.5,90.5,2\n")
    sound = "--audio", folder / "anna2.wav", folder / "ben2.wav", "--envelope", "device"
    times = "--offset", 60.5, "--crop", 60.5, 90.5, "--labels", tmp_path / "labels.csv"
    shown = cli("convert", folder / "session.npz", *sound, *times, "-o", tmp_path / "cut.npz")
    found, expected = pyedge.load(tmp_path / "cut.npz"), cut(folder, HEADER, *rows())[1]
    assert "warning" not in shown.stderr and (found.eeg == expected.eeg).all()
    np.testing.assert_allclose(found.envelopes, expected.envelopes)
    assert np.bincount(found.attended).tolist() == [0, 10 * FS, 20 * FS]


@pytest.mark.parametrize("tmin", [0, -0.5])
def test_epochs_become_trials(folder, tmin):
    import mne
    import pandas as pd

    session, expected = pyedge.load(folder / "session.npz"), cut(folder, HEADER, *rows())
    raw = mne.io.RawArray(session.eeg.T * 1e-6, mne.create_info(8, FS, "eeg"), verbose=False)
    events = np.array([[round(start * FS), 0, 5] for start in STARTS])
    facts = pd.DataFrame({"condition": list("aabb"), "room": range(4)})
    epochs = mne.Epochs(raw, events, {"go": 5}, tmin, 30, None, metadata=facts, verbose=False)
    sounds = [trial.envelopes for trial in expected]
    trials = pyedge.Recording.from_mne(epochs, sounds, [1, 2, 1, 2])
    for found, wanted in zip(trials, expected, strict=True):
        np.testing.assert_allclose(found.eeg, wanted.eeg)
        assert (found.attended == wanted.attended).all() and (
            found.envelopes == wanted.envelopes
        ).all()
    assert (trials[2].condition, trials[2].groups) == ("b", {"event": "go", "room": "2"})
    with pytest.raises(InputError, match="there are 4 epochs"):
        pyedge.Recording.from_mne(epochs, sounds[:3])
    with pytest.raises(InputError, match="from_mne"):
        pyedge.train(epochs)


def test_real_trials_too_short_alone_give_their_common_offset():
    run = pyedge.load(data("near-ear/*.npz")[0])
    late = pyedge.Recording(run.eeg[:-64], 64, run.envelopes[64:], run.attended[64:], run.channels)
    trials = [late.crop(start, start + 20) for start in range(0, 480, 24)]
    found = pyedge.align(trials, max_slip=0)
    assert found.significant and found.offset == pytest.approx(1, abs=0.1)
    assert sum(pyedge.align(trial, max_slip=0).significant for trial in trials[:8]) < 6
    before, after = (
        pyedge.train(t, "auditory", check_offset=False) for t in (trials, found.recordings)
    )
    assert after.report.d_prime > 0.35 > 2 * before.report.d_prime
    assert not pyedge.align([replace(t, eeg=t.eeg[::-1]) for t in trials], max_slip=0).significant


def test_the_command_aligns_a_folder(folder, tmp_path):
    (tmp_path / "early").mkdir()
    for n, trial in enumerate(cut(folder, HEADER, *rows(), offset=-0.75)):
        trial.save(tmp_path / "early" / f"{n}.npz")
    found = json.loads(cli("align", tmp_path / "early", "-o", tmp_path / "new", "--json").stdout)
    assert found["offset"] == pytest.approx(0.75, abs=0.07)
    assert [t.audio_start for t in load_all(tmp_path / "new")] == [found["offset"]] * 4
