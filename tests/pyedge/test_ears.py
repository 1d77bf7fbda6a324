"""Files of a left and a right microphone, in every command that takes one."""

import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from scipy import signal

import pyedge
from pyedge.track import Flags
from tests.support import CORE_INCLUDE, CORE_SOURCES, cli, need_tools, refused, run


@pytest.fixture(scope="module")
def room(tmp_path_factory):
    """A simulated room, its recording with separated envelopes, and a model of that."""
    folder = tmp_path_factory.mktemp("room")
    scene = ("--duration", 90, "--switch-every", 15, "--strength", 8)
    cli("simulate", "-o", "clean.npz", "--ears", "ears.wav", *scene, cwd=folder)
    made = cli("convert", "clean.npz", "--ears", "ears.wav", "-o", "room.npz", cwd=folder)
    assert "warning" not in made.stderr
    pyedge.train(pyedge.load(folder / "room.npz"), "auditory").save(folder / "room.aad")
    return folder


@pytest.fixture(scope="module")
def ears(room):
    return soundfile.read(room / "ears.wav")[0][: 12 * 16000]


@pytest.mark.slow
def test_the_separated_envelopes_are_the_talkers(room):
    clean, separated = pyedge.load(room / "clean.npz"), pyedge.load(room / "room.npz")
    found = np.isfinite(separated.envelopes).all(axis=1)
    match = np.corrcoef(separated.envelopes[found].T, clean.envelopes[found].T)[:2, 2:]
    assert match.diagonal().min() > 0.75 and np.abs(match[[0, 1], [1, 0]]).max() < 0.25
    assert found[3 * 250 :].all() and not found[0] and separated.ears == str(room / "ears.wav")
    assert separated.crop(5, 10).ears == separated.ears


@pytest.mark.slow
def test_decode_takes_the_ears_and_renders_stereo(room, tmp_path):
    outputs = ("-o", tmp_path / "track.csv", "--render", tmp_path / "heard.wav")
    for _ in range(2):  # its own outputs may be replaced
        cli("decode", "room.aad", "clean.npz", "--ears", "ears.wav", *outputs, cwd=room)
    heard, ears = (soundfile.read(file)[0] for file in (tmp_path / "heard.wav", room / "ears.wav"))
    assert heard.shape == ears.shape and np.array_equal(heard[:16000], ears[:16000])

    # Each talker's loudness shows in the sound more while that talker is attended.
    envelopes = pyedge.load(room / "clean.npz").envelopes.reshape(6, -1, 2)[:, 1500:]
    loudness = (np.abs(heard).reshape(6, -1, 128).mean(axis=2) ** 0.6)[:, 1500:]
    leans = [
        np.subtract(*np.corrcoef(a, b.T)[0, 1:]) for a, b in zip(loudness, envelopes, strict=True)
    ]
    assert min(leans[::2]) > max(leans[1::2]) + 0.3

    both = ("--ears", "ears.wav", "--audio", "ears.wav")
    assert "not both" in refused("decode", "room.aad", "clean.npz", *both, cwd=room)
    assert "an input" in refused("decode", "room.aad", "room.npz", "--render", "ears.wav", cwd=room)


def test_a_lone_talker_gives_an_envelope_and_is_not_steered(room, ears, tmp_path):
    lone = np.c_[ears[:, 0], np.roll(ears[:, 0], 5)]
    soundfile.write(tmp_path / "lone.wav", lone, 16000)
    model, recording = pyedge.Model.load(room / "room.aad"), pyedge.load(room / "clean.npz")
    with pytest.warns(pyedge.DataWarning, match="never told apart"):
        recording = pyedge.sound.with_ears(recording.crop(0, 12), tmp_path / "lone.wav")
    track, found = pyedge.decode(model, recording), recording.envelopes[4 * 250 :]
    whole = pyedge.sound.envelope([tmp_path / "lone.wav"], 250)[4 * 250 :, 0]
    assert np.corrcoef(found[:, 0], whole)[0, 1] > 0.95 and found[:, 1].max() < whole.mean() / 10
    assert track.flags[0] & Flags.GAP and not (track.flags[4:] & Flags.GAP).any()

    certain = replace(track, probabilities=np.tile([1.0, 0.0], (len(track), 1)))
    pyedge.sound.render(model, recording, certain, tmp_path / "heard.wav")
    assert np.array_equal(soundfile.read(tmp_path / "heard.wav")[0], lone)


@pytest.mark.parametrize(
    ("rate", "name", "subtype"),
    [
        (8000, "a.wav", "PCM_16"),
        (11025, "a.wav", "FLOAT"),
        (22050, "a.ogg", None),
        (44100, "a.flac", "PCM_24"),
        (48000, "a.wav", "PCM_16"),
        (96000, "a.wav", "PCM_32"),
    ],
)
def test_any_usual_rate_gives_the_same_talkers_on_time(rate, name, subtype, ears, tmp_path):
    soundfile.write(tmp_path / "plain.wav", ears, 16000)
    pyedge.separate(tmp_path / "plain.wav", tmp_path / "wanted.wav")
    given = signal.resample_poly(ears, rate, 16000)[:-123]
    with soundfile.SoundFile(tmp_path / name, "w", rate, 2, subtype) as file:
        for part in np.array_split(given, 12):
            file.write(part)
    pyedge.separate(tmp_path / name, tmp_path / "talkers.wav")

    found, its_rate = soundfile.read(tmp_path / "talkers.wav")
    wanted = signal.resample_poly(soundfile.read(tmp_path / "wanted.wav")[0], rate, 16000)[:-123]
    assert its_rate == rate and found.shape == given.shape
    for ours, theirs, ear in zip(found.T, wanted.T, given.T, strict=True):
        assert np.corrcoef(ours[3 * rate :], theirs[3 * rate :])[0, 1] > 0.95
        assert signal.correlate(ours, ear).argmax() == len(ear) - 1


def test_a_long_file_takes_bounded_memory_and_shows_progress(ears, tmp_path):
    soundfile.write(tmp_path / "long.wav", np.tile(ears, (25, 1)), 16000)
    shown, separate = [], pyedge.separate
    tracemalloc.start()
    separate(tmp_path / "long.wav", tmp_path / "talkers.wav", lambda *both: shown.append(both))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (tmp_path / "long.wav").stat().st_size / 3
    assert shown == [(second + 1, 300) for second in range(300)]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda ears: ears[:, 0], "is mono"),
        (lambda ears: ears[:, [0, 1, 1]], "has 3 channels"),
        (lambda ears: ears[:, [0, 0]], "the same signal"),
        (lambda ears: ears[:, [0, 0]] * [1, -0.5], "the same signal"),
        (lambda ears: ears * [1, 0], "right channel is dead"),
        (lambda ears: ears * [0, 1] + 0.1, "left channel is dead"),
        (lambda ears: ears * 0, "both channels are silent"),
    ],
)
def test_a_file_that_is_no_two_microphones_is_named(spoil, cause, ears, tmp_path):
    soundfile.write(tmp_path / "bad.wav", spoil(ears), 16000)
    with pytest.raises(pyedge.InputError, match=f"bad.wav: .*{cause}"):
        pyedge.separate(tmp_path / "bad.wav", tmp_path / "talkers.wav")
    assert [file.name for file in tmp_path.iterdir()] == ["bad.wav"]


@pytest.mark.slow
def test_the_command_says_what_it_heard_and_spares_other_files(room, tmp_path):
    said = cli("separate", room / "ears.wav", "-o", tmp_path / "talkers.flac").stderr
    assert "told apart for" in said and soundfile.info(tmp_path / "talkers.flac").duration == 90
    assert "other data" in refused("separate", room / "ears.wav", "-o", __file__)


@pytest.mark.parametrize("fault", [None, ("SAY_NOW 22", "SAY_NOW 21")])
@pytest.mark.slow
def test_verify_covers_the_stage_and_a_librarys_bits(fault, room, tmp_path):
    need_tools("cc")
    sources = {source.name: source for source in CORE_SOURCES}
    code, sources["mask.c"] = sources["mask.c"].read_text(), tmp_path / "mask.c"
    sources["mask.c"].write_text(code.replace(*fault) if fault else code)
    flags = ("-O1", "-shared", "-fPIC", CORE_INCLUDE, f"-I{CORE_SOURCES[0].parent}")
    run("cc", *flags, *sources.values(), "-o", tmp_path / "core.so")

    command = ("verify", "room.aad", "room.npz", "--library", tmp_path / "core.so", "--json")
    checks = json.loads(cli(*command, status=int(bool(fault)), cwd=room).stdout)["checks"]
    assert [check["stage"] for check in checks[:3]] == ["locate", "separate", "stereo"]
    failed = [check["stage"] for check in checks if not check["passed"]]
    assert failed == (["library, separate"] if fault else [])


@pytest.mark.parametrize(
    ("setting", "value", "stage"),
    [("separate.LEAST_GATE", 0.9, "separate"), ("scene.PAIR", (30, 40), "locate")],
)
@pytest.mark.slow
def test_a_stage_that_is_not_its_reference_fails(setting, value, stage, room, monkeypatch):
    monkeypatch.setattr(f"pyedge.reference.{setting}", value)
    verdict = pyedge.verify(pyedge.Model.load(room / "room.aad"), pyedge.load(room / "room.npz"))
    assert not verdict[stage].passed
