"""A sound file of a left and a right microphone, and the two talkers in it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain, pairwise, starmap
from pathlib import Path

import numpy as np

from pyedge.arguments.microphones import Pair, checked_pair, pair_columns
from pyedge.core.separator import HOP, RATE, USABLE, Heard, Separator
from pyedge.errors import InputError, blaming, warn
from pyedge.safe_files import PathArg, require_writable
from pyedge.sound.files import opened, resampled, seconds_of, to_pcm, writing_pairs

Progress = Callable[[float, float], None]
_HOPS = RATE // HOP  # in a second
_DEAD, _SAME = 1e-4, 1e-4  # shares of the other channel's power
_FAINT = 2**-6  # a peak below which 16 bits would be too few
_STARTING = 4.0  # seconds in which the talkers are usually found
_MOST_NAMED = 5  # moments, in a warning


@dataclass(frozen=True, eq=False, repr=False)
class Separation:
    """What was heard in a file of the ears, every 2 ms. Talker 1 is the one further left.

    Attributes
    ----------
    time : ndarray of shape (steps,)
        The second of the file at which each step begins.
    apart : ndarray of shape (steps,)
        Whether two talkers were told apart, however faintly. Other moments are not steered.
    speaking : ndarray of shape (steps, 2)
        Whether each talker was speaking.
    wearer : ndarray of shape (steps,)
        Whether the wearer was speaking. Both talkers are muted meanwhile.
    alone : ndarray of shape (steps,)
        Whether one talker had all the sound. A moment that is neither this nor `apart` is a gap.
    renumbered : ndarray of shape (moments,)
        The seconds at which the talkers may have changed numbers, as when one passed the other.
    inverted : bool
        Whether the microphones had opposite polarities, which is allowed for.
    """

    time: np.ndarray
    apart: np.ndarray
    speaking: np.ndarray
    wearer: np.ndarray
    alone: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))
    renumbered: np.ndarray = field(default_factory=lambda: np.zeros(0))
    inverted: bool = False

    def __repr__(self) -> str:
        seconds = len(self.time) / _HOPS
        return f"<Separation of {seconds:.1f} s: two talkers apart for {self.apart.mean():.0%}>"


class Ears:
    """Reads like `Talkers`, with the talkers separated on the way as a wearable would do it.

    progress: is given the seconds done and their total
    pair: the channels of the left and the right microphone, from 1
    """

    rate, count = RATE, 2

    def __init__(
        self, path: PathArg, progress: Progress | None = None, pair: Pair | None = None
    ) -> None:
        self.pair = checked_pair(pair, path)
        self.path, self._progress = str(Path(path).absolute()), progress
        with opened(path) as sound:
            self.file_rate: int = sound.samplerate
            self.frames: int = sound.frames
            self.is_wide = sound.subtype in ("PCM_24", "PCM_32", "FLOAT", "DOUBLE")
            self._columns = pair_columns(self.pair, sound.channels)
        self.duration = self.frames / self.file_rate
        with blaming(f"{path}, pair {self.pair[0]},{self.pair[1]}" if self.pair else path):
            peak = _require_two_microphones(self._microphones())
        # Only a file of more than 16 bits can be too loud for the core, or gain from being louder.
        is_awkward = self.is_wide and not _FAINT <= peak <= 1
        self._gain = 2.0 ** -np.ceil(np.log2(peak)) if is_awkward else 1.0
        self._heard = np.zeros(-(-self.frames * _HOPS // self.file_rate), np.uint8)

    def _microphones(self) -> Iterator[np.ndarray]:
        """Each second of the left and the right one, at the file's own rate."""
        return (block.take(self._columns, axis=1) for block in seconds_of(self.path))

    def samples(self) -> Iterator[np.ndarray]:
        """Each second as the core gets it: (16000, 2) int16."""
        for second, block in enumerate(resampled(self._microphones(), RATE)):
            yield to_pcm(block * self._gain)
            if self._progress:
                self._progress(min(second + 1, self.duration), self.duration)

    def seconds(self) -> Iterator[np.ndarray]:
        """Each second's (16000, 2) talkers, on the file's own scale and with no delay."""
        stage, scale = Separator(), 2**15 * self._gain

        def talkers(second: int, ears: np.ndarray) -> np.ndarray:
            hops, heard = stage.push(ears), self._heard[second * _HOPS : (second + 1) * _HOPS]
            heard[:] = hops.scenes["heard"][: len(heard)]
            return hops.talkers

        padded = chain(self.samples(), [np.zeros((RATE, 2), np.int16)])
        for now, after in pairwise(starmap(talkers, enumerate(padded))):
            yield np.vstack([now[HOP:], after[:HOP]]) / scale

    def at_its_own_rate(
        self, samples: Iterator[np.ndarray], steered: Iterator[np.ndarray]
    ) -> Iterator[np.ndarray]:
        """Each second of the file, as the engine steered its `samples`, in pieces of any length.

        Only what steering takes away is resampled, so that all the rest stays as it was.
        """

        def taken() -> Iterator[np.ndarray]:
            heard = np.zeros((0, 2), np.int16)
            for ears in samples:
                while len(heard) < RATE and (piece := next(steered, None)) is not None:
                    heard = np.vstack([heard, piece])
                second, heard = np.vstack([heard[:RATE], ears[len(heard) :]]), heard[RATE:]
                yield (ears.astype(np.int32) - second) / (2**15 * self._gain)

        return map(np.subtract, self._microphones(), resampled(taken(), self.file_rate))

    def are_usable(self, times: np.ndarray) -> np.ndarray:
        """At these seconds of the file, which `seconds` must have passed. True outside it."""
        hops = np.ceil(np.rint(times * RATE) / HOP).astype(int)  # as the engine marks its rows
        inside = (hops >= 0) & (hops < len(self._heard))
        return np.asarray(~inside | (self._heard[hops * inside] & int(USABLE) != 0))

    def separation(self) -> Separation:
        """Once `seconds` has run to its end."""
        first, second, wearer, apart, alone, *_ = (self._heard & int(flag) != 0 for flag in Heard)
        time, speaking = np.arange(len(apart)) / _HOPS, np.c_[first, second]
        return Separation(
            time, apart, speaking, wearer, alone, self._renumbered(), self._inverted()
        )

    def _renumbered(self) -> np.ndarray:
        in_doubt = self._heard & int(Heard.RENUMBERED) != 0
        return (np.flatnonzero(in_doubt[1:] > in_doubt[:-1]) + 1) / _HOPS

    def _inverted(self) -> bool:
        inverted = np.count_nonzero(self._heard & int(Heard.INVERTED))
        return bool(inverted > np.count_nonzero(self._heard & int(USABLE)) / 2)

    def warn_of_doubts(self, times: np.ndarray) -> None:
        """Say what makes these seconds of the file less useful, beyond the usual start."""
        times = times[(times >= 0) & (times < self.duration)]
        heard = self._heard[(times * _HOPS).astype(int)]
        missed, own = ~self.are_usable(times), np.mean(heard & int(Heard.WEARER) != 0)
        if not (heard & int(Heard.APART)).any():
            warn(
                f"{self.path}: two talkers were never told apart in it, so it is not steered; "
                "it may hold one talker, two from one direction, or only babble"
            )
        elif missed[times > _STARTING].sum() > 0.05 * len(times):
            warn(
                f"{self.path}: no talker was made out for {missed.mean():.0%} of the time"
                + (f", and the wearer spoke for {own:.0%}" if own >= 0.01 else "")
                + "; that time gives no evidence and is not steered"
            )
        if self._inverted():
            warn(
                f"{self.path}: its two microphones have opposite polarities; that is allowed for "
                "here, but check their wiring, since it spoils the stereo sound"
            )
        moments = [f"{t:.0f}" for t in self._renumbered() if times.min() <= t <= times.max()]
        if moments:
            more = f" and {len(moments) - _MOST_NAMED} more times" * (len(moments) > _MOST_NAMED)
            warn(
                f"{self.path}: the talkers may have changed numbers at "
                f"{', '.join(moments[:_MOST_NAMED])} s{more}; talker 1 is always the one further "
                "left, so check any labels from then on"
            )

    def write(self, path: PathArg, content: str, seconds: Iterator[np.ndarray]) -> None:
        """A file of this one's rate and length."""
        with writing_pairs(path, self.file_rate, content, self.is_wide) as append:
            for number, block in enumerate(seconds):
                append(block[: self.frames - number * self.file_rate])


def _require_two_microphones(seconds: Iterator[np.ndarray]) -> float:
    """Returns the peak. An offset is no sound, so each second's own mean is left out."""
    products, peak = np.zeros((2, 2)), 0.0
    for block in seconds:
        peak = max(peak, float(np.abs(block).max()))
        sounding = block[: len(np.trim_zeros(np.abs(block).sum(axis=1), "b"))]  # without padding
        if len(sounding):
            centred = sounding - sounding.mean(axis=0)
            products += centred.T @ centred
    powers = products.diagonal()
    if powers.max() <= 1e-20 * peak**2:
        raise InputError("both channels are silent; check the microphones")
    if powers.min() < _DEAD * powers.max():
        side = ("left", "right")[powers.argmin()]
        raise InputError(
            f"its {side} channel is dead: it is silent, or over 40 dB below the other; "
            "check that microphone"
        )
    if products[0, 1] ** 2 > (1 - _SAME) * powers.prod():
        raise InputError(
            "its two channels are the same signal, as in a mono recording that was saved as "
            "stereo; give a file with the left and the right microphone"
        )
    return peak


def separate(
    ears: PathArg, output: PathArg, progress: Progress | None = None, *, pair: Pair | None = None
) -> Separation:
    """Turn a sound file of the left and right microphones into one with a channel per talker.

    This runs the core's own stage, which is told nothing of the head or the room and needs a
    second or two to find the talkers. Until then, each channel holds its microphone's sound. A
    talker who is alone has one channel, and the other is silent.

    Parameters
    ----------
    ears : str or Path
        A WAV, FLAC or Ogg file of any length and rate, with the left and the right microphone as
        its channels. They are at the ears, or else each is close to one talker.
    output : str or Path
        The file to write, with the same rate and length and no delay. Its first channel is the
        talker further left. It holds the band below 8 kHz.
    progress : callable
        It is given the seconds done and their total.
    pair : tuple of int
        The channels of `ears` that are the left and the right microphone, counted from 1. A file
        of more than two channels needs it.

    Returns
    -------
    Separation
        When the talkers were told apart, and who was speaking.

    Raises
    ------
    InputError
        If the file is mono, its channels are the same, or one of them is dead; or if it has more
        than two, and `pair` does not name two of them.

    Examples
    --------
    >>> _ = pyedge.simulate(20, ears="ears.wav")
    >>> separation = pyedge.separate("ears.wav", "talkers.wav")
    >>> bool(separation.apart[separation.time > 3].all())
    True
    """
    require_writable(output)
    source = Ears(ears, progress, pair)
    source.write(output, "separated talkers", resampled(source.seconds(), source.file_rate))
    separation = source.separation()
    source.warn_of_doubts(separation.time[:: _HOPS // 100])
    return separation
