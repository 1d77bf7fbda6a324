"""The tracker that a wearer hears: the engine's, which counts only windows of double talk."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from pyedge.core.host_engine import HostEngine, voices_of
from pyedge.evaluation.rivals.task import Task
from pyedge.recording import Recording, Voices
from pyedge.track import Track


def with_voices(recording: Recording) -> Recording:
    """Those that a live run kept, or else those that the engine hears in its sound."""
    if recording.voices is not None:
        return recording
    from pyedge.sound.ears import Ears  # these load soundfile
    from pyedge.sound.playback import Playback
    from pyedge.sound.talkers import Talkers

    source = (
        Ears(recording.ears, pair=recording.pair) if recording.ears else Talkers(recording.audio)
    )
    engine = HostEngine(
        None, source.rate, "ears" if recording.ears else "talkers", talkers=source.count
    )
    playback, voices = Playback(engine, source), []
    times = recording.audio_time(np.arange(len(recording.eeg)))
    for part in np.array_split(times, int(recording.duration) // 10 + 1):
        for _ in playback.until(part[-1]):
            pass
        voices.append(engine.voices_at(part))
    return replace(recording, voices=Voices.of(np.concatenate(voices), recording.fs))


def run(task: Task) -> np.ndarray:
    signals, (windows, talkers) = task.test, task.evidence.shape
    assert signals.recording is not None
    engine = HostEngine(talkers=talkers, p_switch=task.p_switch)
    voices = voices_of(signals.recording)[signals.samples.start + signals.delay :]
    edges = np.arange(windows + 1) * (len(signals.samples) // windows)
    zeros = np.zeros(windows, int)
    track = Track(zeros, task.correlations, task.evidence, 0 * task.evidence, zeros, zeros)
    judged = [
        engine.judge(track[n : n + 1], voices[start:end])
        for n, (start, end) in enumerate(pairwise(edges))
    ]
    return Track.concatenate(judged).probabilities
