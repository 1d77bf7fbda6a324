"""Score held-out windows, and fit the tracker to them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from pyedge.design import Emissions
from pyedge.errors import InputError, warn
from pyedge.heldout.judge import Windows, judge
from pyedge.heldout.repeats import Occurrences
from pyedge.hmm.emissions import fit_emissions, shrink, within_reach
from pyedge.hmm.measures import Interval
from pyedge.hmm.persistence import estimate_separation, expected_accuracy
from pyedge.hmm.switching import OperatingPoint, TradeOff
from pyedge.reference import emission
from pyedge.reference.activity import activity
from pyedge.reference.align import align
from pyedge.reference.pearson import pearson
from pyedge.reference.reconstruct import reconstruct
from pyedge.training.forward import ForwardFit
from pyedge.training.learn import Fit
from pyedge.training.prepare import TrainingSet, steady_labels
from pyedge.training.regression import discriminant
from pyedge.training.settings import Settings
from pyedge.training.stretches import FEWEST_WINDOWS, Stretch

_DRAWN_WINDOWS = 30_000


@dataclass(frozen=True, eq=False)
class HeldOut:
    """
    correlations: (windows, components, talkers)
    activity: (windows, talkers)
    labels: (windows,) from 1, or UNLABELLED
    fresh: (windows,) true where a recording begins
    levels: (windows, talkers) as in `Trial`
    times: (windows,) on the timeline
    """

    correlations: np.ndarray
    activity: np.ndarray
    labels: np.ndarray
    fresh: np.ndarray
    levels: np.ndarray
    times: np.ndarray

    @staticmethod
    def join(parts: Sequence["HeldOut"]) -> "HeldOut":
        names = (field.name for field in fields(HeldOut))
        return HeldOut(*(np.concatenate([getattr(part, n) for part in parts]) for n in names))

    def __getitem__(self, windows: np.ndarray) -> "HeldOut":
        return HeldOut(*(values[windows] for values in vars(self).values()))


@dataclass(frozen=True)
class Calibration:
    """The emissions, and the figures of `TrainingReport` that go with them."""

    emissions: Emissions
    windows: int
    accuracy: float
    chance_level: float
    d_prime: float
    accuracy_interval: Interval
    d_prime_interval: Interval
    confound: str
    p_value: float | None = None  # None for estimates without labels
    widening: float = 1.0


def score_stretch(
    stretch: Stretch, fit: Fit, data: TrainingSet, timeline: Occurrences, forward: ForwardFit
) -> HeldOut:
    """`forward` is shown the EEG on the way, since filtering it again would take as long."""
    trial, labels = stretch.trial, steady_labels(stretch.trial.labels[stretch.windows])
    pieces = (_correlate(piece, fit, data, forward) for piece in stretch.pieces())
    correlations, variances = map(np.concatenate, zip(*pieces, strict=True))
    if data.hearing.allow_silence:  # a stretch may begin in a pause, and so needs the trial's past
        active = trial.activity[stretch.windows]
    else:
        active = activity(variances * trial.envelope_rms**2)
    keep = (labels != 0) & trial.audible[stretch.windows]
    fresh = (np.arange(keep.sum()) == 0) & (stretch.windows.start == 0)
    middles = (stretch.windows.start + np.flatnonzero(keep) + 0.5) * data.timing.window_seconds
    times, levels = timeline.times(stretch.number, middles), trial.levels[stretch.windows]
    return HeldOut(correlations[keep], active[keep], labels[keep], fresh, levels[keep], times)


def _correlate(
    piece: Stretch, fit: Fit, data: TrainingSet, forward: ForwardFit
) -> tuple[np.ndarray, np.ndarray]:
    """(windows, components, talkers) correlations, and (windows, talkers) envelope variances."""
    timing, taps = data.timing, max(fit.taps.shape[1], 1)
    eeg, envelopes = piece.signals(timing, taps)
    forward.add(piece, eeg)
    x = reconstruct(eeg, fit.weights)[timing.lags - 1 :]
    x = x.reshape(-1, timing.window, x.shape[1])
    y = align(envelopes, 0, fit.taps)[taps - 1 :].reshape(*x.shape, -1)
    return pearson(x, y, data.hearing.uncentred), y[:, :, 0].var(axis=1)


def scores_of(folds: Sequence[HeldOut], settings: Settings, data: TrainingSet) -> np.ndarray:
    """(windows, talkers) what the emissions see, each fold mixed by the others' discriminant."""
    scores, cost = [], data.hearing.loudness_cost
    for k, fold in enumerate(folds):
        others = HeldOut.join([*folds[:k], *folds[k + 1 :]])
        mixed = discriminant(others.correlations, others.labels) @ fold.correlations
        weight = emission.weights(fold.activity, settings.weigh_activity, cost)
        scores.append(emission.scores(mixed, weight, cost))
    return np.concatenate(scores)


def with_labels(
    windows: Windows, held_out: HeldOut, settings: Settings, data: TrainingSet
) -> Calibration:
    labels, heard = held_out.labels, _heard(held_out, data)
    emissions = fit_emissions(windows.evidence, labels, heard)
    count = int(heard[np.arange(len(labels)), labels - 1].sum())
    if count < FEWEST_WINDOWS <= len(labels):
        raise InputError(
            f"the attended talker is heard in only {count} windows; "
            "check the labels and the order of the talkers"
        )
    if settings.shrink_gain:
        emissions = within_reach(shrink(emissions, count**-0.5, windows.seconds))
    found = judge(windows)
    return Calibration(
        emissions,
        found.decisions,
        found.accuracy if found.decisions else found.chance,
        found.significance,
        found.d_prime,
        found.accuracy_interval,
        found.d_prime_interval,
        found.confound,
        found.p_value,
        found.widening,
    )


def without_labels(
    windows: Windows, held_out: HeldOut, settings: Settings, data: TrainingSet
) -> Calibration:
    """Estimates, which also use any labels that there are. Finding nothing gives faint evidence."""
    scores, seconds, heard = windows.evidence, windows.seconds, _heard(held_out, data)
    talkers, confound = scores.shape[1], windows.confound
    found = estimate_separation(scores, held_out.labels, held_out.fresh, seconds, heard)
    emissions = found.emissions
    if found.interval[0] == 0:
        faint = 0.25 * emissions.sigma * (2 / len(scores)) ** 0.5
        emissions = replace(emissions, mu_attended=emissions.mu_unattended + faint)
    else:
        if settings.shrink_gain:
            emissions = shrink(emissions, found.error, seconds)
        level = scores - (heard * scores).sum(axis=0) / np.maximum(heard.sum(axis=0), 1)
        changing = estimate_separation(level, held_out.labels, held_out.fresh, seconds, heard)
        if changing.interval[0] == 0:
            confound = (
                confound or "one talker leads throughout, as one who is easier to decode would"
            )
    estimate, low, high = (expected_accuracy(d, talkers) for d in (found.d_prime, *found.interval))
    return Calibration(
        within_reach(emissions),
        len(scores),
        estimate,
        1.0 if confound else 1 / talkers,
        found.d_prime,
        (low, high),
        found.interval,
        confound,
    )


def choose_p_switch(
    steady: float, scores: np.ndarray, labels: np.ndarray, found: Calibration, window: float
) -> OperatingPoint:
    """The fastest setting that holds a steady accuracy on the held-out windows."""
    if found.p_value is None:
        # Guessed labels would agree with the scores too well, so draw scores of the estimated d'.
        scores = np.random.default_rng(0).standard_normal((_DRAWN_WINDOWS, scores.shape[1]))
        scores[:, 0] += 2**0.5 * found.d_prime * (found.accuracy_interval[0] > found.chance_level)
        scores, labels = scores * found.emissions.sigma, np.ones(len(scores), int)
    curve = TradeOff.of(found.emissions.gain * scores, labels, window, found.widening)
    if point := curve.fastest(steady):
        return point
    point = curve.steadiest()
    warn(
        f"no p_switch holds {steady:.1%} steady accuracy on the held-out windows; taking the "
        f"steadiest, with {point.steady_accuracy:.1%} and {point.switch_time:.0f} s per switch. "
        "Ask for less, or record for longer"
    )
    return point


def _heard(held_out: HeldOut, data: TrainingSet) -> np.ndarray:
    """(windows, talkers); without allow_silence, only windows with all talkers were kept."""
    return (held_out.activity > 0) | (not data.hearing.allow_silence)
