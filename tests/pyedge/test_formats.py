"""Other people's files: real ones where there are any, else built to their description."""

import json
import struct

import mne
import numpy as np
import pytest
import soundfile

import pyedge
from pyedge import InputError
from pyedge.formats.convert import convert
from tests.support import cli, data

pytestmark = pytest.mark.filterwarnings("ignore::pyedge.DataWarning")
RNG = np.random.default_rng(0)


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


@pytest.mark.slow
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
