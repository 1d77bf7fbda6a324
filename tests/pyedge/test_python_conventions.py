"""What a user of MNE, pandas and notebooks will try without reading the manual."""

import json
import re
from dataclasses import asdict, replace
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
import soundfile
from matplotlib.figure import Figure

import pyedge
from pyedge import reference, sound
from pyedge.cli.windows import print_json
from pyedge.core.batch import block_of
from pyedge.device.link.monitor import monitor
from pyedge.device.link.wearable import Wearable
from pyedge.device.virtual.board import virtual_board
from pyedge.formats.scores import read_scores
from pyedge.live import Setup, Update
from pyedge.simulation import Listener
from pyedge.training import PRESETS
from tests.public import public
from tests.support import cli


@pytest.fixture
def raw(recording):
    """With a trigger and an ECG among the EEG."""
    trigger = np.zeros(len(recording.eeg))
    trigger[500:510] = 7
    info = mne.create_info(
        ["STI", *recording.names, "heart"],
        recording.fs,
        ["stim", *["eeg"] * len(recording.names), "ecg"],
    )
    volts = recording.eeg.T * 1e-6
    return mne.io.RawArray(np.vstack([trigger, volts, volts[0]]), info, verbose="error")


@pytest.fixture(scope="module")
def track(model, recording):
    eeg = recording.eeg.copy()
    eeg[round(10.3 * recording.fs) : round(10.5 * recording.fs)] = np.nan
    with pytest.warns(pyedge.DataWarning, match="NaN"):
        return pyedge.Decoder(model).push(eeg, recording.envelopes)


def test_a_raw_decodes_as_its_arrays_do(raw, model, recording):
    with pytest.warns(pyedge.DataWarning, match="heart"):
        made = pyedge.Recording.from_mne(raw, recording.envelopes, recording.attended)
    assert made.names == recording.names and made.events == [(500 / recording.fs, "7")]
    assert np.array_equal(made.attended, recording.attended)
    assert pyedge.decode(model, made).same_bits(pyedge.decode(model, recording))


@pytest.mark.filterwarnings("ignore::pyedge.DataWarning")
def test_a_cropped_raw_keeps_its_times_and_is_not_changed(raw, recording):
    raw.set_annotations(mne.Annotations([12, 15], [1, 0], ["BAD_jaw", "go"])).crop(10, 20)
    raw.info["bads"], before = [recording.names[1]], raw.get_data()
    made = pyedge.Recording.from_mne(raw)
    assert made.events == [(2, "BAD_jaw"), (5, "go")] and made.talkers == 0
    assert np.isnan(made.eeg[:, 1]).all()
    assert np.array_equal(np.flatnonzero(np.isnan(made.eeg[:, 0])), np.arange(500, 750))
    assert np.array_equal(raw.get_data(), before)


@pytest.mark.filterwarnings("ignore::pyedge.DataWarning")
def test_sound_stays_with_its_samples_where_a_cut_is_opened(raw, recording):
    raw.set_annotations(mne.Annotations([12], [2], ["boundary"]))
    made = pyedge.Recording.from_mne(raw, recording.envelopes, recording.attended)
    kept = ~np.isnan(made.eeg).all(axis=1)
    assert len(made.eeg) == len(recording.eeg) + 500
    np.testing.assert_allclose(made.eeg[kept][-99:], recording.eeg[-99:])
    assert np.array_equal(made.envelopes[-99:], recording.envelopes[-99:])


@pytest.mark.filterwarnings("ignore::pyedge.DataWarning")
def test_from_mne_refuses_what_does_not_fit(raw, recording):
    with pytest.raises(pyedge.InputError, match="envelopes"):
        pyedge.Recording.from_mne(raw, recording.envelopes[1:])
    with pytest.raises(pyedge.InputError, match="not a ndarray"):
        pyedge.Recording.from_mne(recording.eeg)


@pytest.mark.parametrize(
    "call",
    [
        lambda model, given: pyedge.train(given),
        lambda model, given: pyedge.train([given]),
        lambda model, given: pyedge.evaluate(given),
        lambda model, given: pyedge.evaluate([given, given]),
        lambda model, given: pyedge.align(given),
        lambda model, given: sound.with_audio(given, ["a.wav", "b.wav"]),
        pyedge.decode,
        pyedge.verify,
    ],
)
def test_a_path_or_a_raw_for_a_recording_names_the_call_to_use(call, model, raw):
    for given in "run.npz", Path("run.npz"):
        with pytest.raises(pyedge.InputError, match=re.escape("pyedge.load('run.npz')")):
            call(model, given)
    with pytest.raises(pyedge.InputError, match=r"Recording\.from_mne"):
        call(model, raw)


@pytest.mark.parametrize(
    "call",
    [
        lambda given, recording: pyedge.Decoder(given),
        lambda given, recording: pyedge.Device("no port", given),
        lambda given, recording: pyedge.export(given, "no folder"),
        lambda given, recording: next(pyedge.stream(given, "simulated")),
        pyedge.decode,
        pyedge.verify,
    ],
)
def test_a_path_for_a_model_names_the_call_to_use(call, recording):
    with pytest.raises(pyedge.InputError, match=re.escape("pyedge.Model.load('me.aad')")):
        call("me.aad", recording)


def test_other_mix_ups_name_their_remedy(model, recording, raw):
    for call in pyedge.decode, pyedge.verify, lambda _, given: pyedge.evaluate(given):
        with pytest.raises(pyedge.InputError, match="takes the model first"):
            call(recording, model)
    for call in pyedge.load, lambda given: pyedge.Decoder(model).push(given, recording.envelopes):
        with pytest.raises(pyedge.InputError, match=r"Recording\.from_mne"):
            call(raw)


def test_one_path_is_not_taken_for_a_list_of_letters(files, tmp_path):
    soundfile.write(tmp_path / "both.wav", np.zeros((8000, 2)), 8000)
    assert sound.envelope(str(tmp_path / "both.wav"), 250).shape == (250, 2)
    assert len(pyedge.io.load_all(str(files[1]))) == 1


@pytest.mark.filterwarnings("error")
def test_whole_settings_can_be_passed_on():
    assert pyedge.Settings.of(**vars(PRESETS["tuned"])) == PRESETS["tuned"]


def test_a_saved_track_is_the_commands_and_pandas_reads_the_same(files, model, recording, tmp_path):
    track = pyedge.decode(model, recording)
    track.save(tmp_path / "track.csv")
    assert (tmp_path / "track.csv").read_text() == cli("decode", *files).stdout
    pd.testing.assert_frame_equal(
        track.to_dataframe(), pd.read_csv(tmp_path / "track.csv"), check_dtype=False, atol=1e-6
    )
    assert isinstance(read_scores(tmp_path / "track.csv"), pyedge.Scores)


def test_scores_from_a_dataframe_are_those_of_its_file(track, tmp_path):
    table = track.to_dataframe().drop(columns="flags").assign(attended=track.talker)
    table.loc[5, "r_2"] = np.nan
    table.to_csv(tmp_path / "scores.csv", index=False)
    made = pyedge.Scores(table.time_s, table[["r_1", "r_2"]], attended=list(table.attended))
    read = read_scores(tmp_path / "scores.csv")
    assert np.flatnonzero(~made.usable).tolist() == [5]
    for name in "time", "values", "flags", "attended":
        np.testing.assert_allclose(getattr(made, name), getattr(read, name))
    with pytest.raises(pyedge.InputError, match="time has shape"):
        pyedge.Scores(track.time, track.correlations.T)
    with pytest.raises(pyedge.InputError, match="numbered 1 to 2"):
        pyedge.Scores(track.time, track.correlations, attended=track.talker + 1)


def test_a_plot_has_each_talker_and_shades_the_gap(track):
    axes = track.plot(Figure().subplots())
    for line, probability in zip(axes.lines, track.probabilities.T, strict=True):
        assert np.array_equal(line.get_xydata(), np.c_[track.time, probability])
    shaded = [path.get_extents().intervalx for path in axes.collections[0].get_paths()]
    assert len(shaded) == (~track.has_evidence).sum()
    assert any(start < 10.4 < end for start, end in shaded)


def test_speaker_is_another_name_for_talker(track):
    update = Update(track[-1:], {}, 0.0, 250.0)
    assert update.talker == update.speaker == track.talker[-1] == track.speaker[-1]
    assert pyedge.Track(**asdict(track)).same_bits(track) and "speaker" in asdict(track)
    for name in "talker", "speaker":
        swapped = replace(track, **{name: 3 - track.talker})
        assert np.array_equal([swapped.talker, swapped.speaker], [3 - track.talker] * 2)


def test_a_streams_json_has_both_names(track, capsys):
    print_json([Update(track[-1:], {}, 0.0, 250.0)])
    line = json.loads(capsys.readouterr().out)
    assert line["talker"] == line["speaker"] == 2


def reachable(value):
    """pyedge's objects among a value, its items and its public attributes, at any depth."""
    parts = []
    if type(value).__module__.startswith("pyedge."):
        yield value
        parts = [part for name, part in getattr(value, "__dict__", {}).items() if name[0] != "_"]
    elif isinstance(value, dict | list | tuple):
        parts = value.values() if isinstance(value, dict) else value
    for part in parts:
        yield from reachable(part)


@pytest.fixture
def from_a_wearable(recording):
    with virtual_board("--listener") as port:
        with Wearable(port) as wearable:
            found = [wearable, wearable.start(), wearable.rows(), wearable.identify()]
            names = [f"ch{number}" for number in range(1, 17)]
            model = pyedge.train(replace(recording, channels=names, envelope_kind="device"))
            wearable.flash(model)
            found.append(next(monitor(wearable)))
        with pyedge.Board(port) as board:
            found += [board, board.identify()]
        with pyedge.Device(port, model) as device:
            return [*found, device]


@pytest.mark.slow
def test_everything_prints_in_a_line(model, recording, track, from_a_wearable, tmp_path):
    soundfile.write(tmp_path / "both.wav", np.zeros((8000, 2)), 8000)
    pyedge.simulate(5, ears=tmp_path / "ears.wav")
    block = block_of(model, recording)
    objects = [
        *from_a_wearable,
        model,
        pyedge.train(recording, "auditory"),
        replace(recording, events=[(1, "go")], gains=([0], [[1, 1]]), voices=([0], [1])),
        [track, track[:0], track[-1], pyedge.Flags(17)],
        [pyedge.InputError("x"), pyedge.DeviceError("x"), pyedge.DataWarning("x")],
        list(PRESETS.values()),
        [pyedge.Decoder(model), pyedge.Engine()],
        pyedge.Scores(track.time, track.correlations, False, track.flags, None),
        pyedge.align(recording, max_offset=0.5, max_slip=0),
        pyedge.verify(model, recording),
        result := pyedge.evaluate(
            recording, folds=2, sweeps=False, rivals=["state space, fixed classes"]
        ),
        result.answer(),
        reference.run(model.design, block.rows, block.gaps, model.output_scale[0]),
        [Update(track[-1:], {}, 0.0, 250.0), Setup("cyton", "COM3"), Listener()],
        [sound.Talkers([tmp_path / "both.wav"]), sound.Steering(2, 8000)],
        sound.GammatoneEnvelope(8000, 250),
        pyedge.separate(tmp_path / "ears.wav", tmp_path / "talkers.wav"),
    ]
    seen = list(reachable(objects))
    for value in seen:
        assert re.fullmatch(r".{10,110}", repr(value)), type(value)
        assert type(value).__name__ in repr(value) and " at 0x" not in repr(value)
    assert {item for item in public().values() if isinstance(item, type)} <= set(map(type, seen))


def test_settings_print_as_the_call_that_makes_them():
    settings = pyedge.Settings.of("auditory", window=2.0)
    assert repr(settings) == "Settings.of('auditory', window=2.0)"
    for made in pyedge.Settings(channels=["T7"], adapt=0.2), Setup("cyton", latency=0.02):
        assert eval(repr(made), {"Settings": pyedge.Settings, "Setup": Setup}) == made


@pytest.mark.parametrize("call", ["decode", "verify"])
def test_an_array_or_a_list_in_place_of_a_recording_gets_its_remedy(call, model, recording):
    with pytest.raises(pyedge.InputError, match=r"pyedge\.Recording\(eeg"):
        getattr(pyedge, call)(model, recording.eeg)
    with pytest.raises(pyedge.InputError, match="one at a time"):
        getattr(pyedge, call)(model, [recording, recording])


def test_a_dataframe_with_pandas_own_types_or_other_columns():
    table = pd.DataFrame({"T7": [1.5, None], "T8": [3, 4]}).convert_dtypes()
    recording = pyedge.Recording(table, 100, attended=pd.Series([None, 2], dtype="Int64"))
    assert np.array_equal(recording.eeg, [[1.5, 3], [np.nan, 4]], equal_nan=True)
    assert recording.attended.tolist() == [0, 2] and recording.pick(np.int64(2)).names == ["T8"]
    with pytest.warns(pyedge.DataWarning, match="drop time, envelope_1"):
        pyedge.Recording(table.assign(time=[0, 0.01], envelope_1=1), 100)
    with pytest.raises(pyedge.InputError, match="column 'note'"):
        pyedge.Recording(table.assign(note="calm"), 100)


def test_trials_that_are_each_labelled_0_or_1_are_named(recording):
    trials = [replace(recording.crop(30 * n, 30 * n + 30), attended=n) for n in (0, 1)]
    with pytest.warns(pyedge.DataWarning) as said:
        pyedge.train(trials, check_offset=False)
    assert any("labels run from 0 to 1" in str(each.message) for each in said)
