"""pyedge's own files: they come back whole, from every release, or are refused with the cause."""

import contextlib
import io
import json
import resource
import tracemalloc
import zipfile
from dataclasses import fields, is_dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import pyedge
from pyedge import InputError, Model
from pyedge.device.virtual.board import virtual_board
from pyedge.formats.describe import describe_file
from pyedge.formats.labels import read_labels
from pyedge.formats.scores import read_scores
from tests.pyedge.test_tables import EEG, LABELS, SCORES
from tests.support import FIXTURES, cli, refused

pytestmark = pytest.mark.filterwarnings("ignore::pyedge.DataWarning")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("storage")


def assert_same(a, b):
    if is_dataclass(a):
        for field in fields(a):
            if field.name != "name":
                assert_same(getattr(a, field.name), getattr(b, field.name))
    else:
        np.testing.assert_array_equal(a, b, strict=isinstance(a, np.ndarray))


@st.composite
def recordings(draw):
    samples, channels, talkers = (
        draw(st.integers(5, 20)),
        draw(st.integers(1, 4)),
        draw(st.integers(0, 4)),
    )
    words = st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=6)
    return pyedge.Recording(
        draw(arrays.arrays(st.sampled_from(["f4", "f8"]), (samples, channels))),
        draw(st.floats(8, 32768)),
        draw(arrays.arrays("f8", (samples, talkers))),
        draw(st.none() | arrays.arrays("i1", samples, elements=st.integers(0, talkers))),
        draw(st.none() | st.lists(words, min_size=channels, max_size=channels, unique=True)),
        measured_fs=draw(st.none() | st.floats(8, 1000)),
        events=draw(st.lists(st.tuples(st.floats(-5, 5), words), max_size=3)),
        latency=draw(st.none() | st.floats(-1, 1)),
        audio_slip=draw(st.floats(-0.01, 0.01)),
        listener=draw(words),
        audio=draw(st.lists(words, max_size=2)),
        audio_start=draw(st.floats(-5, 5)),
    )


@given(recordings())
def test_a_recording_comes_back_the_same(folder, recording):
    recording.save(folder / "same.npz")
    assert_same(recording, pyedge.load(folder / "same.npz"))


@pytest.mark.parametrize(
    "settings",
    [{}, {"method": "cca", "preset": "tuned", "select": 5}, {"preset": "auditory"}],
    ids=str,
)
def test_a_model_comes_back_the_same(settings, calibration, tmp_path):
    model = pyedge.train(calibration, **settings)
    model.save(tmp_path / "model")
    assert_same(model, Model.load(tmp_path / "model"))


def test_version_1_files_still_give_their_results(tmp_path):
    expected = (FIXTURES / "track_v1.csv").read_text()
    for recording in ("recording_v1.npz", "journal_v1.partial", "journal_v2.partial"):
        assert cli("decode", FIXTURES / "model_v1.aad", FIXTURES / recording).stdout == expected


@pytest.mark.parametrize("version", [1, 2])
def test_every_version_of_a_flash_slot_still_opens(version, tmp_path):
    expected = (FIXTURES / "track_v1.csv").read_text()
    slot = (FIXTURES / f"slot_v{version}.bin").read_bytes()
    assert slot.startswith(f"PST{version}".encode())
    (tmp_path / "flash.bin").write_bytes(slot.ljust(2 * 48 * 4096, b"\xff"))
    with virtual_board("--flash", tmp_path / "flash.bin") as port:
        files = FIXTURES / "model_v1.aad", FIXTURES / "recording_v1.npz"
        assert cli("decode", *files, "--port", port).stdout == expected
        cli("verify", *files, "--port", port)


def test_a_version_3_journal_keeps_its_voices():
    saved = pyedge.load(FIXTURES / "journal_v3.partial")
    assert saved.voices.seconds.tolist() == [0, 2] and saved.voices.values.tolist() == [1, 0x13]
    assert (saved.gains.values == [1, 0.25]).all() and saved.events == [(1.5, "go")]
    assert np.array_equal(saved.eeg, pyedge.load(FIXTURES / "journal_v2.partial").eeg)
    track = pyedge.decode(pyedge.Model.load(FIXTURES / "model_v1.aad"), saved)
    assert track.has_evidence.tolist() == [False, False, True, True, True]  # from 2.25 s on


def test_a_version_2_model_still_gives_its_results():
    files = FIXTURES / "model_v2.aad", FIXTURES / "recording_v1.npz"
    expected = (FIXTURES / "track_v2.csv").read_text()
    assert Model.load(files[0]).block[4] == 2
    assert cli("decode", *files).stdout == expected
    with virtual_board() as port:
        cli("flash", files[0], "--port", port)
        assert cli("decode", *files, "--port", port).stdout == expected
        cli("verify", *files, "--port", port)


def rewritten(source, target, **changes):
    with np.load(source) as archive, target.open("wb") as file:
        np.savez(file, **{**archive, **changes})
    return target


def test_files_from_a_newer_release_say_so(files, tmp_path):
    with np.load(files[0]) as archive:
        header, block = json.loads(archive["model"].tobytes()), archive["block"].copy()
    newer = np.frombuffer(json.dumps(header | {"format": 3}).encode(), np.uint8)
    assert "upgrade pyedge" in refused("info", rewritten(files[0], tmp_path / "a.aad", model=newer))
    assert "upgrade pyedge" in refused("info", rewritten(files[1], tmp_path / "a.npz", format=2))
    block[4] = 3
    assert "newer than this release" in refused(
        "info", rewritten(files[0], tmp_path / "a.aad", block=block)
    )


def test_damage_that_keeps_its_checksums_is_named(files, tmp_path):
    not_unicode = np.full(16, 0xD12F70, "<u4").view("<U1")
    with pytest.raises(InputError, match="not Unicode"):
        pyedge.load(rewritten(files[1], tmp_path / "a.npz", channels=not_unicode))
    with pytest.raises(InputError, match="parts do not fit"):
        Model.load(rewritten(files[0], tmp_path / "a.aad", sections=np.full((2, 6), 0.5)))


def test_nothing_is_unpickled(files, tmp_path):
    pickled = rewritten(files[1], tmp_path / "a.npz", channels=np.array([{}] * 16, object))
    with pytest.raises(InputError, match="'channels' holds pickled objects"):
        pyedge.load(pickled)


@pytest.mark.parametrize("compression", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_an_archive_that_claims_a_huge_array_allocates_nothing(compression, tmp_path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**8, 8)}
    )
    with zipfile.ZipFile(tmp_path / "a.npz", "w", compression) as archive:
        archive.writestr("eeg.npy", header.getvalue() + bytes(1000))
        archive.infolist()[0].file_size = 2**40  # the directory lies too
    pyedge.load  # noqa: B018  (its imports are not the file's doing)
    tracemalloc.start()
    with pytest.raises(InputError, match="claims shape"):
        pyedge.load(tmp_path / "a.npz")
    assert tracemalloc.get_traced_memory()[1] < 2**20
    tracemalloc.stop()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"fs": 1e6}, "8 to 32768 Hz"),
        ({"eeg": np.zeros((15_000, 1025), "f4")}, "over 1024 channels"),
    ],
)
def test_limits_are_stated(files, changes, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        pyedge.load(rewritten(files[1], tmp_path / "a.npz", **changes))


@pytest.mark.parametrize("command", ["simulate", "train", "decode", "convert", "export"])
@pytest.mark.slow
def test_a_full_disk_leaves_the_old_output(command, files, tmp_path):
    output = tmp_path / "out"
    arguments = {
        "simulate": ["--duration", 5],
        "train": files[1:],
        "decode": files,
        "convert": files[1:],
        "export": files[:1],
    }[command]
    if command == "export":
        cli(command, *arguments, "-o", output)
    else:
        output.write_text("old")
        arguments = [*arguments, "--force"]
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    assert "cannot write it" in refused(command, *arguments, "-o", output, preexec_fn=fill_disk)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before


@pytest.mark.parametrize("name", ["model_v1.aad", "recording_v1.npz"])
def test_a_file_cut_short_says_so(name, tmp_path):
    whole = (FIXTURES / name).read_bytes()
    for length in range(1, len(whole), len(whole) // 40):
        (tmp_path / name).write_bytes(whole[:length])
        with pytest.raises(InputError, match="cut short"):
            describe_file(tmp_path / name)


EDITS = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.integers(0, 3),
        st.binary(max_size=3) | st.sampled_from([b"-", b"9e99", b"nan", b",", b"\n", b'"', b"0"]),
    ),
    min_size=1,
    max_size=4,
)


def edited(content, edits):
    for place, removed, inserted in edits:
        at = int(place**3 * len(content))  # headers matter most
        content = content[:at] + inserted + content[at + removed :]
    return content


def use(path):
    """What a command would do with the file. Only an InputError may come of it."""
    with contextlib.suppress(InputError):
        describe_file(path)
        model, recording = FIXTURES / "model_v1.aad", FIXTURES / "recording_v1.npz"
        model, recording = (path, recording) if path.suffix == ".aad" else (model, path)
        for engine in ("fixed", "float"):
            track = pyedge.decode(Model.load(model), pyedge.load(recording), engine)
            assert engine == "float" or np.allclose(track.probabilities.sum(axis=1), 1, atol=1e-3)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", ["model_v1.aad", "recording_v1.npz"])
@given(edits=EDITS, member=st.integers(0, 20), inside=st.booleans())
def test_fuzzed_archives(folder, name, edits, member, inside):
    """Edits inside a member get a fresh CRC, so that they reach the parser."""
    if not inside:
        (folder / name).write_bytes(edited((FIXTURES / name).read_bytes()[::-1], edits)[::-1])
    else:
        with zipfile.ZipFile(FIXTURES / name) as old, zipfile.ZipFile(folder / name, "w") as new:
            for n, entry in enumerate(names := old.namelist()):
                new.writestr(
                    entry, edited(old.read(entry), edits if n == member % len(names) else [])
                )
    use(folder / name)


@given(
    key=st.integers(0, 99),
    value=st.recursive(
        st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
        lambda inner: st.lists(inner, max_size=3),
        max_leaves=3,
    ),
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_fuzzed_model_headers(folder, key, value):
    with np.load(FIXTURES / "model_v1.aad") as archive:
        header = json.loads(archive["model"].tobytes())
    places = [(header, k) for k in header] + [
        (v, k) for v in header.values() if isinstance(v, dict) for k in v
    ]
    parent, name = places[key % len(places)]
    parent[name] = value
    changed = np.frombuffer(json.dumps(header).encode(), np.uint8)
    use(rewritten(FIXTURES / "model_v1.aad", folder / "header.aad", model=changed))


TEXTS = {
    "scores": (SCORES, read_scores),
    "labels": (LABELS, lambda path: read_labels(path, 16, 4, 2)),
    "table": (EEG, describe_file),
    "gui": (
        "%OpenBCI Raw EEG Data\n%Number of channels = 8\n%Sample Rate = 250 Hz\n"
        + "".join(f"{n}, {'1.5, ' * 11}12:00:0{n}.1, 155793605{n}329\n" for n in range(5)),
        describe_file,
    ),
    "sd": ("".join(f"0{n}{',00FF10' * 8}\n" for n in range(5)), describe_file),
    "brainflow": (
        "".join("\t".join([str(n), *"1" * 21, f"1700000000.00{4 * n}", "0\n"]) for n in range(3)),
        describe_file,
    ),
}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("kind", TEXTS)
@given(edits=EDITS)
def test_fuzzed_text(folder, kind, edits):
    text, read = TEXTS[kind]
    (folder / "fuzzed.txt").write_bytes(
        edited(text.encode(), [(p ** (1 / 3), *rest) for p, *rest in edits])
    )
    try:
        read(folder / "fuzzed.txt")
    except InputError as error:
        assert str(error).startswith(str(folder / "fuzzed.txt"))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@given(edits=EDITS, length=st.integers(1, 9000), version=st.integers(1, 3))
def test_fuzzed_journals(folder, edits, length, version):
    journal = (FIXTURES / f"journal_v{version}.partial").read_bytes()
    (folder / "run.partial").write_bytes(edited(journal[:length], edits))
    use(folder / "run.partial")
