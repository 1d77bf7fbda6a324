"""Attention from another decoder's scores."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pyedge.arguments.arrays import as_columns, checked_labels
from pyedge.design import Emissions
from pyedge.errors import InputError, blaming, require_choice, warn
from pyedge.hmm.emissions import FEWEST_WINDOWS, TYPICAL, baum_welch, fit_emissions, folded_normal
from pyedge.hmm.smoothing import smooth
from pyedge.reference.emission import fisher_z
from pyedge.track import Flags, Track

SWITCH_RATE = 0.001  # per second, as in the paper
_LEAST_PROBABILITY = 1e-6  # no classifier is as sure as its 0 and 1 claim


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Scores:
    """Any decoder's output window by window, for `pyedge.evaluate` to measure.

    Parameters
    ----------
    time : array of shape (windows,)
        The second at which each window ends.
    values : array of shape (windows, talkers)
        Each talker's correlation, or a classifier's probability. A row with a NaN becomes a gap.
    are_probabilities : bool
        Whether `values` are probabilities, and not correlations.
    flags : array of shape (windows,)
        Bits of `Flags`, by which windows without evidence are marked. By default none is.
    attended : array of shape (windows,) or int
        The attended talker, from 1, or 0 where that is unknown. `pyedge.evaluate` needs it.
    name : str
        What results and messages call these scores.

    Examples
    --------
    >>> attended = np.repeat([1, 2], 150)
    >>> noise = np.random.default_rng(0).normal(0, 0.15, (300, 2))
    >>> values = noise + 0.1 * (attended[:, None] == [1, 2])
    >>> scores = pyedge.Scores(np.arange(1, 301), values, attended=attended)
    >>> pyedge.evaluate(scores, sweeps=False).summary["above_chance"]
    True
    """

    time: np.ndarray
    values: np.ndarray
    are_probabilities: bool
    flags: np.ndarray
    attended: np.ndarray | None
    name: str

    def __init__(
        self,
        time: ArrayLike,
        values: ArrayLike,
        are_probabilities: bool = False,
        flags: ArrayLike | None = None,
        attended: ArrayLike | None = None,
        name: str = "",
    ) -> None:
        values = as_columns(values, "values")
        windows, talkers = values.shape
        if talkers < 2:
            raise InputError(f"values has shape {values.shape}; give a column for each talker")
        time = _per_window("time", time, windows).astype(np.float64)
        flags = _per_window("flags", 0 if flags is None else flags, windows).astype(np.int64)
        if not (np.diff(time) > 0).all():
            raise InputError("time must rise; give the second at which each window ends")
        if attended is not None:
            attended = checked_labels(_per_window("attended", attended, windows), values)
        if (missing := np.isnan(values).any(axis=1)).any():
            flags |= int(Flags.GAP) * missing
            values = np.where(missing[:, None], 1 / talkers if are_probabilities else 0, values)
        self.__dict__.update(
            time=time,
            values=values,
            are_probabilities=are_probabilities,
            flags=flags,
            attended=attended,
            name=name,
        )

    def __repr__(self) -> str:
        kind = "probabilities" if self.are_probabilities else "correlations"
        return f"<Scores: {kind} of {self.values.shape[1]} talkers in {len(self.time)} windows>"

    @property
    def window(self) -> float:
        """The seconds between windows."""
        return float(np.median(np.diff(self.time))) if len(self.time) > 1 else 1.0

    @property
    def usable(self) -> np.ndarray:
        """Whether each window gives evidence, of shape (windows,)."""
        return self.flags & int(Flags.NO_EVIDENCE) == 0


def _per_window(what: str, values: ArrayLike, windows: int) -> np.ndarray:
    try:
        return np.broadcast_to(values, (windows,))
    except ValueError:
        raise InputError(
            f"{what} has shape {np.shape(values)}, and values has {windows} rows; "
            "give one of each for every window"
        ) from None


def estimate_emissions(scores: Scores, method: str = "baum-welch") -> Emissions:
    """From the correlations themselves. Only "labels" looks at the table's attended column."""
    require_choice("estimate", method, ("baum-welch", "folded-normal", "labels"))
    z = fisher_z(scores.values[scores.usable])
    with blaming(scores.name):
        if method == "labels":
            if scores.attended is None or not (labels := scores.attended[scores.usable]).any():
                raise InputError("it has no labels in a column named attended")
            return fit_emissions(z[labels > 0], labels[labels > 0])
        if len(z) < FEWEST_WINDOWS:
            warn(f"{len(z)} windows are too few to estimate emissions from; using typical ones")
            return TYPICAL
        if method == "baum-welch":
            return baum_welch(z, min(SWITCH_RATE * scores.window, 0.1))
        estimate = folded_normal(z)
    if estimate.interval[0] < 0.505:
        warn(
            f"the folded normal puts the accuracy per window at {estimate.accuracy:.1%} (90 % "
            f"interval {estimate.interval[0]:.1%} to {estimate.interval[1]:.1%}), which it cannot "
            "tell from chance; try baum-welch"
        )
    return estimate.emissions


def evidence_of(scores: Scores, emissions: Emissions | None) -> np.ndarray:
    """(windows, talkers) log-likelihoods. Probabilities need no emissions; correlations do."""
    if scores.are_probabilities:
        return np.log(np.maximum(scores.values, _LEAST_PROBABILITY))
    if emissions is None:
        raise InputError("correlations need emission means and a sigma")
    if (
        not 1e-6 < emissions.sigma < 1e6
        or not 0 < emissions.mu_attended - emissions.mu_unattended < 1e6
    ):
        raise InputError("give a positive sigma, and an attended mean above the unattended one")
    return emissions.gain * fisher_z(scores.values)


def track_scores(
    scores: Scores,
    emissions: Emissions | None = None,
    p_switch: float | None = None,
    smoother: str = "forward",
) -> Track:
    """p_switch is per window; by default 0.001 times the window's length in seconds."""
    evidence = evidence_of(scores, emissions)
    with blaming(scores.name):
        chance = SWITCH_RATE * scores.window if p_switch is None else p_switch
        probabilities = smooth(evidence, chance, smoother)
    correlations = (
        np.full_like(scores.values, np.nan) if scores.are_probabilities else scores.values
    )
    talker = probabilities.argmax(axis=1) + 1
    return Track(scores.time, correlations, evidence, probabilities, talker, scores.flags)
