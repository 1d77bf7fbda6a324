"""A whole simulated recording."""

import numpy as np

from pyedge.arguments.arrays import LEFT, MAX_TALKERS, RIGHT, checked_rate
from pyedge.errors import InputError
from pyedge.recording import Recording
from pyedge.safe_files import PathArg
from pyedge.simulation.listener import Listener, alpha_rhythm, amplify
from pyedge.simulation.room import RATE, Microphones
from pyedge.simulation.speech import PITCHES, speech_envelope, voice

_MAX_VALUES = 2 * 10**8
_PIECE, _LEAD_IN = 20 * RATE, 800  # samples of sound at a time, and before them for the formants


def simulate(
    duration: float = 600.0,
    *,
    fs: float = 250.0,
    channels: int = 16,
    talkers: int = 2,
    switch_every: float = 120.0,
    strength: float = 1.0,
    mains: float = 50.0,
    seed: int = 0,
    listener: int = 0,
    adapting: bool = False,
    lateral: float | None = None,
    ears: PathArg | None = None,
) -> Recording:
    """Simulate the around-ear EEG of a listener who attends to each talker in turn.

    Parameters
    ----------
    duration : float
        The length in seconds.
    fs : float
        The sample rate in Hz.
    channels : int
        The number of electrodes, 1 to 128. They are named R1, R2, … and L1, L2, … by their ear.
    talkers : int
        The number of talkers, 2 to 4.
    switch_every : float
        The seconds after which the listener turns to the next talker.
    strength : float
        The size of the brain's response: 1 is about as hard to decode as real EEG, and 0 is none.
    mains : float
        The frequency of the mains hum in Hz, or 0 for none.
    seed : int
        The random seed of the speech and the noise. Another seed is another run.
    listener : int
        The random seed of the listener's anatomy. A model suits the listener it was trained on.
    adapting : bool
        Whether the brain responds to each talker's sound relative to its recent level, as real
        brains do.
    lateral : float
        If given, talker 1 is on the left and talker 2 on the right, and `attended_side` is filled.
        An alpha rhythm is then larger by this share over the ear of the attended side, and smaller
        by as much over the other: 0 is no effect, and 1 the most.
    ears : str or Path
        If given, two talkers speak in a simulated room, at 40° to the left and 35° to the right.
        What a microphone at each ear hears of them is written to this sound file. The recording
        keeps their clean envelopes; `pyedge.sound.with_ears` gives it the separated ones.

    Returns
    -------
    Recording
        Raw EEG in µV, with an amplifier's offsets and drift, and its envelopes and labels.

    Examples
    --------
    >>> pyedge.simulate(30, channels=8, talkers=3)
    <Recording of 30.0 s: 8 channels at 250 Hz, 3 talkers>
    """
    fs = checked_rate(fs)
    if not 1 <= channels <= 128 or not 2 <= talkers <= MAX_TALKERS:
        raise InputError(f"simulate 1 to 128 channels and 2 to {MAX_TALKERS} talkers")
    longest = _MAX_VALUES / fs / max(channels, 40)
    if not 1 <= duration <= longest:
        raise InputError(f"the duration is {duration:g} s; give 1 to {longest:.0f} s")
    if not switch_every > 0 or not 0 <= strength < 1e6 or min(seed, listener) < 0:
        raise InputError("give a positive time between switches, and no negative strength or seed")
    if lateral is not None and not (0 <= lateral <= 1 and talkers == 2 and fs >= 32):
        raise InputError("lateral takes a share from 0 to 1, two talkers, and 32 Hz or more")
    if ears is not None and talkers != 2:
        raise InputError(f"the room of the ears holds 2 talkers, not {talkers}")

    rng, samples = np.random.default_rng([seed, listener, 2]), round(duration * fs)
    envelopes = np.column_stack([speech_envelope(samples, fs, rng) for _ in range(talkers)])
    attended = (np.arange(samples) / fs // switch_every % talkers + 1).astype(np.int8)
    head = Listener(channels, listener, adapting)
    eeg = head.background(samples, fs, rng) + strength * head.response(envelopes, attended, fs)
    sides = None
    if lateral is not None:
        sides = np.where(attended == 1, LEFT, RIGHT)
        eeg += alpha_rhythm(head.channels, lateral * sides, fs, rng)
    eeg, name = amplify(eeg, fs, mains, rng), f"simulated {listener}"
    if ears is not None:
        _write_ears(ears, envelopes, fs, seed)
    return Recording(
        eeg, fs, envelopes, attended, head.channels, listener=name, attended_side=sides
    )


def _write_ears(path: PathArg, envelopes: np.ndarray, fs: float, seed: int) -> None:
    from pyedge.sound.files import writing_pairs  # loads soundfile

    microphones, total = Microphones(seed), round(len(envelopes) / fs * RATE)
    talkers = list(zip(envelopes.T / envelopes.max(), PITCHES, strict=True))
    with writing_pairs(path, RATE, "simulated room") as append:
        for start in range(0, total, _PIECE):
            t = np.arange(start - _LEAD_IN, min(start + _PIECE, total)) / RATE
            voices = [voice(envelope, fs, t, RATE, pitch) for envelope, pitch in talkers]
            append(microphones.hear(np.column_stack(voices)[_LEAD_IN:]))
