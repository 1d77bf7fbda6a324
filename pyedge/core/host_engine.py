"""The engine where the host has placed the EEG in time, and made the envelopes, by itself.

A host does both with hindsight, and perhaps with other envelopes than the device's. So it hands the
engine finished rows, each with the voices that the engine heard at that row's moment.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pyedge.core.decoder import RESULT, Stream, read_results
from pyedge.core.engine import UNKNOWN, Engine
from pyedge.core.frontend import Frontend
from pyedge.core.pcm import to_pcm
from pyedge.core.separator import HOP, RATE
from pyedge.model import Model
from pyedge.recording import Recording
from pyedge.reference import judge
from pyedge.track import ChannelFlags, Flags, Track

# Beside a bit for each talker who is speaking, as in pyedge_engine.h.
DOUBLE_TALK, NUMBERS_IN_DOUBT = 0x10, 0x20
ON_A_BOARD = {"decoder": "board"}  # among the groups of a run that a board decoded
_VOICES_SHIFT = 8
_BLOCKS_KEPT = 2**17  # over four minutes, by which a sound card may run ahead of the EEG


class HostEngine(Engine):
    def _eeg_hertz(self) -> int:
        return 0

    def start_rows(
        self,
        channels: Sequence[str] | None,
        fs: float,
        envelope_kind: str,
        decoder: Stream | None = None,
    ) -> None:
        """Before `rows`. A `decoder`, such as a board, takes the place of the engine's own."""
        model = self._model
        assert model is not None
        is_own = model.envelope_kind == envelope_kind == "device" and model.envelope_scale == 1
        self._frontend, self._outside = Frontend.of(model, channels, as_they_are=is_own), decoder
        self._window = model.design.timing.window_samples / fs
        self._timing, self._rows = model.design.timing, 0
        # Of the last result's rows, and of those since.
        self.last_voices = self._voices = np.empty(0, np.uint8)
        if decoder:
            decoder.reset(channels, fs)

    def pieces(self, count: int) -> Iterator[slice]:
        """The next rows, cut wherever a window ends."""
        size, lead = self._timing.window_samples, self._timing.delay * self._timing.factor
        first = lead + size * (self._timing.windows_in(self._rows) + 1) - self._rows
        cuts = [0, *range(first, count, size), count]
        return map(slice, cuts[:-1], cuts[1:])

    def rows(self, eeg: np.ndarray, envelopes: np.ndarray, voices: np.ndarray) -> Track:
        """Decode one of the `pieces` now. The track holds the window that it ends, if any."""
        self._rows, self._voices = self._rows + len(eeg), np.r_[self._voices, voices]
        if self._outside:
            track = self._outside.push(eeg, envelopes)
            track = self.judge(track, self._voices) if len(track) else track
        else:
            for block in self._frontend.feed(eeg, envelopes):
                marks = block.marks | self._voices.astype(np.uint16) << _VOICES_SHIFT
                self._core.rows(block.rows, marks)
            track = self.poll()
        if len(track):
            self.last_voices, self._voices = self._voices, self._voices[:0]
        return track

    def channel_flags(self) -> dict[str, ChannelFlags]:
        return self._outside.channel_flags() if self._outside else super().channel_flags()

    def judge(self, window: Track, voices: np.ndarray) -> Track:
        """Track and steer by one window of another decoder, in which these voices were heard."""
        judged = self._core.evidence(self._packed(window), np.ascontiguousarray(voices, np.uint8))
        return read_results(np.frombuffer(judged, RESULT), self._talkers, window.time)

    def follow(self, window: Track) -> Track:
        """Steer by one window's probabilities as they are."""
        self._core.follow(self._packed(window))
        return window

    def _packed(self, window: Track) -> bytes:
        result = np.zeros(1, RESULT)
        result["index"], result["flags"], result["talker"] = 1, window.flags, window.talker
        for field, values, bits in (
            ("evidence_q16", window.evidence, 16),
            ("correlation_q15", window.correlations.clip(-1, 1 - 2**-15), 15),
            ("probability_q15", window.probabilities, 15),
        ):
            result[field][:, : self._talkers] = np.rint(values * 2**bits)
        return result.tobytes()

    def binaural(self, talkers: np.ndarray, images: np.ndarray) -> np.ndarray:
        """Whole blocks, and their (2, samples, talkers) at the left and right ear, to stereo."""
        flags = np.full(len(talkers) // self.block, UNKNOWN, np.uint8)
        return self._run(to_pcm(talkers), flags, to_pcm(images))[0]

    def _note(self, gains: np.ndarray, voices: np.ndarray) -> None:
        if self._blocks == 0:
            self._gains_kept = np.zeros((_BLOCKS_KEPT, self._talkers), np.float32)
            self._voices_kept = np.zeros(_BLOCKS_KEPT, np.uint8)
        places = (self._blocks + np.arange(len(gains))) % _BLOCKS_KEPT
        self._gains_kept[places], self._voices_kept[places] = gains, voices
        super()._note(gains, voices)

    def blocks_for(self, times: np.ndarray | float) -> np.ndarray:
        """How many blocks must have come in before the rows of these seconds can be made."""
        samples = np.rint(np.multiply(times, self.rate)) + HOP * (self._input == "ears")
        return np.asarray(np.ceil(samples / self.block), int)

    def _kept_at(self, times: np.ndarray) -> np.ndarray:
        blocks = self._blocks  # read once, since a sound card's thread may be adding some
        numbers = np.clip(self.blocks_for(times) - 1, max(blocks - _BLOCKS_KEPT, 0), blocks - 1)
        return np.asarray(numbers % _BLOCKS_KEPT)

    def voices_at(self, times: np.ndarray) -> np.ndarray:
        """(times,) at these seconds of the sound. Before it began, nobody speaks."""
        if self._blocks == 0:
            return np.zeros(len(times), np.uint8)
        return np.asarray(self._voices_kept[self._kept_at(times)] * (self.blocks_for(times) > 0))

    def gains_at(self, times: np.ndarray) -> np.ndarray:
        """(times, talkers) at these seconds of the sound; NaN until a block has run."""
        if self._blocks == 0:
            return np.tile(self.gains, (len(times), 1))
        return np.asarray(self._gains_kept[self._kept_at(times)], np.float64)


def voices_of(recording: Recording) -> np.ndarray:
    """(samples,) of a recording that keeps them."""
    assert recording.voices is not None
    starts = np.rint(recording.voices.seconds * recording.fs)
    changes = starts.searchsorted(np.arange(len(recording.eeg)), "right")
    return np.asarray(np.r_[np.uint8(0), recording.voices.values][changes], np.uint8)


def _was_plain(recording: Recording) -> bool:
    return recording.groups.get("steering") == "plain"


def replay(model: Model, recording: Recording, decoder: Stream | None) -> Track:
    """What a saved live run showed, from its rows and their voices."""
    rule = "plain" if _was_plain(recording) else "conversation"
    engine, voices = HostEngine(model, RATE, steering=rule), voices_of(recording)
    engine.start_rows(recording.channels, recording.fs, recording.envelope_kind, decoder)
    return Track.concatenate(
        [
            engine.rows(recording.eeg[piece], recording.envelopes[piece], voices[piece])
            for piece in engine.pieces(len(voices))
        ]
    )


def replay_in_float(model: Model, recording: Recording, track: Track) -> Track:
    """The same in the reference, from the track of its decoder."""
    voices, ends = voices_of(recording), window_ends(model, len(track))
    in_doubt = np.diff(np.cumsum(voices & NUMBERS_IN_DOUBT)[ends - 1], prepend=0) > 0
    track = replace(track, flags=track.flags | np.where(in_doubt, int(Flags.RENUMBERED), 0))
    if _was_plain(recording):
        return track
    counts, speaking = summary_of(voices, ends, model.talkers)
    beliefs = judge.probabilities(track.evidence, counts, speaking, model.design.p_switch)
    correlations, evidence = (x * counts[:, None] for x in (track.correlations, track.evidence))
    flags = track.flags | np.where(counts, 0, int(Flags.SILENT))
    return Track(track.time, correlations, evidence, beliefs, beliefs.argmax(axis=1) + 1, flags)


def window_ends(model: Model, windows: int) -> np.ndarray:
    """(windows,) the rows after which each result is known."""
    timing = model.design.timing
    return timing.delay * timing.factor + timing.window_samples * np.arange(1, windows + 1)


def summary_of(voices: np.ndarray, ends: np.ndarray, talkers: int) -> tuple[np.ndarray, np.ndarray]:
    """Whether a quarter of each window's rows were double talk, and who spoke in its last."""
    double_talk = np.cumsum(voices & DOUBLE_TALK != 0)[ends - 1]
    counts = 4 * np.diff(double_talk, prepend=0) > np.diff(ends, prepend=0)
    return counts, (voices[ends - 1, None] >> np.arange(talkers) & 1).astype(bool)
