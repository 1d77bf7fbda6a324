"""The contract of the engine: a recording's EEG and sound go in, and what is heard is checked."""

import warnings
from itertools import islice

import numpy as np

from pyedge.core.host_engine import DOUBLE_TALK, HostEngine, summary_of, window_ends
from pyedge.core.native import native
from pyedge.core.pcm import to_pcm
from pyedge.core.separator import HOP, Separator
from pyedge.core.settings import SETTINGS
from pyedge.model import Model
from pyedge.recording import Recording
from pyedge.reference import judge, limiter, steer, voices
from pyedge.sound.ears import Ears
from pyedge.sound.playback import Playback
from pyedge.sound.talkers import Talkers
from pyedge.track import Track
from pyedge.verification.checks import Check, snr_db, within
from pyedge.verification.sound import SECONDS, agrees

STEERED_BUDGET_DB, WRONG_BUDGET = 40, 0.05
_TICKS = 32  # over which the sound is compared at a time
_TONES = (0.5, 0.5), (2.0, 2.0)  # seconds from and for: one ends in a duck, and one outlasts it


def engine_checks(model: Model, recording: Recording, source: Talkers | Ears) -> list[Check]:
    """On the first minute of the sound; none if it is very short.

    The ceiling is set below the sound's peaks, so that the limiter has work. The guard is checked
    by itself. A level on its threshold may tip the core and the reference differently for a second
    or so, and what counts is therefore the share of the sound in which they part.
    """
    is_ears, tick = isinstance(source, Ears), voices.tick_samples(source.rate)
    seconds = source.samples() if isinstance(source, Ears) else source.seconds()
    sound = to_pcm(np.concatenate(list(islice(seconds, SECONDS))))
    if (count := min(len(sound), round(source.duration * source.rate)) // (tick * _TICKS)) == 0:
        return []
    sound = sound[: count * tick * _TICKS]
    ceiling_db = max(20 * np.log10(max(np.abs(sound / 2**15).max(), 1e-9)) - 3, -50)
    ceiling = SETTINGS["ceiling"].code("ceiling", ceiling_db)
    kind = "ears" if is_ears else "talkers"
    engine = HostEngine(model, source.rate, kind, ceiling=ceiling_db, guard="off")
    heard, track, marks, known = _run(engine, model, recording, source, sound)

    speech = _voices_in(sound, source.rate, is_ears)
    lasting = (model.design.timing.window_seconds + judge.HOLD_SECONDS) * source.rate / tick
    beliefs, believes = judge.beliefs(track, known // tick, len(speech), lasting)
    gains = steer.gains(speech, beliefs, believes, limiter.FLOOR, tick, source.rate, is_ears)
    ideal = _limited(sound, gains, source.rate, ceiling, is_ears)[engine.delay :]

    tick_ends = (np.arange(len(speech)) + 1) * tick / source.rate - HOP / source.rate * is_ears
    tipped = (engine.voices_at(tick_ends) & DOUBLE_TALK != 0) != steer.double_talk(speech)
    steered = _share(
        "steer", heard[: len(ideal)], ideal, tipped.reshape(count, -1).mean(axis=1) > 0.5
    )
    checks = [steered, _guard_check(sound, source.rate)]
    if len(track):
        counts, speaking = summary_of(marks, window_ends(model, len(track)), model.talkers)
        wanted = judge.probabilities(track.evidence, counts, speaking, model.design.p_switch)
        checks.insert(0, within("judge", track.probabilities, wanted, 0.005))
    return checks


def _run(
    engine: HostEngine,
    model: Model,
    recording: Recording,
    source: Talkers | Ears,
    sound: np.ndarray,
) -> tuple[np.ndarray, Track, np.ndarray, np.ndarray]:
    """The sound, the results, each row's voices, and the samples after which each result came."""
    playback, end = Playback(engine, source, seconds=iter([sound])), len(sound) / source.rate
    engine.start_rows(recording.channels, recording.fs, recording.envelope_kind)
    times = recording.audio_time(np.arange(len(recording.eeg)))
    heard: list[np.ndarray] = []
    windows, marks, known = [], [], []
    with warnings.catch_warnings(action="ignore"):  # the decoder's checks have given them
        for rows in engine.pieces(int(times.searchsorted(end))):
            heard += playback.until(times[rows].max(initial=0))
            marks.append(engine.voices_at(times[rows]))
            windows.append(engine.rows(recording.eeg[rows], recording.envelopes[rows], marks[-1]))
            known += [playback.taken] * len(windows[-1])
    heard += playback.until(end)
    return (
        np.concatenate(heard),
        Track.concatenate(windows),
        np.concatenate(marks),
        np.array(known, int),
    )


def _voices_in(sound: np.ndarray, rate: int, is_ears: bool) -> np.ndarray:
    """(ticks, talkers). At the ears they are the separator's, which has checks of its own."""
    if not is_ears:
        return voices.voices(sound, rate)
    hops = voices.tick_samples(rate) // HOP
    return (
        Separator().push(sound).scenes["voices"][hops - 1 :: hops, None] >> np.arange(2) & 1
    ) > 0


def _limited(
    sound: np.ndarray, gains: np.ndarray, rate: int, ceiling: int, is_ears: bool
) -> np.ndarray:
    if not is_ears:
        return limiter.limit((sound * gains).sum(axis=1), rate, ceiling, floor=1)
    stereo = Separator().push(sound, (gains[HOP - 1 :: HOP] * 2**15).astype(np.uint16)).stereo
    return limiter.limit_stereo(sound, stereo, rate, ceiling, floor=1)


def _guard_check(sound: np.ndarray, rate: int) -> Check:
    """Loud tones over the recording's own sound, which is made faint."""
    mix = np.resize(sound.sum(axis=1), 6 * rate // (_TICKS * limiter.SPAN) * _TICKS * limiter.SPAN)
    seconds = np.arange(len(mix)) / rate
    is_on = sum((seconds >= start) & (seconds < start + length) for start, length in _TONES)
    mix = np.rint(mix * 500 / max(np.abs(mix).max(), 1) + is_on * 2e4 * np.sin(6000 * seconds))
    limited = native.limit(mix.astype(np.int32), rate, limiter.FULL_SCALE)
    ideal = limiter.limit(mix, rate)
    error, ratio = float(np.abs(limited - ideal).max() / 2e4), snr_db(limited, ideal)
    passed = agrees(limited, ideal, STEERED_BUDGET_DB)
    return Check("guard", error, "of the tone", f"≥ {STEERED_BUDGET_DB} dB", passed, ratio)


def _share(stage: str, actual: np.ndarray, ideal: np.ndarray, wrong: np.ndarray) -> Check:
    """`wrong`: for each equal piece of the sound, whether something else already went wrong"""
    pieces = zip(*(np.array_split(x, len(wrong)) for x in (actual, ideal)), strict=True)
    wrong = wrong | [not agrees(ours, theirs, STEERED_BUDGET_DB) for ours, theirs in pieces]
    share, budget = float(wrong.mean()), WRONG_BUDGET + 4 / len(wrong)
    ratio = snr_db(actual, ideal)
    return Check(stage, share, "of the sound", f"≤ {budget:.2g}", share <= budget, ratio)
