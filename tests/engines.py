"""A listener who hears turns and overlaps, for the tests that hold each path to the engine."""

from dataclasses import replace
from functools import cache

import numpy as np
import soundfile

import pyedge
from pyedge.reference.envelope import envelope
from pyedge.simulation import Listener
from pyedge.simulation.room import Microphones
from pyedge.simulation.speech import babble
from pyedge.sound import with_audio, with_ears
from pyedge.sound.files import to_pcm

RATE, FS, SECONDS = 16000, 250, 24


def _listening(seconds, seed, channels):
    """Talker 2 pauses from 8 to 13 s, and the listener turns every 12 s."""
    rng, head = np.random.default_rng(seed), Listener(channels)
    voices = np.column_stack([babble(seconds, RATE, pitch, rng) for pitch in (110, 200)])
    voices[8 * RATE : 13 * RATE, 1] = 0
    levels = np.column_stack([envelope(to_pcm(voice), RATE, FS) for voice in voices.T])
    labels = 1 + np.arange(len(levels)) // (12 * FS) % 2
    eeg = head.background(len(levels), FS, rng) + 8 * head.response(levels, labels, FS)
    return pyedge.Recording(eeg, FS, levels, labels, envelope_kind="device"), voices


@cache
def trained(channels=16):
    return pyedge.train(_listening(96, 0, channels)[0], "auditory", p_switch=0.02)


def scene(folder, input="talkers", channels=16, start=0.0):
    """A model, a recording that remembers its sound, and that sound as int16."""
    recording, voices = _listening(SECONDS, 1, channels)
    sound = to_pcm(Microphones().hear(voices) if input == "ears" else voices)
    soundfile.write(file := folder / f"{input}.wav", sound, RATE)
    recording = replace(recording, envelopes=None, attended=None)
    if input == "ears":
        return trained(channels), with_ears(recording, file, start, "device"), sound
    return trained(channels), with_audio(recording, [file], start, "device"), sound


def through_the_engine(model, recording, sound, input="talkers", **settings):
    engine = pyedge.Engine(model, RATE, input, **settings)
    engine.eeg(recording.eeg, recording.audio_time(np.arange(len(recording.eeg))))
    return engine.audio(sound), engine.poll()
