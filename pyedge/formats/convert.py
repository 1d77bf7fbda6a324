"""From a file as it was read to a recording that is ready to train on."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import signal

from pyedge.acquisition.events import fit_sync
from pyedge.arguments.arrays import MAX_TALKERS, checked_rate
from pyedge.arguments.microphones import Pair, checked_pair
from pyedge.errors import InputError, blaming, require_one_sound, warn
from pyedge.formats.labels import labels_from_events, labels_from_table
from pyedge.recording import Recording, pair_for, retimed
from pyedge.safe_files import PathArg
from pyedge.sound import with_audio, with_ears
from pyedge.sound.ears import Progress
from pyedge.sound.talkers import Talkers, warn_of_talkers


def convert(
    recording: Recording,
    *,
    names: Sequence[str] | None = None,
    resample: float | None = None,
    audio: Sequence[PathArg] = (),
    offset: float = 0.0,
    sync: Sequence[tuple[str, float]] = (),
    envelope: str = "gammatone",
    labels: PathArg | None = None,
    talkers: Mapping[str, int] | None = None,
    labels_clock: str | None = None,
    ears: PathArg | None = None,
    progress: Progress | None = None,
    crop: tuple[float, float] | None = None,
    pair: Pair | None = None,
) -> Recording:
    """Name the channels, correct the rate, and add envelopes and labels.

    Where timestamps give the true rate, that becomes `fs` and the samples stay as they are.

    offset: the second of the EEG at which the audio starts
    sync: instead of `offset`, events and the seconds of the audio at which they happened
    labels: a table of them; without one, `talkers` labels by the recording's own events
    talkers: which word is which talker
    labels_clock: "eeg" (the default) or "audio", whichever the table's times count from
    ears: instead of `audio`, a file of the left and right microphones; `progress` follows it
    crop: the seconds of the EEG to keep; all other times still count from its first sample
    pair: the channels of `ears` that are those microphones, from 1
    """
    require_one_sound(audio, ears)
    pair, slip = checked_pair(pair, ears), 0.0
    with blaming(recording.name):
        recording = _at_true_rate(recording)
        if names:
            recording = replace(recording, channels=list(names))
        if resample is not None:
            recording = resampled(recording, resample)
        if sync:
            if not (audio or ears):
                audio, ears = recording.audio, recording.ears
            if offset or not (audio or ears):
                raise InputError(
                    "--sync places the files of --audio or --ears; give those, and no --offset"
                )
            offset, slip = fit_sync(recording, sync)
    count = Talkers(audio).count if audio else 2 if ears else recording.talkers or MAX_TALKERS
    if audio or ears:  # labels may be on its clock
        sound: dict[str, Any] = {
            "audio": tuple(map(str, audio)),
            "ears": str(ears or ""),
            "pair": pair_for(recording, ears, pair),
        }
        recording = replace(recording, **sound, envelopes=None, audio_start=offset, audio_slip=slip)  # type: ignore[arg-type]
    if labels is not None:
        found = labels_from_table(labels, recording, talkers, labels_clock, max(count, 2))
        recording = replace(recording, attended=found)
    elif labels_clock is not None:
        raise InputError("--labels-clock is for the times of a table; give --labels")
    with blaming(recording.name):
        if talkers and labels is None:
            found = labels_from_events(recording, talkers, max(count, 2))
            recording = replace(recording, attended=found)
        if crop is not None:
            recording = recording.crop(*crop)
    if audio:
        return with_audio(recording, audio, recording.audio_start, envelope, slip)
    if ears:
        return with_ears(recording, ears, recording.audio_start, envelope, slip, progress)
    _check_envelopes(recording)
    return recording


def _check_envelopes(recording: Recording) -> None:
    """Those that the file brought."""
    known = recording.envelopes[np.isfinite(recording.envelopes).all(axis=1)]
    if known.size and len(known) > 1:
        steps = np.diff(known, axis=0)
        names = [f"talker {n + 1} of {recording.name}" for n in range(recording.talkers)]
        warn_of_talkers(steps.T @ steps, ~steps.any(axis=0), names)


def _at_true_rate(recording: Recording) -> Recording:
    fs, measured = recording.true_fs, recording.measured_fs
    if measured and abs(measured / fs - 1) > 0.001:
        warn(
            f"{recording.name}: its timestamps say {measured:.2f} Hz, but span too little or stray "
            f"too far to trust; keeping {fs:g} Hz, by which times may be off by "
            f"{abs(measured / fs - 1) * recording.duration:.2g} s at its end"
        )
    return recording if abs(fs / recording.fs - 1) < 1e-6 else retimed(recording, fs)


def resampled(recording: Recording, fs: float) -> Recording:
    """Lost samples stay lost, and take their nearest neighbours with them."""
    ratio = Fraction(checked_rate(fs) / recording.fs).limit_denominator(20_000)
    up, down = ratio.numerator, ratio.denominator

    def at_new_rate(values: np.ndarray) -> np.ndarray:
        if values.shape[1] == 0 or up == down:
            return np.resize(values, (-(-len(values) * up // down), values.shape[1]))
        # The filter's ripple would turn a 100 mV offset into noise; dividing by its response
        # to ones takes that out.
        taps = signal.firwin(20 * max(up, down) + 1, 1 / max(up, down), window=("kaiser", 10))
        filtered, ones = (
            signal.resample_poly(x, up, down, window=taps, padtype="edge")
            for x in (values.astype(np.float64), np.ones((len(values), 1)))
        )
        return np.asarray(filtered / ones)

    eeg = at_new_rate(recording.eeg)
    labels, sides = (
        None if values is None else values[np.arange(len(eeg)) * down // up]
        for values in (recording.attended, recording.attended_side)
    )
    return replace(
        recording,
        eeg=eeg,
        fs=fs,
        envelopes=at_new_rate(recording.envelopes),
        attended=labels,
        attended_side=sides,
        measured_fs=None,
    )
