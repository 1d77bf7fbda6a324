"""Each window's products of lagged EEG with every talker's envelope, for training without labels.

The guessing reads them about eighty times, so they are too costly to make anew. With many channels
they are also a quarter of the EEG's size. So those of a long recording wait in a temporary file.
"""

import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from pyedge.design import Timing
from pyedge.hmm.persistence import allowed
from pyedge.training.stretches import Stretch

_BYTES_IN_MEMORY = 2**25


def new_store() -> IO[bytes]:
    """Room for products, in memory while they are few. Closing it leaves nothing behind."""
    return tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)


@dataclass(frozen=True, eq=False)
class Products:
    """Those of one stretch, which lie in `store` from `offset` on.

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
