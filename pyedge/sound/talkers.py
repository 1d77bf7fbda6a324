"""Audio files as one stream with a column per talker, a second at a time."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import combinations, islice, zip_longest
from os import PathLike
from os.path import realpath
from pathlib import Path

import numpy as np

from pyedge.arguments.joined_files import files_in, joined
from pyedge.errors import InputError, warn
from pyedge.safe_files import PathArg
from pyedge.sound.files import opened, resampled, seconds_of

LOWEST_RATE, HIGHEST_RATE = 8000, 96000  # the range of the core's envelope stage
_LEVEL, _PAUSE, _HIGHEST_SUM = 0.05, 10**-1.6, 0.9  # an RMS of -26 dBFS; of its power; of the peaks
_SILENCE = 1.5 / 2**15  # an RMS; the dither of 16-bit sound stays below it
_SAME = 0.95  # the correlation from which two talkers are one


def warn_of_talkers(products: np.ndarray, is_silent: np.ndarray, names: Sequence[str]) -> None:
    """From the (talkers, talkers) sums of products of their sounds, or of their envelopes."""
    for name in np.compress(is_silent, names):
        warn(f"{name} is silent throughout, so attention to them cannot be decoded")
    for one, other in combinations(np.flatnonzero(~is_silent).tolist(), 2):
        if products[one, other] ** 2 > _SAME**2 * products[one, one] * products[other, other]:
            warn(f"{names[one]} and {names[other]} are the same signal, so no EEG tells them apart")


def _require_each_once(files: list[str]) -> None:
    places = [realpath(file) for file in files]
    for file, place in zip(files, places, strict=True):
        if places.count(place) > 1:
            raise InputError(f"{file}: it is given twice; give each person's file once")


class Talkers:
    """The talkers' audio files, read as one stream with a column for each talker.

    Files at different rates are brought to the highest, and shorter ones end in silence.

    Parameters
    ----------
    paths : list of str or Path
        A WAV, FLAC, Ogg or MP3 file for each talker, or one file with a channel for each talker.
        Files that are joined by a plus sign, as in "anna.wav+ben.wav", are summed into one talker.

    Attributes
    ----------
    rate : int
        The stream's sample rate in Hz.
    count : int
        The number of talkers.
    duration : float
        The length of the longest file in seconds.
    """

    def __init__(self, paths: Sequence[PathArg] | PathArg) -> None:
        paths = [paths] if isinstance(paths, str | PathLike) else paths
        if len(paths) == 0:
            raise InputError("give an audio file for each talker, or one with a channel for each")
        groups = [files_in(path) for path in paths]
        files = [file for group in groups for file in group]
        self.paths = tuple(map(joined, groups))
        self._groups = [[str(Path(file).absolute()) for file in group] for group in groups]
        self._is_one_file = len(files) == 1
        if len(files) > len(groups):
            _require_each_once(files)
        rates, widths, seconds = [], [], []
        for path in files:
            with opened(path) as sound:
                if sound.channels > 1 and len(files) > 1:
                    warn(f"{path}: its {sound.channels} channels are mixed into one talker")
                rates.append(sound.samplerate)
                widths.append(sound.channels)
                seconds.append(sound.frames / sound.samplerate)
        self.rate = int(np.clip(max(rates), LOWEST_RATE, HIGHEST_RATE))
        self.count = widths[0] if len(files) == 1 else len(paths)
        self.duration: float = max(seconds)
        self._scales = np.ones(self.count)

    def __repr__(self) -> str:
        return f"<Talkers: {self.count} in {self.duration:.1f} s of audio at {self.rate} Hz>"

    def require(self, fewest: int, most: int) -> None:
        """Refuse audio that has too few or too many talkers.

        Parameters
        ----------
        fewest : int
            The lowest number that will do.
        most : int
            The highest.

        Raises
        ------
        InputError
            If `count` lies outside that range.
        """
        if not fewest <= self.count <= most:
            wanted = fewest if fewest == most else f"{fewest} to {most}"
            raise InputError(
                f"{', '.join(self.paths)}: {self.count} talker(s), where {wanted} are needed; "
                "give a file for each, or one file with a channel for each"
            )

    def check(self, start: float = 0.0, end: float = np.inf) -> None:
        """Warn of a talker who is silent throughout, of two who are the same signal, and of a sum
        of files that exceeds full scale.

        Parameters
        ----------
        start : float
            The first second of the audio that is used.
        end : float
            The second at which its use ends.
        """
        products, loudest = np.zeros((self.count, self.count)), np.zeros(self.count)
        peaks = np.zeros(self.count)
        last = math.ceil(min(end, self.duration))
        for second in islice(self.seconds(), max(int(start), 0), max(last, 0)):
            rows = second.T.copy()
            peaks = np.maximum(peaks, np.abs(rows).max(axis=1))
            rows -= rows.mean(axis=1, keepdims=True)
            own = rows @ rows.T
            products, loudest = products + own, np.maximum(loudest, own.diagonal() / self.rate)
        groups = self._groups * (self.count // len(self._groups))
        names = [
            f"talker {n} ({'+'.join(Path(file).name for file in group)})"
            for n, group in enumerate(groups, start=1)
        ]
        for name, group, peak in zip(names, groups, peaks, strict=True):
            if len(group) > 1 and peak > 1:
                warn(
                    f"{name} sums to {20 * np.log10(peak):.1f} dB over full scale, where the core "
                    "clips; make the files quieter"
                )
        warn_of_talkers(products, loudest < _SILENCE**2, names)

    def match_levels(self) -> None:
        """From now on, give every talker the same level while speaking, with room for their sum.

        That level is the RMS of the 50 ms pieces that are no more than 16 dB below it.
        """
        powers, peaks = [], np.zeros(self.count)
        for second in self.seconds():
            pieces = second[: self.rate // 20 * 20].reshape(20, -1, self.count)
            powers.append(pieces.var(axis=1))
            peaks = np.maximum(peaks, np.abs(second).max(axis=0))
        power = np.concatenate(powers)
        level = power.mean(axis=0)
        for _ in range(5):
            level = np.mean(power, axis=0, where=power >= level * _PAUSE)
        scales = np.divide(_LEVEL, np.sqrt(level), out=np.ones(self.count), where=level > 0)
        self._scales = self._scales * scales * min(1, _HIGHEST_SUM / max(scales @ peaks, 1e-9))

    def seconds(self) -> Iterator[np.ndarray]:
        """Read the audio from its start, a second at a time.

        Yields
        ------
        ndarray of shape (rate, talkers)
            One second of sound within ±1. The last is padded with silence.
        """
        for blocks in self._in_step(map(self._sum_of, self._groups)):
            yield np.hstack(blocks) * self._scales

    def _in_step(self, streams: Iterable[Iterator[np.ndarray]]) -> Iterator[tuple[np.ndarray, ...]]:
        return zip_longest(*streams, fillvalue=np.zeros((self.rate, 1)))

    def _sum_of(self, files: list[str]) -> Iterator[np.ndarray]:
        return (reduce(np.add, blocks) for blocks in self._in_step(map(self._seconds_of, files)))

    def _seconds_of(self, path: str) -> Iterator[np.ndarray]:
        blocks = seconds_of(path)
        if not self._is_one_file:
            blocks = (block.mean(axis=1, keepdims=True) for block in blocks)
        return resampled(blocks, self.rate)
