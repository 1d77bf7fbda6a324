"""Write what a listener would have heard, with each result steering from when it is known."""

from collections.abc import Callable, Sequence

import numpy as np

from pyedge.core.separator import HOP, RATE
from pyedge.errors import InputError, require_one_recording, require_one_sound, require_opened
from pyedge.model import Model
from pyedge.recording import Recording
from pyedge.reference import tracker
from pyedge.safe_files import PathArg
from pyedge.sound.conversation import FLOOR_DB, Cued, Rule, on_time, steering_for
from pyedge.sound.conversation import Steering as Steering  # which was first released here
from pyedge.sound.ears import Ears, Progress
from pyedge.sound.files import writing_steered
from pyedge.sound.talkers import Talkers
from pyedge.track import Track


def render(
    model: Model,
    recording: Recording,
    track: Track,
    path: PathArg,
    audio: Sequence[PathArg] = (),
    floor_db: float = FLOOR_DB,
    ears: PathArg | None = None,
    progress: Progress | None = None,
    steering: str = "conversation",
    seed: int = 0,
) -> Track:
    """Write what a wearer would have heard: a mono WAV of the talkers, or a stereo one of the ears.

    Each window steers the sound from the moment at which its result is known.

    Parameters
    ----------
    model : Model
        The model that gave the track.
    recording : Recording
        The recording that was decoded.
    track : Track
        What `pyedge.decode` returned for them.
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

    Returns
    -------
    Track
        The track that steered. In a conversation, windows in which no two talkers spoke at once
        have lost their evidence, and the rest are tracked again. A track whose probabilities are
        not the model's own, such as a smoothed one, is followed and returned as it is.
    """
    require_opened(model, "Model")
    require_one_recording(recording)
    require_one_sound(audio, ears)
    if not (audio or ears):
        audio, ears = recording.audio, recording.ears
    if not (audio or ears):
        raise InputError(
            f"{recording.name or 'the recording'}: it names no audio files; give --audio or --ears"
        )
    timing = model.design.timing
    known_at = recording.audio_time(track.time * recording.fs + timing.delay * timing.factor)
    is_raw = np.allclose(
        track.probabilities, tracker.forward(track.evidence, model.design.p_switch), atol=0.01
    )

    cues = _cues(recording, track, timing.delay * timing.factor) if steering == "cued" else None

    if ears:
        if model.talkers != 2:
            raise InputError(f"the ears give 2 talkers, and the model takes {model.talkers}")
        source, rule = Ears(ears, progress), steering_for(model, steering, floor_db, seed=seed)
        replay = _Replay(
            rule, rule.mix_ears, track, np.rint(known_at * RATE / HOP) * HOP, is_raw, cues
        )
        source.write(path, "steered sound", source.steered(replay.mix))
        return replay.finish()

    talkers = Talkers(audio)
    talkers.require(model.talkers, model.talkers)
    rule = steering_for(model, steering, floor_db, talkers.rate, seed)
    replay = _Replay(rule, rule.mix, track, np.rint(known_at * talkers.rate), is_raw, cues)
    total = round(talkers.duration * talkers.rate)
    seconds = (sound[: total - n * talkers.rate] for n, sound in enumerate(talkers.seconds()))
    with writing_steered(path, talkers.rate) as append:
        for block in on_time(rule, map(replay.mix, seconds), talkers.count):
            append(block)
    return replay.finish()


def _cues(recording: Recording, track: Track, delay: int) -> np.ndarray:
    """(windows,) the last talker who was labelled when each window's result is known."""
    if recording.attended is None or not recording.attended.any():
        raise InputError(f"{recording.name or 'the recording'}: cued steering needs its labels")
    known = np.flatnonzero(recording.attended)
    count = known.searchsorted(track.time * recording.fs + delay, "right")
    return np.asarray(np.r_[0, recording.attended[known]][count])


class _Replay:
    """Gives a rule the sound, and each window of a track before the sample at which it is known."""

    def __init__(
        self,
        rule: Rule,
        mix: Callable[[np.ndarray], np.ndarray],
        track: Track,
        moments: np.ndarray,
        judge: bool,
        cues: np.ndarray | None,
    ) -> None:
        self._cues = cues
        self._rule, self._mix, self._track, self._judge = rule, mix, track, judge
        self._moments, self._done = moments.astype(int), 0
        self._followed: list[Track] = []

    def _follow_next(self) -> None:
        window = len(self._followed)
        if isinstance(self._rule, Cued) and self._cues is not None:
            self._rule.cue(int(self._cues[window]))
        self._followed.append(self._rule.follow(self._track[window : window + 1], self._judge))

    def mix(self, sound: np.ndarray) -> np.ndarray:
        cuts = self._moments[len(self._followed) :] - self._done
        first, *pieces = np.split(sound, cuts[cuts < len(sound)].clip(0))
        mixed = [self._mix(first)]
        for piece in pieces:
            self._follow_next()
            mixed.append(self._mix(piece))
        self._done += len(sound)
        return np.concatenate(mixed)

    def finish(self) -> Track:
        while len(self._followed) < len(self._track):
            self._follow_next()
        return Track.concatenate(self._followed) if self._followed else self._track
