"""The stage `separate`, on real speech in a measured office."""

from importlib.util import find_spec

import numpy as np
import pytest
from scipy import signal

from pyedge.core.separator import HOP, RATE, Heard, Separator
from pyedge.simulation.room import Room, hear
from pyedge.sound.files import to_pcm
from pyedge.verification.sound import separation_checks, sweeping_gains
from tests.support import data, need

HOPS = RATE // HOP


@pytest.fixture(scope="module")
def scenes():
    need(find_spec("h5py") and find_spec("pystoi"), "h5py and pystoi are not installed")
    data("rooms/*.sofa"), data("speech/*.ogg")
    from bench import scenes

    return scenes


def run(ears):
    return Separator().push(to_pcm(ears), sweeping_gains(len(ears) // HOP))


def share(hops, flag, start=0, end=None):
    return np.mean(
        hops.scenes["heard"][round(start * HOPS) : end and round(end * HOPS)] & flag != 0
    )


def ratios(scenes, hops, voices, start, end):
    part = slice(start * RATE, end * RATE - HOP)
    return scenes.talker_ratios(hops.talkers[HOP:][part].astype(float), voices[part], 512)


def test_each_output_has_its_talker_12_db_above_the_other(scenes):
    voices = scenes.speech(60)
    ears = scenes.Scene((-45, 45)).ears(voices)
    assert scenes.talker_ratios(ears, voices).mean() < 5
    assert scenes.talker_ratios(scenes.talkers_in(ears), voices).min() >= 12


@pytest.mark.parametrize("talker", [0, 1])
@pytest.mark.slow
def test_steering_raises_estoi_at_both_ears_and_moves_nobody(talker, scenes):
    scene, voices = scenes.Scene((-45, 45)), scenes.speech(30)
    ears, alone = scene.ears(voices), scene.ears(voices * np.eye(2)[talker])
    steered = scenes.steered(ears, talker)
    assert (scenes.estoi(steered, alone) > scenes.estoi(ears, alone) + 0.03).all()

    def delay_of(voice, sound):
        """Between the ears, of the part of the sound that is this voice."""
        responses = signal.csd(voice[:, None], sound, nperseg=1024, axis=0)[1][:100]
        cross = responses[:, 0] * responses[:, 1].conj()
        return np.fft.fftshift(np.fft.irfft(cross / np.abs(cross), 1024)).argmax() - 512

    for voice in voices.T:
        assert abs(delay_of(voice, ears)) > 4
        assert delay_of(voice, steered) == pytest.approx(delay_of(voice, ears), abs=1)


def test_both_ears_get_the_same_gain_in_every_band(scenes):
    ears = scenes.Scene((-45, 45)).ears(scenes.speech(7))
    ears[6 * RATE :, 1] = -0.5 * ears[6 * RATE :, 0]
    part = slice(6 * RATE + 4 * HOP, 7 * RATE)
    steered = scenes.steered(ears, 1)[part]
    assert (steered - ears[part]).std() > 0.2 * ears[part].std()
    assert (steered[:, 1] + 0.5 * steered[:, 0]).std() < 2**-15  # rounding


@pytest.mark.parametrize("angles", [(45, -45), (60, 0), (-20, -70), (70, 20)])
@pytest.mark.parametrize("level", [1, 0.04])  # the second is 40 steps, as a MEMS microphone gives
def test_talker_1_is_the_one_further_left(angles, level, scenes):
    voices = scenes.speech(20)
    hops = run(level * scenes.Scene(angles).ears(voices))
    assert share(hops, Heard.APART, 4) > 0.95 and share(hops, Heard.WEARER, 4) < 0.02
    assert ratios(scenes, hops, voices[:, ::-1], 4, 20).min() > 4


@pytest.mark.parametrize(
    ("before", "turn"), [((-45, 45), 30), ((-45, 45), -30), ((0, 60), -30), ((-20, 20), 30)]
)
def test_the_order_survives_a_turn_of_the_head(before, turn, scenes):
    voices, is_after = scenes.speech(36), np.arange(36 * RATE)[:, None] >= 15 * RATE
    after = tuple(angle + turn for angle in before)
    hops = run(
        scenes.Scene(before).ears(voices * ~is_after) + scenes.Scene(after).ears(voices * is_after)
    )
    assert share(hops, Heard.APART, 21) > 0.9
    assert ratios(scenes, hops, voices, 21, 36).min() > 5


@pytest.mark.parametrize("angles", [(-45, 45), (20, 70), (-60, 0)])
@pytest.mark.parametrize("silent", [0, 1])
def test_the_order_survives_a_silence_of_20_s(angles, silent, scenes):
    voices = scenes.speech(45)
    voices[12 * RATE : 32 * RATE, silent] = 0
    ears = scenes.Scene(angles).ears(voices)
    hops, flags = run(ears), (Heard.TALKER_1, Heard.TALKER_2)
    assert share(hops, flags[1 - silent], 13, 32) > 0.8 and share(hops, flags[silent], 13, 32) < 0.2
    # In this office, a talker at 70° has an echo from 20° that sometimes passes for a talker.
    assert share(hops, Heard.APART, 23, 32) <= (0.35 if (angles, silent) == ((20, 70), 0) else 0)
    assert share(hops, Heard.APART, 35) > 0.9
    alone = hops.talkers[13 * RATE : 32 * RATE].std(axis=0)
    assert alone[1 - silent] > 2 * alone[silent]
    assert ratios(scenes, hops, voices, 32, 45).min() > 4


HOPELESS = {
    "one talker": lambda s, voices: s.Scene((-30,)).ears(voices[:, :1]),
    "one talker ahead": lambda s, voices: s.Scene((0,)).ears(voices[:, 1:]),
    "one talker in babble": lambda s, voices: s.Scene((45,), -10).ears(voices[:, :1]),
    "one direction": lambda s, voices: s.Scene((45, 45)).ears(voices),
    "only babble": lambda s, voices: s.babble(30),
    "a dead microphone": lambda s, voices: s.Scene((-45, 45)).ears(voices) * [1, 0],
    "a microphone that only hisses": lambda s, voices: np.c_[
        np.random.default_rng(0).normal(0, 1e-4, len(voices)), voices.sum(axis=1)
    ],
    "silence": lambda s, voices: 0 * voices,
}


@pytest.mark.parametrize("case", HOPELESS)
def test_it_says_when_it_cannot_tell_and_leaves_the_sound_alone(case, scenes):
    ears = HOPELESS[case](scenes, scenes.speech(30))
    hops = run(ears)
    assert share(hops, Heard.APART) == 0
    assert np.array_equal(hops.stereo[HOP:], to_pcm(ears)[:-HOP])


def test_a_microphone_that_dies_ends_the_steering(scenes):
    ears = scenes.Scene((-45, 45)).ears(scenes.speech(20))
    ears[10 * RATE :, 1] = 0
    hops = run(ears)
    assert share(hops, Heard.APART, 3, 10) == 1 and share(hops, Heard.APART, 10.5) < 0.01
    assert np.array_equal(hops.stereo[11 * RATE + HOP :], to_pcm(ears)[11 * RATE : -HOP])


@pytest.mark.parametrize("angles", [(-45, 45), (20, 70)])
def test_the_wearers_voice_is_neither_talker(angles, scenes):
    voices, own = scenes.speech(36), scenes.speech(36, [2])
    own[: 12 * RATE] = own[22 * RATE :] = 0
    mouth = scenes.office(0).copy()
    mouth[:40] = 0
    mouth[16] = 6  # 15 dB above a talker, with the room's echoes at their usual level
    hops = run(scenes.Scene(angles).ears(voices) + hear(own, [mouth])[: len(own)])
    assert share(hops, Heard.WEARER, 12, 22) > 0.7 and share(hops, Heard.WEARER, 23) < 0.02
    leaked = hops.talkers[12 * RATE : 22 * RATE].std() / 2**15
    assert leaked < 0.2 * 6 * own[12 * RATE : 22 * RATE].std()
    assert share(hops, Heard.APART, 23) > 0.9 and ratios(scenes, hops, voices, 23, 36).min() > 4


@pytest.mark.parametrize("delay", [0, 8, 64])
def test_close_microphones_lose_what_each_hears_of_the_other(delay, scenes):
    voices = scenes.speech(30)
    hops = run(voices + 10 ** (-10 / 20) * np.roll(voices[:, ::-1], delay, axis=0))
    assert share(hops, Heard.APART, 4) > 0.95 and ratios(scenes, hops, voices, 4, 30).min() > 15


@pytest.mark.parametrize("readers", [(0, 1), (1, 2), (2, 0)])
def test_clean_tracks_keep_their_bits(readers, scenes):
    voices = scenes.speech(90, readers)
    hops = run(voices)
    assert np.array_equal(hops.talkers[HOP:], to_pcm(voices)[:-HOP])
    assert share(hops, Heard.APART, 4) > 0.95


@pytest.mark.slow
def test_the_contract_holds_in_every_scene(scenes):
    for scene, _ in scenes.SCENES.values():
        checks = separation_checks(to_pcm(scene.ears(scenes.speech(20))), {})
        print(checks)
        assert all(check.passed for check in checks) and checks[1].snr_db > 40


def test_the_simulated_head_has_a_real_ones_delays_and_shadow(scenes):
    def cues(response):
        spectra = np.fft.rfft(response, 512, axis=0)
        delay = np.fft.fftshift(
            np.fft.irfft(spectra[:96, 0] * spectra[:96, 1].conj(), 512)
        ).argmax()
        return delay - 256, 10 * np.log10(np.divide(*(np.abs(spectra[64:160]) ** 2).sum(axis=0)))

    for angle in -70, -30, 0, 45:
        (delay, shadow), real = (
            cues(Room(reflection=0).response(angle)),
            cues(scenes.anechoic(angle)),
        )
        assert abs(delay - real[0]) <= 2 and shadow == pytest.approx(real[1], rel=0.5, abs=1.5)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pyedge.DataWarning")
def test_real_eeg_keeps_its_share_of_the_evidence(scenes):
    data("near-ear/*.npz")
    story, quiet = scenes.story(), {}
    clean = scenes.d_prime(scenes.envelopes_of(story, False))
    assert clean > 0.39
    for name, (scene, target) in scenes.SCENES.items():
        found = scenes.envelopes_of(scene.ears(story), True)
        kept = scenes.d_prime(found, quiet.setdefault(scene.angles, found)) / clean
        print(f"{name}: {kept:.1%}")
        assert kept >= target
