"""A pair chosen from six microphones does all that a stereo file of just those two does."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile

import pyedge
from pyedge.evaluation.rivals.conversation import with_voices
from pyedge.sound import render, with_audio, with_ears
from pyedge.sound.envelopes import with_envelope
from tests.support import cli, refused

PAIR, SECONDS = (5, 2), 6


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """In six.wav, channel 6 is dead, and those beside the pair hold louder noise."""
    folder = tmp_path_factory.mktemp("pair")
    pyedge.simulate(SECONDS, ears=folder / "room.wav").save(folder / "eeg.npz")
    two, rate = soundfile.read(folder / "room.wav", dtype="int16")
    six = np.random.default_rng(0).integers(-30000, 30000, (len(two), 6), np.int16)
    six[:, 4], six[:, 1], six[:, 5] = two[:, 0], two[:, 1], 0
    for name, sound in {"two": two, "six": six, "swapped": two[:, ::-1]}.items():
        soundfile.write(folder / f"{name}.wav", sound, rate)
    return folder


@pytest.fixture(scope="module")
def eeg(folder):
    return pyedge.load(folder / "eeg.npz")


@pytest.fixture(scope="module")
def stereo(folder, eeg):
    made = with_ears(eeg, folder / "two.wav", kind="device")
    assert np.isfinite(made.envelopes).any() and made.pair is None
    return made


@pytest.fixture(scope="module")
def chosen(folder, eeg):
    return with_ears(eeg, folder / "six.wav", kind="device", pair=np.array(PAIR))


def assert_same_sound(one, other):
    np.testing.assert_array_equal(soundfile.read(one)[0], soundfile.read(other)[0])


def test_separate_takes_the_pair(folder, tmp_path):
    pyedge.separate(folder / "two.wav", tmp_path / "two.wav")
    cli("separate", folder / "six.wav", "--pair", "5,2", "-o", tmp_path / "six.wav")
    assert_same_sound(tmp_path / "two.wav", tmp_path / "six.wav")


def test_a_recording_keeps_its_pair(chosen, stereo, tmp_path):
    np.testing.assert_array_equal(chosen.envelopes, stereo.envelopes)
    chosen.crop(1, 5).save(tmp_path / "part.npz")
    part = pyedge.load(tmp_path / "part.npz")
    assert part.pair == PAIR
    ours, theirs = (with_envelope(r, "gammatone") for r in (part, stereo.crop(1, 5)))
    np.testing.assert_array_equal(ours.envelopes, theirs.envelopes)
    np.testing.assert_array_equal(with_voices(chosen).voices, with_voices(stereo).voices)


def test_the_pair_belongs_to_its_file(folder, eeg, stereo, monkeypatch):
    monkeypatch.chdir(folder)
    swapped = with_ears(eeg, "swapped.wav", pair=(2, 1))
    for file, pair in ("swapped.wav", (2, 1)), ("two.wav", None):
        again = with_ears(swapped, file, kind="device")
        np.testing.assert_array_equal(again.envelopes, stereo.envelopes)
        assert again.pair == pair
    assert with_audio(swapped, ["two.wav"], kind="device").pair is None


@pytest.mark.filterwarnings("ignore::pyedge.DataWarning")
def test_render_and_verify_use_the_same_microphones(folder, model, eeg, chosen, stereo, tmp_path):
    two, six = (replace(r, envelopes=eeg.envelopes, envelope_kind="") for r in (stereo, chosen))
    given = {"ears": folder / "six.wav", "pair": PAIR}
    render(model, two, None, tmp_path / "two.wav")
    checks = pyedge.verify(model, two).checks
    for recording, options in (six, {}), (eeg, given):
        render(model, recording, None, tmp_path / "six.wav", **options)
        assert_same_sound(tmp_path / "two.wav", tmp_path / "six.wav")
        assert pyedge.verify(model, recording, **options).checks == checks


def test_convert_and_decode_take_the_pair(folder, files, stereo, tmp_path):
    sound = ("--ears", folder / "six.wav", "--pair", "5,2")
    cli("convert", folder / "eeg.npz", *sound, "--envelope", "device", "-o", tmp_path / "a.npz")
    np.testing.assert_array_equal(pyedge.load(tmp_path / "a.npz").envelopes, stereo.envelopes)
    decode = ("decode", files[0], folder / "eeg.npz")
    assert cli(*decode, *sound).stdout == cli(*decode, "--ears", folder / "two.wav").stdout


def test_sync_keeps_the_pair(chosen, stereo):
    from pyedge.formats.convert import convert

    again = convert(replace(chosen, events=[(1, "go")]), sync=[("go", 1)], envelope="device")
    np.testing.assert_array_equal(again.envelopes, stereo.envelopes)


def test_trials_take_the_pair(folder, eeg, stereo, tmp_path):
    table = tmp_path / "trials.csv"
    table.write_text(f"start,ears,attended\n0,{folder / 'six.wav'},left\n")
    options = ("--trials", table, "--pair", "5,2", "--envelope", "device", "-o", tmp_path / "out")
    cli("convert", folder / "eeg.npz", *options)
    trial = pyedge.load(tmp_path / "out" / "eeg-trial01.npz")
    np.testing.assert_array_equal(trial.envelopes, stereo.envelopes)
    table.write_text(f"start,audio,attended\n0,{folder / 'two.wav'},1\n")
    with pytest.raises(pyedge.InputError, match="no column ears"):
        pyedge.io.cut_trials(eeg, table, pair=PAIR)


def test_a_live_run_keeps_the_pair_through_its_journal(folder, tmp_path):
    sound = ("--ears", folder / "six.wav", "--pair", "5,2", "--envelope", "device")
    cli("record", "--amplifier", "simulated", "--speed", 20, *sound, "-o", tmp_path / "run.npz")
    run = pyedge.load(tmp_path / "run.npz")
    assert run.pair == PAIR and np.isfinite(run.envelopes).any()


@pytest.mark.parametrize(
    ("pair", "cause"),
    [
        (None, "six.wav: it has 6 channels; .* --pair 1,6"),
        ((1, 7), "six.wav: it has 6 channels, and so no channel 7"),
        ((1, 6), "six.wav, pair 1,6: its right channel is dead"),
        ((0, 1), "counted from 1"),
        ((-1, 2), "counted from 1"),
        ((2, 2), "channel 2 twice"),
        *((bad, "give the numbers") for bad in (4, (), (1, 2, 3), (1.5, 2), "14", {1, 4})),
    ],
)
def test_a_bad_pair_is_named(pair, cause, folder, tmp_path):
    with pytest.raises(pyedge.InputError, match=cause):
        pyedge.separate(folder / "six.wav", tmp_path / "out.wav", pair=pair)


def test_a_pair_needs_the_ears(folder, files, model, chosen, tmp_path):
    for call in (
        lambda: pyedge.verify(model, chosen, pair=PAIR),
        lambda: render(model, chosen, None, tmp_path / "out.wav", pair=PAIR),
        lambda: pyedge.live.Setup("simulated", pair=PAIR),
        lambda: pyedge.Recording(chosen.eeg, chosen.fs, pair=PAIR),
    ):
        with pytest.raises(pyedge.InputError, match="give --ears too"):
            call()
    assert "give --ears too" in refused("decode", *files, "--pair", "1,2")
    assert "as in --pair 1,4" in refused("verify", *files, "--pair", "1-4")
