"""What a decoder says, window by window."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from enum import IntFlag
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from pyedge.errors import optional_import

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Flags(IntFlag):
    """What was special about a window. These are the bits of `Track.flags`, as in pyedge.h.

    Attributes
    ----------
    GAP : int
        Samples were lost in the window.
    SILENT : int
        A talker was silent or, with the setting `allow_silence`, all of them were.
    ARTEFACT : int
        A channel in use clipped or was noisy, or there was a burst of muscle activity.
    DEAD : int
        Half or more of the channels were bad.
    MASKED : int
        The window was decoded without some channels.
    SATURATED : int
        A value left the range of its fixed-point format.
    RENUMBERED : int
        The talkers at the ears may have changed numbers. Only the engine can say so.
    NO_EVIDENCE : int
        The first four together. A window with any of them says nothing about attention.

    Examples
    --------
    >>> track = pyedge.decode(model, recording)
    >>> int(np.count_nonzero(track.flags & pyedge.Flags.GAP))
    0
    >>> pyedge.Flags(17)
    <Flags.GAP|MASKED: 17>
    """

    GAP = 0x01
    SILENT = 0x02
    ARTEFACT = 0x04
    DEAD = 0x08
    MASKED = 0x10
    SATURATED = 0x20
    RENUMBERED = 0x40
    NO_EVIDENCE = GAP | SILENT | ARTEFACT | DEAD


class ChannelFlags(IntFlag):
    """A channel's condition in a window. A good channel has no bit set.

    Attributes
    ----------
    RAILED : int
        It was beyond 99 % of the converter's range.
    FLAT : int
        It changed by less than a sixteenth of what it did in training.
    NOISY : int
        It changed by more than eight times that, or it clipped.
    MASKED : int
        It is left out of decoding until it has been good for four windows.
    """

    RAILED = 0x01
    FLAT = 0x02
    NOISY = 0x04
    MASKED = 0x08


def flag_names(flags: IntFlag) -> list[str]:
    return [str(flag.name).lower() for flag in flags]


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Track:
    """A decoder's results, with a row for each window.

    `len(track)` counts the windows, and a slice or a mask picks some of them as a new track.

    Attributes
    ----------
    time : ndarray of shape (windows,)
        The second of sound at which each window ends.
    correlations : ndarray of shape (windows, talkers)
        Each talker's correlation with the envelope that was reconstructed from the EEG. It is zero
        where there is no evidence. `auditory` takes it about zero, and not about the means. For CCA
        it is a weighted mix of the components' correlations.
    evidence : ndarray of shape (windows, talkers)
        What each window says on its own: log-likelihoods in nats, up to a constant per window.
    probabilities : ndarray of shape (windows, talkers)
        The probability that each talker is attended, given all the evidence so far.
    talker : ndarray of shape (windows,)
        The most probable talker, from 1.
    speaker : ndarray of shape (windows,)
        Another name for `talker`.
    flags : ndarray of shape (windows,)
        What was special about each window, as bits of `Flags`.

    Examples
    --------
    >>> track = pyedge.decode(model, recording)
    >>> track.probabilities.shape
    (60, 2)
    >>> track[track.time > 55].talker
    array([2, 2, 2, 2, 2])
    """

    time: np.ndarray
    correlations: np.ndarray
    evidence: np.ndarray
    probabilities: np.ndarray
    speaker: np.ndarray  # the name that pickles and `dataclasses.asdict` know `talker` by
    flags: np.ndarray

    def __init__(
        self,
        time: np.ndarray,
        correlations: np.ndarray,
        evidence: np.ndarray,
        probabilities: np.ndarray,
        talker: np.ndarray | None = None,
        flags: np.ndarray | None = None,
        *,
        speaker: np.ndarray | None = None,
    ) -> None:
        talker = speaker if talker is None else talker
        if talker is None or flags is None:
            raise TypeError("a Track needs `talker` and `flags`")
        self.__dict__.update(
            time=time,
            correlations=correlations,
            evidence=evidence,
            probabilities=probabilities,
            speaker=talker,
            flags=flags,
        )

    def __repr__(self) -> str:
        if np.ndim(self.time) == 0:  # track[n] holds one window's own values
            return f"<Track at {self.time:.1f} s: talker {self.talker}>"
        return (
            f"<Track of {len(self)} windows, {self.has_evidence.sum()} with evidence: "
            f"{self.probabilities.shape[1]} talkers>"
        )

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, windows: slice | np.ndarray) -> "Track":
        return Track(*(getattr(self, field.name)[windows] for field in fields(self)))

    @property
    def talker(self) -> np.ndarray:
        """The most probable talker in each window, from 1, of shape (windows,)."""
        return self.speaker

    @property
    def has_evidence(self) -> np.ndarray:
        """Whether each window says anything about attention, of shape (windows,)."""
        return self.flags & int(Flags.NO_EVIDENCE) == 0

    @staticmethod
    def concatenate(tracks: Sequence["Track"]) -> "Track":
        """Join tracks end to end, such as those that successive calls of `Decoder.push` return.

        Parameters
        ----------
        tracks : list of Track
            One or more tracks with the same number of talkers.

        Returns
        -------
        Track
            All their windows, with the times unchanged.
        """
        return Track(*(np.concatenate([getattr(t, f.name) for t in tracks]) for f in fields(Track)))

    def same_bits(self, other: "Track") -> bool:
        """Compare two tracks exactly, with no tolerance.

        Parameters
        ----------
        other : Track
            The track to compare this one with.

        Returns
        -------
        bool
            Whether every value of every attribute is equal.
        """
        names = [field.name for field in fields(self)]
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)

    def to_dataframe(self) -> Any:
        """Make a pandas DataFrame with a row for each window. This needs the `tables` extra.

        Returns
        -------
        pandas.DataFrame
            The columns that `save` writes: `time_s`, each talker's correlation `r_1`, `r_2`, …
            and probability `p_1`, `p_2`, …, the most probable talker as `speaker`, and `flags`.

        Examples
        --------
        >>> list(pyedge.decode(model, recording).to_dataframe().columns)
        ['time_s', 'r_1', 'r_2', 'p_1', 'p_2', 'speaker', 'flags']
        """
        columns = {"time_s": self.time}
        for letter, values in ("r", self.correlations), ("p", self.probabilities):
            columns |= {f"{letter}_{n}": column for n, column in enumerate(values.T, start=1)}
        pandas = optional_import("pandas", "tables", "a DataFrame")
        return pandas.DataFrame(columns | {"speaker": self.talker, "flags": self.flags})

    def save(self, path: str | PathLike[str]) -> None:
        """Write the columns of `to_dataframe` as CSV, exactly as `pyedge decode -o` does.

        Parameters
        ----------
        path : str or Path
            The file to write. An existing file is replaced.
        """
        from pyedge.formats.scores import write_track

        write_track(self, path)

    def plot(self, axes: "Axes | None" = None) -> "Axes":
        """Draw each talker's probability against time. Windows without evidence are shaded.

        Parameters
        ----------
        axes : matplotlib.axes.Axes
            Where to draw. By default a new pyplot figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> axes = pyedge.decode(model, recording).plot()
        >>> axes.figure.savefig("track.png")
        """
        if axes is None:
            from matplotlib import pyplot

            axes = pyplot.subplots(figsize=(9, 2.6), layout="constrained")[1]
        for number, probability in enumerate(self.probabilities.T, start=1):
            axes.plot(self.time, probability, label=f"talker {number}")
        if not self.has_evidence.all():
            length = np.median(np.diff(self.time)) if len(self) > 1 else 1.0
            spans = [(end - length, length) for end in self.time[~self.has_evidence]]
            axes.broken_barh(spans, (0, 1), color="0.88", linewidth=0, label="no evidence")
        axes.set(xlabel="time (s)", ylabel="probability of being attended", ylim=(-0.02, 1.02))
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
        return axes
