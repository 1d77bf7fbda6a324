"""Write what a listener would have heard: a recording and its sound, run through the engine."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from itertools import tee

import numpy as np

from pyedge.arguments.microphones import Pair, checked_pair
from pyedge.core.batch import check_fit, decode, decoder_of, warn_of_faults
from pyedge.core.host_engine import voices_of
from pyedge.core.native import native
from pyedge.core.params import transition_logs
from pyedge.errors import (
    InputError,
    blaming,
    require_one_recording,
    require_one_sound,
    require_opened,
)
from pyedge.model import Model
from pyedge.recording import Recording, pair_for
from pyedge.reference import tracker
from pyedge.reference.emission import EVIDENCE_LIMIT
from pyedge.safe_files import PathArg
from pyedge.sound.ears import Ears, Progress
from pyedge.sound.files import writing_steered
from pyedge.sound.gain import FLOOR_DB
from pyedge.sound.gain import Steering as Steering  # which was first released here
from pyedge.sound.playback import Playback
from pyedge.sound.rules import Rule, rule_for
from pyedge.sound.talkers import Talkers
from pyedge.track import Track

_Decode = Callable[[slice, np.ndarray], Track]  # from a window's last rows and their voices


def render(
    model: Model,
    recording: Recording,
    track: Track | None,
    path: PathArg,
    audio: Sequence[PathArg] = (),
    floor_db: float = FLOOR_DB,
    ears: PathArg | None = None,
    progress: Progress | None = None,
    steering: str = "conversation",
    seed: int = 0,
    *,
    pair: Pair | None = None,
) -> Track:
    """Write what a wearer would have heard: a mono WAV of the talkers, or a stereo one of the ears.

    Each window steers the sound from the moment at which its result is known.

    Parameters
    ----------
    model : Model
        The model that decodes.
    recording : Recording
        The recording to decode.
    track : Track or None
        With None, or with what `pyedge.decode` returned for this recording, the engine decodes as
        a wearable does. The evidence of any other track of the model's, such as the float
        reference's, stands in for the engine's own. A track whose probabilities are not the
        model's own, such as a smoothed one, is followed and returned as it is.
    path : str or Path
        The file to write.
    audio : list of str or Path
        The talkers' audio files. By default they are those that the recording remembers.
    floor_db : float
        The gain in dB of a talker whose probability is zero.
    ears : str or Path
        In place of `audio`, a file of the left and right microphones. By default it is the one
        that the recording remembers.
    progress : callable
        While `ears` are separated, it is given the seconds done and their total.
    steering : str
        "conversation" lets the EEG decide only between talkers who speak at once, "plain" lets it
        decide whoever speaks, and "off" keeps the gains equal. "cued" steers by the recording's
        labels, and "sham" by an imagined listener.
    seed : int
        Which imagined listener that is.
    pair : tuple of int
        The channels of `ears` that are the left and the right microphone, counted from 1. By
        default they are those that the recording remembers for that file.

    Returns
    -------
    Track
        The track that steered. In a conversation, windows in which no two talkers spoke at once
        have lost their evidence, and the rest are tracked again.
    """
    require_opened(model, "Model")
    require_one_recording(recording)
    require_one_sound(audio, ears)
    pair = checked_pair(pair, ears)
    is_own_sound = not (audio or ears)
    if is_own_sound:
        audio, ears = recording.audio, recording.ears
    if not (audio or ears):
        raise InputError(
            f"{recording.name or 'the recording'}: it names no audio files; give --audio or --ears"
        )
    source = Ears(ears, progress, pair_for(recording, ears, pair)) if ears else Talkers(audio)
    run = _Run(model, recording, track, rule_for(model, source, steering, floor_db, seed))
    if steering == "cued":
        run.cues = _cues(recording)
    if is_own_sound and recording.voices is not None:
        run.voices = voices_of(recording)

    if isinstance(source, Ears):
        given, kept = tee(source.samples())
        heard = run.sound(Playback(run.rule.engine, source, seconds=given))
        source.write(path, "steered sound", source.at_its_own_rate(kept, heard))
        for _ in heard:  # the EEG may outlast the sound
            pass
    else:
        with writing_steered(path, source.rate) as append:
            for piece in run.sound(Playback(run.rule.engine, source)):
                append(piece)
    steered = Track.concatenate(run.windows) if run.windows or track is None else track
    if track is None:
        warn_of_faults(steered, model, recording, is_steered=True)
    return steered


def _cues(recording: Recording) -> np.ndarray:
    """(samples,) the last talker who was labelled."""
    if recording.attended is None or not recording.attended.any():
        raise InputError(f"{recording.name or 'the recording'}: cued steering needs its labels")
    last = np.where(recording.attended > 0, np.arange(len(recording.attended)), 0)
    return np.asarray(recording.attended[np.maximum.accumulate(last)])


def _is_decoded(track: Track, model: Model, recording: Recording) -> bool:
    """Whether it is exactly what `decode` gives. That has given its warnings already."""
    with warnings.catch_warnings(action="ignore"):
        try:
            return track.same_bits(decode(model, recording))
        except InputError:  # the recording may be there only for its sound and its times
            return False


def _is_tracked_by(model: Model, track: Track) -> bool:
    """Whether its probabilities are exactly what the core or the reference make of its evidence."""
    if len(track) == 0 or not (np.abs(track.evidence) <= EVIDENCE_LIMIT).all():
        return False
    p_switch = model.design.p_switch
    evidence_q16 = np.ascontiguousarray(np.rint(track.evidence * 2**16), np.int32)
    fixed = native.track(evidence_q16, *transition_logs(p_switch, model.talkers)) / 2**15
    return np.array_equal(track.probabilities, fixed) or np.array_equal(
        track.probabilities, tracker.forward(track.evidence, p_switch)
    )


class _Run:
    """Takes turns between the sound and the windows, as a wearable's interrupts do."""

    def __init__(self, model: Model, recording: Recording, track: Track | None, rule: Rule) -> None:
        self.rule, self._recording = rule, recording
        self.windows: list[Track] = []
        self.cues: np.ndarray | None = None
        self.voices: np.ndarray | None = None  # as they were heard live
        engine = rule.decoding
        if track is None or _is_decoded(track, model, recording):
            if track is None:
                check_fit(model, recording)
            kind, decoder = recording.envelope_kind, decoder_of(model, recording)
            engine.start_rows(recording.channels, recording.fs, kind, decoder)
            whole = model.design.timing.windows_in(len(recording.eeg))
            self._pieces = list(engine.pieces(len(recording.eeg)))[:whole]
            self._decode: _Decode = lambda rows, voices: engine.rows(
                recording.eeg[rows], recording.envelopes[rows], voices
            )
            return
        lead = model.design.timing.delay * model.design.timing.factor
        ends = (np.rint(track.time * recording.fs).astype(int) + lead).tolist()
        self._pieces = list(map(slice, [0, *ends], ends))
        windows = (track[n : n + 1] for n in range(len(track)))
        if _is_tracked_by(model, track):
            self._decode = lambda _, voices: engine.judge(next(windows), voices)
        else:
            self._decode = lambda _, __: engine.follow(next(windows))

    def sound(self, playback: Playback) -> Iterator[np.ndarray]:
        for rows in self._pieces:
            times = self._recording.audio_time(np.arange(min(rows.start, rows.stop - 1), rows.stop))
            yield from playback.until(times[-1])
            voices = playback.engine.voices_at(times) if self.voices is None else self.voices[rows]
            with blaming(self._recording.name):
                self.windows.append(self._decode(rows, voices))
            if self.cues is None:
                self.rule.end_window(voices)
            else:
                self.rule.cue(int(self.cues[: rows.stop][-1]))
        yield from playback.rest()
