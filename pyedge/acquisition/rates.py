"""What a source would state as its sample rate, from its timestamps alone."""

import numpy as np

_USUAL_RATES = (64, 100, 125, 128, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048)
_LONGEST_LUMP = 1.0  # seconds; a longer step is a pause
_USUAL_ERROR = 0.012  # of an amplifier's clock; half the way from 250 to 256 Hz


def grid_index(times: np.ndarray) -> np.ndarray | None:
    """Each row's place, if the times are those of the samples and not mere arrival times."""
    places = np.diff(times)
    if len(places) == 0 or not places.min() > 0:
        return None
    places /= places.mean(where=places < 1.5 * np.median(places))
    if not 0.5 < places.min() <= places.max() < 1e9:
        return None
    rest = np.rint(places)
    np.subtract(places, rest, out=rest)
    rest[places >= 5] = 0  # a pause need not be whole samples, so its remainder is carried over
    # Rounded stamps are off now one way and now the other. A backlog that catches up is not.
    drift = np.add.reduceat(rest, np.arange(0, len(rest), 32))
    if max(rest.max(), -rest.min()) > 0.35 or np.abs(drift).max() > 1.5:
        return None
    places -= rest
    del rest
    index = np.zeros(len(times), np.int64)
    index[1:] = np.rint(np.cumsum(places, out=places), out=places)
    return index


def rough_rate(times: np.ndarray) -> float | None:
    """Rows per second over most stretches, whatever the lumps and pauses."""
    steps = np.diff(times)
    if (odd := np.abs(steps) > _LONGEST_LUMP).any() and (steps > 0).any():
        # Some files have only whole seconds, or a row every few.
        odd &= np.abs(steps) > 3 * np.quantile(steps[steps > 0], 0.9, method="lower")
        times = np.cumsum(np.r_[0, steps[~odd]])
    span = min(max(len(times) // 8, 1), 4096)
    for rows in (span, len(times) - 1):
        if (
            0 < rows < len(times)
            and (seconds := float(np.median(times[rows:] - times[:-rows]))) > 0
        ):
            return rows / seconds
    return None


def rounded_rate(measured: float, seconds: float, exact: bool) -> float:
    """The rate that a source would state, if it was measured like this over so many seconds.

    exact: the times are the samples' own, so that an odd rate is meant
    """
    whole = round(measured)
    if exact:
        is_whole = abs(measured - whole) <= max(2e-4, 0.001 / seconds) * measured
        return whole if is_whole else round(measured, 3)
    usual = min(_USUAL_RATES, key=lambda rate: abs(measured / rate - 1))
    return usual if abs(measured / usual - 1) <= _USUAL_ERROR else whole
