"""Real voices in conversation and a brain of real strength, on the wearable and as rendered."""

from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest
import soundfile

import pyedge
from pyedge.device.virtual.simulated import AUDIO_DELAY, AUDIO_RATE
from pyedge.sound import render, with_audio, with_ears
from pyedge.sound.files import to_pcm
from pyedge.track import Flags
from tests.board.wearables import Bench, Played
from tests.support import cli, data, need, refused

pytestmark = pytest.mark.filterwarnings("ignore::pyedge.DataWarning")
EQUAL = (1 + 10 ** (-12 / 20)) / 2


@pytest.fixture(scope="module")
def talks():
    need(find_spec("h5py") and find_spec("pystoi"), "h5py and pystoi are not installed")
    data("speech/*.ogg")
    from bench import conversations

    return conversations


@pytest.fixture(params=["worn", "rendered"])
def listen(request, talks):
    """From a talk and a rule, to the sound that comes out and whether each window gave evidence."""

    def worn(talk, rule, sound=None, strength=talks.REAL):
        sound = to_pcm(talk.microphones() if sound is None else sound)
        eeg = talk.eeg(strength).eeg
        bench = Bench(
            Played(lambda n: sound[n % len(sound)], lambda n: eeg[n % len(eeg)]), erase_masks=False
        )
        bench.start(replace(talks.model(), amplifier="wearable"), rule)
        results = []
        while (left := len(sound) / AUDIO_RATE - bench.device.now) > 0:
            bench.device.run(min(left + 0.01, 4))
            results.append(bench.host.results())
        flags = np.concatenate(results)["flags"]
        return bench.heard[AUDIO_DELAY:] / 2**15, flags & Flags.NO_EVIDENCE == 0

    def rendered(*arguments, **options):
        heard, track = talks.rendered(*arguments, **options)
        return heard, track.has_evidence

    return {"worn": worn, "rendered": rendered}[request.param]


@pytest.mark.parametrize(("seconds", "strength"), [(6, 0), (20, 0), (6, 2)])
@pytest.mark.slow
def test_whoever_speaks_alone_passes_at_full_level(seconds, strength, talks, listen):
    talk = talks.turns(seconds, 120, seed=4)
    heard, evidence = listen(talk, "conversation", strength=strength)
    mean, least = talk.speakers_db(heard)
    print(f"{mean:.2f} dB, and {least:.2f} dB at the least")
    assert mean >= -1.5 and least >= -3 and not evidence.any()


def test_a_talker_who_leaks_is_still_one_talker(talks, listen):
    talk = talks.Talk.of([(40, "1", 1)], seed=5)
    sound = talk.microphones(leak_db=-10)
    heard, evidence = listen(talk, "conversation", sound, strength=0)
    part = slice(2 * AUDIO_RATE, 39 * AUDIO_RATE)
    assert np.linalg.lstsq(sound[part], heard[part])[0] == pytest.approx([1, EQUAL], abs=0.02)
    assert not evidence.any()


@pytest.mark.parametrize("noise_db", [-45, -30, 0])  # -75, -60 and -30 dB of full scale
def test_steady_noise_is_nobody(noise_db, talks, listen):
    talk = talks.Talk.of([(30, "", 1)])
    sound = talk.microphones(noise_db)
    heard, evidence = listen(talk, "conversation", sound, strength=0)
    assert len(evidence) > 25 and not evidence.any()
    assert np.abs(heard - EQUAL * sound.sum(axis=1)[: len(heard)]).max() < 2 / 2**15


@pytest.mark.slow
def test_when_both_talk_it_does_as_well_as_plain_and_does_not_flutter(talks, listen):
    talk = talks.both(360, seed=6)
    ours, plain = (talk.advantages_db(listen(talk, rule)[0]) for rule in ("conversation", "plain"))
    print(f"{ours.mean():.2f} dB, against {plain.mean():.2f} dB")
    assert ours.mean() > plain.mean() - 1 > 3
    assert (np.abs(np.diff(ours)) > 4).mean() < (np.abs(np.diff(plain)) > 4).mean() + 0.02


@pytest.mark.slow
@pytest.mark.parametrize("habit", ["favourite", "either", "holder", "newcomer"])
def test_in_overlaps_the_attended_talker_is_the_louder_as_often_as_with_plain(habit, talks, listen):
    # Where the lead is small, one run cannot show it: runs differ by about 5 points.
    seeds = range(11, 11 + {"favourite": 12, "either": 3}.get(habit, 1))
    runs = [talks.overlaps(habit, 560, seed) for seed in (seeds)]
    ours, plain = (
        np.mean([(talk.advantages_db(listen(talk, rule)[0]) > 0).mean() for talk in runs])
        for rule in ("conversation", "plain")
    )
    print(f"{ours:.0%}, against {plain:.0%}")
    assert ours >= plain


def test_turns_give_no_certainty_for_the_next_overlap(talks):
    talk = talks.Talk.of([(6, "2", 2), (20, "1", 1)])
    ours, plain = (
        talks.rendered(talk, rule)[1].probabilities[-1] for rule in ("conversation", "plain")
    )
    assert ours == pytest.approx([0.5, 0.5], abs=0.01) and plain[0] > 0.8


def test_in_a_room_a_lone_talker_is_left_alone_whatever_is_believed(talks, tmp_path):
    from bench.scenes import Scene

    talk = talks.Talk.of([(15, "12", 1), (8, "2", 2), (8, "1", 1), (8, "2", 2)], seed=1)
    ears = Scene((-45, 45)).ears(talk.voices)
    soundfile.write(tmp_path / "ears.wav", ears, AUDIO_RATE, "FLOAT")
    recording = with_ears(talk.eeg(0), tmp_path / "ears.wav", kind="device")
    track = pyedge.decode(talks.model(), recording)
    certain = replace(track, probabilities=np.tile([1.0, 0.0], (len(track), 1)))
    render(talks.model(), recording, certain, tmp_path / "heard.wav")
    heard = soundfile.read(tmp_path / "heard.wav")[0]

    def gain_db(start, end):
        part = slice(start * AUDIO_RATE, end * AUDIO_RATE)
        return 20 * np.log10(heard[part].std() / ears[part].std())

    assert gain_db(7, 15) < -1 and gain_db(17, 23) > -0.5 and gain_db(23, 39) > -0.5


@pytest.mark.slow
def test_plain_keeps_the_decoders_table_and_verify_covers_the_conversation(
    talks, tmp_path, monkeypatch
):
    talk, model = talks.overlaps("either", 42), talks.model()
    soundfile.write(tmp_path / "a.wav", talk.microphones(), AUDIO_RATE)
    recording = with_audio(talk.eeg(2), [tmp_path / "a.wav"], kind="device")
    model.save(tmp_path / "a.aad"), recording.save(tmp_path / "a.npz")
    command = ("decode", "a.aad", "a.npz", "--render", "heard.wav", "--steering")
    assert "choose from" in refused(*command, "loud", cwd=tmp_path)
    gated = cli(*command, "conversation", cwd=tmp_path).stdout
    assert (
        gated
        != cli(*command, "plain", cwd=tmp_path).stdout
        == cli(*command[:3], cwd=tmp_path).stdout
    )

    assert pyedge.verify(model, recording).passed
    monkeypatch.setattr("pyedge.reference.steer.PAUSE", 15)
    monkeypatch.setattr("pyedge.reference.judge.LULL_SWITCH", 0.1)
    verdict = pyedge.verify(model, recording)
    assert not verdict["steer"].passed and not verdict["judge"].passed
    monkeypatch.setattr("pyedge.reference.guard.LOOP_DELAY", 10)
    assert verdict["guard"].passed and not pyedge.verify(model, recording)["guard"].passed


@pytest.mark.parametrize(("rule", "gain"), [("conversation", 1), ("off", EQUAL)])
@pytest.mark.slow
def test_stream_steers_by_the_same_stage(rule, gain, talks, tmp_path):
    sound = talks.turns(6, 12).microphones()
    soundfile.write(tmp_path / "a.wav", sound, AUDIO_RATE)
    model = pyedge.train(pyedge.simulate(60, channels=8, strength=4, switch_every=20))
    setup = {"audio": [tmp_path / "a.wav"], "sound": str(tmp_path / "heard.wav"), "steering": rule}
    list(pyedge.stream(model, "simulated", speed=20, **setup))
    heard = soundfile.read(tmp_path / "heard.wav")[0]
    for talker, start in enumerate((AUDIO_RATE, 7 * AUDIO_RATE)):
        part = slice(start, start + 4 * AUDIO_RATE)
        assert np.linalg.lstsq(sound[part], heard[part])[0][talker] == pytest.approx(gain, abs=0.02)
