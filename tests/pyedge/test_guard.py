"""No command destroys data unless it is told to."""

import shutil

import numpy as np
import pytest
import soundfile

import pyedge
from pyedge import DataWarning, InputError
from pyedge.formats.guard import guard_outputs, kind_of
from pyedge.safe_files import moved_aside
from tests.support import cli, data, refused

SCORES = "r_1,r_2,attended\n" + "0.2,0.0,1\n0.1,0.3,2\n0.1,0.2,1\n" * 20


@pytest.fixture
def folder(files, tmp_path, monkeypatch):
    """A working folder with a model, recordings, score tables, audio and notes."""
    shutil.copy(files[0], tmp_path / "me.aad")
    for n in (1, 2):
        shutil.copy(files[1], tmp_path / f"trial{n}.npz")
        (tmp_path / f"listener{n}.csv").write_text(SCORES)
    sound = np.random.default_rng(0).normal(0, 0.1, (16_000, 2))
    soundfile.write(tmp_path / "talkers.wav", sound, 8000)
    (tmp_path / "notes.txt").write_text("Listener 2 fell asleep.\n")
    (tmp_path / "link.npz").symlink_to("trial2.npz")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("train -o trial1.npz trial2.npz", "holds a recording, which a model"),
        ("evaluate --csv listener1.csv listener2.csv", "holds other data"),
        ("evaluate listener1.csv --csv out --report ./out", "two outputs"),
        ("track -o listener1.csv listener2.csv", "holds other data"),
        ("convert trial2.npz -o link.npz", "also an input"),
        ("convert trial2.npz -o me.aad", "holds a model"),
        ("decode me.aad trial1.npz -o out --render out --audio talkers.wav", "two outputs"),
        ("decode me.aad trial1.npz --render talkers.wav --audio talkers.wav", "also an input"),
        ("simulate -o notes.txt", "holds other data"),
        ("align trial1.npz -o me.aad", "holds a model"),
        ("record --board synthetic --duration 1 -o me.aad", "holds a model"),
        ("stream me.aad --board simulated --sound talkers.wav", "holds other data"),
        ("board --listener --sound talkers.wav", "holds other data"),
    ],
)
@pytest.mark.slow
def test_a_slip_is_refused_and_changes_nothing(command, cause, folder):
    before, message = contents(folder), refused(*command.split())
    assert cause in message and "--force" in message
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("given", "output"),
    [("test.vhdr", "test.eeg"), ("test.eeg", "test.vhdr"), ("other.vhdr", "test.vmrk")],
)
def test_the_files_that_belong_to_an_input_are_inputs(given, output, tmp_path):
    for file in data("formats/test.*"):
        shutil.copyfile(file, tmp_path / file.name)
    shutil.copyfile(tmp_path / "test.vhdr", tmp_path / "other.vhdr")
    with pytest.raises(InputError, match=f"belongs to the input .*{given}"):
        guard_outputs([(tmp_path / output, "recording")], [tmp_path / given])


@pytest.mark.slow
def test_each_output_is_known_again_so_that_it_can_be_replaced(folder):
    cli("evaluate", "listener1.csv", "--csv", "a", "--report", "b")
    cli("decode", "me.aad", "trial1.npz", "-o", "c", "--render", "d", "--audio", "talkers.wav")
    cli("align", "trial1.npz", "--plot", "e.png")
    kinds = {"a": "table of listeners", "b": "report", "c": "track", "d": "steered sound"}
    kinds |= {"e.png": "picture", "me.aad": "model", "trial1.npz": "recording"}
    assert {name: kind_of(folder / name) for name in kinds} == kinds
    (folder / "empty").touch()
    outputs = [(folder / name, kind) for name, kind in (kinds | {"empty": "model"}).items()]
    guard_outputs(outputs, [folder / "trial2.npz"])

    (folder / "c").write_text((folder / "c").read_text().replace("flags", "flags,attended"))
    assert kind_of(folder / "c") is None


def test_force_overrules_the_guard(folder):
    cli("simulate", "--duration", 2, "-o", "notes.txt", "--force")
    assert pyedge.load("notes.txt").duration == 2


@pytest.mark.parametrize(
    "command",
    ["record --board simulated --speed 10 -o", "stream me.aad --board synthetic --save"],
    ids=["record", "stream"],
)
@pytest.mark.slow
def test_a_live_run_moves_an_earlier_one_aside(command, folder):
    earlier = (folder / "trial1.npz").read_bytes()
    (folder / "trial1.1.npz").write_text("taken")
    said = cli(*command.split(), "trial1.npz", "--duration", 1).stderr
    assert "trial1.2.npz" in said and (folder / "trial1.2.npz").read_bytes() == earlier
    assert pyedge.load("trial1.npz").duration < 2


def test_a_file_comes_back_if_nothing_takes_its_place(tmp_path):
    (tmp_path / "a.npz").write_text("earlier")
    with pytest.raises(OSError, match="full"), moved_aside(tmp_path / "a.npz"):
        raise OSError("the disk is full")
    assert contents(tmp_path) == {"a.npz": b"earlier"}
    with pytest.warns(DataWarning, match=r"now .*a\.1\.npz"), moved_aside(tmp_path / "a.npz"):
        (tmp_path / "a.npz").write_text("later")


def test_arrays_that_someone_saved_are_no_earlier_output(tmp_path):
    np.savez(tmp_path / "mine.npz", eeg=np.zeros((5, 2)), fs=250, notes=[1, 2])
    with pytest.raises(InputError, match="holds other data"):
        guard_outputs([(tmp_path / "mine.npz", "recording")], [])


@pytest.mark.parametrize("name", ["a.edf", "a.mat"])
def test_a_recording_is_read_back_under_any_name(name, tmp_path):
    recording = pyedge.simulate(2)
    recording.save(tmp_path / name)
    assert np.array_equal(pyedge.load(tmp_path / name).eeg, recording.eeg)


def test_a_recording_named_as_another_format_gets_a_warning(files, tmp_path):
    done = cli("convert", files[1], "-o", tmp_path / "table.csv")
    assert "always a numpy archive" in done.stderr
