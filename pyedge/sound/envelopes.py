"""The talkers' envelopes, at the moments when the EEG was sampled."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, repeat
from typing import Protocol

import numpy as np

from pyedge.arguments.arrays import MAX_TALKERS
from pyedge.arguments.microphones import Pair
from pyedge.core.native import native
from pyedge.errors import InputError, require_choice, require_one_recording, warn
from pyedge.recording import Recording, pair_for
from pyedge.safe_files import PathArg
from pyedge.sound.ears import Ears, Progress
from pyedge.sound.files import to_pcm
from pyedge.sound.gammatone import GammatoneEnvelope
from pyedge.sound.talkers import Talkers

KINDS = ("gammatone", "device")
_LONGEST_ROW = 3000  # samples that the core's stage takes


class EnvelopeStream(Protocol):
    def at(self, times: np.ndarray) -> np.ndarray:
        """(times, talkers) at the next of the EEG's moments; zero outside the audio."""


def envelopes_of(talkers: Talkers | Ears, fs: float, kind: str = "gammatone") -> EnvelopeStream:
    require_choice("envelope", kind, KINDS)
    return _Gammatones(talkers, fs) if kind == "gammatone" else _DeviceEnvelopes(talkers, fs)


class _DeviceEnvelopes:
    """The core's stage, on the audio from each moment to the next, just as the engine cuts it."""

    def __init__(self, talkers: Talkers | Ears, fs: float) -> None:
        self._rate = talkers.rate
        self._row = int(np.clip(talkers.rate // max(round(fs), 1), 1, _LONGEST_ROW // 2))
        self._stages = [native.Envelope(talkers.rate, 250_000) for _ in range(talkers.count)]
        silence = np.zeros((talkers.rate, talkers.count))
        self._seconds = chain(talkers.seconds(), repeat(silence))
        self._audio = np.zeros((talkers.count, 0), np.int16)
        self._read = self._last = 0  # samples up to the last row's end, and to that of `_audio`

    def at(self, times: np.ndarray) -> np.ndarray:
        edges = np.maximum.accumulate(np.r_[self._read, np.rint(times * self._rate)]).astype(int)
        starts = np.where(np.diff(edges) > 2 * self._row, edges[1:] - self._row, edges[:-1])
        spans, self._read = np.c_[starts, edges[1:]], int(edges[-1])
        values, done = np.empty((len(spans), len(self._stages))), 0
        while True:
            ready = slice(done, int(edges[1:].searchsorted(self._last, "right")))
            within = spans[ready] - (self._last - self._audio.shape[1])
            for talker, stage in enumerate(self._stages):
                values[ready, talker] = stage.cut(self._audio[talker], within)
            if (done := ready.stop) == len(spans):
                return values
            second = to_pcm(next(self._seconds).T)
            self._audio = np.hstack([self._audio[:, -_LONGEST_ROW:], second])
            self._last += self._rate


class _Gammatones:
    """Computed at a steady rate just ahead of where they are asked for, and interpolated."""

    def __init__(self, talkers: Talkers | Ears, fs: float) -> None:
        self._rate = float(np.clip(round(fs), 32, 2000))
        self._stages = [GammatoneEnvelope(talkers.rate, self._rate) for _ in range(talkers.count)]
        self._seconds = talkers.seconds()
        self._rows = np.zeros((1, talkers.count))
        self._first = -1  # the number of the first row kept

    def at(self, times: np.ndarray) -> np.ndarray:
        """Later calls may step back by 5 s at most."""
        places = times * self._rate - 0.5
        if len(places) == 0:
            return self._rows[:0]
        pieces, end = [self._rows], self._first + len(self._rows)
        last = places.max() + 1
        while end <= last and (audio := next(self._seconds, None)) is not None:
            pieces.append(
                np.column_stack([s.push(audio[:, t]) for t, s in enumerate(self._stages)])
            )
            end += len(pieces[-1])
        rows, known = np.concatenate(pieces), np.arange(self._first, end)
        values = np.column_stack([np.interp(places, known, row, 0, 0) for row in rows.T])

        spent = int(np.clip(places.max() - 5 * self._rate - self._first, 0, len(rows) - 1))
        self._rows, self._first = rows[spent:], self._first + spent
        return values


def envelope(paths: Sequence[PathArg], fs: float, kind: str = "gammatone") -> np.ndarray:
    """Compute the talkers' speech envelopes from their audio files.

    Parameters
    ----------
    paths : list of str or Path
        A WAV, FLAC, Ogg or MP3 file for each talker, or one file with a channel for each talker.
    fs : float
        The rate of the envelopes in Hz, which is usually the EEG's.
    kind : str
        "gammatone" for the papers' envelope, or "device" for the cheaper one of the C core.

    Returns
    -------
    ndarray of shape (samples, talkers)
        The envelopes, for as long as the longest file lasts.

    Examples
    --------
    >>> import soundfile
    >>> soundfile.write("both.wav", np.random.default_rng(0).normal(0, 0.1, (32000, 2)), 16000)
    >>> pyedge.sound.envelope(["both.wav"], fs=250).shape
    (500, 2)
    """
    talkers = Talkers(paths)
    return envelopes_of(talkers, fs, kind).at(np.arange(int(talkers.duration * fs)) / fs)


def with_audio(
    recording: Recording,
    paths: Sequence[PathArg],
    start: float = 0.0,
    kind: str = "gammatone",
    slip: float = 0.0,
) -> Recording:
    """Give a recording the envelopes of the audio that was played during it.

    Parameters
    ----------
    recording : Recording
        The EEG. Any envelopes that it has are replaced.
    paths : list of str or Path
        A file for each of two to four talkers, or one file with a channel for each. Files that are
        joined by a plus sign, as in "anna.wav+ben.wav", are summed into one talker.
    start : float
        The second of the EEG at which the audio began.
    kind : str
        "gammatone" for the papers' envelope, or "device" for the cheaper one of the C core.
    slip : float
        By the EEG's clock, each second of the audio lasted `1 + slip` seconds.

    Returns
    -------
    Recording
        A new recording, which remembers the files. Where there is no audio, it has silence.

    Examples
    --------
    >>> import soundfile
    >>> rng = np.random.default_rng(0)
    >>> soundfile.write("both.wav", rng.normal(0, 0.1, (32000, 2)), 16000)
    >>> bare = pyedge.Recording(rng.normal(0, 10, (500, 8)), fs=250)
    >>> pyedge.sound.with_audio(bare, ["both.wav"])
    <Recording of 2.0 s: 8 channels at 250 Hz, 2 talkers>
    """
    require_one_recording(recording)
    talkers = Talkers(paths)
    talkers.require(2, MAX_TALKERS)
    recording = replace(
        recording, audio=talkers.paths, ears="", pair=None, audio_start=start, audio_slip=slip
    )
    times = _times_in(recording, talkers)
    talkers.check(times[0], times[-1])
    envelopes = envelopes_of(talkers, recording.fs, kind).at(times)
    return replace(recording, envelopes=envelopes, envelope_kind=kind, voices=None)


def with_ears(
    recording: Recording,
    ears: PathArg,
    start: float = 0.0,
    kind: str = "gammatone",
    slip: float = 0.0,
    progress: Progress | None = None,
    *,
    pair: Pair | None = None,
) -> Recording:
    """Give a recording the envelopes of the two talkers that a microphone at each ear heard.

    Parameters
    ----------
    recording : Recording
        The EEG. Any envelopes that it has are replaced.
    ears : str or Path
        A file of the left and right microphones, as for `pyedge.separate`.
    start : float
        The second of the EEG at which the sound began.
    kind : str
        "gammatone" for the papers' envelope, or "device" for the cheaper one of the C core.
    slip : float
        By the EEG's clock, each second of the sound lasted `1 + slip` seconds.
    progress : callable
        It is given the seconds done and their total.
    pair : tuple of int
        The channels of `ears` that are the left and the right microphone, counted from 1. By
        default they are those that the recording remembers for that file.

    Returns
    -------
    Recording
        A new recording, which remembers the file and the pair. Talker 1 is the one further left.
        The envelopes are NaN until a talker is found and while the wearer speaks, so those
        windows are gaps. While one talker is alone, the other's envelope is zero.

    Examples
    --------
    >>> heard = pyedge.simulate(20, ears="ears.wav")
    >>> pyedge.sound.with_ears(pyedge.Recording(heard.eeg, heard.fs), "ears.wav")
    <Recording of 20.0 s: 16 channels at 250 Hz, 2 talkers>
    """
    require_one_recording(recording)
    source = Ears(ears, progress, pair_for(recording, ears, pair))
    recording = replace(
        recording, audio=(), ears=source.path, pair=source.pair, audio_start=start, audio_slip=slip
    )
    times = _times_in(recording, source)
    envelopes = blank_unless_usable(
        source, times, envelopes_of(source, recording.fs, kind).at(times)
    )
    source.warn_of_doubts(times)
    return replace(recording, envelopes=envelopes, envelope_kind=kind, voices=None)


def blank_unless_usable(
    source: Talkers | Ears, times: np.ndarray, envelopes: np.ndarray
) -> np.ndarray:
    """NaN wherever the ears gave no talker, or the wearer spoke."""
    if isinstance(source, Ears):
        envelopes[~source.are_usable(times)] = np.nan
    return envelopes


def _times_in(recording: Recording, sound: Talkers | Ears) -> np.ndarray:
    """The second of the sound at each sample of the EEG."""
    times = recording.audio_time(np.arange(len(recording.eeg)))
    covered = float(((times >= 0) & (times < sound.duration)).mean())
    if covered == 0:
        raise InputError(
            f"audio that starts at {recording.audio_start:g} s misses the EEG altogether; "
            "check the offset"
        )
    if covered < 0.95:
        warn(f"the audio covers only {covered:.0%} of the EEG; the rest counts as silence")
    return times


def with_envelope(recording: Recording, kind: str) -> Recording:
    """The recording with this kind of envelope, from the audio files that it remembers."""
    require_choice("envelope", kind, KINDS)
    if recording.envelope_kind == kind:
        return recording
    if recording.ears:
        return with_ears(
            recording, recording.ears, recording.audio_start, kind, recording.audio_slip
        )
    if not recording.audio:
        raise InputError(
            f"{recording.name or 'a recording'}: it names no audio to take {kind} envelopes from; "
            "add some with `pyedge convert --audio`"
        )
    return with_audio(recording, recording.audio, recording.audio_start, kind, recording.audio_slip)
