"""Only EEG is EEG, in every kind of file."""

import json

import mne
import numpy as np
import pytest

import pyedge
from pyedge import InputError
from pyedge.acquisition.boards import BOARDS
from pyedge.formats.channels import EEG, Signal, kind_by_label
from tests.pyedge import writers
from tests.pyedge.writers import load, noise
from tests.support import cli, refused

ROWS = np.arange(600)
PULSES = 3.0 * (ROWS % 200 == 50)


@pytest.mark.parametrize(
    "name",
    [
        "Marker0",
        "Trigger",
        "STI 014",
        "Counter",
        "package_num",
        "Sample Index",
        "Timestamp (Formatted)",
        "Accel X",
        "AccZ",
        "gyro_y",
        "Battery Level",
        "ECG I",
        "EKG",
        "HEOG",
        "EOG left",
        "EEG EOG1",
        "SaO2",
        "SpO2",
        "Audio",
        "StimTrak",
        "Right AUX",
        "Erg1",
        "Delta_TP9",
        "HSI_AF7",
        "HeadBandOn",
        "Validation Indicator",
        "x",
        "envelope_left",
    ],
)
def test_names_that_are_not_eeg(name):
    assert kind_by_label(Signal(name)) != EEG


@pytest.mark.parametrize(
    "name",
    [
        "T7",
        "T3",
        "Cz",
        "A1",
        "X1",
        "G12",
        "R1",
        "L8",
        "cEL1",
        "cER10",
        "ELA",
        "ERG",
        "EXG 1",
        "EXG Channel 0",
        "EEG Fpz-Cz",
        "RAW_TP9",
        "ch12",
        "left ear",
        "Temporal",
        "mastoid",
        "E128",
        "TP9",
        "Fp1-ECG",
    ],
)
def test_names_that_are(name):
    assert kind_by_label(Signal(name)) == EEG


def test_columns_with_no_telling_name_are_judged_by_what_they_hold(tmp_path):
    eeg, flat, railed = noise(600, 3), np.zeros(600), np.where(ROWS < 5, ROWS, 187_500)
    battery, motion = 87.5 - ROWS // 300, noise(600, seed=1) / 3000
    columns = [ROWS % 256, eeg, flat, railed, PULSES, battery, motion, 1.7e9 + ROWS / 250]
    for header in ("", ",".join(f"c_{n}" for n in "abcdefghij")):
        recording, said = load(writers.table(tmp_path / "a.csv", header, columns))
        assert np.array_equal(recording.eeg, np.column_stack([eeg, flat, railed]))
        assert (recording.fs, recording.events) == (250, [(0.2, "3"), (1.0, "3"), (1.8, "3")])
        assert all(
            kind in said for kind in ("a counter", "markers", "constant", "fainter", "clock")
        )


def test_channels_overrules_by_name_and_by_number(tmp_path):
    values = noise(600, 3)
    path = writers.table(tmp_path / "a.csv", "ECG,T7,Accel (g)", [values])
    assert load(path, fs=250)[0].channels == ["T7"]
    named, said = load(path, fs=250, channels=["accel", "ECG"])
    assert np.array_equal(named.eeg, values[:, [2, 0]]) and not said
    numbered, said = load(path, fs=250, channels=[2])
    assert numbered.channels == ["T7"] and "count all of the file's signals" in said
    assert load(path, fs=250, keep=["ECG", "absent"])[0].channels == ["ECG", "T7"]

    cli("convert", path, "--fs", 250, "--channels", "T7,ECG", "-o", tmp_path / "a.npz")
    assert pyedge.load(tmp_path / "a.npz").channels == ["T7", "ECG"]
    with pytest.raises(InputError, match=r"no EEG, but only ECG \(ECG\)"):
        load(writers.table(path, "ECG,Marker", [values[:, :2]]), fs=250)


def test_a_model_that_was_trained_on_such_a_channel_still_decodes(recording, tmp_path):
    names = ["EOG", *recording.channels[1:]]
    model = pyedge.train(pyedge.Recording(recording.eeg, 250, recording.envelopes, 1, names))
    model.save(tmp_path / "a.aad")
    header = ",".join([*names, "time_s,envelope_1,envelope_2"])
    columns = [recording.eeg[:999], np.arange(999) / 250, recording.envelopes[:999]]
    path = writers.table(tmp_path / "a.csv", header, columns)
    assert len(cli("decode", tmp_path / "a.aad", path).stdout.splitlines()) == 4


def test_an_edfs_other_signals_change_neither_its_rate_nor_its_units(tmp_path):
    eeg, marks = noise(3, 100), np.zeros((3, 1000))
    marks[1, 500:510] = 7
    signals = {
        "T7": ("nV", eeg * 1000),
        "L1": ("UV", eeg),
        "Audio": ("mV", noise(3, 8000)),
        "finger": ("%", noise(3, 1)),
        "Marker": ("uV", marks),
        "ch9": ("uV", np.arange(300).reshape(3, 100) % 256),
    }
    recording, said = load(writers.edf(tmp_path / "a.edf", signals))
    assert (recording.channels, recording.fs, recording.events) == (["T7", "L1"], 100, [(1.5, "7")])
    np.testing.assert_allclose(recording.eeg, eeg.reshape(-1, 1).repeat(2, 1), atol=1e-6)
    assert "Audio (audio); finger (in %); Marker (markers); ch9 (a counter)" in said


def test_mnes_bad_channels_and_stretches_give_no_data(tmp_path):
    info = mne.create_info(["T7", "T8", "Cz", "STI"], 100, ["eeg"] * 3 + ["stim"])
    info["bads"] = ["T8"]
    raw = mne.io.RawArray(np.c_[noise(600, 3) * 1e-6, PULSES].T, info, 1000, verbose="error")
    notes = mne.Annotations(
        [1, 3, 5], [0.05, 1, 0], ["BAD_jaw", "bad_pop", "go"], ch_names=[[], ["Cz"], []]
    )
    raw.set_annotations(notes).save(tmp_path / "a_raw.fif", verbose="error")

    recording, said = load(tmp_path / "a_raw.fif")
    expected = noise(600, 3)
    expected[100:105] = expected[:, 1] = expected[300:400, 2] = np.nan
    np.testing.assert_allclose(recording.eeg, expected, atol=1e-4)
    assert "T8, marked as bad" in said and "1.05 s are annotated as BAD" in said
    assert [(round(second, 3), label) for second, label in recording.events] == [
        *[(0.5, "3"), (1, "BAD_jaw"), (2.5, "3"), (3, "bad_pop"), (4.5, "3"), (5, "go")]
    ]
    assert np.isfinite(load(tmp_path / "a_raw.fif", channels=["T8"])[0].eeg[200:]).all()


def test_an_xdf_streams_own_markers_and_sensors(tmp_path):
    channels = [("L1", "microvolts", "EEG"), ("b", "g", "ACC"), ("TRIG", "", ""), ("R1", "", "")]
    values = np.column_stack([noise(600, 2), PULSES, noise(600, seed=1)])
    stream = ("amp", "EEG", 250, ROWS / 250, values, channels)
    recording, said = load(writers.xdf(tmp_path / "a.xdf", stream))
    assert np.array_equal(recording.eeg, values[:, [0, 3]]) and "b (motion)" in said
    assert recording.events[0] == (0.2, "3")


@pytest.mark.parametrize("board", BOARDS)
def test_brainflows_layout_of_every_board(board, tmp_path):
    kind, delimiter = BOARDS[board], "\t,; "[len(board) % 4]
    rows, eeg = np.zeros((600, kind.rows)), noise(600, kind.channels)
    counter = kind.counter
    counts = ROWS // counter.samples * counter.step % counter.modulus if counter else ROWS + 1
    rows[:, kind.counter_row], rows[:, kind.eeg_rows] = counts, eeg / kind.microvolts
    rows[:, kind.time_row], rows[:, kind.marker_row] = 1.7e9 + ROWS / kind.fs, PULSES
    recording, said = load(writers.table(tmp_path / "a.csv", "", [rows], delimiter, "%.6f"))
    assert recording.fs == kind.fs
    np.testing.assert_allclose(recording.eeg[:, : kind.channels], eeg, atol=1e-6)
    assert recording.eeg.shape[1] == kind.channels or f"--channels 1-{kind.channels}" in said
    assert len(recording.events) == (0 if board == "brainalive" else 3)


@pytest.mark.parametrize("index", [True, False])
def test_brainflows_rows_as_pandas_saves_them_with_the_digital_pins(index, tmp_path):
    pd = pytest.importorskip("pandas")
    rows = np.zeros((600, 24))
    rows[:, 0], rows[:, 1:9], rows[:, 22] = ROWS % 256, noise(600, 8), 1.7e9 + ROWS / 250
    rows[:, 12], rows[100:200, 16] = 0xC1, 1
    pd.DataFrame(rows).to_csv(tmp_path / "a.csv", index=index)
    recording, _ = load(tmp_path / "a.csv")
    assert np.array_equal(recording.eeg, rows[:, 1:9]) and recording.events == [(0.4, "D17")]


@pytest.mark.parametrize("commas", [False, True])
@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("header", [False, True])
@pytest.mark.parametrize("count", [4, 8, 16])
def test_gui_text_with_decimal_commas_or_no_header(count, header, timed, commas, tmp_path):
    fs, eeg = 200 if count == 4 else 250, noise(600, count) + 1000.25
    times = 36_000 + ROWS / fs if timed else None
    path = writers.gui(
        tmp_path / "a.txt", ROWS % (201 if count == 4 else 256), eeg, times, fs, header
    )
    if commas:
        path.write_text(path.read_text().replace(".", ","))
    recording, said = load(path)
    assert np.array_equal(recording.eeg, eeg) and recording.fs == fs
    assert ("states no sample rate" in said) == (not header and not timed)


def test_the_guis_markers_are_events(tmp_path):
    lines = ["%OpenBCI Raw EXG Data", "%Number of channels = 8", "%Sample Rate = 250 Hz"]
    lines.append("Sample Index, EXG Channel 0, Timestamp, Marker Channel, Timestamp (Formatted)")
    for n in ROWS:
        cells = [n % 256, *noise(8, seed=n), *[0] * 13, 1.7e9 + n / 250, PULSES[n]]
        lines.append(", ".join(map(str, cells)) + f", 2023-11-14 22:13:{20 + n / 250:06.3f}")
    (tmp_path / "a.txt").write_text("\n".join(lines))
    recording, _ = load(tmp_path / "a.txt")
    assert recording.eeg.shape == (600, 8) and recording.events[1] == (1.0, "3")


def test_mind_monitors_table(tmp_path):
    sites, eeg = ("TP9", "AF7", "AF8", "TP10"), noise(1200, 4) + 800.5
    header = ["TimeStamp", *(f"{kind}_{site}" for kind in ("Alpha", "RAW") for site in sites)]
    lines = [",".join([*header, "AUX_RIGHT,Accelerometer_X,HeadBandOn,Battery,Elements"])]
    eeg[0, 0] = np.nan  # a sample all the same, unlike a marker's row
    for n, row in enumerate(eeg):
        stamp = f"2025-07-01 14:56:{5 + (n // 12 + 1) * 12 / 256:06.3f}"
        lines += [stamp + "," * 13 + "/Marker/1"] * (n in (0, 512))
        lines.append(",".join([stamp, *["0.5"] * 4, *map(str, row), "790.1,0.02,1,80,"]))
    (tmp_path / "a.csv").write_text("\n".join(lines) + "\n")
    recording, _ = load(tmp_path / "a.csv")
    assert np.array_equal(recording.eeg, eeg, equal_nan=True) and recording.fs == 256
    assert recording.events == [(0, "/Marker/1"), (2, "/Marker/1")]


@pytest.mark.parametrize("named", [False, True])
def test_a_unicorns_table(named, tmp_path):
    sensors = [f"{s} {axis}" for s in ("Accelerometer", "Gyroscope") for axis in "XYZ"]
    names = [
        *(f"EEG {n}" for n in range(1, 9)),
        *sensors,
        "Battery Level,Counter,Validation Indicator",
    ]
    eeg, kept = noise(600, 8) + 250_000, np.r_[0:300, 400:600]
    columns = [eeg, noise(600, 6) / 10, np.full(600, 93.3), ROWS + 5000, np.ones(600)]
    path = writers.table(
        tmp_path / "a.csv", ",".join(names) * named, [np.column_stack(columns)[kept]]
    )
    recording, said = load(path)
    eeg[300:400] = np.nan
    np.testing.assert_array_equal(recording.eeg, eeg)
    assert recording.fs == 250 and "100 samples were lost" in said


@pytest.mark.parametrize(("factor", "scale"), [(1e-6, "1e6"), (1e-3, "1e3"), (1e3, "1e-3")])
def test_values_that_cannot_be_microvolts_get_a_warning(factor, scale, recording, tmp_path):
    path = writers.table(tmp_path / "a.csv", "T7,T8", [recording.eeg[:999, :2] * factor])
    assert f"--scale {scale}`" in load(path, fs=250)[1]
    assert not load(path, fs=250, scale=float(scale))[1]


@pytest.mark.parametrize("scale", ["nan", "inf", "0"])
@pytest.mark.slow
def test_a_scale_that_would_destroy_the_eeg_is_refused(scale, files, tmp_path):
    assert "the scale is" in refused(
        "convert", files[1], "--scale", scale, "-o", tmp_path / "a.npz"
    )
    assert not any(tmp_path.iterdir())


def test_info_and_decode_say_when_a_channel_was_railed(files, recording, tmp_path):
    eeg = recording.eeg.copy()
    eeg[5000:7500, 2] = 187_500
    pyedge.Recording(eeg, 250, recording.envelopes, channels=recording.channels).save(
        tmp_path / "a.npz"
    )
    facts = json.loads(cli("info", tmp_path / "a.npz", "--json").stdout)
    assert facts["railed"] == []
    assert facts["bad_stretches"] == [
        {"channel": "R3", "fault": "railed", "start_s": 20, "end_s": 30}
    ]
    assert "R3 railed from 20.0 to 30.0 s" in cli("info", tmp_path / "a.npz").stdout
    said = cli("decode", files[0], tmp_path / "a.npz").stderr
    assert "without R3 (railed" in said and "from 19 to 3" in said
    assert not cli("decode", *files).stderr


@pytest.mark.parametrize("line", [4, 300])
def test_a_damaged_counter_in_the_guis_text_is_named_and_not_skipped(line, tmp_path):
    path = writers.gui(tmp_path / "a.txt", ROWS % 256, noise(600, 8))
    lines = path.read_text().split("\n")
    lines[line - 1] = f"about {lines[line - 1]}"
    path.write_text("\n".join(lines))
    with pytest.raises(InputError, match=f"line {line}, column 1: 'about"):
        load(path)


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("time,T7 (left),Ch2 (Fp1),eeg[3]", ["T7 (left)", "Ch2 (Fp1)", "eeg[3]"]),
        ("time,T7 (µVolt),T8 (micro V),Leg L", ["T7", "T8"]),
        ("time,1,2,3", ["1", "2", "3"]),
    ],
)
def test_headings_that_name_electrodes(header, names, tmp_path):
    eeg = noise(600, 3)
    recording, _ = load(writers.table(tmp_path / "a.csv", header, [ROWS / 250, eeg]))
    assert recording.names == names and np.array_equal(recording.eeg, eeg[:, : len(names)])


def test_channels_overrules_a_unit_that_is_no_voltage(tmp_path):
    eeg, described = noise(600, 2), [("L", "counts", "EEG")] * 2
    path = writers.xdf(tmp_path / "a.xdf", ("amp", "EEG", 250, ROWS / 250, eeg, described))
    with pytest.raises(InputError, match=r"'counts' is no voltage.*--channels"):
        load(path)
    assert np.array_equal(load(path, channels=[1, 2], scale=0.5)[0].eeg, eeg / 2)
