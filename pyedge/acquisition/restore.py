"""The same mending as in a live run, for the rows of a file."""

import numpy as np

from pyedge.acquisition.clock import fitted_rate
from pyedge.acquisition.gaps import LONGEST_FILLED_SECONDS, GapFiller
from pyedge.acquisition.sequence import CYTON, DAISY, GANGLION, Counter, Sequencer
from pyedge.errors import InputError, warn
from pyedge.recording import checked_rate

_MAX_VALUES = 2**30


def recognise_counter(counts: np.ndarray, channels: int) -> Counter | None:
    """The scheme that most of these counts follow, if any does."""
    if len(counts) < 2 or not ((counts >= 0) & (counts < 256)).all():
        return None
    steps = np.diff(counts) % 256
    if channels == 4:
        return GANGLION if 0.4 < (steps == 0).mean() < 0.6 else None
    return next((c for c in (CYTON, DAISY) if (steps == c.step).mean() > 0.6), None)


def unix_seconds(times: np.ndarray) -> np.ndarray:
    """Some writers count milliseconds, which only the magnitude tells."""
    return times / 1000 if np.nanmedian(times) > 1e11 else times


def restore(
    eeg: np.ndarray, fs: float, counts: np.ndarray | None, times: np.ndarray | None, source: object
) -> tuple[np.ndarray, float | None]:
    """The EEG with its lost rows put back, and the rate by the timestamps if there are any."""
    fs = checked_rate(fs)
    counter = None if counts is None else recognise_counter(counts, eeg.shape[1])
    if times is not None and not (np.isfinite(times).all() and times[-1] > times[0]):
        times = None
    # Timestamps far from the stated rate would pass for one loss after another.
    plausible = times is not None and abs(_usual_rate(times, fs) / fs - 1) < 0.25
    placed = Sequencer(fs, eeg.shape[1], counter).push(
        eeg,
        np.zeros(len(eeg)) if counts is None or counter is None else counts,
        times - times[0] if times is not None and plausible else np.zeros(len(eeg)),
        final=True,
    )
    measured = (
        None if times is None else fitted_rate(placed.index, times[len(times) - len(placed) :])
    )
    if measured and not plausible:
        warn(f"{source}: it states {fs:g} Hz, but its timestamps say {measured:.1f} Hz")
    return fill(
        placed.index, placed.eeg, measured if measured and plausible else fs, source
    ), measured


def fill(index: np.ndarray, eeg: np.ndarray, fs: float, source: object) -> np.ndarray:
    """Rows at the given places, with short gaps filled and long ones NaN."""
    if (int(index[-1]) + 1) * eeg.shape[1] > min(_MAX_VALUES, 1000 * eeg.size + 10**7):
        raise InputError("its times leave gaps far longer than its data; split the file at them")
    if index[-1] + 1 == len(eeg) and not np.isnan(eeg).any():
        return eeg
    filler = GapFiller(fs, eeg.shape[1])
    whole = filler.push(index, eeg, fs, final=True)
    warn(
        f"{source}: {filler.lost} samples were lost or incomplete. Gaps up to "
        f"{LONGEST_FILLED_SECONDS:g} s are filled, and longer ones are NaN"
    )
    return whole


def _usual_rate(times: np.ndarray, fs: float) -> float:
    span = min(round(2 * fs), len(times) - 1)
    return span / max(float(np.median(times[span:] - times[:-span])), 1e-9)
