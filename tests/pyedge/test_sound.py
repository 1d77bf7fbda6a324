from dataclasses import replace

import numpy as np
import pytest
import soundfile
from scipy import signal

import pyedge
from pyedge.core.native import native
from pyedge.reference import envelope as reference_envelope
from pyedge.reference.gain import gains
from pyedge.simulation import Listener
from pyedge.simulation.speech import babble
from pyedge.sound import GammatoneEnvelope, Talkers, envelope
from pyedge.sound.files import to_pcm
from pyedge.sound.gammatone import centre_frequencies
from tests.support import cli, data, refused

BAND = signal.butter(2, (1, 9), "band", fs=250, output="sos")


def in_band(a, b):
    length = min(len(a), len(b))
    return np.corrcoef(*(signal.sosfilt(BAND, x[:length]) for x in (a, b)))[0, 1]


@pytest.fixture(scope="module")
def voice():
    return babble(4, 16000, 120, np.random.default_rng(0))


def test_the_envelope_equals_scipys_gammatone_bank(voice):
    bands = (
        signal.fftconvolve(voice, signal.gammatone(f, "fir", numtaps=2000, fs=16000)[0])
        for f in centre_frequencies()
    )
    expected = sum(np.abs(band[: len(voice)]) ** 0.6 for band in bands).reshape(-1, 64).mean(axis=1)
    found = GammatoneEnvelope(16000, 250).push(voice)
    assert centre_frequencies()[[0, -1]] == pytest.approx([150, 4000])
    assert np.corrcoef(found, expected)[0, 1] > 0.999
    assert found.mean() == pytest.approx(expected.mean(), rel=0.02)


@pytest.mark.parametrize("rate", [8000, 44100])
def test_the_envelope_streams(voice, rate):
    stage, cuts = GammatoneEnvelope(rate, 250.33), [0, 1, 2, 500, 501, 30_000]
    pieces = np.concatenate([stage.push(piece) for piece in np.split(voice, cuts)])
    np.testing.assert_allclose(pieces, GammatoneEnvelope(rate, 250.33).push(voice), atol=1e-5)


@pytest.mark.parametrize(
    ("suffix", "rate"), [("wav", 44100), ("flac", 11025), ("ogg", 48000), ("wav", 192000)]
)
def test_any_format_and_rate_gives_the_same_envelope(voice, suffix, rate, tmp_path):
    soundfile.write(tmp_path / f"a.{suffix}", signal.resample_poly(voice, rate, 16000), rate)
    soundfile.write(tmp_path / "short.wav", voice[:32000], 16000)
    both = envelope([tmp_path / f"a.{suffix}", tmp_path / "short.wav"], 250)
    assert both.shape == (1000, 2)
    assert in_band(both[:, 0], GammatoneEnvelope(16000, 250).push(voice)) > 0.99
    assert in_band(both[:490, 0], both[:490, 1]) > 0.999
    assert both[550:, 1].max() < 1e-3


def test_one_files_channels_are_talkers(voice, tmp_path):
    for name, sound in {"a": voice, "b": voice[::-1], "both": np.c_[voice, voice[::-1]]}.items():
        soundfile.write(tmp_path / f"{name}.wav", sound, 16000)
    apart = envelope([tmp_path / "a.wav", tmp_path / "b.wav"], 125)
    assert np.array_equal(envelope([tmp_path / "both.wav"], 125), apart)
    (tmp_path / "bad.wav").write_text("not audio")
    with pytest.raises(pyedge.InputError, match=r"bad\.wav: cannot read it as audio"):
        Talkers([tmp_path / "bad.wav"])


@pytest.mark.parametrize(("rate", "fs"), [(8000, 2000), (16000, 250), (44100, 250.33), (96000, 32)])
def test_the_cores_envelope_equals_its_reference(voice, rate, fs):
    pcm = to_pcm(signal.resample_poly(voice, rate, 16000))
    stage = native.Envelope(rate, round(fs * 1000))
    found = np.concatenate([stage.push(piece) for piece in np.split(pcm, [1, 777, 20_000])])
    np.testing.assert_allclose(found, reference_envelope.envelope(pcm, rate, fs), rtol=2e-4, atol=4)


@pytest.mark.parametrize("rate", [16000, 22050, 48000])
def test_the_cores_envelope_follows_the_gammatone_on_real_speech(rate):
    for file in data("speech/*.ogg"):
        audio, original = soundfile.read(file)
        audio = signal.resample_poly(audio, rate, original)
        match = in_band(
            native.Envelope(rate, 250_000).push(to_pcm(audio)), envelope([file], 250)[:, 0]
        )
        print(file.name, rate, round(match, 3))
        assert match >= 0.9


def test_the_cores_gains_equal_their_reference():
    probabilities = np.array([[1, 0, 0], [0, 0.25, 0.75], [0, 1, 0], [0.5, 0.5, 0]])
    audio = np.random.default_rng(0).integers(-10_000, 10_000, (4, 3000, 3), np.int16)
    stage, mixed = native.Gain(3, 8192, 4000), []
    for window, sound in zip(probabilities, audio, strict=True):
        stage.steer((window * 2**15).astype(np.uint16))
        mixed.append(stage.mix(sound)[0])
    expected = (gains(probabilities, 3000, 0.25, 4000) * audio.reshape(-1, 3)).sum(axis=1)
    np.testing.assert_allclose(np.concatenate(mixed), expected, atol=2)


@pytest.mark.slow
def test_render_turns_to_the_attended_talker_without_a_click(model, recording, files, tmp_path):
    t = np.arange(60 * 8000) / 8000
    # Soft enough for the limiter and the guard to leave them alone.
    soundfile.write(
        tmp_path / "tones.wav", 0.17 * np.sin(2 * np.pi * np.outer(t, [100, 250])), 8000
    )
    assert "give --audio" in refused("decode", *files, "--render", tmp_path / "out.wav")
    tones = ("--audio", tmp_path / "tones.wav", "--steering", "plain")  # a steady tone is no talker
    cli("decode", *files, "--render", tmp_path / "out.wav", *tones)
    heard, rate = soundfile.read(tmp_path / "out.wav")
    assert (rate, len(heard)) == (8000, len(t))

    def decibels(second):
        spectrum = np.abs(np.fft.rfft(heard[second * rate : (second + 1) * rate]))
        return 20 * np.log10(spectrum[100] / spectrum[250])

    assert [decibels(second) for second in (0, 28, 58)] == pytest.approx([0, 12, -12], abs=0.5)
    above = signal.sosfilt(signal.butter(8, 1500, "high", fs=rate, output="sos"), heard)
    assert np.abs(above[400:]).max() < 3.8e-5


def test_a_model_trains_on_the_devices_own_envelopes(tmp_path):
    rng, paths = np.random.default_rng(0), [tmp_path / "a.wav", tmp_path / "b.wav"]
    for path, pitch in zip(paths, (110, 200), strict=True):
        soundfile.write(path, babble(60, 8000, pitch, rng), 8000)
    head, labels = Listener(8), np.repeat([1, 2], 7500)
    eeg = head.background(15_000, 250, rng) + 8 * head.response(envelope(paths, 250), labels, 250)
    recording = pyedge.sound.with_audio(pyedge.Recording(eeg, 250, attended=labels), paths)

    model = pyedge.train(recording, envelope="device")
    assert (model.envelope_kind, model.envelope_scale) == ("device", 1)
    assert model.report.accuracy > 0.75
    assert pyedge.verify(model, pyedge.sound.with_audio(recording, paths, kind="device")).passed
    with pytest.raises(pyedge.InputError, match="names no audio"):
        pyedge.train(replace(recording, audio=()), envelope="device")
