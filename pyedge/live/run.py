"""A live run: EEG and sound on one clock."""

import time
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pyedge.acquisition.gaps import LONGEST_FILLED_SECONDS, GapFiller
from pyedge.acquisition.sequence import Sequencer
from pyedge.errors import DeviceError, InputError, warn
from pyedge.inputs.arrays import MAX_TALKERS
from pyedge.inputs.channels import find_channels, numbered_channels
from pyedge.io.journal import Journal
from pyedge.live.amplifier import Amplifier
from pyedge.live.cues import Cues
from pyedge.live.player import Player, open_player
from pyedge.live.preflight import Preflight
from pyedge.live.setup import Setup
from pyedge.live.simulated import SimulatedBoard, SteppedAmplifier, simulated_talkers
from pyedge.model import Model
from pyedge.sound.conversation import Plain, Rule, steering_for
from pyedge.sound.envelopes import EnvelopeStream
from pyedge.sound.talkers import Talkers

_POLL_SECONDS = 0.02
_SIMULATED_SECONDS = 600.0  # when nothing else says how long


@dataclass(frozen=True, eq=False)
class Samples:
    """eeg: (rows, channels) µV, NaN in long gaps; envelopes: (rows, talkers); times: of sound"""

    eeg: np.ndarray
    envelopes: np.ndarray
    times: np.ndarray


class Run:
    """Opens everything on `with`, and yields `Samples` until the time, audio or file runs out.

    The EEG is never resampled. Each sample's moment comes from the EEG's fitted clock, the
    sound card's says what was heard then, and the envelopes are read there.
    """

    def __init__(
        self,
        setup: Setup,
        duration: float | None,
        envelope: str,
        cue_every: float,
        model: Model | None = None,
    ) -> None:
        """Without a `model` it is a calibration, whose talkers play at equal gain."""
        if duration is not None and not duration > 0:
            raise InputError(f"the duration is {duration:g}; give a positive number of seconds")
        self._setup, self._duration, self._envelope = setup, duration, envelope
        self._model, self.cues = model, Cues(model.talkers if model else 2, cue_every)
        self.player: Player | None = None
        self.talkers: Talkers | None = None

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._open(stack)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()
        if self._filler.lost:
            warn(
                f"{self._filler.lost} samples were lost or incomplete ({self.loss:.1%}). Gaps up "
                f"to {LONGEST_FILLED_SECONDS:g} s are filled, and longer ones are NaN"
            )

    def _open(self, stack: ExitStack) -> None:
        setup, listener = self._setup, None
        audio = setup.audio
        if setup.simulated and not audio:
            seconds = self._duration or _SIMULATED_SECONDS
            audio = stack.enter_context(
                simulated_talkers(self.cues.talkers, seconds, setup.options)
            )
        if audio:
            self.talkers = Talkers(audio)
            self.talkers.require(2, MAX_TALKERS)
            self.cues = replace(self.cues, talkers=self.talkers.count)
        self._end = min(self._duration or np.inf, self.talkers.duration if self.talkers else np.inf)

        if setup.simulated and self.talkers:
            listener = stack.enter_context(
                SimulatedBoard(setup, self.talkers, self.cues, self._end)
            )
            setup = replace(
                setup, board=listener.driver, serial_port=listener.port, options={}, speed=1
            )
        self._amplifier = amplifier = (
            SteppedAmplifier(setup, listener.cyton, self._setup.speed)
            if listener and self._setup.speed != 1
            else Amplifier(setup)
        )
        self._choose_channels(
            listener.channels if listener else numbered_channels(amplifier.channels)
        )

        if self.talkers:
            on_the_clock = not (self._setup.simulated or amplifier.replays)
            sound = setup.sound or ("default" if on_the_clock else "null")
            self.player = player = open_player(self.talkers, sound, self._rule(self.talkers))
            if type(player) is not Player and (self._setup.speed != 1 or amplifier.replays):
                player.close()
                raise InputError("a sound card needs real time; give --sound null or a .wav file")
            stack.callback(player.close)
            if listener:
                listener.cyton.hear = lambda wall: player.position(amplifier.from_wall(wall))

        self.fs = stack.enter_context(amplifier).fs  # which the user's commands may have changed
        self._sequencer = Sequencer(
            self.fs, amplifier.channels, amplifier.counter, amplifier.proven
        )
        in_use = dict(zip(self.channels, self._columns, strict=True))
        self._preflight = Preflight(amplifier, in_use, self._end, is_strict=bool(self.talkers))
        self._filler, self._rows = GapFiller(self.fs, len(self.channels)), 0
        if self.talkers:
            self._envelopes = EnvelopeStream(self.talkers, self.fs, self._envelope)

    def _rule(self, talkers: Talkers) -> Rule:
        if self._model is None:
            return Plain(talkers.count, talkers.rate, self._setup.floor_db)
        talkers.require(self._model.talkers, self._model.talkers)
        return steering_for(self._model, self._setup.steering, self._setup.floor_db, talkers.rate)

    def _choose_channels(self, names: list[str]) -> None:
        self._columns = find_channels(self._setup.channels or names, names)
        self.channels = list(self._setup.names or (names[column] for column in self._columns))
        if len(set(self.channels)) != len(self.channels) or len(self.channels) != len(
            self._columns
        ):
            raise InputError(
                f"give {len(self._columns)} different names, one for each channel in use"
            )

    def describe_to(self, journal: Journal, talkers: int) -> None:
        audio = self.talkers.paths if self.talkers and self._setup.audio else ()
        kind = self._envelope if self.talkers else ""
        latency = self._setup.latency
        journal.describe(
            self.fs,
            self.channels,
            talkers,
            envelope_kind=kind,
            audio=audio,
            latency=latency,
            amplifier="simulated" if self._setup.simulated else self._amplifier.board,
        )

    @property
    def measured_fs(self) -> float:
        return self._sequencer.clock.rate

    @property
    def loss(self) -> float:
        """The share of samples so far that never came, or came incomplete."""
        return min(self._filler.lost / max(self._rows, 1), 1.0)

    def __iter__(self) -> Iterator[Samples]:
        amplifier, failure = self._amplifier, None
        amplifier.start()
        self._origin: float | None = None
        self._sounding = False
        while True:
            try:
                rows = amplifier.read()
            except DeviceError as error:  # what is still held back is delivered first
                failure, rows = error, (np.empty((0, amplifier.channels)), np.empty(0), np.empty(0))
            final = failure is not None or amplifier.finished
            samples, reached = self._process(*rows, final)
            if len(samples.times):
                yield samples
            if failure is not None:
                raise failure
            if final or reached >= self._end:
                return
            if self._setup.speed == 1:  # a faster board keeps its own pace
                time.sleep(_POLL_SECONDS)

    def _process(
        self, eeg: np.ndarray, counts: np.ndarray, arrival: np.ndarray, final: bool
    ) -> tuple[Samples, float]:
        """The samples that are ready, and the second of sound that they reach."""
        clock, placed = self._sequencer.clock, self._sequencer.push(eeg, counts, arrival, final)
        placed = self._preflight.push(placed, final)
        eeg = self._filler.push(placed.index, placed.eeg[:, self._columns], clock.rate, final)
        moments = clock.time_of(self._rows + np.arange(len(eeg)))
        self._rows += len(eeg)
        if len(eeg) == 0:
            return Samples(eeg, eeg, moments), 0.0

        if self._origin is None:  # the sound waits for the EEG to flow
            self._origin = float(moments[0])
            if self.player:
                replays = self._amplifier.replays
                self.player.start(
                    self._origin if replays else self._amplifier.now(), self._amplifier.now
                )
        if self.player is None:
            times = moments - self._origin
            kept = times < self._end
            return Samples(eeg[kept], np.empty((kept.sum(), 0)), times[kept]), float(times[-1])

        times = self.player.position(moments - self._setup.latency)
        self.player.keep_up(min(float(times[-1]), self._end))
        kept = np.logical_or.accumulate((times >= 0) | self._sounding) & (times < self._end)
        self._sounding |= bool(kept.any())
        return Samples(eeg[kept], self._envelopes.at(times[kept]), times[kept]), float(times[-1])
