"""The wearable's signal path, on the host port: clocks, gaps, sound, models and the watchdog."""

import struct
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

import pyedge
from pyedge.core.native import native
from pyedge.device.link.requests import Command, RefusalError, Status
from pyedge.device.link.wearable import Loss
from pyedge.device.virtual.simulated import AUDIO_RATE, FS
from pyedge.errors import DeviceError
from pyedge.track import Flags
from tests.board.wearables import Bench, Played, as_if_from_the_device, clock_face, hiss

pytestmark = pytest.mark.filterwarnings("ignore:the decoder is no better")
EQUAL = (1 + 10 ** (-12 / 20)) / 2


@pytest.fixture(scope="module")
def suited(model):
    return as_if_from_the_device(model)


def beeps(numbers):
    """The first talker sounds for the first tenth of every second."""
    sound = np.zeros((len(numbers), 2))
    if numbers[0] % AUDIO_RATE < AUDIO_RATE // 10:
        sound[:, 0] = hiss(numbers)[:, 0]
    return sound


def assert_time_is_right(bench):
    """Each sound row holds the sample that its number says, unless it was bridged."""
    sound = bench.rows("losses") == 0
    offsets = Counter((bench.rows()[:, 0] - np.arange(len(sound)))[sound].tolist())
    assert offsets.total() - max(offsets.values()) <= bench.host.sensors().rows_bridged


# ---- Clocks ----


@pytest.mark.parametrize(
    ("drift", "audio_drift", "minutes"),
    [(0.005, 0, 60), (-0.005, 0, 3), (0, 0.005, 3), (0.025, 0, 3)],
)
@pytest.mark.slow
def test_eeg_and_envelopes_stay_together_on_separate_clocks(drift, audio_drift, minutes):
    def counting(numbers):
        return np.repeat(numbers[:, None] * pyedge.recording.MICROVOLTS_PER_COUNT, 16, axis=1)

    audio_rate, fs = AUDIO_RATE * (1 + audio_drift), FS * (1 + drift)
    bench = Bench(Played(beeps, counting), drift, audio_rate=audio_rate).start()
    for _ in range(minutes):
        bench.device.run(58)
        bench.run(2)
        bench.forget_the_sound()
    values = bench.rows()[bench.rows("losses") == 0]
    follows = np.diff(values[:, 0]) == 1
    onsets = values[1:][(values[1:, 16] > 0) & (values[:-1, 16] == 0) & follows, 0]
    lags = (onsets / fs * audio_rate / AUDIO_RATE + 0.5) % 1 - 0.5

    # A sample is converted within a period of its number, and its row ends with it.
    print(f"{len(lags)} beeps, from {lags.min() * 1e3:.2f} to {lags.max() * 1e3:.2f} ms")
    assert len(lags) >= 2 * minutes and np.abs(lags).max() <= 1.05 / FS
    assert np.ptp(lags) <= 1.05 / FS
    assert_time_is_right(bench)
    sensors = bench.host.sensors()
    assert sensors.rows_lost == 0 and sensors.measured_fs == pytest.approx(fs, abs=0.02)
    assert bench.device.adc.complaint() is None


def test_the_envelopes_are_those_of_the_cores_own_stage():
    numbers = np.arange(6 * AUDIO_RATE)
    swell = 1.2 + np.sin(2 * np.pi * numbers[:, None] / AUDIO_RATE * [4, 6])
    audio = (swell * hiss(numbers)).astype(np.int16)
    bench = Bench(Played(lambda numbers: audio[numbers], clock_face)).start()
    bench.run(4)
    for talker in (0, 1):
        made = bench.rows()[1:, 16 + talker]
        stage = native.Envelope(AUDIO_RATE, FS * 1000)
        expected = stage.push(np.ascontiguousarray(audio[:, talker]))[bench.rows()[1:, 0]]
        assert np.corrcoef(made, expected)[0, 1] > 0.95
        assert made.mean() == pytest.approx(expected.mean(), rel=0.01)


# ---- Gaps ----


def begin_an_upload(bench):
    bench.host.link.request(Command.BEGIN, struct.pack("<II", 9 * 4096, 0))


# Each fault, the mark that it must leave, and the least and most rows that it may cost.
FAULTS = {
    "the main loop overruns": (lambda b: b.device.hold(main_loop=0.9), Loss.EEG, 145, 235),
    "all interrupts stall": (lambda b: b.device.hold(0.4, 0.4, 0.4), Loss.EEG, 93, 106),
    "ten data-readies are missed": (lambda b: b.device.hold(eeg=0.044), Loss.EEG, 4, 8),
    "the audio stalls": (lambda b: b.device.hold(audio=0.3), Loss.AUDIO, 74, 80),
    "one block of audio is missed": (lambda b: b.device.hold(audio=0.0045), Loss.AUDIO, 1, 4),
    "flash is erased": (begin_an_upload, Loss.ERASE, 110, 120),
    "six status words are bad": (lambda b: b.device.adc.slip(0, 6), Loss.EEG, 1, 1),
    "the second chip's are": (lambda b: b.device.adc.slip(1, 8), Loss.EEG, 3, 3),
}


@pytest.mark.parametrize("erase_masks", [True, False])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_a_flagged_gap_and_time_stays_right(fault, erase_masks, suited):
    cause, mark, least, most = FAULTS[fault]
    drift = 0.02 if erase_masks else -0.005
    bench = Bench(Played(hiss, clock_face), drift, erase_masks=erase_masks).start(suited)
    bench.run(3.4)
    cause(bench)
    bench.run(4)

    losses = bench.rows("losses")
    assert least <= np.count_nonzero(losses & mark) <= np.count_nonzero(losses) <= most
    assert_time_is_right(bench)
    timing = suited.design.timing
    windows = (np.flatnonzero(losses) - timing.delay * timing.factor) // timing.window_samples
    flagged = np.flatnonzero(bench.results["flags"] & Flags.GAP)
    assert list(flagged) == sorted(set(windows)) and len(bench.results) >= 7
    assert not bench.results["correlation_q15"][flagged].any()
    bench.assert_the_hosts_bits(suited)
    assert bench.device.adc.complaint() is None and bench.host.sensors().restarts == 0


def test_time_stays_right_through_stalls_of_every_length_and_phase():
    bench, rng = Bench(Played(hiss, clock_face), 0.005).start(), np.random.default_rng(0)
    bench.run(1)
    for _ in range(400):
        bench.device.hold(*rng.integers(0, 2, 3) * 10 ** rng.uniform(-3.5, -0.5))
        bench.device.run(0.35)
        bench.run(rng.uniform(0.01, 0.05))
    assert 0.01 < np.mean(bench.rows("losses") != 0) < 0.2
    assert_time_is_right(bench)


def test_interrupts_that_creep_later_and_later_lose_no_row():
    bench = Bench(Played(hiss, clock_face)).start()
    bench.run(1)
    for lateness in (0.0009, 0.0018, 0.0027):  # each within a quarter period of the last
        wait = bench.device.adc.next_ready / 1e9 - bench.device.now + lateness
        bench.device.hold(eeg=wait)
        bench.device.run(wait + 0.0003)
    bench.run(1)
    assert (np.diff(bench.rows()[:, 0]) == 1).all() and bench.host.sensors().rows_bridged == 0


def test_a_short_delay_of_the_main_loop_loses_nothing():
    bench = Bench(Played(hiss, clock_face)).start()
    bench.run(1)
    bench.device.hold(main_loop=0.2)
    bench.run(1)
    assert not bench.rows("losses").any()


@pytest.mark.parametrize("chip", [0, 1])
def test_a_chip_that_browns_out_is_started_again(chip, suited):
    bench = Bench(Played(hiss, clock_face), 0.005).start(suited)
    bench.run(3)
    bench.device.adc.brown_out(round(bench.device.now * 1e9), chip)
    bench.run(5)
    losses, values = bench.rows("losses"), bench.rows()
    assert 1.0 < np.count_nonzero(losses) / FS < 1.6 and not losses[-2 * FS :].any()
    assert bench.host.sensors().restarts == 1

    # The chips start again in another phase, which moves the samples by less than a row.
    measured = ndimage.minimum_filter1d(losses == 0, 11)  # and not bridged
    assert np.ptp((values[:, 0] - np.arange(len(values)))[measured]) <= 1
    assert values[losses == 0, 8:16].std() > 100
    bench.assert_the_hosts_bits(suited)


def test_rows_that_the_host_is_too_late_for_are_marked():
    bench = Bench(Played(hiss, clock_face)).start()
    bench.device.run(5)
    bench.run(1)
    assert 2.9 < np.count_nonzero(bench.rows("losses") == Loss.LINK) / FS < 3.6
    assert_time_is_right(bench)


def test_a_loose_electrode_is_reported_and_masked(suited):
    def loose(numbers):
        eeg = clock_face(numbers)
        eeg[:, [2, 11]] = np.nan
        return eeg

    bench = Bench(Played(hiss, loose)).start(suited)
    bench.run(4)
    assert bench.host.sensors().leads_off == bench.host.rows().leads_off == (3, 12)
    assert bench.results["flags"][-1] & Flags.MASKED and not bench.rows("losses").any()


# ---- Sound ----


@pytest.mark.parametrize("state", ["no model", "a model", "no chips", "stopped", "hung"])
def test_the_sound_passes_unchanged_within_10_ms(state, suited):
    talkers = hiss(np.arange(3 * AUDIO_RATE))
    world = Played(lambda numbers: talkers[numbers], lambda numbers: np.zeros((len(numbers), 16)))
    bench = Bench(world, fitted=0 if state == "no chips" else 2, erase_masks=False)
    if state == "a model":
        bench.start(suited)
    elif state == "stopped":
        bench.host.stop()
    elif state == "hung":
        bench.device.hold(main_loop=1.9)
    bench.device.run(2.85 - bench.device.now)

    heard, mix = bench.heard, EQUAL * talkers.sum(axis=1)
    delay = np.argmax([heard[lag : lag + 8000] @ mix[:8000] for lag in range(800)])
    assert delay / AUDIO_RATE == bench.host.sensors().audio_delay <= 0.010
    assert np.abs(heard[delay:] - mix[: len(heard) - delay]).max() < 1.5


def test_a_loud_mix_is_limited_and_not_clipped():
    t = np.arange(4 * AUDIO_RATE) / AUDIO_RATE
    level = np.where((t >= 0.5) & (t < 0.85), 32767, 8000)  # too short for a squeal
    talkers = np.rint(level * np.sin(2 * np.pi * 440 * t))[:, None].repeat(2, axis=1)
    bench = Bench(Played(lambda numbers: talkers[numbers], clock_face))
    bench.host.choose("off")
    bench.device.run(3.9 - bench.device.now)
    heard = bench.heard[96:]
    mix = EQUAL * talkers.sum(axis=1)[: len(heard)]

    def distortion(sound):
        power = np.abs(np.fft.rfft(sound[9000:13000])) ** 2
        return 10 * np.log10(1 - power[110] / power.sum())

    print(f"{distortion(heard):.1f} dB; clipped, {distortion(mix.clip(-32768, 32767)):.1f} dB")
    assert distortion(heard) < -60 and distortion(mix.clip(-32768, 32767)) > -25
    assert 32000 < np.abs(heard).max() <= 32767

    # Even at the sudden onset the gain moves smoothly, and afterwards it returns to 1.
    clear = np.flatnonzero(np.abs(mix) > 5000)
    gain = heard[clear] / mix[clear]
    assert np.abs(np.diff(gain) / np.diff(clear)).max() < 0.015
    assert np.abs(heard - mix)[3 * AUDIO_RATE :].max() < 1.5
    assert bench.host.sensors().limited_samples > 0.5 * AUDIO_RATE


# ---- Models ----


def trained(fs=250, channels=16, talkers=2):
    run = pyedge.simulate(
        40, fs=fs, channels=channels, talkers=talkers, switch_every=10, strength=8
    )
    return as_if_from_the_device(pyedge.train(run))


UNSUITED = {
    "rate is 125 Hz": (lambda model: trained(fs=125), 1),
    "takes 8 channels": (lambda model: trained(channels=8), 2),
    "has 3 talkers": (lambda model: trained(talkers=3), 3),
    "gammatone envelopes": (lambda model: replace(model, envelope_kind="gammatone"), 4),
    "unknown envelopes": (lambda model: replace(model, envelope_kind=""), 4),
}


@pytest.mark.parametrize("cause", UNSUITED)
def test_an_unsuited_model_is_refused_by_host_and_by_firmware(cause, suited):
    make, reason = UNSUITED[cause]
    wrong, bench = make(replace(suited, block=trained().block)), Bench(Played(hiss, clock_face))
    bench.start(suited)
    before = bench.device.flash.copy()
    with pytest.raises(DeviceError, match=cause):
        bench.host.flash(wrong)
    assert np.array_equal(bench.device.flash, before)

    # A host that does not check, such as the first release's, cannot make it active either.
    request = bench.host.link.request
    request(Command.BEGIN, struct.pack("<II", len(wrong.block), 0))
    for at in range(0, len(wrong.block), 256):
        request(Command.UPLOAD, struct.pack("<I", at) + wrong.block[at : at + 256])
    with pytest.raises(RefusalError) as refusal:
        request(Command.COMMIT, {"device": b"\1", "gammatone": b"\2", "": b""}[wrong.envelope_kind])
    assert (refusal.value.status, refusal.value.detail[0]) == (Status.UNSUITED, reason)
    assert bench.host.identify().holds(suited.block) and bench.host.sensors().decoding


def test_a_bare_block_and_shuffled_channels_are_refused(suited):
    host = Bench(Played(hiss, clock_face)).host
    with pytest.raises(DeviceError, match="the model itself"):
        host.flash(suited.block)
    names = [f"ch{number}" for number in (2, 1, *range(3, 17))]
    with pytest.raises(DeviceError, match="in order"):
        host.flash(replace(suited, channels=names, layout=names))
    assert host.identify().active_size == 0


def test_a_stored_model_of_another_shape_is_never_fed(suited):
    two = Bench(Played(hiss, clock_face)).start(suited)
    one = Bench(Played(hiss, lambda numbers: clock_face(numbers)[:, :8]), chips=1)
    one.device.flash[:] = two.device.flash
    one.device.hold(main_loop=5)  # so that it boots again, from that flash
    one.device.run(6)
    assert one.host.identify().holds(suited.block)
    assert one.host.sensors().running and not one.host.sensors().decoding
    assert len(one.host.results()) == 0


def test_a_model_that_rots_stops_decoding_with_no_host(suited):
    bench = Bench(Played(hiss, clock_face)).start(suited)
    at = bench.device.flash.tobytes().index(suited.block) + len(suited.block) - 40
    bench.device.flash[at] ^= 1
    bench.device.run(62)
    assert not bench.host.sensors().decoding and bench.host.sensors().running
    assert bench.host.flash(suited) and bench.host.sensors().decoding


def test_a_host_can_borrow_the_decoder_and_it_comes_back(suited, recording):
    from pyedge.core.decoder import Stream
    from pyedge.device.link.stream import BoardCore

    bench = Bench(Played(hiss, clock_face)).start(suited)
    bench.run(2)
    stream = Stream(suited, BoardCore(bench.host, suited, check=True))  # against the host's bits
    stream.reset()
    assert len(stream.push(recording.eeg[:2000], recording.envelopes[:2000]).time) == 7
    sensors = bench.host.sensors()
    assert sensors.lent and not sensors.decoding and not sensors.steering
    bench.device.run(33)
    assert bench.host.sensors().decoding and bench.host.results()["index"][0] == 0


# ---- The watchdog and the link ----


@pytest.mark.parametrize("hung", ["main_loop", "audio"])
def test_the_watchdog_restarts_a_hung_wearable(hung, suited):
    bench = Bench(Played(hiss, clock_face)).start(suited)
    bench.device.run(10)
    assert bench.device.watchdog_restarts == 0
    bench.device.hold(**{hung: 1000})
    bench.device.run(6)
    assert bench.device.watchdog_restarts == 1
    assert list(bench.host.results()["index"][:2]) == [0, 1] and bench.heard[-8000:].std() > 1000
    with pytest.raises(DeviceError, match="restarted"):
        bench.host.rows()


@pytest.mark.parametrize(("fitted", "cause"), [(0, "first ADS1299"), (1, "second ADS1299")])
def test_a_missing_chip_is_named(fitted, cause):
    bench = Bench(Played(hiss, clock_face), fitted=fitted)
    with pytest.raises(DeviceError, match=cause):
        bench.host.start()
    bench.device.run(5)
    assert bench.host.sensors().restarts >= 3 and bench.device.watchdog_restarts == 0


def test_stop_ends_the_rows_and_start_counts_from_zero():
    bench = Bench(Played(hiss, clock_face)).start()
    bench.run(1)
    bench.host.stop()
    made = bench.host.sensors().rows
    bench.device.run(40)  # longer than the ticks take to wrap
    assert bench.host.sensors().rows == made and bench.device.adc.next_ready is None
    bench.start().run(1)
    assert FS <= len(bench.rows()) < 1.2 * FS and not bench.rows("losses").any()
    assert bench.device.adc.complaint() is None and bench.device.watchdog_restarts == 0


def test_a_cue_marks_the_rows_and_lapses_when_the_host_has_gone():
    bench = Bench(Played(hiss, clock_face)).start()
    bench.run(1)
    first = bench.host.cue(2)
    bench.run(12)
    cues = bench.rows("cues")
    assert not cues[:first].any() and (cues[first:] == 2).all() and bench.device.cue == 2
    bench.device.run(11)
    assert bench.device.cue == 0
