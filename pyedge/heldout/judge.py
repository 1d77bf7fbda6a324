"""What held-out windows show: their accuracy and d', how sure those are, and whether it is chance.

The null hypothesis is that the EEG may follow any talker, but not because that one is attended.
So a window is set against a *guess* that knows everything except the labels: which talker this
decoder favours, and who is speaking how loudly. What a talker wins beyond that guess is their
*excess*.

A surrogate gives the attended talker's part, in each *piece* of the data, to any talker who is
heard there. EEG, speech and their correlations stay as they are. A piece is a long stretch together
with all its repeats, so whatever ties windows together is in the surrogates too.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special

from pyedge.hmm.measures import FEWEST_SECONDS, Interval, balance, margins, t_factor, wins

LEVEL = 0.05
SURROGATES, PIECES = 1999, 48
_TURNS = 12  # steps from the attended talker to the next heard; 2, 3 and 4 talkers all come round
# Each fold trains the decoders that test the others, so luck in one pair of folds counts twice.
# No rearranging of the scores can show that. With K talkers it adds (K - 1) / K to the variance of
# the mean lead in evidence. The accuracy shares m² K / (K - 1)² of its variance with that lead,
# where m is the expected largest of K standard normal values. The product is 0.32, 0.36 and 0.35
# for two, three and four talkers.
SHARED_TRAINING = (4 / 3) ** 0.5
_FEWEST_BLOCKS = 12  # of one attended talker, from which none is cut into pieces
_PAUSE = 30.0  # seconds without a counted window, which end a block


@dataclass(frozen=True, eq=False, repr=False)
class Windows:
    """Held-out windows of one listener.

    evidence: (windows, talkers); labels: (windows,) from 1, or 0; seconds: of each
    activity: (windows, talkers) against each talker's usual level; 0 if silent or without evidence
    places: (windows,) as in `Occurrences`
    confound: why the design cannot show attention, if that is known already
    levels: (windows, talkers) the spread of each envelope before any filter, if that is known
    """

    evidence: np.ndarray
    labels: np.ndarray
    seconds: float
    activity: np.ndarray
    places: np.ndarray
    confound: str = ""
    levels: np.ndarray | None = None

    def __repr__(self) -> str:
        return f"<Windows: {len(self.labels)} of {self.seconds:.3g} s each>"

    @property
    def counted(self) -> np.ndarray:
        """(windows,) where the attended talker and another are heard. Only there is it a choice."""
        heard = self.activity > 0
        is_heard = heard[np.arange(len(heard)), np.maximum(self.labels, 1) - 1]
        return np.asarray((self.labels > 0) & is_heard & (heard.sum(axis=1) > 1))

    @property
    def decisions(self) -> int:
        return int(self.counted.sum())

    @property
    def chance(self) -> float:
        return judge(self).chance

    @staticmethod
    def join(parts: Sequence["Windows"]) -> "Windows":
        evidence, labels, activity, places = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("evidence", "labels", "activity", "places")
        )
        first, known = parts[0], [part.levels for part in parts if part.levels is not None]
        levels = np.concatenate(known) if known else None
        return Windows(evidence, labels, first.seconds, activity, places, first.confound, levels)


@dataclass(frozen=True, eq=False, repr=False)
class Excess:
    """Of the counted windows.

    values: (windows, turns) the weighted excess of the attended talker, and of each after them
    """

    values: np.ndarray
    weights: np.ndarray
    labels: np.ndarray
    places: np.ndarray
    seconds: float

    def __repr__(self) -> str:
        return f"<Excess of {len(self.labels)} windows>"

    @cached_property
    def pieces(self) -> np.ndarray:
        """(windows,) the piece of each. Pieces have equal weight, and keep repeats together."""
        keys, first, same = np.unique(
            self.places // self.seconds, return_index=True, return_inverse=True
        )
        is_new = (np.diff(self.labels[first]) != 0) | (np.diff(keys) * self.seconds > _PAUSE)
        blocks = np.cumsum(np.r_[False, is_new])[same]
        # A voice or a story may suit a decoder for a whole trial, so enough trials stay whole.
        is_enough = 1 / (np.bincount(blocks, self.weights) ** 2).sum() > _FEWEST_BLOCKS - 0.5
        atoms = blocks if is_enough else same
        sizes = np.bincount(atoms, self.weights)
        pieces = ((np.cumsum(sizes) - sizes / 2) * PIECES).astype(int)
        return np.asarray(np.unique(pieces, return_inverse=True)[1][atoms])

    def surrogates(self) -> np.ndarray:
        """(SURROGATES,) in rising order, the sum of the excess in each."""
        pieces = self.pieces
        sums = np.array([np.bincount(pieces, turn) for turn in self.values.T])
        count = sums.shape[1]
        drawn = sums[_turns()[:, :count], np.arange(count)]
        # It is their t statistic that SHARED_TRAINING widens, and that grows faster than the sum.
        total = drawn.sum(axis=1)
        share = total**2 / np.maximum(count * np.vecdot(drawn, drawn), 1e-300)
        return np.sort(total * SHARED_TRAINING / np.sqrt(1 + (SHARED_TRAINING**2 - 1) * share))


@dataclass(frozen=True, eq=False, repr=False)
class Judgement:
    """Every figure weighs each talker's attended time equally.

    chance: the accuracy of the guess
    significance: the accuracy that surrogates exceed one time in twenty; 1 if none could be enough
    confound: why the design cannot show attention, or ""
    widening: the standard error of d' over that of independent windows, and at least 1
    """

    decisions: int
    accuracy: float
    chance: float
    significance: float = 1.0
    p_value: float = 1.0
    confound: str = ""
    d_prime: float = 0.0
    accuracy_interval: Interval = (0.0, 1.0)
    d_prime_interval: Interval = (np.nan, np.nan)
    widening: float = 1.0
    excess: Excess | None = None

    def __repr__(self) -> str:
        return f"<Judgement: {self.accuracy:.1%} of {self.decisions}, p = {self.p_value:.3f}>"

    @property
    def above_chance(self) -> bool:
        return bool(self.accuracy > self.significance)


def judge(windows: Windows) -> Judgement:
    counted, talkers = windows.counted, windows.evidence.shape[1]
    labels, activity = windows.labels[counted], windows.activity[counted]
    if len(labels) == 0:
        confound = "no labelled window has two talkers to choose between"
        return Judgement(0, np.nan, 1 / talkers, confound=confound)
    weights = balance(labels, windows.seconds)
    scores = np.where(activity > 0, windows.evidence[counted], -np.inf)
    won, attended = wins(scores), (np.arange(len(labels)), labels - 1)
    guessed = _guess(won, activity, activity if windows.levels is None else windows.levels[counted])
    right, places = won[attended], windows.places[counted]
    accuracy, chance = min(float(weights @ right), 1.0), float(weights @ guessed[attended])
    in_turn = np.take_along_axis(won - guessed, _in_turn(activity > 0, labels), axis=1)
    excess = Excess(weights[:, None] * in_turn, weights, labels, places, windows.seconds)

    pieces = excess.pieces
    factor = t_factor(pieces.max() + 1)

    def error(values: np.ndarray) -> float:
        """The standard error of their weighted mean."""
        means = np.bincount(labels, values) / np.maximum(np.bincount(labels), 1)
        sums = np.bincount(pieces, weights * (values - means[labels]))
        return float(SHARED_TRAINING * np.sqrt(sums @ sums * len(sums) / max(len(sums) - 2, 1)))

    d_prime, influence = _d_prime(margins(scores, labels), weights)
    d_error, independent = error(influence), float(np.sqrt(weights @ weights))
    confound = windows.confound or _one_sided(labels[weights > 0])
    return Judgement(
        len(labels),
        accuracy,
        chance,
        *((1.0, 1.0) if confound else _test(excess, chance)),
        confound,
        d_prime,
        _wilson(accuracy, error(right), independent, factor),
        (d_prime - factor * d_error, d_prime + factor * d_error),
        max(d_error / independent, 1.0),
        excess,
    )


def pool(listeners: Sequence[Judgement]) -> Judgement:
    """The accuracy and its test, for all whose design can show attention. Each keeps their own
    guess, and speech that several heard is one piece."""
    if len(listeners) == 1:
        return listeners[0]
    usable = [one for one in listeners if not one.confound] or listeners
    count = sum(one.decisions for one in usable)
    parts = [(one.decisions / count, one, one.excess) for one in usable if one.excess]
    if not parts:
        return listeners[0]
    accuracy = min(sum(share * one.accuracy for share, one, _ in parts), 1.0)
    chance = sum(share * one.chance for share, one, _ in parts)
    if confound := usable[0].confound:
        return Judgement(count, accuracy, chance, confound=confound)
    excess = Excess(
        np.concatenate([share * own.values for share, _, own in parts]),
        np.concatenate([share * own.weights for share, _, own in parts]),
        np.concatenate([own.labels for *_, own in parts]),
        np.concatenate([own.places for *_, own in parts]),
        parts[0][2].seconds,
    )
    return Judgement(count, accuracy, chance, *_test(excess, chance))


def _test(excess: Excess, chance: float) -> tuple[float, float]:
    """The significance level and the p-value."""
    drawn = excess.surrogates() + 1e-9  # so that a tie does not pass
    level = drawn[-round(LEVEL * (SURROGATES + 1))]
    p_value = (1 + (drawn >= excess.values[:, 0].sum()).sum()) / (SURROGATES + 1)
    return min(chance + float(level), 1.0), float(p_value)


@cache
def _turns() -> np.ndarray:
    """The same for every test, so that the same data always gets the same verdict."""
    return np.random.default_rng(0).integers(_TURNS, size=(SURROGATES, PIECES + 1))


def _in_turn(heard: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """(windows, turns) the columns of those who are heard, round and round from the attended."""
    after = (np.arange(heard.shape[1]) - labels[:, None] + 1) % heard.shape[1]
    order = np.argsort(np.where(heard, after, heard.shape[1]), axis=1)
    count = heard.sum(axis=1, keepdims=True)
    # Score tables may have more talkers than there are turns. They are then sampled evenly.
    turns = np.where(_TURNS % count, np.arange(_TURNS) * count // _TURNS, np.arange(_TURNS) % count)
    return np.take_along_axis(order, turns, axis=1)


def _one_sided(labels: np.ndarray) -> str:
    if (labels != labels[0]).any():
        return ""
    return f"only talker {labels[0]} is attended for {FEWEST_SECONDS:g} s or more"


def _guess(won: np.ndarray, activity: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """(windows, talkers) each one's chance to win, by a logistic fit that never sees the labels."""
    count, talkers = won.shape
    above = np.minimum(activity, 2)[..., None] - 1
    identity = np.broadcast_to(np.eye(talkers), (count, talkers, talkers))
    loudness = (levels / np.maximum(levels.max(axis=1, keepdims=True), 1e-300))[..., None]
    features = np.concatenate([identity, above, above**2, 2 * loudness], axis=2)
    rows, silent = features.reshape(count * talkers, -1), np.where(activity > 0, 0, -np.inf)
    slopes = np.zeros(features.shape[2])
    for _ in range(20):  # Newton's steps, under a standard normal prior
        chances = special.softmax((rows @ slopes).reshape(won.shape) + silent, axis=1)
        gradient = (won - chances).ravel() @ rows - slopes
        if np.abs(gradient).max() < 1e-4 * count:
            break
        means = np.einsum("wt,wtf->wf", chances, features)
        curvature = (rows.T * chances.ravel()) @ rows - means.T @ means + np.eye(len(slopes))
        slopes += np.clip(np.linalg.solve(curvature, gradient), -1, 1)
    return np.asarray(chances)


def _d_prime(leads: np.ndarray, weights: np.ndarray) -> tuple[float, np.ndarray]:
    """From (windows, talkers) margins with NaN for a lone talker: d', and each window's pull."""
    first, second = np.nanmean(leads, axis=1), np.nanmean(leads**2, axis=1)
    mean = weights @ first
    variance = weights @ second - mean**2
    if not variance > 1e-12 * mean**2:
        return 0.0, np.zeros(len(leads))
    d_prime = float(mean / variance**0.5)
    return d_prime, first / variance**0.5 - d_prime * (second - 2 * mean * first) / variance / 2


def _wilson(share: float, error: float, independent: float, factor: float) -> Interval:
    """Wilson's interval, for as many independent windows as would give this standard error."""
    spread = share * (1 - share)
    reach = factor**2 * max(error**2 / spread if spread > 1e-9 else 0, independent**2)
    middle, half = share + reach / 2, float(np.sqrt(reach * spread + reach**2 / 4))
    return max((middle - half) / (1 + reach), 0.0), min((middle + half) / (1 + reach), 1.0)
