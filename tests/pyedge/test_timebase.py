"""The time base, on rows whose true times are known."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import ndimage

from pyedge.acquisition.counters import BYTE, DAISY, GANGLION, Counter, keeps_pace, recognise
from pyedge.acquisition.timebase import nominal_rate, place

MUSE = Counter(1, 2**16, samples=12)


@dataclass
class Rows:
    fs: float
    counter: Counter | None
    counts: np.ndarray
    arrival: np.ndarray
    taken: np.ndarray

    def place(self):
        return place(len(self.taken), self.fs, self.counter, self.counts, self.arrival)


def amplifier(events, fs=250, error=0.0, counter=BYTE, lumps=0.0, jitter=0.0, seed=0):
    """An amplifier that runs for some seconds before each (seconds, kind, length) event.

    It samples on its own clock and numbers its packets. The host's driver empties its buffer
    every `lumps` seconds, except in a stall, a little late, and stamps whole milliseconds.
    """
    period, packet = 1 / fs / (1 + error), counter.samples if counter else 1
    taken, numbers, stalls, now, number = [], [], [], 0.0, 0
    for seconds, kind, length in [*events, (5, "end", 0)]:
        rows = np.arange(round(seconds * fs / packet) * packet)
        taken.append(now + rows * period)
        numbers.append(number + rows)
        now, number = now + len(rows) * period, number + len(rows)
        lost = round(length * fs / packet) * packet if kind == "loss" else 0
        now += lost * period + length * (kind in ("pause", "restart"))
        number = 0 if kind == "restart" else number + lost
        stalls += [(now, min(length, 2.5))] * (kind == "stall")
    taken, counts = np.concatenate(taken), np.concatenate(numbers) // packet

    sent = taken[packet - 1 :: packet].repeat(packet)
    sent = (sent // lumps + 1) * lumps if lumps else sent
    for start, length in stalls:
        sent[(sent > start) & (sent < start + length)] = start + length
    deliveries, which = np.unique(sent, return_inverse=True)
    deliveries += np.random.default_rng(seed).uniform(0, jitter, len(deliveries))
    arrival = np.round(1.7e9 + np.maximum.accumulate(deliveries)[which], 3)
    return Rows(fs, counter, counts % (counter.modulus if counter else 1), arrival, taken)


def errors(rows, timeline):
    """Seconds by which each placed row is off, counted from the first."""
    off = (timeline.index / timeline.rate - rows.taken)[timeline.placed]
    return np.abs(off - off[0])


EVENTS = st.lists(
    st.tuples(
        st.floats(3, 15),
        st.sampled_from(["loss", "pause", "restart", "stall"]),
        st.floats(0.05, 2.5) | st.sampled_from([1.024, 2.048, 30.0]),
    ),
    max_size=4,
)
SCENES = st.builds(
    amplifier,
    EVENTS,
    fs=st.sampled_from([125, 200, 250, 256, 500, 1000]),
    error=st.floats(-0.02, 0.02),
    counter=st.sampled_from([None, BYTE, GANGLION, Counter(1, 2**16)]),
    lumps=st.just(0) | st.floats(0.004, 0.5),
    jitter=st.floats(0, 0.008),
    seed=st.integers(0, 99),
)


@given(SCENES)
def test_every_sample_lands_within_20_ms_or_is_flagged(rows):
    timeline = rows.place()
    assert errors(rows, timeline).max() <= 0.02
    assert (np.diff(timeline.index[timeline.placed]) > 0).all()
    # Flagging everything would pass too, so a break may cost only the lumps beside it.
    assert (~timeline.placed).sum() <= 3.5 * rows.fs * len(timeline.breaks)


@given(SCENES, st.floats(0.1, 0.9), st.sampled_from([-86_400, -3600, -7, 4000, 200_000]))
def test_that_holds_through_a_leap_of_the_clock_and_without_a_stated_rate(rows, share, leap):
    """A pause at the very moment of a leap leaves no trace, so the leap comes between events."""
    steps, lateness = np.diff(rows.taken), rows.arrival - rows.arrival[0] - rows.taken
    troubled = (steps > 2 / rows.fs) | (lateness[1:] > 0.6)
    calm = ~ndimage.maximum_filter1d(troubled, round(2.5 * rows.fs), mode="constant", cval=True)
    choices = np.flatnonzero(calm & (np.diff(rows.arrival) > 0)) + 1
    assume(len(choices))
    rows.arrival[choices[int(share * len(choices))] :] += leap
    timeline = rows.place()
    assert errors(rows, timeline).max() <= 0.02
    assert "clock" in [b.cause for b in timeline.breaks]
    assert (~timeline.placed).sum() <= 3.5 * rows.fs * len(timeline.breaks)
    assert nominal_rate(rows.arrival) == pytest.approx(rows.fs, rel=0.045)


@pytest.mark.parametrize("lumps", [0, 0.5])
@pytest.mark.parametrize(
    ("kind", "length", "causes"),
    [
        ("loss", 0.4, []),  # the counter shows all of it
        ("loss", 1.024, ["loss"]),
        ("loss", 5.3, ["loss"]),
        ("pause", 3.3, ["pause"]),
        ("restart", 0.1, ["restart"]),
        ("restart", 18.7, ["restart"]),
        ("stall", 2.3, []),
    ],
)
def test_loss_pause_restart_and_late_delivery_are_told_apart(kind, length, causes, lumps):
    rows = amplifier([(30.3, kind, length), (20, "end", 0)], error=0.002, lumps=lumps, jitter=0.003)
    timeline = rows.place()
    assert [b.cause for b in timeline.breaks] == causes
    assert timeline.placed.all() and errors(rows, timeline).max() < 0.005
    assert timeline.rate == pytest.approx(250.5, abs=0.02)


def test_small_losses_without_a_counter_do_not_add_up():
    rows = amplifier([(4, "loss", 0.012)] * 10, counter=None, lumps=0.016, jitter=0.002)
    timeline = rows.place()
    assert len(timeline.breaks) == 10 and errors(rows, timeline)[-1] < 0.005
    assert errors(rows, timeline).max() < 0.015


def test_a_backlog_that_overflowed_is_flagged_and_not_guessed():
    """The host stalls for 3 s. The first 0.5 s of rows were kept, and come when it wakes."""
    taken = np.r_[0:2625, 3250:6000] / 250
    arrival = np.where((taken >= 10) & (taken < 13), 13, taken)
    timeline = place(len(taken), 250, times=arrival)
    assert not timeline.placed[2500:2625].any() and timeline.placed.sum() > len(taken) - 135
    assert np.array_equal(timeline.index[timeline.placed], np.rint(taken * 250)[timeline.placed])


def test_a_backlog_that_catches_up_slowly_is_no_loss():
    index = np.arange(10_000)
    arrival = np.maximum(index / 250, np.where(index < 2500, 0, 12 + (index - 2500) / 350))
    timeline = place(len(index), 250, times=arrival)
    assert np.array_equal(timeline.index, index) and timeline.rate == pytest.approx(250)


def test_stamps_that_a_driver_spread_over_a_loss_do_not_hide_it():
    """BrainFlow spaces a Muse packet's rows evenly from the last packet's arrival to its own."""
    rows = amplifier([(20, "loss", 0.4), (20, "end", 0)], fs=256, counter=MUSE, jitter=0.02)
    ends = np.arange(11, len(rows.taken), 12)
    rows.arrival = np.interp(np.arange(len(rows.taken)), ends, rows.arrival[ends])
    timeline = rows.place()
    assert np.array_equal(timeline.index, np.rint(rows.taken * 256)) and not timeline.breaks


def test_a_clock_that_is_set_back_moves_no_sample():
    rows = amplifier([(20, "end", 0)], lumps=0.1)
    rows.arrival[3000:] -= 7
    timeline = rows.place()
    assert np.array_equal(timeline.index, np.arange(len(rows.taken)))
    assert [(b.cause, b.row) for b in timeline.breaks] == [("clock", 3000)]


def test_a_clock_that_wanders_says_by_how_much():
    index = np.arange(150_000)
    arrival = np.round(index / 250 + 0.03 * np.cos(2 * np.pi * index / 75_000), 2)
    timeline = place(len(index), 250, BYTE, index % 256, arrival)
    assert np.array_equal(timeline.index, index)
    assert timeline.wander == pytest.approx(0.06, abs=0.015)


def test_without_a_clock_a_restart_is_not_taken_for_a_loss():
    counts = np.r_[38:41, 0:100, 110:200]
    timeline = place(len(counts), 250, BYTE, counts)
    assert np.array_equal(timeline.index, np.r_[0:103, 113:203])
    assert [(b.cause, b.row, b.measured) for b in timeline.breaks] == [("restart", 3, False)]


def test_one_garbled_count_is_no_loss():
    counts = np.arange(500) % 256
    counts[100] = 7
    assert np.array_equal(place(500, 250, BYTE, counts).index, np.arange(500))


@pytest.mark.parametrize("counter", [None, BYTE])
@pytest.mark.parametrize("lumps", [0, 0.2])
def test_a_leap_of_hours_is_taken_for_the_clock_being_set(counter, lumps):
    rows = amplifier([(5, "pause", 7200)], counter=counter, lumps=lumps)
    timeline = rows.place()
    assert np.array_equal(timeline.index, np.arange(2500))
    assert [(b.cause, b.row, b.measured) for b in timeline.breaks] == [("clock", 1250, False)]


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        (np.arange(600) % 256, BYTE),
        (np.arange(0, 600, 2) % 256, DAISY),
        (np.arange(600) // 2 % 100 + 101, GANGLION),
        (np.arange(600) % 201, Counter(1, 201)),
        (np.arange(600) % 250, Counter(1, 250)),
        (np.arange(600) // 12 + 40_000, MUSE),
        (np.arange(600) + 100_000, Counter(1, 2**32)),
        (np.r_[0:48, 0:30], BYTE),  # a restart is no wrap
        (np.zeros(600), None),
        (np.random.default_rng(0).integers(0, 256, 600), None),
    ],
)
def test_a_counters_scheme_is_read_from_its_counts(counts, expected):
    assert recognise(counts.astype(float)) == expected


def test_a_counter_that_other_sensors_share_is_not_believed():
    packets = np.arange(200)
    skipping, times = (packets + packets // 4).repeat(16) % 256, np.arange(3200) / 250
    counter = Counter(1, 256, samples=16)
    assert not keeps_pace(counter, skipping, times, 250)
    assert keeps_pace(counter, skipping, times * 1.25, 250)  # a fifth was really lost


@pytest.mark.parametrize(("fs", "lumps"), [(256, 0), (256, 0.047), (250, 0.5), (1000, 0.016)])
def test_the_nominal_rate_is_found_through_lumps_and_a_pause(fs, lumps):
    error = 0.004 if lumps else 0
    rows = amplifier([(10, "pause", 60)], fs=fs, error=error, lumps=lumps)
    assert nominal_rate(rows.arrival) == fs
