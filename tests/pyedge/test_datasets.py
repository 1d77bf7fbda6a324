"""Files built to each data set's published layout."""

import hdf5storage
import numpy as np
import pytest
import soundfile
from scipy import io, signal

import pyedge
from pyedge import DataWarning, InputError
from pyedge.formats.datasets import companions
from pyedge.io import load_all
from pyedge.simulation.speech import babble
from pyedge.sound import envelope

RNG = np.random.default_rng(0)


def cell(items):
    array = np.empty(len(items), object)
    for place, item in enumerate(items):
        array[place] = item
    return array


def channels(names):
    return np.array([(name,) for name in names], [("Label", object)])


@pytest.mark.parametrize("as_struct_array", [False, True])
def test_the_av_gc_layout(as_struct_array, tmp_path):
    eeg, labels = (
        [RNG.normal(size=(39_000, n)) for n in (4, 3)],
        [["T7", "P9", "T8", "EXG3"], ["T7", "T8", "EXG3"]],
    )
    heard, ignored = (list(RNG.normal(size=(2, 39_003, 1))) for _ in range(2))
    headers = [{"Channels": channels(names)} for names in labels]
    metadata = (
        np.array([(h,) for h in headers], [("FileHeader", object)])
        if as_struct_array
        else cell([{"FileHeader": h} for h in headers])
    )
    content = {
        "fs": 128,
        "data": cell(eeg),
        "stimulus": {"attendedEnvelopes": cell(heard), "unattendedEnvelopes": cell(ignored)},
        "conditionID": cell(["StaticVideo1", "NoVisuals2"]),
        "initAttention": cell(["left", "R"]),
        "metadata": metadata,
    }
    io.savemat(tmp_path / "sub01.mat", content)
    trials = load_all([tmp_path / "sub01.mat"])
    assert [(t.channels, t.condition) for t in trials] == [
        (["T7", "P9", "T8"], "FixedVideo"),
        (["T7", "T8"], "NoVisuals"),
    ]
    assert [t.attended[[38_399, 38_400]].tolist() for t in trials] == [[1, 2], [2, 1]]
    assert [t.attended_side[[38_399, 38_400]].tolist() for t in trials] == [[-1, 1], [1, -1]]
    for trial, attended in zip(trials, heard, strict=True):
        assert np.array_equal(
            trial.envelopes[np.arange(39_000), trial.attended - 1], attended[:39_000, 0]
        )
    assert np.array_equal(pyedge.load(tmp_path / "sub01.mat", trial=2).eeg, eeg[1][:, :2])
    assert pyedge.load(tmp_path / "sub01.mat").eeg.shape == (78_000, 2)


def test_the_ku_leuven_layout(tmp_path):
    (tmp_path / "stimuli").mkdir()
    for track in "12":
        soundfile.write(
            tmp_path / "stimuli" / f"track{track}_dry.wav", babble(4, 8000, 120, RNG), 8000
        )
    trial = {
        "RawData": {"EegData": RNG.normal(size=(384, 2))},
        "FileHeader": {"SampleRate": 128, "Channels": channels(["T7", "T8"])},
        "attended_ear": "R",
        "stimuli": cell(["track2_hrtf.wav", "track1_hrtf.wav"]),
        "condition": "hrtf",
    }
    io.savemat(tmp_path / "S1.mat", {"trials": cell([trial] * 10)})
    trials, right = (
        load_all([tmp_path / "S1.mat"]),
        envelope([tmp_path / "stimuli/track1_dry.wav"], 128)[:, 0],
    )
    assert len(trials) == 8 and trials[0].listener == "S1" and set(trials[0].attended) == {2}
    assert set(trials[0].attended_side) == {1}
    assert np.array_equal(trials[0].envelopes[:, 1], right[:384])
    later = pyedge.load(tmp_path / "S1.mat", trial=10, offset=10 / 128)
    np.testing.assert_allclose(later.envelopes[10:, 1], right[:374])
    assert companions(tmp_path / "S1.mat") == sorted(tmp_path.glob("stimuli/*"))
    (tmp_path / "stimuli/track1_dry.wav").unlink()
    with pytest.raises(InputError, match=r"track1_dry\.wav: no such file"):
        pyedge.load(tmp_path / "S1.mat")


@pytest.mark.parametrize("count", [1, 3])
def test_the_dtu_layout(count, tmp_path):
    heard, ignored = (list(RNG.random((count, 320, 1))) for _ in range(2))
    events = np.array([(cell([value]),) for value in [2, 1, 2][:count]], [("value", object)])
    content = {
        "eeg": cell(list(RNG.normal(size=(count, 320, 3)))),
        "wavA": cell(heard),
        "wavB": cell(ignored),
        "fsample": {"eeg": 64},
        "dim": {"chan": {"eeg": cell([cell(["T7", "T8", "EXG1"])] * count)}},
        "event": {"eeg": events},
    }
    io.savemat(tmp_path / "S1_data_preproc.mat", {"data": content})
    trials = load_all([tmp_path / "S1_data_preproc.mat"])
    assert [int(trial.attended[0]) for trial in trials] == [2, 1, 2][:count]
    assert trials[0].attended_side is None  # its labels tell the voice, and not the side
    for trial, attended in zip(trials, heard, strict=True):
        assert np.array_equal(trial.envelopes[:, trial.attended[0] - 1], attended[:, 0])
        assert (trial.channels, trial.fs) == (["T7", "T8"], 64)


@pytest.fixture(params=["v5", "v7.3"])
def save(request):
    if request.param == "v5":
        return io.savemat
    return lambda path, content: hdf5storage.savemat(
        str(path), content, store_python_metadata=False, truncate_existing=True
    )


def test_the_ear_saad_layout_trains_with_its_dead_channels_and_gaps(save, tmp_path):
    runs = [
        pyedge.simulate(60, fs=20, channels=4, strength=20, switch_every=99, seed=n)
        for n in range(3)
    ]
    eeg = [signal.detrend(np.diff(run.eeg, axis=0, prepend=run.eeg[:1]), axis=0) for run in runs]
    for trial in eeg:
        trial[:, 1], trial[200:260] = np.nan, np.nan
    talkers = [runs[0].envelopes, runs[1].envelopes[:, ::-1], runs[2].envelopes]
    content = {
        "fs": 20.0,
        "channels": cell(["cEL1", "ELA", "Fp1-cr", "EOG2"]),
        "eegTrials": cell(eeg).T,
        "envelopes": cell([e - e.mean(axis=0) for e in talkers]).T,
        "attSpeaker": np.array([[1.0], [2.0], [1.0]]),
        "videoCondition": np.array([[0.0], [1.0], [1.0]]),
    }
    save(tmp_path / "dataSubject3.mat", content)
    with pytest.warns(DataWarning, match="not EEG: EOG2"):
        trials = load_all([tmp_path / "dataSubject3.mat"])
    assert [(t.fs, t.listener, t.condition, set(t.attended)) for t in trials] == [
        (20, "dataSubject3", "video 0", {1}),
        (20, "dataSubject3", "video 1", {2}),
        (20, "dataSubject3", "video 1", {1}),
    ]
    assert [set(t.attended_side) for t in trials] == [{-1}, {1}, {-1}]
    assert trials[1].channels == ["cEL1", "ELA", "Fp1-cr"]
    assert np.array_equal(trials[1].eeg, eeg[1][:, :3], equal_nan=True)
    assert pyedge.train(trials).report.accuracy > 0.7


def grid(rows):
    """A features × trials cell array."""
    return np.vstack([cell(row) for row in rows])


def neural(trials, names=("T7", "T8"), types=("", ""), **more):
    places = np.array(
        [list(zip(names, types, strict=True))], [("labels", object), ("type", object)]
    )
    return {"dataType": "EEG", "fs": 64.0, "data": cell(trials), "chanlocs": places, **more}


def stimuli(features, **more):
    return {"stim": {"names": cell(features), "data": grid(features.values()), "fs": 64.0, **more}}


@pytest.mark.parametrize("count", [1, 3, 4])
def test_the_cnd_layout(count, save, tmp_path):
    """With as many trials as features, only the right orientation gives the right envelopes."""
    eeg = list(RNG.normal(size=(count, 400, 3)))
    other, heard, onsets = (list(RNG.random((count, 320, 1))) for _ in range(3))
    features = {
        "Non-target Envelope": other,
        "Target Envelope": heard,
        "Target envelope derivative": onsets,
        "Spectrogram": list(RNG.random((count, 320, 8))),
    }
    conditions = {
        "condIdxs": np.array([[2.0, 1, 2, 1][:count]]),
        "condNames": cell(["dry", "hrtf"]),
    }
    save(tmp_path / "dataStim.mat", stimuli(features, **conditions))
    content = neural(
        eeg,
        ("T7", "Eye", "T8"),
        ("EEG", "EOG", ""),
        paddingStartSample=64.0,
        origTrialPosition=np.arange(count, 0.0, -1)[None],
        extChan=cell([{"description": "Mastoids", "data": cell(eeg)}]),
    )
    pupil = {"dataType": "Pupillometry", "fs": 64.0, "data": cell(heard)}
    save(tmp_path / "dataSub7.mat", {"eye": pupil, "neural": content})

    with pytest.warns(DataWarning, match="leaving out Eye: not of type EEG"):
        trials = load_all([tmp_path / "dataSub7.mat"])
    assert [t.condition for t in trials] == ["hrtf", "dry", "hrtf", "dry"][:count]
    for n, trial in enumerate(trials):
        assert (trial.channels, trial.fs, trial.listener) == (["T7", "T8"], 64, "dataSub7")
        assert np.array_equal(trial.eeg, eeg[n][64:384, ::2]) and set(trial.attended) == {2}
        assert np.array_equal(trial.envelopes, np.hstack([other[n], heard[n]]))


def test_cnd_with_a_listeners_own_stimuli_at_another_rate_and_an_empty_trial(save, tmp_path):
    wave = np.sin(np.arange(160) / 16 * 2 * np.pi)[:, None]  # 2 Hz, at 32 Hz
    features = {"envelope_stream1": [wave] * 3, "envelope_stream2": [-wave] * 3}
    labels = cell([np.repeat([[1.0], [2.0]], 80, axis=0)] * 3)
    content = stimuli(features, fs=32.0, attendedStream=labels, condIdxs=cell(["a", "b", "c"]))
    save(tmp_path / "pre_dataStim2.mat", content)
    save(tmp_path / "dataStim.mat", stimuli({"Envelope": [wave]}))
    eeg = RNG.normal(size=(320, 2))
    save(tmp_path / "pre_dataSub2.mat", {"eeg": neural([eeg, np.empty((0, 0)), eeg])})

    with pytest.warns(DataWarning, match="leaving out trial 2: empty"):
        trials = load_all([tmp_path / "pre_dataSub2.mat"])
    assert [t.condition for t in trials] == ["a", "c"]
    assert trials[1].attended[[159, 160]].tolist() == [1, 2]
    wanted = np.sin(np.arange(320) / 32 * 2 * np.pi)
    np.testing.assert_allclose(trials[1].envelopes[30:-30, 0], wanted[30:-30], atol=0.01)
    assert [p.name for p in companions(tmp_path / "pre_dataSub2.mat")] == [
        "pre_dataStim2.mat",
        "dataStim.mat",
    ]


@pytest.mark.parametrize(
    ("names", "columns", "attended", "remark"),
    [
        (["Speech Envelope Vectors", "Word Onset Vectors"], [0], None, None),
        (["unattendedEnvelope", "attendedEnvelope"], [0, 1], 2, None),
        (["Envelope", "env_att", "env_unatt"], [1, 2], 1, None),
        (["ENV (ignored)", "Mixture envelope", "ENV (attended)"], [0, 2], 2, None),
        (["Left envelope", "Right envelope"], [0, 1], None, "nothing says which was attended"),
        (["Pitch", "Environment"], [], None, "cannot tell the talkers' envelopes among Pitch"),
    ],
)
def test_cnd_features_are_told_by_their_names(names, columns, attended, remark, tmp_path, recwarn):
    features = {name: [np.full((99, 1), float(n))] * 2 for n, name in enumerate(names)}
    io.savemat(tmp_path / "dataStim.mat", stimuli(features))
    io.savemat(tmp_path / "dataSub1.mat", {"eeg": neural(list(RNG.normal(0, 9, (2, 99, 2))))})
    trial = pyedge.load(tmp_path / "dataSub1.mat", trial=2)
    assert trial.envelopes[0].tolist() == columns
    assert (None if trial.attended is None else trial.attended[0]) == attended
    assert [remark in str(w.message) for w in recwarn] == [True] * bool(remark)


def test_what_is_wrong_with_cnd_files_is_named(tmp_path):
    listener, sound, eeg = tmp_path / "dataSub1.mat", tmp_path / "dataStim.mat", np.ones((99, 2))
    io.savemat(listener, {"eeg": neural([eeg, eeg])})
    with pytest.warns(DataWarning, match=r"no dataStim\.mat"):
        assert pyedge.load(listener, trial=1).talkers == 0
    sound.write_bytes(b"MATLAB" * 40)
    with pytest.raises(InputError, match=r"dataStim\.mat: it is cut short"):
        pyedge.load(listener)
    io.savemat(sound, stimuli({"Envelope": [eeg[:, :1]] * 3}))
    for content, cause in [
        (neural([eeg, eeg]), "2 trials, but its stimuli have 3"),
        (neural([eeg.T] * 3), "must be time × channels"),
        (neural([eeg] * 3, dataType="fNIRS"), "holds fNIRS, and no EEG"),
    ]:
        io.savemat(listener, {"eeg": content})
        with pytest.raises(InputError, match=cause):
            pyedge.load(listener)
    with pytest.raises(InputError, match="name a dataSub file"):
        pyedge.load(sound)


def test_fieldtrips_raw_data(tmp_path):
    samples = np.random.default_rng(0).normal(0, 10, (3, 400))
    struct = {"trial": samples, "label": np.array(["T7", "ECG", "T8"], object), "fsample": 200}
    io.savemat(tmp_path / "a.mat", {"cleaned": struct})
    with pytest.warns(DataWarning, match="not EEG: ECG"):
        recording = pyedge.load(tmp_path / "a.mat")
    assert (recording.channels, recording.fs) == (["T7", "T8"], 200)
    assert np.array_equal(recording.eeg, samples[[0, 2]].T)
    assert pyedge.load(tmp_path / "a.mat", channels=["ECG"]).eeg[0] == samples[1, 0]
