"""The response's energy along every line of offset and slip.

The recording is cut into pieces so short that the slip within one is negligible. Each is
cross-correlated with the sound once. A line then only adds the pieces up, each at its own lag.
With several trials, the slip counts from the start of each.

Without labels, the talkers' sum always holds the attended one, but diluted. So a few guesses at
the attention are searched as well, of which one is twice as strong if it happens to be right.
"""

from collections.abc import Iterator
from itertools import permutations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from pyedge.training.alignment.evidence import RESPONSE_CENTRE, energy, scrambled, window
from pyedge.training.alignment.signals import WhiteSignals

_DRIFT_STEP = 0.05  # seconds of drift: within a piece at most, and from one slip to the next
_LONGEST_PIECE = 20.0  # seconds
_FINE = 2  # lags per frame at which a piece can be placed
_LEVEL_SECONDS = 10.0
_PARTS = 4  # of the recording, between which a guess may switch talkers


def piece_frames(rate: float, max_slip: float) -> int:
    return round(rate * _DRIFT_STEP / max(max_slip, _DRIFT_STEP / _LONGEST_PIECE))


class Search:
    """offsets: (offsets,) seconds, and slips: (slips,) that are tried; both hold 0."""

    def __init__(self, signals: WhiteSignals, max_offset: float, max_slip: float) -> None:
        rate, (frames, components) = signals.rate, signals.eeg.shape
        self._rate, self._edge = rate, len(window(rate)) // 2
        longest = np.diff([*signals.starts, frames]).max()
        reach, steps = int(max_offset * rate), int(np.ceil(max_slip * longest / rate / _DRIFT_STEP))
        self.offsets = np.arange(-reach, reach + 1) / rate
        self.slips = np.arange(-steps, steps + 1) * max_slip / max(steps, 1)

        self._length = piece_frames(rate, max_slip)
        pieces = -(-frames // self._length)
        middles = (np.arange(pieces) + 0.5) * self._length
        middles -= np.take(signals.starts, np.searchsorted(signals.starts, middles) - 1)
        centres = (RESPONSE_CENTRE + signals.delay) * rate + np.outer(middles, self.slips)
        # Lags are counted from -margin frames, which is before the first that any line needs.
        self._lags = len(self.offsets) + 2 * self._edge
        margin = reach + self._edge + int(np.abs(centres).max()) + 2
        self._starts = np.rint(_FINE * (centres + margin - reach - self._edge)).astype(int)

        span = self._length + 2 * margin
        eeg = np.zeros((pieces * self._length + 2 * margin, components), np.float32)
        eeg[margin : margin + frames] = signals.eeg
        self._size = fft.next_fast_len(span, real=True)
        self._eeg = fft.rfft(sliding_window_view(eeg, span, axis=0)[:: self._length], self._size)

    def energies(self, sounds: np.ndarray) -> np.ndarray:
        """(guesses, slips, offsets) for (frames, talkers) envelopes. The first guess is the sum."""
        (pieces, components, _), talkers = self._eeg.shape, sounds.shape[1]
        padded = np.pad(sounds.T.astype(np.float32), [(0, 0), (0, -len(sounds) % self._length)])
        spectra = fft.rfft(padded.reshape(talkers, pieces, -1), self._size).conj()
        guesses = _guesses(talkers)
        lines = np.zeros((*guesses.shape[1:], len(self.slips), self._lags, components), np.float32)
        for piece, (eeg, starts) in enumerate(zip(self._eeg, self._starts, strict=True)):
            lags = starts[:, None] + _FINE * np.arange(self._lags)
            for line, spectrum in zip(lines[piece * len(lines) // pieces], spectra, strict=True):
                correlation = fft.irfft(eeg * spectrum[piece], _FINE * self._size)
                line += np.ascontiguousarray(correlation.T).take(lags, axis=0)
        found = [energy(np.tensordot(guess, lines), self._rate) for guess in guesses]
        return np.array(found, np.float64)[..., self._edge : -self._edge]


def _guesses(talkers: int) -> np.ndarray:
    """(guesses, parts, talkers) who is heard: everyone, one talker throughout, or one and then
    another."""
    if talkers == 1:
        return np.ones((1, 1, 1), np.float32)
    courses = [[talker] * _PARTS for talker in range(talkers)]
    for first, second in permutations(range(talkers), 2):
        courses += [[first] * parts + [second] * (_PARTS - parts) for parts in range(1, _PARTS)]
    return np.array([np.ones((_PARTS, talkers)), *np.eye(talkers)[courses]], np.float32)


def unrelated_sounds(signals: WhiteSignals, count: int) -> Iterator[np.ndarray]:
    """(frames, talkers) envelopes with the real ones' spectra, which the listener never heard.

    They are loud and silent where the real ones are. Otherwise they would meet less of the EEG in
    a recording where both are missing for a while, and chance would look too small.
    """
    sounds, rng = signals.sounds, np.random.default_rng(0)
    power = ndimage.uniform_filter1d(sounds**2, round(_LEVEL_SECONDS * signals.rate), axis=0)
    level, spectra = np.sqrt(np.maximum(power, 0) / power.mean(axis=0)), fft.rfft(sounds, axis=0)
    for _ in range(count):
        yield level * fft.irfft(scrambled(spectra, rng), len(sounds), axis=0)
