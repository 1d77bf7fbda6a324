import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile

import pyedge
from bench.alignment import NEAR_THE_EARS, out_of_step, unrelated
from pyedge import DataWarning, InputError
from pyedge.formats.loading import join
from pyedge.io import load_all
from pyedge.simulation.listener import Listener
from pyedge.simulation.speech import babble
from pyedge.sound import with_audio
from pyedge.sound.envelopes import with_envelope
from pyedge.training.alignment.find import moved
from tests.support import cli, d_prime, data, five_folds, held_out, margins, refused

OWN = 0.13  # seconds of an offset that may be the listener's own latency


@pytest.fixture(scope="module")
def clear():
    """Short and strong, so that a search is quick and its answer certain."""
    return pyedge.simulate(120, channels=6, strength=6, switch_every=30, seed=5)


def held_out_d_prime(recording, folds=None):
    track = held_out(folds or five_folds(recording), recording)
    return d_prime(margins(track, recording))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pyedge.DataWarning")
def test_it_wins_back_nine_tenths_of_real_listeners_d_prime(near_ear):
    offsets = [1.5, -1.5, 0.8, -0.7, 0.3, -0.25, 1.1, -1.2, 0.5]
    slips = 1e-3 * np.array([-1, 1, 0.5, -0.5, 1, -1, 0, 0.2, -0.8])
    whole = spoilt = won = 0
    for (recording, folds), offset, slip in zip(near_ear, offsets, slips, strict=True):
        given = out_of_step(recording, offset, slip)
        whole += held_out_d_prime(recording, folds)
        spoilt += held_out_d_prime(given)
        won += held_out_d_prime(pyedge.align(given).recording)
    assert spoilt < 0.4 * whole and won >= 0.9 * whole


@pytest.mark.slow
def test_without_labels_a_weak_listener_who_switched_once_is_found(near_ear):
    """The talkers' sum alone leaves this one below chance."""
    found = pyedge.align(replace(out_of_step(near_ear[8][0], -1, 0.0006), attended=None))
    assert found.significant and found.offset == pytest.approx(-1, abs=OWN)
    assert found.recording.attended is None


@pytest.mark.slow
def test_no_real_listener_is_moved_by_their_own_latency(near_ear):
    found = [pyedge.align(recording) for recording, _ in near_ear]
    assert all(f.recording is recording for f, (recording, _) in zip(found, near_ear, strict=True))
    assert [(f.offset, f.slip) for f in found if f.significant][:8] == [(0, 0)] * 8


@pytest.mark.slow
def test_unrelated_real_eeg_passes_at_most_one_time_in_twenty(near_ear):
    """The sound repeats as the true response does, which a null of shuffled pieces would miss."""
    rng, claims = np.random.default_rng(0), 0
    for recording, _ in near_ear * 9:
        given = unrelated(recording, rng, repeats=True).crop(0, 200).pick(range(1, 17, 2))
        found = pyedge.align(given)
        claims += found.significant
        assert found.significant or found.recording is given
    assert claims <= 81 / 20


@pytest.mark.slow
def test_the_null_holds_where_eeg_and_sound_are_both_mostly_missing():
    p_values = []
    for seed in range(20):
        given = pyedge.simulate(150, fs=32, channels=3, strength=0, seed=seed)
        given = replace(given, attended=None) if seed % 2 else given
        given.eeg[50 * 32 :], given.envelopes[50 * 32 :] = np.nan, 0
        p_values.append(pyedge.align(given).p_value)
    assert np.median(p_values) > 0.25 and sum(p <= 0.02 for p in p_values) <= 1


@pytest.mark.parametrize("has_labels", [True, False])
def test_two_real_talkers(has_labels):
    recording = join(load_all(data("two-talker/*.npz")), "")
    recording = recording.pick(NEAR_THE_EARS) if has_labels else replace(recording, attended=None)
    found = pyedge.align(out_of_step(recording, -0.9, 0.001))
    assert found.significant and found.offset == pytest.approx(-0.9, abs=OWN)
    assert found.slip == pytest.approx(0.001, abs=3e-4)


@pytest.mark.parametrize(("mains", "has_labels"), [(50, True), (60, False)])
@pytest.mark.slow
def test_a_raw_amplifiers_faults_at_the_strength_of_real_eeg(mains, has_labels):
    recording = pyedge.simulate(500, mains=mains, listener=7)
    eeg, rng = recording.eeg, np.random.default_rng(0)
    eeg[:, 0], eeg[:, 1], eeg[20_000:70_000, 2], eeg[90_000:, 3] = 187_500, np.nan, -187_500, np.nan
    eeg[40_000:50_000] = np.nan
    for start in rng.integers(0, len(eeg), 40):
        eeg[start : start + rng.integers(1, 200)] = np.nan
    for start in rng.integers(0, len(eeg), 20):
        eeg[start:, rng.integers(4, 16)] += rng.normal(0, 5000)  # an electrode pops
    given = out_of_step(recording, 1.3, -0.002)
    given.envelopes[5000], given.envelopes[6000:6100] = 1e6, np.nan
    found = pyedge.align(given if has_labels else replace(given, attended=None))
    assert found.significant and found.offset == pytest.approx(1.3, abs=OWN)
    assert found.slip == pytest.approx(-0.002, abs=2e-4)
    assert np.array_equal(found.recording.eeg, eeg, equal_nan=True)
    assert np.isnan(found.recording.envelopes).sum() == 200


@pytest.mark.parametrize("fs", [8, 20, 45, 1000])
def test_any_rate_with_one_channel_and_one_band_passed_talker(fs):
    rng = np.random.default_rng(0)
    sound = np.repeat(rng.normal(size=1000), max(fs // 16, 1))
    sound = np.tile(sound, 3)[: 60 * fs] * rng.normal(size=60).repeat(fs)
    eeg = np.roll(sound, round((0.14 + 0.75) * fs)) + rng.normal(size=len(sound))
    found = pyedge.align(pyedge.Recording(eeg, fs, sound))
    assert found.significant and found.offset == pytest.approx(0.75, abs=0.02 + 1 / fs)


def test_moving_puts_a_click_and_a_switch_where_the_formula_says():
    envelopes, labels = np.zeros((10_000, 2), np.float32), np.repeat([1, 2], 5000)
    envelopes[4998:5003, 1] = [1, 3, 4, 3, 1]
    given = pyedge.Recording(np.ones(10_000), 100, envelopes, labels, events=[(50, "start")])
    after = moved(given, 1.5, 0.002)
    assert after.envelopes[:, 1].argmax() == (after.attended == 2).argmax() == 5160
    assert after.envelopes.min() == 0 and after.envelopes.max() == pytest.approx(4)
    assert set(after.attended[:150]) == {0} and after.attended[150] == 1
    assert after.events == given.events and after.eeg is given.eeg
    assert np.array_equal(moved(given, -1.5, 0).envelopes[:-150], envelopes[150:])


@pytest.mark.parametrize("kind", ["device", "gammatone"])
def test_the_offset_is_converts_and_envelopes_taken_anew_stay_in_step(kind, tmp_path):
    rng, audio = np.random.default_rng(0), [tmp_path / "a.wav", tmp_path / "b.wav"]
    for path, pitch in zip(audio, (110, 190), strict=True):
        soundfile.write(path, babble(100, 8000, pitch, rng), 8000)
    blank = pyedge.Recording(np.zeros((12_500, 4)), 125, measured_fs=126.0)
    heard = with_audio(blank, audio, 1.4, kind, slip=0.002).envelopes
    head, labels = Listener(4), np.ones(12_500, int)
    eeg = head.background(12_500, 126, rng) + 10 * head.response(heard, labels, 126)
    given = with_audio(replace(blank, eeg=eeg), audio, 0.4, kind, slip=-0.0005)

    found = pyedge.align(given)
    assert found.recording.audio_start == pytest.approx(1.4, abs=OWN)
    assert found.recording.audio_start == pytest.approx(0.4 + found.offset, abs=0.002)
    assert found.recording.audio_slip == pytest.approx(0.002, abs=5e-4)
    anew = with_envelope(replace(found.recording, envelope_kind=""), kind).envelopes
    assert np.corrcoef(anew[:, 0], found.recording.envelopes[:, 0])[0, 1] > 0.99
    assert pyedge.align(found.recording).recording is found.recording


def test_the_edge_of_the_search_is_named_and_a_wider_one_finds_more(clear):
    with pytest.warns(DataWarning, match="offset is at the edge"):
        pyedge.align(out_of_step(clear, 0.7), max_offset=0.6, max_slip=0)
    given = out_of_step(clear, -12, 0.008)
    assert not pyedge.align(given).significant
    found = pyedge.align(given, 15, 0.01)
    assert (found.offset, found.slip) == (
        pytest.approx(-12, abs=OWN),
        pytest.approx(0.008, abs=5e-4),
    )


def test_what_cannot_be_aligned_is_named(clear):
    for given, options, cause in [
        (replace(clear, envelopes=None, attended=None), {}, "no sound"),
        (replace(clear, envelopes=np.ones_like(clear.envelopes)), {}, "never change"),
        (replace(clear, eeg=clear.eeg * np.nan), {}, "flat, railed or missing"),
        (clear.crop(0, 5), {}, "too short"),
        (clear, {"max_offset": np.nan}, "max_offset is nan"),
        (clear, {"max_slip": 0.3}, "0.001 is 0.1 %"),
        ([], {}, "one Recording"),
        ([clear, replace(clear, listener="other")], {}, "align it apart"),
    ]:
        with pytest.raises(InputError, match=cause):
            pyedge.align(given, **options)


@pytest.mark.slow
def test_the_command_draws_writes_and_gives_a_live_rigs_latency(clear, tmp_path):
    """EEG that arrives 0.5 s later than `--latency` allowed for meets sound from 0.5 s too late."""
    given, fixed = tmp_path / "given.npz", tmp_path / "fixed.npz"
    replace(out_of_step(clear, 0.5), latency=0.02).save(given)
    shown = cli("align", given, "-o", fixed, "--channels", "1-4", "--plot", tmp_path / "a.png")
    after = pyedge.load(fixed)
    assert after.latency == pytest.approx(0.52, abs=OWN)
    assert f"give --latency {after.latency:.2f}." in shown.stdout
    assert np.array_equal(after.eeg, clear.eeg) and after.channels == clear.channels
    peak = shown.stdout.splitlines()[1].partition("|")[2].index("#")
    assert peak / 16 - 2 == pytest.approx(0.5, abs=0.2)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")

    again = json.loads(cli("align", fixed, "--json").stdout)
    assert (again["significant"], again["offset"], again["latency"]) == (True, 0, after.latency)
    assert "png, svg, pdf" in refused("align", given, "--plot", tmp_path / "a.doc")


def test_the_command_moves_nothing_without_a_response(tmp_path):
    given = pyedge.simulate(60, channels=2, strength=0)
    given.save(tmp_path / "a.npz")
    shown = cli("align", tmp_path / "a.npz", "-o", tmp_path / "b.npz")
    assert "No response" in shown.stdout and "--latency" not in shown.stdout
    assert "unchanged" in shown.stderr
    assert np.array_equal(pyedge.load(tmp_path / "b.npz").envelopes, given.envelopes)
