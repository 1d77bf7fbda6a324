"""The device's speech envelope: four Haar octaves, rectified, averaged per row and compressed."""

import numpy as np

BANDS, POWER, HIGHEST_SPLIT_HZ = 4, 0.6, 11314
UNIT = np.exp(-3.5) * 2**16  # the core's output for a mean magnitude of one


def envelope(audio: np.ndarray, audio_rate: int, fs: float) -> np.ndarray:
    """(samples,) audio on the 16-bit scale to (rows,) values on the core's scale."""
    millihertz = round(fs * 1000)
    rows = len(audio) * millihertz // (audio_rate * 1000)
    skipped = next(n for n in range(8) if audio_rate >> n <= HIGHEST_SPLIT_HZ)

    output = np.zeros(rows)
    for octave in range(skipped, skipped + BANDS):
        span = 2 << octave
        halves = audio[: len(audio) // span * span].reshape(-1, 2, span // 2).mean(axis=2)
        row_of = (np.arange(1, len(halves) + 1) * span - 1) * millihertz // (audio_rate * 1000)
        sums = np.bincount(row_of, np.abs(halves[:, 1] - halves[:, 0]), rows)[:rows]
        terms = np.bincount(row_of, minlength=rows)[:rows]
        latest = np.maximum.accumulate(np.where(terms > 0, np.arange(rows), 0))
        output += UNIT * (sums / np.maximum(terms, 1))[latest] ** POWER
    return output
