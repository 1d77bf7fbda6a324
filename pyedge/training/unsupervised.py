"""Find out whom the listener attended to while fitting the decoder (after Yao et al., 2025).

The EEG's covariance needs no labels; only its product with the attended envelope does. That
starts as the mean over all talkers, which already leans towards the attended one, whose response
is the largest. Each round decodes every segment with weights from the other segments, so that
none confirms its own guess, and lets the tracker say anew who was attended.
"""

import os
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import IO

import numpy as np
from scipy import linalg

from pyedge.design import Timing
from pyedge.hmm.persistence import allowed
from pyedge.hmm.smoothing import smooth
from pyedge.training.learn import learn
from pyedge.training.moments import Moments, total
from pyedge.training.regression import penalised
from pyedge.training.settings import Settings
from pyedge.training.stretches import Stretch

ROUNDS = 6
SEGMENT_SECONDS = 20.0
# What the tracker assumes while it guesses; a fitted d' would start near zero and stay there.
D_PRIME, STAY_SECONDS = 0.3, 100.0

_SEGMENTS_AT_ONCE = 256
_BYTES_IN_MEMORY = 2**25


def new_store() -> IO[bytes]:
    """Room for products, in memory while they are few. Closing it leaves nothing behind."""
    return tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)


@dataclass(frozen=True, eq=False)
class Products:
    """Each window's products of lagged EEG with every talker's envelope, for one stretch.

    The guessing reads them about eighty times, so they are too costly to make anew. With many
    channels they are a quarter of the EEG's size, so they wait in `store`, from `offset` on.

    possible: (windows, talkers) who may have been attended
    width: lags × channels
    """

    store: IO[bytes]
    offset: int
    possible: np.ndarray
    width: int

    @staticmethod
    def of(stretch: Stretch, timing: Timing, store: IO[bytes]) -> "Products":
        trial, offset = stretch.trial, store.seek(0, os.SEEK_END)
        try:
            for piece in stretch.pieces():
                store.write(_multiply(piece, timing).data)
            store.flush()
        except OSError as error:
            raise OSError(
                f"training without labels cannot write its temporary file ({error.strerror}); "
                "make room, or name another folder in TMPDIR"
            ) from error
        possible = allowed(trial.labels[stretch.windows, 0], trial.envelopes.shape[1])
        return Products(store, offset, possible, timing.lags * trial.eeg.shape[1])

    def segments(self, size: int) -> Iterator[np.ndarray]:
        """(windows, talkers, width) float32, `size` windows at a time."""
        windows, talkers = self.possible.shape
        window_bytes = 4 * talkers * self.width
        for start in range(0, windows, size):
            self.store.seek(self.offset + start * window_bytes)
            stored = self.store.read(min(size, windows - start) * window_bytes)
            yield np.frombuffer(stored, np.float32).reshape(-1, talkers, self.width)


def _multiply(piece: Stretch, timing: Timing) -> np.ndarray:
    """(windows, talkers, lags, channels), and zero in the windows that are left out."""
    eeg, envelopes = piece.signals(timing, 1)
    labels, talkers = piece.trial.labels[piece.windows, 0], envelopes.shape[1]
    sound = envelopes.reshape(len(labels), timing.window, talkers).transpose(0, 2, 1)
    values = np.empty((len(labels), talkers, timing.lags, eeg.shape[1]), np.float32)
    for lag in range(timing.lags):
        later = eeg[lag : lag + len(envelopes)]
        values[:, :, lag] = sound @ later.reshape(len(labels), timing.window, -1)
    values[labels == 0] = 0
    return values


def guess_attention(
    moments: Sequence[Moments],
    products: Sequence[Sequence[Products]],
    usable: list[int],
    settings: Settings,
    window: float,
) -> list[list[Moments]]:
    """Each fold's moments as `learn` takes them, aimed at whoever seems to be attended.

    `window` is in seconds. Nothing but the folds given has any part in the guess.
    """
    stretches = [stretch for fold in products for stretch in fold]
    folds = np.repeat(np.arange(len(products)), [len(fold) for fold in products])
    size = max(round(SEGMENT_SECONDS / window), 1)

    def aimed(sums: list[np.ndarray]) -> list[list[Moments]]:
        xy = np.zeros((len(moments), len(moments[0].xx)))
        np.add.at(xy, folds, [segments.sum(axis=0) for segments in sums])
        return [[replace(m, xy=row[:, None])] for m, row in zip(moments, xy, strict=True)]

    sums = [
        _segment_sums(s, s.possible / s.possible.sum(1, keepdims=True), size) for s in stretches
    ]
    plain = replace(settings, select=None)
    if settings.method == "lasso":  # the rounds need a linear solver; the last fit is the lasso
        plain = replace(plain, method="ls", penalty=None)
    rows = moments[0].rows_of(usable)
    covariance = total(moments).restrict(usable).xx
    factor = linalg.cho_factor(penalised(covariance, learn(aimed(sums), usable, plain).penalty))

    def decoders(own: np.ndarray, everything: np.ndarray) -> Iterator[np.ndarray]:
        """For each of these segments, the weights that all the other segments give."""
        for first in range(0, len(own), _SEGMENTS_AT_ONCE):
            others = everything - own[first : first + _SEGMENTS_AT_ONCE]
            weights = np.zeros(others.shape, np.float32)
            weights[:, rows] = linalg.cho_solve(factor, others[:, rows].T, check_finite=False).T
            yield from weights

    for _ in range(ROUNDS):
        everything = np.sum([own.sum(axis=0) for own in sums], axis=0)
        scores = [
            _scores(stretch, decoders(own, everything), size)
            for stretch, own in zip(stretches, sums, strict=True)
        ]
        for n, belief in enumerate(_track(scores, stretches, window)):
            sums[n] = _segment_sums(stretches[n], belief, size)
    return aimed(sums)


def _segment_sums(stretch: Products, belief: np.ndarray, size: int) -> np.ndarray:
    """(segments, lags × channels) products with the envelope that `belief` expects."""
    beliefs = np.split(belief.astype(np.float32), range(size, len(belief), size))
    sums = np.empty((len(beliefs), stretch.width))
    for row, own, values in zip(sums, beliefs, stretch.segments(size), strict=True):
        np.einsum("wt,wtk->wk", own, values).sum(axis=0, dtype=np.float64, out=row)
    return sums


def _scores(stretch: Products, weights: Iterable[np.ndarray], size: int) -> np.ndarray:
    """(windows, talkers) covariances with the reconstruction by each segment's own weights."""
    parts = [values @ own for values, own in zip(stretch.segments(size), weights, strict=True)]
    return np.concatenate(parts, dtype=np.float64)


def _track(
    scores: Sequence[np.ndarray], stretches: Sequence[Products], window: float
) -> list[np.ndarray]:
    """Each stretch's (windows, talkers) probabilities, from its past and its future."""
    joined = np.concatenate(scores)
    talkers, heard = joined.shape[1], joined[joined.any(axis=1)]
    sigma = float(np.sqrt(heard.var(axis=1, ddof=1).mean())) if len(heard) else 0.0
    gain = D_PRIME * (2 * window) ** 0.5 / sigma if sigma > 0 else 0.0
    p_switch = min(window / STAY_SECONDS / (talkers - 1), 1 / talkers)
    return [
        smooth(np.where(stretch.possible, gain * own, -np.inf), p_switch, "forward-backward")
        for own, stretch in zip(scores, stretches, strict=True)
    ]
