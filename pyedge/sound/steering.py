"""What the listener hears: the talkers through the core's gain stage."""

from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from pyedge.core.native import native
from pyedge.core.separator import HOP, RATE
from pyedge.disk.files import PathArg
from pyedge.errors import InputError, require_one_recording, require_one_sound, require_opened
from pyedge.model import Model
from pyedge.recording import Recording
from pyedge.sound.ears import Ears, Progress
from pyedge.sound.files import to_pcm, writing_steered
from pyedge.sound.talkers import Talkers
from pyedge.track import Track

FLOOR_DB = -12.0  # leaves an ignored talker audible enough to turn to
RAMP_SECONDS = 0.5


class Steering:
    """Mix the talkers with the core's gain stage, so that the attended one is the louder.

    Each gain is floor + (1 - floor) × probability, and all are scaled so that the sum cannot clip.

    Parameters
    ----------
    talkers : int
        The number of talkers.
    rate : int
        The audio's sample rate in Hz.
    floor_db : float
        The gain in dB of a talker whose probability is zero. It is 0 or less.
    """

    def __init__(self, talkers: int, rate: int, floor_db: float = FLOOR_DB) -> None:
        if not floor_db <= 0:
            raise InputError(f"the floor is {floor_db:g} dB; give 0 or less, such as {FLOOR_DB:g}")
        self.talkers, self.rate, self.floor_db = talkers, rate, floor_db
        floor = 10 ** (floor_db / 20)
        self._gain = native.Gain(talkers, round(floor * 2**15), round(RAMP_SECONDS * rate))
        self._headroom = 1 / (1 + (talkers - 1) * floor)

    def __repr__(self) -> str:
        return f"<Steering: {self.talkers} talkers at {self.rate} Hz, floor {self.floor_db:g} dB>"

    def steer(self, probabilities: np.ndarray) -> None:
        """Set the gains towards which the mix ramps from now on.

        Parameters
        ----------
        probabilities : ndarray of shape (talkers,)
            The probability that each talker is attended.
        """
        self._gain.steer(np.rint(probabilities * 2**15).astype(np.uint16))

    def mix(self, audio: np.ndarray) -> np.ndarray:
        """Mix the next audio.

        Parameters
        ----------
        audio : ndarray of shape (samples, talkers)
            The talkers' sound, within ±1.

        Returns
        -------
        ndarray of shape (samples,)
            The mix, as 16-bit integers.
        """
        return np.asarray(self._gain.mix(to_pcm(audio * self._headroom))[0])

    def _advance(self, hops: int) -> np.ndarray:
        """(hops, talkers) gains in Q15, for the stage that mixes a microphone at each ear."""
        return np.asarray(self._gain.advance(hops))


def render(
    model: Model,
    recording: Recording,
    track: Track,
    path: PathArg,
    audio: Sequence[PathArg] = (),
    floor_db: float = FLOOR_DB,
    ears: PathArg | None = None,
    progress: Progress | None = None,
) -> None:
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

    if ears:
        if model.talkers != 2:
            raise InputError(f"the ears give 2 talkers, and the model takes {model.talkers}")
        source, steering = Ears(ears, progress), Steering(2, RATE, floor_db)
        spans = _spans(steering, track, known_at, RATE // HOP)
        gains = (np.vstack([steering._advance(b - a) for a, b in second]) for second in spans)
        source.write(path, "steered sound", source.steered(gains))
        return

    talkers = Talkers(audio)
    talkers.require(model.talkers, model.talkers)
    steering, left = Steering(talkers.count, talkers.rate, floor_db), talkers.duration
    with writing_steered(path, talkers.rate) as append:
        for sound, second in zip(
            talkers.seconds(), _spans(steering, track, known_at, talkers.rate), strict=False
        ):
            sound, left = sound[: round(left * talkers.rate)], left - 1
            for start, stop in second:
                append(steering.mix(sound[start:stop]))


def _spans(
    steering: Steering, track: Track, known_at: np.ndarray, rate: int
) -> Iterator[Iterator[tuple[int, int]]]:
    """For each second of `rate` steps, its spans between results, each steered as it comes."""
    moments, window = np.rint(known_at * rate).astype(int), 0

    def second(start: int) -> Iterator[tuple[int, int]]:
        nonlocal window
        done, end = start, start + rate
        while done < end:
            while window < len(moments) and moments[window] <= done:
                steering.steer(track.probabilities[window])
                window += 1
            stop = min(moments[window], end) if window < len(moments) else end
            yield done - start, stop - start
            done = stop

    return map(second, count(0, rate))
