"""EEG with the talkers' envelopes and, where known, whom the listener attended to."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from os.path import realpath
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyedge.arguments.arrays import (
    as_columns,
    checked_eeg,
    checked_envelopes,
    checked_labels,
    checked_rate,
    checked_sides,
    column_names,
    warn_if_counted_from_zero,
)
from pyedge.arguments.channels import find_channels, numbered_channels, with_names
from pyedge.arguments.microphones import Pair, checked_pair
from pyedge.errors import InputError, is_epochs, is_raw, require_opened

MICROVOLTS_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)  # an ADS1299 at gain 24, as on the Cyton
MAX_SLIP = 0.05


class Event(NamedTuple):
    """A marker, trigger or annotation.

    Attributes
    ----------
    second : float
        Its time. It lies at sample `second × fs` of its recording.
    label : str
        Its text, or a trigger's number as text.
    """

    second: float
    label: str


class Gains(NamedTuple):
    """The gains with which a live run played its talkers.

    Attributes
    ----------
    seconds : ndarray of shape (moments,)
        Times in the recording, about fifty to a second.
    values : ndarray of shape (moments, talkers)
        The factor on each talker then.
    """

    seconds: np.ndarray
    values: np.ndarray

    def __repr__(self) -> str:
        return f"<Gains of {self.values.shape[1]} talkers at {len(self.seconds)} moments>"


class Voices(NamedTuple):
    """Who the engine heard speaking in a live run, at each moment when that changed.

    Attributes
    ----------
    seconds : ndarray of shape (moments,)
        Rising times in the recording.
    values : ndarray of shape (moments,)
        From then on, a bit for each talker who is speaking, 16 while several speak at once, and 32
        while the talkers may have changed numbers.
    """

    seconds: np.ndarray
    values: np.ndarray

    def __repr__(self) -> str:
        return f"<Voices that change at {len(self.seconds)} moments>"

    @staticmethod
    def of(values: np.ndarray, fs: float) -> "Voices":
        """Keep only the moments at which the voices change.

        Parameters
        ----------
        values : ndarray of shape (samples,)
            The voices at each sample.
        fs : float
            The rate of the samples in Hz.

        Returns
        -------
        Voices
            The first sample's voices, and each change.
        """
        changes = np.flatnonzero(np.diff(values, prepend=-1))
        return Voices(changes / fs, values[changes])


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Recording:
    """One continuous run of EEG, with the talkers' envelopes and whom the listener attended to.

    Each parameter becomes an attribute of the same name. These cannot be assigned to;
    `dataclasses.replace` makes a changed copy.

    Parameters
    ----------
    eeg : array of shape (samples, channels)
        The EEG in µV, raw or cleaned, with NaN where samples were lost. A pandas DataFrame brings
        its column names along as `channels`.
    fs : float
        The sample rate in Hz.
    envelopes : array of shape (samples, talkers)
        The speech envelope of each of up to four talkers, at the rate `fs` and on any scale.
        Without it the attribute has no columns. `pyedge.sound.with_audio` makes it from audio.
    attended : array of shape (samples,) or int
        The attended talker, from 1, or 0 where that is unknown. One number labels all samples.
    channels : list of str
        The channels' names, by which a model finds its own.
    events : list of tuple
        Markers, triggers and annotations as (second, label) pairs. They are sorted by time.
    measured_fs : float
        The sample rate in Hz by the source's timestamps, if it had any.
    latency : float
        The `latency` in seconds with which a live run was recorded.
    listener : str
        Who listened. `pyedge.evaluate` groups recordings by it.
    condition : str
        The experimental condition, which `pyedge.evaluate` can leave out in turn.
    envelope_kind : str
        "gammatone" or "device", if pyedge made the envelopes.
    audio : list of str
        The audio files that the envelopes came from.
    audio_start : float
        The second of the EEG at which that audio begins.
    audio_slip : float
        How much longer a second of the audio lasts by the EEG's clock; 0.001 is 0.1 %.
    name : str
        What warnings and errors call this recording.
    attended_side : array of shape (samples,) or int or str
        -1 where the attended talker is on the left, 1 on the right, and 0 where that is unknown.
        One number, "left" or "right" labels all samples.
    ears : str
        In place of `audio`, the file of a left and a right microphone from which the talkers
        were separated.
    amplifier : str
        What recorded the EEG, such as "cyton" or "wearable", if that is known. A wearable refuses
        a model from an amplifier of the other polarity.
    groups : dict
        Any other facts by which `pyedge.evaluate` can group its results, as text: {"room": "A"}.
        A live run keeps its `steering`, `cues`, `seed` and `present` here.
    gains : Gains
        The gains with which a live run played the talkers.
    voices : Voices
        Who was speaking in a run that `pyedge.stream` saved. With these, `pyedge.decode` gives the
        results that steered. Replace them by None to get the decoder's own.
    pair : tuple of int
        The channels of `ears` that are the left and the right microphone, counted from 1. It is
        None if none were chosen.

    Raises
    ------
    InputError
        If the arrays differ in length or look transposed, or a label names no talker.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> eeg, envelopes = rng.normal(0, 10, (2500, 2)), rng.random((2500, 2))
    >>> pyedge.Recording(eeg, 250, envelopes, attended=1, channels=["T7", "T8"])
    <Recording of 10.0 s: 2 channels at 250 Hz, 2 talkers>
    """

    eeg: np.ndarray
    fs: float
    envelopes: np.ndarray
    attended: np.ndarray | None
    channels: list[str] | None
    events: list[Event]
    measured_fs: float | None
    latency: float | None
    listener: str
    condition: str
    envelope_kind: str
    audio: tuple[str, ...]
    audio_start: float
    audio_slip: float
    name: str
    attended_side: np.ndarray | None
    ears: str
    amplifier: str
    groups: dict[str, str]
    gains: Gains | None
    voices: Voices | None
    pair: Pair | None

    def __init__(
        self,
        eeg: ArrayLike,
        fs: float,
        envelopes: ArrayLike | None = None,
        attended: ArrayLike | None = None,
        channels: Sequence[str] | None = None,
        *,
        events: Iterable[tuple[float, object]] = (),
        measured_fs: float | None = None,
        latency: float | None = None,
        listener: str = "",
        condition: str = "",
        envelope_kind: str = "",
        audio: Sequence[str] = (),
        audio_start: float = 0.0,
        audio_slip: float = 0.0,
        name: str = "",
        attended_side: ArrayLike | None = None,
        ears: str = "",
        amplifier: str = "",
        groups: Mapping[str, object] | None = None,
        gains: tuple[ArrayLike, ArrayLike] | None = None,
        voices: tuple[ArrayLike, ArrayLike] | None = None,
        pair: Pair | None = None,
    ) -> None:
        if is_raw(eeg) or is_epochs(eeg):
            require_opened(eeg, "Recording")
        eeg, channels = with_names(checked_eeg(eeg), column_names(eeg), channels)
        envelopes = checked_envelopes(envelopes, eeg)
        labels = None if attended is None else checked_labels(attended, envelopes)
        if labels is not None and np.asarray(attended).dtype != labels.dtype:  # not checked before
            warn_if_counted_from_zero([labels], envelopes.shape[1], name)
        if not abs(audio_slip) <= MAX_SLIP:
            raise InputError(f"audio_slip is {audio_slip:g}; give a share within ±{MAX_SLIP:g}")
        self.__dict__.update(
            eeg=eeg,
            fs=checked_rate(fs),
            envelopes=envelopes,
            attended=labels,
            channels=channels,
            events=_checked_events(events),
            measured_fs=measured_fs,
            latency=latency,
            listener=listener,
            condition=condition,
            envelope_kind=envelope_kind,
            audio=tuple(audio),
            audio_start=audio_start,
            audio_slip=audio_slip,
            name=name,
            attended_side=checked_sides(attended_side, len(eeg)),
            ears=ears,
            amplifier=amplifier,
            groups={str(name): str(value) for name, value in (groups or {}).items()},
            gains=None if gains is None else _checked_gains(*gains),
            voices=None if voices is None else _checked_voices(*voices),
            pair=checked_pair(pair, ears),
        )

    @staticmethod
    def from_mne(
        raw: Any, envelopes: ArrayLike | None = None, attended: ArrayLike | None = None
    ) -> Any:
        """Make a recording of the EEG channels of an MNE Raw, or one of each of its Epochs.

        Annotations and triggers become `events`. Bad channels and `BAD_` stretches become NaN.
        The metadata of Epochs becomes `listener`, `condition` and `groups`.

        Parameters
        ----------
        raw : mne.io.Raw or mne.Epochs
            The EEG in volts, as MNE holds it. It is not changed.
        envelopes : array of shape (samples, talkers)
            The talkers' envelopes, with a row for each of the Raw's samples. For Epochs, give one
            such array for each; it may begin with the epoch, or at its time 0.
        attended : array of shape (samples,) or int
            The attended talker, from 1, or 0 where unknown. One number labels all samples. For
            Epochs, give a number or an array for each.

        Returns
        -------
        Recording or list of Recording
            The EEG in µV, with the envelopes and labels. Epochs give a list.

        Examples
        --------
        >>> import mne
        >>> info = mne.create_info(recording.channels, recording.fs, "eeg")
        >>> raw = mne.io.RawArray(recording.eeg.T * 1e-6, info, verbose=False)
        >>> pyedge.Recording.from_mne(raw, recording.envelopes, recording.attended)
        <Recording of 60.0 s: 16 channels at 250 Hz, 2 talkers>
        """
        from pyedge.formats.mne_objects import from_memory

        return from_memory(raw, envelopes, attended)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from an earlier release may lack these attributes."""
        self.__dict__.update(events=[], latency=None, audio_slip=0.0, attended_side=None)
        self.__dict__.update(ears="", amplifier="", groups={}, gains=None, voices=None, pair=None)
        self.__dict__.update(state)

    def __repr__(self) -> str:
        return (
            f"<Recording of {self.duration:.1f} s: {self.eeg.shape[1]} channels "
            f"at {self.fs:g} Hz, {self.talkers} talkers>"
        )

    @property
    def duration(self) -> float:
        """The length in seconds, at the rate `fs`."""
        return len(self.eeg) / self.fs

    @property
    def true_fs(self) -> float:
        """The samples per second of sound.

        This is `measured_fs` if the recording lasts 20 s or more and that rate lies within 5 % of
        `fs`. Otherwise it is `fs`.
        """
        measured = self.measured_fs
        trusted = measured and self.duration >= 20 and abs(measured / self.fs - 1) < 0.05
        return measured if measured and trusted else self.fs

    @property
    def talkers(self) -> int:
        """The number of talkers, which is 0 for EEG without envelopes."""
        return int(self.envelopes.shape[1])

    @property
    def names(self) -> list[str]:
        """The channels' names, or ch1, ch2, … if they have none."""
        return self.channels or numbered_channels(self.eeg.shape[1])

    def audio_time(self, samples: np.ndarray) -> np.ndarray:
        """Find the second of the audio that was heard at each of some samples.

        Parameters
        ----------
        samples : ndarray
            Sample numbers, counted from 0.

        Returns
        -------
        ndarray
            Seconds from the start of the audio, in the same shape.
        """
        return (samples / self.true_fs - self.audio_start) / (1 + self.audio_slip)

    def pick(self, channels: Sequence[str | int] | int) -> "Recording":
        """Keep only some channels.

        Parameters
        ----------
        channels : list of str or int
            The channels in the order wanted, by name in any letter case or by number from 1.

        Returns
        -------
        Recording
            A new recording of the same run.

        Examples
        --------
        >>> recording.pick(["L1", 2]).channels
        ['L1', 'R2']
        """
        columns = find_channels(channels, self.names)
        return replace(self, eeg=self.eeg[:, columns], channels=[self.names[c] for c in columns])

    def crop(self, start: float, end: float) -> "Recording":
        """Keep only the part between two times, with its envelopes, labels and events.

        Parameters
        ----------
        start : float
            The second at which the part begins.
        end : float
            The second at which it ends, which may lie past the last sample.

        Returns
        -------
        Recording
            A new recording whose times count from `start`. It shares its samples with this one.

        Examples
        --------
        >>> recording.crop(10, 25).duration
        15.0
        """
        if not 0 <= start < min(end, self.duration) or np.isnan(end):
            raise InputError(
                f"cannot crop from {start:g} to {end:g} s; give two rising times, the first "
                f"between 0 and {self.duration:g} s"
            )
        part = slice(round(start * self.fs), round(min(end, self.duration) * self.fs))
        labels = None if self.attended is None else self.attended[part]
        first, last = part.start / self.fs, part.stop / self.fs
        gains = self.gains
        if gains is not None:
            inside = (gains.seconds >= first) & (gains.seconds < last)
            gains = Gains(gains.seconds[inside] - first, gains.values[inside])
        voices = self.voices
        if voices is not None:  # the last change before the part still holds at its start
            after = voices.seconds.searchsorted([first, last], "right")
            kept = slice(max(after[0] - 1, 0), after[1])
            voices = Voices((voices.seconds[kept] - first).clip(0), voices.values[kept])
        return replace(
            self,
            voices=voices,
            gains=gains,
            eeg=self.eeg[part],
            envelopes=self.envelopes[part],
            attended=labels,
            attended_side=None if self.attended_side is None else self.attended_side[part],
            events=[Event(t - first, label) for t, label in self.events if first <= t < last],
            audio_start=self.audio_start - part.start / self.true_fs,
        )

    def save(self, path: str | PathLike[str]) -> None:
        """Write the recording to a file that `pyedge.load` and every command read.

        Parameters
        ----------
        path : str or Path
            The file, by convention with the suffix .npz. An existing file is replaced.
        """
        from pyedge.formats.recording_file import write_recording

        write_recording(self, path)


def _checked_gains(seconds: ArrayLike, values: ArrayLike) -> Gains:
    times, factors = as_columns(seconds, "the gains' seconds"), as_columns(values, "gains")
    if times.shape != (len(factors), 1) or not np.isfinite(np.c_[times, factors]).all():
        raise InputError("gains must be finite, with a row for each of their seconds")
    return Gains(times[:, 0], factors)


def _checked_voices(seconds: ArrayLike, values: ArrayLike) -> Voices:
    times, codes = as_columns(seconds, "the voices' seconds"), as_columns(values, "voices")
    is_rising = np.isfinite(times).all() and (np.diff(times, axis=0) >= 0).all()
    if not (is_rising and times.shape == codes.shape == (len(times), 1)):
        raise InputError("voices need rising seconds, and a value for each")
    if not np.isin(codes, range(64)).all():
        raise InputError("voices must be whole numbers from 0 to 63")
    return Voices(times[:, 0], codes[:, 0].astype(np.uint8))


def _checked_events(pairs: Iterable[tuple[float, object]]) -> list[Event]:
    try:
        events = [Event(float(second), str(label)) for second, label in pairs]
    except (TypeError, ValueError):
        raise InputError("events must be (second, label) pairs") from None
    if not np.isfinite([event.second for event in events]).all():
        raise InputError("an event's second is NaN or infinite")
    return sorted(events, key=lambda event: event.second)


def pair_for(
    recording: Recording, ears: str | PathLike[str] | None, pair: Pair | None
) -> Pair | None:
    """The pair that is given, or else the one that the recording remembers for this very file."""
    if pair is None and ears and recording.pair and realpath(ears) == realpath(recording.ears):
        return recording.pair
    return checked_pair(pair, ears)


def retimed(recording: Recording, fs: float) -> Recording:
    """The same samples, taken to have come at another rate. What has a time keeps its sample."""
    events = [Event(second * recording.fs / fs, label) for second, label in recording.events]
    gains = recording.gains and Gains(recording.gains[0] * recording.fs / fs, recording.gains[1])
    voices = recording.voices
    voices = voices and Voices(voices.seconds * recording.fs / fs, voices.values)
    return replace(recording, fs=fs, events=events, gains=gains, voices=voices)
