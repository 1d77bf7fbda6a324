"""Score tables, label tables and CSV recordings, as people save them."""

import re
import tracemalloc

import numpy as np
import pytest

import pyedge
from pyedge import InputError
from pyedge.formats.labels import read_labels
from pyedge.formats.scores import read_scores

SCORES = "time_s,r_1,r_2,attended\n0.5,0.25,-0.125,1\n1.0,-0.5,0.75,2\n1.5,0.1,0.2,2\n"
LABELS = "start,end,talker\n0,1.5,1\n2,3.25,2\n3.25,4,1\n"
EEG = "time_s,T7,T8,envelope_1,envelope_2,attended\n" + "".join(
    f"{n / 16},{n}.5,-{n}.25,0.{n},1.5,{n % 2 + 1}\n" for n in range(6)
)


def semicolons(text):
    return text.replace(",", ";").replace(".", ",")


SAVED = {
    "bom": lambda t: t.encode("utf-8-sig"),
    "utf-16": lambda t: t.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": lambda t: t.encode("utf-16-be"),
    "windows lines": lambda t: t.replace("\n", "\r\n").encode(),
    "mac lines": lambda t: t.replace("\n", "\r").encode(),
    "semicolons": lambda t: semicolons(t).encode(),
    "sep line": lambda t: ("sep=;\n" + semicolons(t)).encode(),
    "quoted commas": lambda t: (
        re.sub(r"[^;\n]+", r'"\g<0>"', semicolons(t)).replace(";", ",").encode()
    ),
    "titles": lambda t: ("Pilot 3, left ear\n2026-01-05\n\n" + t).encode(),
    "padded title": lambda t: ("Pilot" + "," * t.split("\n")[0].count(",") + "\n" + t).encode(),
    "comment": lambda t: ("# made by hand\n" + t).encode(),
    "capitals": lambda t: t.upper().encode(),
    "spaces": lambda t: t.replace(",", " ,\xa0").encode(),
    "empty rows": lambda t: t.replace("\n", "\n\n,,\n").encode(),
    "trailing commas": lambda t: t.replace("\n", ",\n").encode(),
    "remarks": lambda t: t.replace("\n", ",checked\n").encode(),
    "units": lambda t: t.replace(
        "\n", "\ns" + ",-" * t.split("\n")[0].count(",") + "\n", 1
    ).encode(),
    "minus signs": lambda t: t.replace("-", "−").encode(),
}


def scores(path):
    table = read_scores(path)
    return np.c_[table.time, table.values, table.attended].tolist()


def labels(path):
    return read_labels(path, 16, 4, 2).tolist()


def eeg(path):
    r = pyedge.load(path)
    return r.fs, r.channels, np.c_[r.eeg, r.envelopes, r.attended][3].tolist(), len(r.eeg)


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize(
    ("text", "read", "expected"),
    [
        (SCORES, scores, [[0.5, 0.25, -0.125, 1], [1, -0.5, 0.75, 2], [1.5, 0.1, 0.2, 2]]),
        (LABELS, labels, [1] * 6 + [0] * 2 + [2] * 5 + [1] * 3),
        (EEG, eeg, (16, ["T7", "T8"], [3.5, -3.25, 0.3, 1.5, 2], 6)),
    ],
    ids=["scores", "labels", "recording"],
)
def test_the_clean_result(text, read, expected, saved, tmp_path):
    (tmp_path / "table.csv").write_bytes(SAVED[saved](text))
    assert read(tmp_path / "table.csv") == expected


@pytest.mark.parametrize(
    ("text", "read", "cause"),
    [
        (SCORES.replace("0.75", "high"), scores, "line 3, r_2: 'high' is no number"),
        (SCORES.replace("0.75", "75"), scores, "line 3, r_2: '75' is no correlation"),
        (SCORES.replace("1.0,", "0.5,"), scores, "line 3, time_s.*not later"),
        (SCORES[:-7], scores, "line 4 has 2 cells.*cut short"),
        (SCORES.replace(".", ","), scores, "commas both between cells and in numbers"),
        (SCORES.replace("r_2", "r_3"), scores, "a column per talker"),
        (SCORES.replace("r_2", "R_1"), scores, "more than one column"),
        (semicolons(SCORES).replace("0,75", "0.75"), scores, "has a point"),
        ('start,end,talker\n0,"1,500",1\n', labels, "decimals or thousands"),
        (LABELS.replace("2,3.25", "1,3.25"), labels, "line 3.*overlaps"),
        (LABELS.replace("0,1.5", "#DIV/0!,1.5"), labels, "line 2, start: '#DIV/0!' is no number"),
        (LABELS.replace("4,1", "4,3"), labels, "'3' is no talker"),
        (LABELS.replace("1.5,1", "1.5,left"), labels, "'left' is no number"),
        ("start,end,talker\n5000,9000,1\n", labels, "give times in seconds"),
        ("T7,T8\n1,2\n3,4\n", eeg, "give --fs"),
        (EEG.replace("T7", "T7 (g)"), eeg, "'g' is no voltage"),
        ("time_s,r_1,r_2\n", scores, "no rows"),
    ],
)
def test_or_a_message_that_names_the_cause(text, read, cause, tmp_path):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(InputError, match=f"table.csv: .*{cause}"):
        read(tmp_path / "table.csv")


def test_units_missing_rows_and_empty_cells(tmp_path):
    rows = "".join(f"{4 * n},{n / 1000},{n}\n" for n in range(100) if n != 50)
    (tmp_path / "a.csv").write_text("Time (ms),Cz [mV],Pz (µV)\n" + rows, "utf-8")
    with pytest.warns(pyedge.DataWarning, match="1 samples were lost"):
        recording = pyedge.load(tmp_path / "a.csv")
    assert (recording.fs, recording.channels) == (250, ["Cz", "Pz"])
    np.testing.assert_allclose(recording.eeg, np.arange(100)[:, None].repeat(2, 1), atol=1e-6)

    (tmp_path / "b.csv").write_text(SCORES.replace("-0.5", ""))
    assert read_scores(tmp_path / "b.csv").usable.tolist() == [True, False, True]


def test_a_row_of_units_is_obeyed(tmp_path):
    (tmp_path / "a.csv").write_text("time,Cz,Pz\nms,mV,mV\n0,1,2\n4,3,4\n")
    recording = pyedge.load(tmp_path / "a.csv")
    assert (recording.fs, recording.eeg.tolist()) == (250, [[1000, 2000], [3000, 4000]])


@pytest.mark.parametrize(
    ("text", "read", "cause"),
    [
        (SCORES.replace("r_1,r_2", "r_0,r_1"), scores, "r_0, r_1.*numbered from 1"),
        ("r_0,r_1,r_2\n0.1,0.2,0.3\n", scores, "r_0, r_1, r_2.*numbered from 1"),
        (EEG.replace("envelope_2", "envelope_0"), eeg, "envelope_0, envelope_1.*numbered from 1"),
        (EEG.replace("envelope_2", "envelope_3"), eeg, "without a gap"),
        (EEG.replace("0.25,4.5", "-2,4.5"), eeg, "line 6, time_s.*earlier"),
    ],
)
def test_talkers_numbered_from_zero_and_rows_out_of_order(text, read, cause, tmp_path):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "table.csv")


@pytest.mark.parametrize(
    ("text", "read"),
    [
        (SCORES.replace(",2\n", ",0\n"), scores),
        (LABELS.replace(",2\n", ",0\n"), labels),
        (EEG.replace(",2\n", ",0\n"), eeg),
    ],
    ids=["scores", "labels", "recording"],
)
def test_labels_of_0_and_1_are_named(text, read, tmp_path):
    (tmp_path / "table.csv").write_text(text)
    with pytest.warns(pyedge.DataWarning, match="add 1 to every label"):
        read(tmp_path / "table.csv")


def long_table(rows=6000):
    """Long enough that most of it is read by numpy, and not line by line."""
    values = np.random.default_rng(0).integers(-9999, 9999, (rows, 3)) / 100
    lines = (f"{n / 250:.3f},{a},{b},{c}\n" for n, (a, b, c) in enumerate(values.tolist()))
    return "time_s,T7,T8,Cz\n" + "".join(lines), values


@pytest.mark.filterwarnings("ignore:.*not EEG")
@pytest.mark.parametrize("saved", SAVED)
def test_a_long_table_is_read_like_a_short_one(saved, tmp_path):
    text, values = long_table()
    (tmp_path / "table.csv").write_bytes(SAVED[saved](text))
    assert np.array_equal(pyedge.load(tmp_path / "table.csv").eeg, values)


@pytest.mark.parametrize("saved", ["bom", "semicolons", "windows lines", "remarks"])
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("19.996,1,high,3", "line 5001, T8: 'high' is no number"),
        ("19.996,1,1_000,3", "line 5001, T8: '1_000' is no number"),
        ("19.996,1,2", "line 5001 has"),
        ("19.996,1,2,3,4", "line 5001 has"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*not EEG")
def test_a_fault_deep_in_a_long_table_is_named(saved, line, cause, tmp_path):
    lines = long_table()[0].split("\n")
    lines[5000] = line
    (tmp_path / "table.csv").write_bytes(SAVED[saved]("\n".join(lines)))
    with pytest.raises(InputError, match=cause):
        pyedge.load(tmp_path / "table.csv")


@pytest.mark.parametrize("digits", ["%.0f", "%.3f"])
def test_a_table_takes_under_four_times_its_size_in_memory(digits, tmp_path):
    values = np.random.default_rng(0).normal(0, 20, (40_000, 17))
    values[:, 0] = np.arange(40_000) * 4
    header = "time_ms," + ",".join(f"L{n}" for n in range(16))
    np.savetxt(tmp_path / "a.csv", values, digits, ",", header=header, comments="")
    pyedge.load  # noqa: B018  (its imports are not the file's doing)
    tracemalloc.start()
    assert pyedge.load(tmp_path / "a.csv").eeg.shape == (40_000, 16)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * (tmp_path / "a.csv").stat().st_size
