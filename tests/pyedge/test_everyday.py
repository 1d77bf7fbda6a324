"""What the wearer hears from the whole engine in everyday scenes, with real speech and EEG."""

from functools import partial
from importlib.util import find_spec

import numpy as np
import pytest
import soundfile

import pyedge
from pyedge.core.separator import RATE, Separator
from pyedge.simulation.room import Room, hear
from pyedge.sound.files import to_pcm
from pyedge.track import Flags
from tests.support import data, need


@pytest.fixture(scope="module")
def everyday():
    need(find_spec("h5py") and find_spec("pystoi"), "h5py and pystoi are not installed")
    data("rooms/*.sofa"), data("readers/*.flac"), data("speech/*.ogg")
    from bench import everyday

    return everyday


def readers(everyday, seconds, *numbers):
    return np.column_stack([everyday.reader(seconds, number) for number in numbers])


def believing(ears, talker, until=np.inf):
    """What is heard, and the results, when the evidence is for one talker up to some second."""
    engine, heard, windows = pyedge.Engine(None, RATE, "ears"), [], []
    for second, block in enumerate(ears.reshape(-1, RATE, 2)):
        heard.append(engine.audio(block))
        windows.append(engine.evidence(np.eye(2)[talker] * (second < until)))
    sound = np.roll(np.vstack(heard), -engine.delay, axis=0) / 2**15
    return sound, pyedge.Track.concatenate(windows)


# A little under what each scene gives. The manual says which fall short of their targets.
LEADS = 6.5, 5.0, 3.3, 5.5, 6.0, 1.7, 2.2


@pytest.mark.slow
@pytest.mark.parametrize("number", range(len(LEADS)))
def test_real_eeg_gives_the_attended_talker_the_lead(number, everyday):
    data("near-ear/*.npz")
    name, (scene, _) = list(everyday.SCENES.items())[number]
    lead, down = everyday.gains(scene.images(everyday.attended_first())).mean(axis=0)
    print(f"{name}: {lead:.1f} dB, and over 6 dB down for {down:.1%}")
    assert lead >= LEADS[number] and down <= 0.06


def test_the_measure_finds_gains_that_are_known(everyday):
    images = everyday.Everyday((-30, 20, 70), third="music").images(readers(everyday, 14, 0, 1))
    heard = np.tensordot(10 ** (np.array([-7, -9, -13]) / 20), images, 1)
    assert everyday.Gain.of(images, heard) == pytest.approx((4, 1))


ROOMS = {
    "office": lambda e: e.office,
    "stairway at 2 m": lambda e: partial(e.stairway, metres=2),
    "a lively hall": lambda e: Room(0.88, (9, 7.5, 3.4), (3.5, 3.1, 1.3), 2.0, 0.095).response,
}


@pytest.mark.parametrize("room", ROOMS)
@pytest.mark.parametrize("level", [1, 0.04])  # the second is a MEMS microphone's
def test_natural_speech_is_steered_in_any_room(room, level, everyday):
    scene = everyday.Everyday((-30, 45), ROOMS[room](everyday))
    images = level * scene.images(readers(everyday, 30, 2, 5))
    for talker in 0, 1:
        heard, _ = believing(images.sum(axis=0), talker)
        assert everyday.Gain.of(images[[talker, 1 - talker]], heard).lead > 3


@pytest.mark.parametrize("room", ROOMS)
def test_a_lone_talkers_echo_is_no_second_talker(room, everyday):
    for number, angle in enumerate((-90, -45, -15, 0, 30, 75)):
        voice = readers(everyday, 20, number)
        image = everyday.Everyday((angle,), ROOMS[room](everyday)).images(voice)
        for talker in 0, 1:
            heard, _ = believing(image[0], talker)
            assert np.nanmin(everyday.gains_db(image, heard)) > -1


def test_music_is_no_reason_to_turn_a_lone_talker_down(everyday):
    sources = np.c_[readers(everyday, 30, 3), everyday.music(30)]
    images = everyday.Everyday((25, -55)).images(sources)
    heard, _ = believing(images.sum(axis=0), 0)
    assert np.nanmean(everyday.gains_db(images, heard)[10:, 0]) > -1
    scenes = Separator().push(to_pcm(images.sum(axis=0))).scenes[5000:]
    assert scenes["third_q7"].mean() > 64


@pytest.mark.parametrize("third", ["music", "talker"])
def test_a_third_source_takes_neither_talkers_place(third, everyday):
    images = everyday.Everyday((-25, 35, 85), third=third).images(readers(everyday, 40, 1, 4))
    for talker in 0, 1:
        heard, _ = believing(images.sum(axis=0), talker)
        gains = np.nanmean(everyday.gains_db(images, heard)[20:], axis=0)
        assert gains[talker] > -4 and gains[talker] - gains[1 - talker] > 2


def test_people_who_take_turns_on_one_side_are_one_talker(everyday):
    voices, second = readers(everyday, 42, 0, 1, 2), np.arange(42 * RATE) // RATE
    voices[:, :2] *= second[:, None] // 7 % 2 == [0, 1]
    images = everyday.Everyday((-65, -20, 40)).images(voices)
    heard, track = believing(images.sum(axis=0), 0)
    first, second, other = np.nanmean(everyday.gains_db(images, heard)[10:], axis=0)
    assert min(first, second) - other > 4 and not (track.flags & Flags.RENUMBERED).any()


def test_the_belief_survives_a_turn_of_the_head(everyday):
    voices, is_after = readers(everyday, 30, 4, 1), np.arange(30 * RATE)[:, None] >= 15 * RATE
    before, after = (
        np.array(
            [
                hear(v[:, None], [everyday.office(a)])[: len(v)]
                for v, a in zip(part.T, seats, strict=True)
            ]
        )
        for part, seats in ((voices * ~is_after, (-60, 10)), (voices * is_after, (-15, 55)))
    )
    images = (before + after) * 0.03 / (before + after).std(axis=(1, 2), keepdims=True)
    heard, track = believing(images.sum(axis=0), 1, until=15)
    gains = np.nanmean(everyday.gains_db(images, heard)[34:], axis=0)
    assert gains[1] - gains[0] > 4 and not (track.flags[5:] & (Flags.GAP | Flags.RENUMBERED)).any()


def walking(everyday, start, end):
    """One reader walks between the 10th and the 16th second, and another stands at -10°."""
    voices, seats = readers(everyday, 30, 0, 1), np.arange(-90, 91, 5)
    voices *= 0.03 / voices.std(axis=0)
    angles = np.interp(np.arange(len(voices)) / RATE, (10, 16), (start, end))
    parts = voices[:, :1] * np.maximum(1 - np.abs(angles[:, None] - seats) / 5, 0)
    used = parts.any(axis=0)
    responses = [everyday.office(seat) for seat in (*seats[used], -10)]
    return hear(np.c_[parts[:, used], voices[:, 1]], responses)[: len(voices)]


def test_a_talker_who_walks_past_the_other_is_told_of(everyday, tmp_path):
    ears = walking(everyday, -60, 30)
    soundfile.write(tmp_path / "ears.wav", ears, RATE)
    with pytest.warns(pyedge.DataWarning, match="may have changed numbers at 1[4-9] s"):
        (second,) = pyedge.separate(tmp_path / "ears.wav", tmp_path / "talkers.wav").renumbered
    track = believing(ears, 0)[1]
    assert track.time[track.flags & Flags.RENUMBERED != 0].tolist() == [np.ceil(second)]
    assert not (believing(walking(everyday, -80, -45), 0)[1].flags & Flags.RENUMBERED).any()


def test_every_path_tells_of_it_in_the_same_windows(everyday, tmp_path):
    soundfile.write(tmp_path / "ears.wav", walking(everyday, -60, 30), RATE)
    room = pyedge.simulate(90, strength=8, switch_every=15, ears=tmp_path / "room.wav")
    model = pyedge.train(pyedge.sound.with_ears(room, tmp_path / "room.wav", kind="device"))
    with pytest.warns(pyedge.DataWarning, match="changed numbers"):
        heard = pyedge.sound.with_ears(room.crop(0, 30), tmp_path / "ears.wav", kind="device")
    rendered = pyedge.sound.render(model, heard, None, tmp_path / "heard.wav")
    engine = pyedge.Engine(model, input="ears")
    engine.eeg(heard.eeg)
    engine.audio(soundfile.read(tmp_path / "ears.wav", dtype="int16")[0])
    flags = engine.poll().flags
    assert (flags & Flags.RENUMBERED).any() and np.array_equal(flags, rendered.flags[: len(flags)])


def test_a_microphone_of_the_opposite_polarity_is_allowed_for_and_named(everyday, tmp_path):
    ears, found = everyday.Everyday((-50, 10)).images(readers(everyday, 20, 2, 3)).sum(axis=0), []
    soundfile.write(tmp_path / "right.wav", ears, RATE)
    soundfile.write(tmp_path / "wrong.wav", ears * [1, -1], RATE)
    assert not pyedge.separate(tmp_path / "right.wav", tmp_path / "a.wav").inverted
    with pytest.warns(pyedge.DataWarning, match="opposite polarities"):
        assert pyedge.separate(tmp_path / "wrong.wav", tmp_path / "b.wav").inverted
    for name in "a.wav", "b.wav":
        found.append(soundfile.read(tmp_path / name)[0][6 * RATE :])
    assert np.corrcoef(found[0].T, found[1].T)[[0, 1], [2, 3]] == pytest.approx([1, -1], abs=0.03)
