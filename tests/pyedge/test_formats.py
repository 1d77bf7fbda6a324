"""Other people's files: real ones where there are any, else built to their description."""

import json
import struct

import mne
import numpy as np
import pytest
import soundfile
from scipy import io

import pyedge
from pyedge import InputError
from pyedge.io import load_all
from pyedge.io.convert import convert
from pyedge.simulation.speech import babble
from pyedge.sound import envelope
from tests.support import cli, data

pytestmark = pytest.mark.filterwarnings("ignore::pyedge.DataWarning")
RNG = np.random.default_rng(0)


def cell(items):
    array = np.empty(len(items), object)
    for place, item in enumerate(items):
        array[place] = item
    return array


def channels(names):
    return np.array([(name,) for name in names], [("Label", object)])


def test_info_finds_the_true_rate_and_the_railed_channels():
    facts = json.loads(cli("info", *data("openbci/gui_v4*"), "--json").stdout)
    assert (facts["fs"], round(facts["measured_fs"], 2), facts["railed"]) == (250, 250.33, [])
    facts = json.loads(cli("info", *data("openbci/gui_2016*"), "--json").stdout)
    assert (facts["railed"], facts["measured_fs"], facts["samples"]) == ([3, 5, 6, 8], None, 1876)


def test_every_gui_generation_gives_the_files_numbers():
    expected = np.loadtxt(
        data("openbci/gui_v4*")[0], delimiter=",", comments="%", usecols=range(1, 9)
    )
    for version, samples in ((4, 22_490), (5, 1157), (6, 1281)):
        recording = pyedge.load(data(f"openbci/gui_v{version}*")[0])
        assert np.array_equal(recording.eeg, expected[:samples])
    with pytest.warns(pyedge.DataWarning, match="states no sample rate"):
        assert pyedge.load(data("openbci/*2014*")[0]).eeg.shape == (2446, 8)
    assert pyedge.load(data("openbci/*2014*")[0], fs=500).fs == 500


def test_a_gui_file_cut_anywhere_keeps_its_whole_rows(tmp_path):
    text, whole = data("openbci/gui_v4*")[0].read_text(), pyedge.load(data("openbci/gui_v4*")[0])
    for end in range(20_000, 20_140, 3):
        (tmp_path / "cut.txt").write_text(text[:end])
        recording = pyedge.load(tmp_path / "cut.txt")
        assert np.array_equal(recording.eeg, whole.eeg[: len(recording.eeg)])
        assert recording.measured_fs == pytest.approx(250, rel=0.05)


@pytest.mark.parametrize("count", [8, 16])
def test_sd_card_files(count, tmp_path):
    counts, lines = RNG.integers(-(2**23), 2**23, (300, count)), ["%STAMP", "00001F4A"]
    for n, row in enumerate(counts):
        cells = [f"{n % 256:02X}", *(f"{value % 2**24:06X}" for value in row)]
        lines.append(",".join(cells + ["FFE0", "0010", "1FF0"] * (n % 10 == 0)))
    (tmp_path / "OBCI_01.TXT").write_bytes(
        "\n".join([*lines, "%Total time mS:", "00012345", ""]).encode() + bytes(900)
    )
    np.testing.assert_allclose(
        pyedge.load(tmp_path / "OBCI_01.TXT").eeg, counts * 0.022351744, rtol=1e-7
    )


@pytest.mark.parametrize(
    ("width", "count", "fs", "step"),
    [(24, 8, 250, 1), (32, 16, 125, 2), (32, 16, 250, 1), (15, 4, 200, 0.5)],
)
def test_brainflow_files_with_lost_packets(width, count, fs, step, tmp_path):
    n, rows = np.arange(3000), np.zeros((3000, width))
    rows[:, 0], rows[:, -2] = n * step // 1 % (100 if count == 4 else 256), 1.7e9 + n / fs / 1.005
    rows[:, 1 : 1 + count] = n[:, None] + 10_000 * np.arange(1, count + 1)
    np.savetxt(tmp_path / "BrainFlow-RAW.csv", np.delete(rows, [700, 701], axis=0), "%.6f", "\t")
    with pytest.warns(pyedge.DataWarning, match="2 samples were lost"):
        recording = pyedge.load(tmp_path / "BrainFlow-RAW.csv")
    assert (recording.fs, recording.measured_fs) == (fs, pytest.approx(fs * 1.005))
    np.testing.assert_allclose(recording.eeg, rows[:, 1 : 1 + count], atol=0.01)


def test_edf_bdf_and_brainvision_come_in_microvolts():
    vision = pyedge.load(data("formats/test.vhdr")[0])
    stored = np.fromfile(data("formats/test.eeg")[0], "<i2")[: 3000 * 32].reshape(-1, 32)
    np.testing.assert_allclose(vision.eeg[:, :3], 0.5 * stored[:, :3])
    assert (vision.fs, vision.channels[:2]) == (1000, ["FP1", "FP2"])
    for name, fs in (("mne_test.edf", 512), ("mne_test.bdf", 2048)):
        recording = pyedge.load(data(f"formats/{name}")[0])
        assert recording.fs == fs and "Status" not in recording.channels
        assert 1 < np.median(recording.eeg.std(axis=0)) < 1000


def test_fif(tmp_path):
    volts = RNG.normal(0, 1e-5, (3, 500))
    raw = mne.io.RawArray(
        volts, mne.create_info(["T7", "eye", "T8"], 200, ["eeg", "eog", "eeg"]), verbose="error"
    )
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    recording = pyedge.load(tmp_path / "a_raw.fif")
    np.testing.assert_allclose(recording.eeg, volts[[0, 2]].T * 1e6, rtol=1e-6)
    assert recording.channels == ["T7", "T8"]


def test_xdf(tmp_path):
    assert pyedge.load(data("formats/minimal.xdf")[0]).eeg[:2].tolist() == [
        [192, 255, 238],
        [12, 22, 32],
    ]

    def chunk(tag, body):
        return struct.pack("<BIH", 4, len(body) + 2, tag) + body

    described = "".join(
        f"<channel><label>{n}</label><unit>millivolts</unit></channel>" for n in "ab"
    )
    info = (
        "<info><name>amp</name><type>EEG</type><channel_count>2</channel_count><nominal_srate>100"
        f"</nominal_srate><channel_format>float32</channel_format><desc><channels>{described}</channels></desc></info>"
    )
    samples = b"".join(struct.pack("<Bd2f", 8, 50 + n / 101, n, -n) for n in range(300))
    chunks = [
        chunk(1, b"<info><version>1.0</version></info>"),
        chunk(2, b"\1\0\0\0" + info.encode()),
        chunk(3, struct.pack("<IBI", 1, 4, 300) + samples),
    ]
    (tmp_path / "a.xdf").write_bytes(b"XDF:" + b"".join(chunks))
    recording = pyedge.load(tmp_path / "a.xdf")
    assert (recording.channels, recording.eeg[7].tolist()) == (["a", "b"], [7000, -7000])
    assert recording.measured_fs == pytest.approx(101)
    with pytest.raises(InputError, match="its streams are amp"):
        pyedge.load(tmp_path / "a.xdf", stream="other")


@pytest.mark.parametrize(
    "name", ["a.edf", "a.bdf", "a.vhdr", "a.fif", "a.xdf", "a.mat", "a.npz", "a.txt"]
)
def test_a_file_that_is_not_what_its_name_says(name, tmp_path):
    (tmp_path / name).write_bytes(RNG.bytes(3000))
    with pytest.raises(InputError, match=name):
        pyedge.load(tmp_path / name)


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
    assert np.array_equal(trials[0].envelopes[:, 1], right[:384])
    later = pyedge.load(tmp_path / "S1.mat", trial=10, offset=10 / 128)
    np.testing.assert_allclose(later.envelopes[10:, 1], right[:374])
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
    for trial, attended in zip(trials, heard, strict=True):
        assert np.array_equal(trial.envelopes[:, trial.attended[0] - 1], attended[:, 0])
        assert (trial.channels, trial.fs) == (["T7", "T8"], 64)


def test_convert_keeps_sound_aligned_with_a_fast_clock(tmp_path):
    """A click at 58 s of the EEG's true time must meet the audio's, though 250 Hz was 252.5."""
    n, rows = np.arange(15_150), np.zeros((15_150, 24))
    rows[:, 0], rows[:, 22], rows[round(58 * 252.5), 1] = n % 256, 1.7e9 + n / 252.5, 100
    np.savetxt(tmp_path / "raw.csv", rows, "%.6f", "\t")
    sound = np.zeros((59 * 8000, 2))
    sound[57 * 8000] = 0.9
    soundfile.write(tmp_path / "talkers.wav", sound, 8000)
    (tmp_path / "labels.csv").write_text("start,end,talker\n0,30,1\n30,1:00,2\n")

    options = [
        "--audio",
        tmp_path / "talkers.wav",
        "--offset",
        1,
        "--labels",
        tmp_path / "labels.csv",
    ]
    for extra, fs in (([], 252.5), (["--resample", 125], 125)):
        cli(
            "convert",
            tmp_path / "raw.csv",
            *options,
            *extra,
            "--channels",
            "1,2",
            "--names",
            "R1,L1",
            "-o",
            tmp_path / "a.npz",
        )
        recording = pyedge.load(tmp_path / "a.npz")
        assert (recording.fs, recording.channels) == (pytest.approx(fs), ["R1", "L1"])
        assert recording.eeg[:, 0].argmax() / fs == pytest.approx(58, abs=0.005)
        assert recording.envelopes[:, 0].argmax() / fs == pytest.approx(58, abs=0.015)
        assert np.diff(recording.attended).argmax() / fs == pytest.approx(30, abs=0.015)


def test_resampling_turns_no_offset_into_noise():
    t = np.arange(5000) / 250
    eeg = 120_000 + 160 * t + 10 * np.sin(2 * np.pi * 4 * t)
    found = convert(pyedge.Recording(eeg, 250), resample=256).eeg[:, 0]
    t = np.arange(len(found)) / 256
    np.testing.assert_allclose(
        found[30:-30],
        (120_000 + 160 * t + 10 * np.sin(2 * np.pi * 4 * t))[30:-30],
        atol=0.05,
        rtol=0,
    )
