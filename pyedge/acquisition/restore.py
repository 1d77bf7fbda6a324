"""From a file's rows as they came to an unbroken recording, saying what was mended."""

from dataclasses import replace

import numpy as np

from pyedge.acquisition.clock import PRECISION
from pyedge.acquisition.counters import DAISY, Counter, keeps_pace, recognise
from pyedge.acquisition.daisy import BANK, HalfRowMender
from pyedge.acquisition.gaps import LONGEST_FILLED_SECONDS, fill_short_gaps
from pyedge.acquisition.timebase import Break, Timeline, place, stated_rate
from pyedge.arguments.arrays import MAX_FS, MIN_FS
from pyedge.errors import InputError, listed, warn
from pyedge.recording import Event, Recording, retimed

_MAX_VALUES = 2**30
_USUAL_CLOCK_ERROR = 0.005  # which users of a Cyton report
_WRONG_RATE = 0.05  # more than any clock drifts


def restore(rows: Recording, timeline: Timeline, fill: bool = True) -> Recording:
    """Put each row at its place. Short gaps are filled, and long ones are NaN.

    In `rows` a sample is a row of the file, and so is the sample at which an event lies.
    The rows' own arrays may be filled in place. Without `fill`, NaN is meant, and stays.
    """
    index, placed, length = timeline.index, timeline.placed, int(timeline.index[-1]) + 1
    if length * rows.eeg.shape[1] > min(_MAX_VALUES, 1000 * rows.eeg.size + 10**7):
        raise InputError("its times leave gaps far longer than its data; split the file at them")
    is_plausible = timeline.rate is not None and abs(timeline.rate / rows.fs - 1) < 0.25
    rate = timeline.rate if timeline.rate and is_plausible else rows.fs

    def spread(values: np.ndarray) -> tuple[np.ndarray, int]:
        if length > len(index) or not placed.all():
            values, came = np.full((length, values.shape[1]), np.nan), values
            values[index[placed]] = came if placed.all() else came[placed]
        if not fill:
            return values, length - len(index)
        broken = np.isnan(values.sum(axis=1))
        if broken.all():  # a channel that is missing throughout says nothing about time
            broken = np.isnan(values[:, ~np.isnan(values).all(axis=0)].sum(axis=1))
        fill_short_gaps(values, broken, rate)
        return values, int(broken.sum())

    (eeg, missing), (envelopes, _) = spread(rows.eeg), spread(rows.envelopes)
    labels = rows.attended
    if labels is not None and length != len(index):
        labels = labels[np.maximum(np.searchsorted(index, np.arange(length), "right") - 1, 0)]
    seconds = np.array([event.second for event in rows.events])
    nearest = np.clip(np.floor(seconds * rows.fs + 1e-6), 0, len(index) - 1).astype(int)
    seconds = seconds + (index[nearest] - nearest) / rows.fs

    for remark in _remarks(timeline, rows.fs, rate, missing, fill):
        warn(f"{rows.name}: {remark}")
    return replace(
        rows,
        eeg=eeg,
        envelopes=envelopes,
        attended=labels,
        events=[Event(t, e.label) for t, e in zip(seconds.tolist(), rows.events, strict=True)],
        measured_fs=timeline.rate,
    )


def restore_counted(
    rows: Recording,
    counts: np.ndarray | None,
    times: np.ndarray | None,
    expected: Counter | None = None,
    *,
    is_told: bool = False,
) -> Recording:
    """`restore` by a column of counts and one of times, as far as either makes sense.

    is_told: the user gave the rate, so that the times cannot overrule it
    """
    if times is not None and not (np.isfinite(times).all() and np.ptp(times) > 0):
        times = None
    counter = None if counts is None else recognise(counts, expected)
    if counts is not None and counter == DAISY and rows.eeg.shape[1] == 2 * BANK:
        skipped, counts = HalfRowMender().mend(rows.eeg, counts)
        rows = rows.crop(skipped / rows.fs, np.inf)
        times = None if times is None else times[skipped:]
    return restore(*placed(rows, counter, counts, times, is_told))


def placed(
    rows: Recording,
    counter: Counter | None,
    counts: np.ndarray | None,
    times: np.ndarray | None,
    is_told: bool,
) -> tuple[Recording, Timeline]:
    """The rows and their timeline, at another rate if steady times plainly refute the stated."""

    def at(fs: float) -> Timeline:
        if not counter or counts is None or times is None or keeps_pace(counter, counts, times, fs):
            return place(len(rows.eeg), fs, counter, counts, times)
        return place(len(times), fs, times=counter.packet_times(counts, times))

    timeline = at(rows.fs)
    if is_told or times is None or not _is_refuted(rows.fs, timeline):
        return rows, timeline
    fs = stated_rate(float(timeline.rate or 0), times)
    if not MIN_FS <= fs <= MAX_FS or _is_refuted(fs, other := at(fs)) or other.wander > PRECISION:
        return rows, timeline
    warn(
        f"{rows.name}: it states {rows.fs:g} Hz, but its timestamps say {fs:g} Hz; taking that. "
        "--fs overrules it"
    )
    return retimed(rows, fs), other


def _is_refuted(fs: float, timeline: Timeline) -> bool:
    rate, samples = timeline.rate or fs, timeline.index[-1]
    return bool(abs(rate / fs - 1) > _WRONG_RATE and samples > 2 * max(rate, fs))


def unix_seconds(times: np.ndarray) -> np.ndarray:
    """Some writers count milliseconds or finer since 1970, which only the magnitude tells."""
    usual = np.median(times[:1000])
    return next((times / 10**n for n in (9, 6, 3) if usual > 10 ** (n + 8)), times)


def warn_of_no_clock(recording: Recording) -> None:
    """For amplifiers whose clocks are known to stray, in files that cannot show it."""
    error = _USUAL_CLOCK_ERROR * recording.duration
    if recording.measured_fs is None and error > PRECISION:
        warn(
            f"{recording.name}: it has no timestamps, so the amplifier's true rate is unknown and "
            f"times may be off by {error:.2g} s at its end. Two --sync events or `pyedge align` "
            "correct that"
        )


def _remarks(timeline: Timeline, fs: float, rate: float, missing: int, fill: bool) -> list[str]:
    remarks, index = [], timeline.index
    if _is_refuted(fs, timeline):
        remarks.append(f"it states {fs:g} Hz, but its timestamps say {timeline.rate:.1f} Hz")

    stops = [b for b in timeline.breaks if b.cause in ("pause", "restart") and b.measured]
    before = np.maximum.accumulate(np.where(timeline.placed, index, -1)) if stops else index
    lengths = [int(index[b.row] - before[b.row - 1] - 1) for b in stops]
    if stops:
        named = [
            f"{b.cause}s for {samples / rate:.3g} s at {(index[b.row] - samples) / rate:.1f} s"
            for b, samples in zip(stops, lengths, strict=True)
        ]
        remarks.append(f"it {listed(named, 3)}; each run is placed by the clock, after a gap")
    if (lost := missing - sum(lengths)) > 0:
        filled = f"Gaps up to {LONGEST_FILLED_SECONDS:g} s are filled, and longer ones"
        remarks.append(
            f"{lost} samples were lost or incomplete. {filled if fill else 'They'} are NaN"
        )
    if unplaced := int((~timeline.placed).sum()):
        remarks.append(
            f"{unplaced} samples beside its gaps cannot be placed within {PRECISION * 1000:g} ms, "
            "and count as lost"
        )

    def moments(breaks: list[Break]) -> str:
        return listed([f"{index[b.row] / rate:.1f} s" for b in breaks], 3)

    if unknown := [b for b in timeline.breaks if not b.measured and b.cause != "clock"]:
        remarks.append(
            f"it was stopped or cut at {moments(unknown)}, and nothing says for how long. The runs "
            "are joined, so later times may be early by any amount; split the file there"
        )
    if set_back := [b for b in timeline.breaks if b.cause == "clock"]:
        remarks.append(
            f"its clock leapt forward or was set back at {moments(set_back)}. The samples are "
            "taken to go on unbroken; if they do not, later times may be early by any amount"
        )
    if timeline.wander > PRECISION:
        remarks.append(
            f"its timestamps keep no steady rate, so times may be off by {timeline.wander:.2g} s"
        )
    return remarks
