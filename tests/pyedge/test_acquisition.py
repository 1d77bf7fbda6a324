"""Counters, clocks and gaps, on rows whose true place and time are known."""

import numpy as np
import pytest

from pyedge import DataWarning
from pyedge.acquisition.clock import Clock
from pyedge.acquisition.counters import BYTE, GANGLION, Counter
from pyedge.acquisition.gaps import GapFiller
from pyedge.acquisition.sequence import Sequencer
from tests.pyedge.test_timebase import MUSE, amplifier


def arrivals(index, fs, lumps):
    """Each lump comes at once, a little after its last sample."""
    lump = np.ceil(index / fs / lumps).astype(int)
    return lump * lumps + np.random.default_rng(0).exponential(0.003, lump.max() + 1)[lump]


def place(counter, fs, counts, times, chunk=7):
    sequencer, parts = Sequencer(fs, 1, counter), []
    for start in range(0, len(times), chunk):
        rows = slice(start, start + chunk)
        final = rows.stop >= len(times)
        parts.append(sequencer.push(times[rows, None], counts[rows], times[rows], final).index)
    return np.concatenate(parts)


@pytest.mark.parametrize("drift", [-0.01, 0.0013, 0.01])
@pytest.mark.slow
def test_the_clock_sees_through_half_second_lumps(drift):
    index, clock, true_fs = np.arange(150_000), Clock(250), 250 * (1 + drift)
    times, errors = arrivals(index, true_fs, 0.5), []
    for lump in np.split(index, np.flatnonzero(np.diff(times)) + 1):
        clock.observe(lump, times[lump])
        errors.append(np.abs(clock.time_of(lump) - lump / true_fs).max())
    assert max(errors) < 0.025 and max(errors[40:]) < 0.005
    assert clock.rate == pytest.approx(true_fs, abs=0.01)


@pytest.mark.parametrize("lumps", [0.004, 0.5])
@pytest.mark.parametrize("lost", [1, 40, 256, 300, 512, 2500])
@pytest.mark.slow
def test_every_loss_is_counted_whole_turns_included(lost, lumps):
    index = np.r_[0:3030, 3030 + lost : 6000 + lost]
    assert np.array_equal(place(BYTE, 250, index % 256, arrivals(index, 252.5, lumps)), index)


@pytest.mark.parametrize("pause", [1.024, 2.1])
def test_a_host_that_falls_behind_is_no_loss(pause):
    index = np.arange(5000)
    times = arrivals(index, 250, 0.016)
    times[(times > 8) & (times < 8 + pause)] = 8 + pause
    assert np.array_equal(place(BYTE, 250, index % 256, times), index)


@pytest.mark.parametrize("first_id", [0, 1, 101])
def test_a_ganglion_has_two_samples_to_an_id(first_id):
    index = np.r_[0:500, 506:1200]
    assert np.array_equal(place(GANGLION, 200, index // 2 % 100 + first_id, index / 200), index)


def live_errors(rows, chunk=7, **options):
    """Seconds by which the live clock has each row that it passes, and the share that it does."""
    sequencer, errors = Sequencer(rows.fs, 1, rows.counter, **options), []
    for start in range(0, len(rows.taken), chunk):
        part, final = slice(start, start + chunk), start + chunk >= len(rows.taken)
        arrival = rows.arrival[part] - 1.7e9
        placed = sequencer.push(rows.taken[part, None], rows.counts[part], arrival, final)
        late = placed.eeg[:, 0] > 6  # the line needs some seconds to find the rate
        errors.append((sequencer.clock.time_of(placed.index) - placed.eeg[:, 0])[late])
    return np.abs(np.concatenate(errors)), sum(map(len, errors)) / (rows.taken > 6).sum()


@pytest.mark.parametrize("counter", [None, BYTE, MUSE], ids=str)
@pytest.mark.parametrize("lumps", [0, 0.3])
@pytest.mark.parametrize(
    "event", [("loss", 0.4), ("loss", 3), ("pause", 0.4), ("restart", 0.3), ("stall", 2)], ids=str
)
@pytest.mark.slow
def test_live_rows_keep_their_times_whatever_happens(event, lumps, counter):
    scene = {"error": 0.005, "counter": counter, "lumps": lumps, "jitter": 0.003}
    errors, share = live_errors(amplifier([(12.2, *event), (8, "end", 0)], **scene))
    # Where lumps beat against packets, only the packet's length is certain.
    assert errors.max() < (0.048 if lumps and counter == MUSE else 0.02) and share > 0.95


def live_places(arrival):
    """Of a Cyton's rows, none of which was lost."""
    sequencer, rows = Sequencer(250, 1, BYTE), np.arange(len(arrival))
    parts = np.array_split(rows, len(rows) // 7)
    placed = [sequencer.push(p[:, None], p % 256, arrival[p], p is parts[-1]) for p in parts]
    return np.concatenate([part.index for part in placed]).tolist()


def test_a_backlog_that_drains_slowly_is_no_loss():
    taken = np.arange(5000) / 250
    arrival = np.where(taken < 8, taken, np.maximum(taken, 9.5 + (taken - 8) / 1.5))
    assert live_places(arrival) == list(range(5000))


def test_late_rows_at_the_end_are_kept_unless_a_turn_may_be_lost():
    taken = np.arange(300) / 250
    assert live_places(np.where(taken < 0.92, taken, 1.8)) == list(range(300))
    with pytest.warns(DataWarning, match="the last 70 samples"):
        assert live_places(np.where(taken < 0.92, taken, 2.5)) == list(range(230))


def test_a_fast_board_loses_whole_turns_within_a_fraction_of_a_second():
    errors, share = live_errors(amplifier([(8, "loss", 0.256)], fs=1000, jitter=0.003), 20)
    assert errors.max() < 0.005 and share == 1


def test_an_unproven_counter_is_learnt_or_given_up():
    rows = amplifier([(8, "loss", 0.008)], counter=Counter(1, 250))
    rows.counter = BYTE  # as it was wrongly expected to be
    assert live_errors(rows, proven=False)[0].max() < 0.002
    rows.counts[:] = 0
    with pytest.warns(DataWarning, match="counter does not follow"):
        assert live_errors(rows, proven=False)[0].max() < 0.02


@pytest.mark.parametrize("mains", [50, 60])
@pytest.mark.parametrize("fs", [125, 250])
def test_short_gaps_are_filled_through_mains_and_long_ones_left(fs, mains):
    rng, t = np.random.default_rng(0), np.arange(5000)[:, None] / fs
    eeg = (
        1e5
        + 160 * t
        + 1000 * np.sin(2 * np.pi * mains * t + [0, 1])
        + 10 * np.sin(2 * np.pi * 3 * t)
    )
    kept = rng.random(5000) > 0.01
    kept[:50], kept[1000:1005], kept[2000:2100], kept[-1] = True, False, False, True
    filler, chunks = GapFiller(fs, 2), np.array_split(np.flatnonzero(kept), 700)
    whole = np.concatenate([filler.push(c, eeg[c], fs, c is chunks[-1]) for c in chunks])

    assert np.array_equal(whole[kept], eeg[kept])
    assert np.isnan(whole[2000:2100]).all() and np.isnan(whole[:, 0]).sum() <= 102
    assert np.nanmax(np.abs(whole - eeg)) < 5  # a straight line errs by 700 or more
    assert filler.lost == (~kept).sum()


def test_the_clock_recovers_when_the_hosts_is_set_back():
    index, clock = np.arange(10_000), Clock(250)
    times = index / 250 - 3.0 * (index >= 5000)
    for part in np.split(index, 200):
        clock.observe(part, times[part])
    assert clock.time_of(index[-1:]) == pytest.approx(times[-1]) and clock.rate == pytest.approx(
        250
    )
