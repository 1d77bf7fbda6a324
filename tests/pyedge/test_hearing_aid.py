"""The engine inside someone else's hearing aid, which has parts of its own."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import pyedge
from pyedge.core.host_engine import HostEngine
from pyedge.sound.files import to_pcm
from tests.engines import RATE, scene, through_the_engine
from tests.support import cli, d_prime, data, margins, refused

pytestmark = pytest.mark.filterwarnings("ignore::pyedge.DataWarning")


def leads_db(gains, seconds):
    """Of talker 1, at these seconds of a run of 24."""
    chosen = gains[(np.array(seconds) * len(gains) / 24).astype(int)]
    return 20 * np.log10(chosen[:, 0] / chosen[:, 1])


def test_the_gains_alone_are_those_with_which_it_would_mix(tmp_path):
    model, recording, sound = scene(tmp_path)
    heard, track = through_the_engine(model, recording, sound)
    gains, alone = through_the_engine(model, recording, sound, mix=False)
    assert alone.same_bits(track)
    np.testing.assert_allclose(heard[63::32], (sound[31::32] * gains).sum(axis=1)[:-1], atol=2)


@pytest.mark.parametrize(("rate", "block"), [(16000, 64), (24000, 24), (44100, 441), (48000, 48)])
@pytest.mark.parametrize("input", ["talkers", "levels"])
def test_it_steers_from_talkers_or_levels_at_any_rate(input, rate, block, tmp_path):
    model, recording, sound = scene(tmp_path)
    usual = through_the_engine(model, recording, sound)[1]
    sound = to_pcm(signal.resample_poly(sound / 2**15, rate, RATE))
    if input == "levels":
        sound = np.abs(sound / 2**15).reshape(-1, block, 2).mean(axis=1)
    engine = pyedge.Engine(model, rate, input, mix=False, block=block)
    engine.eeg(recording.eeg)
    first, alone, second = leads_db(engine.audio(sound), [7.5, 12, 23.5])
    assert first > 8 and alone == pytest.approx(4.1, abs=0.1) and second < -8
    track = engine.poll()
    assert np.corrcoef(track.evidence.ravel(), usual.evidence.ravel())[0, 1] > 0.85


def test_their_voice_activity_takes_the_place_of_ours(tmp_path):
    model, recording, sound = scene(tmp_path)
    engine = pyedge.Engine(model, mix=False)
    engine.eeg(recording.eeg)
    gains = engine.audio(sound, np.tile([False, True], (len(sound) // 32, 1)))
    assert leads_db(gains, [3, 7, 12, 23]) == pytest.approx(-4.1, abs=0.1)
    assert not engine.poll().has_evidence.any()


def test_another_decoders_evidence_is_tracked_and_steers(tmp_path):
    engine, sound = pyedge.Engine(mix=False, p_switch=0.01), scene(tmp_path)[2]
    evidence, tracks = np.random.default_rng(0).normal([0.8, 0], 0.5, (7, 2)) + 1000, []
    for second, nats in enumerate(evidence):
        engine.audio(sound[(14 + second) * RATE :][:RATE])
        tracks.append(engine.evidence(nats))
    track = pyedge.Track.concatenate(tracks)
    wanted = pyedge.smooth(evidence * track.has_evidence[:, None], 0.01)
    np.testing.assert_allclose(track.probabilities, wanted, atol=0.01)
    assert engine.gains[0] > 3 * engine.gains[1]
    assert not engine.evidence([0, 9], pyedge.Flags.GAP).evidence.any()


def test_another_decoders_reconstruction_serves_as_one_channel():
    """Real reconstructions from scalp EEG, against the plain correlation with them."""
    ours, plain = [], []
    for file in data("reconstructions/*.npz"):
        whole = pyedge.load(file).pick(1)
        quarters = [whole.crop(*np.array([n, n + 1]) * whole.duration / 4) for n in range(4)]
        model = pyedge.train(quarters[::2], "tuned", check_offset=False)
        for test in quarters[1::2]:
            engine = HostEngine(model, steering="plain")
            engine.start_rows(test.channels, test.fs, "")
            silent = np.zeros(len(test.eeg), np.uint8)
            rows = [(test.eeg[n], test.envelopes[n], silent[n]) for n in engine.pieces(len(silent))]
            ours.append(margins(pyedge.Track.concatenate([engine.rows(*r) for r in rows]), test))
            size = round(test.fs)
            both = np.c_[test.eeg, test.envelopes][: len(silent) // size * size].reshape(
                -1, size, 3
            )
            r = np.array([np.corrcoef(window.T)[0, 1:] for window in both])
            plain.append((r[:, 0] - r[:, 1]) * (3 - 2 * test.attended[size // 2 :: size][: len(r)]))
    found, wanted = d_prime(np.concatenate(ours)), d_prime(np.concatenate(plain))
    print(f"d' {found:.3f}, against {wanted:.3f}")
    assert found > 0.8 * wanted > 0.08


@pytest.mark.parametrize("step", [0.00794, 0.195, 0.5])
def test_a_model_for_another_converter_takes_its_counts(step):
    run = pyedge.simulate(120, strength=4, switch_every=30)
    eeg = run.eeg - run.eeg.mean(axis=0)
    run = replace(run, eeg=np.rint(eeg / step) * step)
    usual, model = pyedge.train(run), pyedge.train(run, microvolts_per_count=step)
    assert model.design.microvolts_per_count == step and pyedge.verify(model, run).passed
    tracks = [pyedge.decode(m, run).correlations for m in (usual, model)]
    np.testing.assert_allclose(*tracks, atol=0.01)


@pytest.mark.slow
def test_the_command_takes_the_size_of_a_count(files, tmp_path):
    command = "train", files[1], "-o", tmp_path / "a.aad", "--microvolts-per-count"
    assert "hold only 839" in refused(*command, 0.0001)
    cli(*command, 0.195)
    cli("export", tmp_path / "a.aad", "-o", tmp_path / "out")
    assert "at 0.195 microvolts a count" in (tmp_path / "out/include/pyedge_model.h").read_text()
