"""A live run: EEG and sound on one clock."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pyedge.acquisition.gaps import LONGEST_FILLED_SECONDS, GapFiller
from pyedge.acquisition.sequence import Placed, Sequencer
from pyedge.arguments.arrays import MAX_TALKERS
from pyedge.arguments.channels import find_channels
from pyedge.errors import DeviceError, InputError, warn
from pyedge.formats.journal import Journal
from pyedge.live import lsl
from pyedge.live.amplifier import Amplifier
from pyedge.live.cues import MARKERS, Cues, Director, seed_of, study_facts
from pyedge.live.player import Player, open_player, place
from pyedge.live.preflight import Preflight
from pyedge.live.publish import Publisher
from pyedge.live.setup import Setup
from pyedge.live.simulated import SimulatedBoard, SteppedAmplifier, simulated_talkers
from pyedge.model import Model
from pyedge.recording import Event
from pyedge.sound.ears import Ears
from pyedge.sound.envelopes import blank_unless_usable, envelopes_of
from pyedge.sound.playback import Playback
from pyedge.sound.rules import Rule, rule_for
from pyedge.sound.talkers import Talkers

_POLL_SECONDS = 0.02
_SIMULATED_SECONDS = 600.0  # when nothing else says how long


@dataclass(frozen=True, eq=False)
class Samples:
    """
    eeg: (rows, channels) µV, NaN in long gaps
    envelopes, gains: (rows, talkers), with no columns if there are none
    times: (rows,) seconds of sound; labels: (rows,)
    voices: (rows,) who the engine heard speaking, if it steers
    """

    eeg: np.ndarray
    envelopes: np.ndarray
    labels: np.ndarray
    times: np.ndarray
    gains: np.ndarray
    events: list[Event]
    voices: np.ndarray | None = None

    def __getitem__(self, rows: slice) -> "Samples":
        """Before they are played. The events go with the first rows."""
        arrays = (x[rows] for x in (self.eeg, self.envelopes, self.labels, self.times, self.gains))
        eeg, envelopes, labels, times, gains = arrays
        return Samples(eeg, envelopes, labels, times, gains, [] if rows.start else self.events)


class Run:
    """Opens everything on `with`, and yields `Samples` until the time, audio or file runs out.

    The EEG is never resampled. Each sample's moment comes from the EEG's fitted clock, the
    sound card's says what was heard then, and the envelopes are read there.

    talkers: how many there are, in the audio or else in the amplifier's own stream
    """

    def __init__(
        self,
        setup: Setup,
        duration: float | None,
        envelope: str,
        cue_every: float,
        on_cue: Callable[[int], None],
        model: Model | None = None,
    ) -> None:
        """Without a `model` it is a calibration, whose talkers play at equal gain."""
        if duration is not None and not duration > 0:
            raise InputError(f"the duration is {duration:g}; give a positive number of seconds")
        self._setup, self._duration, self._envelope = setup, duration, envelope
        self._model, self._cue_every, self._on_cue = model, cue_every, on_cue
        self._seed = seed_of(setup)
        self.player: Player | None = None
        self.rule: Rule | None = None
        self.publisher: Publisher | None = None

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._open(stack)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()
        self._director.finish()
        if self._filler.lost:
            warn(
                f"{self._filler.lost} samples were lost or incomplete ({self.loss:.1%}). Gaps up "
                f"to {LONGEST_FILLED_SECONDS:g} s are filled, and longer ones are NaN"
            )

    def _open(self, stack: ExitStack) -> None:
        setup, model = self._setup, self._model
        audio = self._audio = self._open_audio(stack)
        self._end = min(self._duration or np.inf, audio.duration if audio else np.inf)
        self.cues = self._plan_cues()
        images = place(setup, audio) if isinstance(audio, Talkers) else None
        if setup.publish:
            self.publisher = stack.enter_context(Publisher(model.talkers if model else 0))

        listener = None
        if setup.simulated and audio:
            listener = stack.enter_context(SimulatedBoard(setup, audio, self.cues, self._end))
        self._amplifier = amplifier = self._open_amplifier(stack, listener)
        self.talkers = audio.count if audio else amplifier.talkers

        if audio:
            on_the_clock = not (setup.simulated or amplifier.replays)
            sound = setup.sound or ("default" if on_the_clock else "null")
            self.rule = self._rule(audio)
            self.player = player = open_player(Playback(self.rule.engine, audio, images), sound)
            stack.callback(player.close)
            if type(player) is not Player and (setup.speed != 1 or amplifier.replays):
                raise InputError("a sound card needs real time; give --sound null or a .wav file")
            if listener and isinstance(amplifier, Amplifier):
                listener.cyton.hear = lambda wall: player.position(amplifier.from_wall(wall))

        if isinstance(amplifier, Amplifier):
            stack.enter_context(amplifier)
        self.fs = amplifier.fs  # which the user's commands may have changed
        self._sequencer = Sequencer(
            self.fs, amplifier.channels, amplifier.counter, amplifier.proven
        )
        in_use = dict(zip(self.channels, self._columns, strict=False))
        self._preflight = Preflight(amplifier, in_use, self._end, is_strict=bool(audio))
        self._filler, self._rows = GapFiller(self.fs, len(self._columns)), 0
        words = setup.words if setup.cues == MARKERS else None
        self._director = Director(self.cues, self._give_cue, words)
        if audio:
            self._envelopes = envelopes_of(audio, self.fs, self._envelope)

    def _open_audio(self, stack: ExitStack) -> Talkers | Ears | None:
        setup, files = self._setup, self._setup.audio
        if setup.ears:
            return Ears(setup.ears, pair=setup.pair)
        if setup.simulated and not files:
            count = self._model.talkers if self._model else max(len(setup.angles), 2)
            seconds = self._duration or _SIMULATED_SECONDS
            files = stack.enter_context(simulated_talkers(count, seconds, setup.options))
        if not files:
            if setup.present is not None or setup.cues not in (None, MARKERS):
                raise InputError("--present and --cues are for the talkers of --audio; give them")
            return None
        audio = Talkers(files)
        audio.require(2, MAX_TALKERS)
        audio.check(0, self._duration or np.inf)
        if setup.present is not None:
            audio.match_levels()
        return audio

    def _plan_cues(self) -> Cues:
        """A calibration always has cues, and so has a simulated listener, who must follow some."""
        setup, count = self._setup, self._audio.count if self._audio else MAX_TALKERS
        if wrong := [f"{w}={t}" for w, t in setup.words.items() if t not in range(count + 1)]:
            raise InputError(f"{wrong[0]} names no talker; give 1 to {count}, or 0 for none")
        if setup.cues or (self._audio and (setup.simulated or not self._model)):
            return Cues.of(setup, count, self._end, self._cue_every, self._seed)
        if setup.steering == "cued":
            raise InputError("cued steering needs --cues")
        return Cues(np.empty(0), np.empty(0))

    def _open_amplifier(
        self, stack: ExitStack, listener: SimulatedBoard | None
    ) -> Amplifier | lsl.LslAmplifier:
        setup, chosen = self._setup, self._setup.channels
        amplifier: Amplifier | lsl.LslAmplifier
        if setup.board.lower() == lsl.BOARD:
            keep = self._model.channels if self._model else []
            amplifier, chosen = stack.enter_context(lsl.LslAmplifier(setup, keep)), None
        elif listener:
            driver = replace(
                setup, board=listener.driver, serial_port=listener.port, options={}, speed=1
            )
            is_stepped = setup.speed != 1
            amplifier = (
                SteppedAmplifier(driver, listener.cyton, setup.speed)
                if is_stepped
                else Amplifier(driver)
            )
        else:
            amplifier = Amplifier(setup)

        names = listener.channels if listener else amplifier.names
        eeg = find_channels(chosen or names, names)
        self.channels = list(setup.names or (names[column] for column in eeg))
        if not len(set(self.channels)) == len(self.channels) == len(eeg):
            raise InputError(f"give {len(eeg)} different names, one for each channel in use")
        self._triggers = len(names) + amplifier.talkers  # the first column of those
        self._columns = eeg + ([] if self._audio else list(range(len(names), self._triggers)))
        return amplifier

    def _rule(self, audio: Talkers | Ears) -> Rule:
        setup = self._setup
        dwell = self._end / len(self.cues.starts) if len(self.cues.starts) else self._cue_every
        return rule_for(self._model, audio, setup.steering, setup.floor_db, self._seed, dwell)

    def _give_cue(self, talker: int) -> None:
        if self.rule:
            self.rule.cue(talker)
        if self._setup.cues != MARKERS and (self._setup.cues or not self._model):
            if self.publisher:
                self.publisher.cue(talker, self._age(None))
            self._on_cue(talker)

    def describe_to(self, journal: Journal, talkers: int, **groups: str) -> None:
        setup, audio = self._setup, self._audio
        is_steered = bool(self._model and audio)
        facts = study_facts(setup, self._seed, is_steered)
        facts["groups"] |= groups
        journal.describe(
            self.fs,
            self.channels,
            talkers,
            envelope_kind=self._envelope if audio else "",
            audio=audio.paths if isinstance(audio, Talkers) and setup.audio else (),
            ears=audio.path if isinstance(audio, Ears) else "",
            pair=audio.pair if isinstance(audio, Ears) else None,
            latency=setup.latency,
            amplifier="simulated" if setup.simulated else self._amplifier.board,
            gains=audio.count if audio else 0,
            voices=is_steered,
            **facts,
        )

    @property
    def measured_fs(self) -> float:
        return self._sequencer.clock.rate

    @property
    def loss(self) -> float:
        """The share of samples so far that never came, or came incomplete."""
        return min(self._filler.lost / max(self._rows, 1), 1.0)

    def age_of(self, second: float) -> float:
        """How long ago the sample at this second of the run's recording was taken."""
        index = np.array(self._first + second * self.fs)
        return self._age(float(self._sequencer.clock.time_of(index)))

    def _age(self, moment: float | None) -> float:
        """A file or a fast simulation has a time of its own, which began with the run's."""
        if self._amplifier.replays or self._setup.speed != 1:
            moment = self._reached if moment is None else moment
            return time.monotonic() - self._began - (moment - self._origin)
        return 0.0 if moment is None else self._amplifier.now() - moment

    def __iter__(self) -> Iterator[Samples]:
        amplifier, failure = self._amplifier, None
        amplifier.start()
        self._origin = self._reached = self._began = np.nan
        self._first = -1  # the number of the first sample that is kept
        self._marks: list[tuple[float, str]] = []
        while True:
            try:
                rows = amplifier.read()
            except DeviceError as error:  # what is still held back is delivered first
                failure, rows = error, (np.empty((0, amplifier.channels)), np.empty(0), np.empty(0))
            is_over = amplifier.is_stalled and self._position(amplifier.now()) >= self._end
            final = failure is not None or amplifier.finished or is_over
            placed = self._preflight.push(self._sequencer.push(*rows, final), final)
            samples = self._process(self._lost_until_now(placed) if is_over else placed, final)
            if len(samples.times) or samples.events:
                yield from self._played(samples)
            if failure is not None:
                raise failure
            is_complete = self._position(self._reached - self._latency) >= self._end
            if is_complete and self.player and self.rule:  # with what the engine holds back
                self.player.keep_up(self._end + self.rule.engine.delay / self.rule.engine.rate)
            if final or is_complete:
                return
            if self._setup.speed == 1:  # a faster board keeps its own pace
                time.sleep(_POLL_SECONDS)

    @property
    def _latency(self) -> float:
        return self._setup.latency if self.player else 0.0

    def _position(self, moments: Any) -> Any:
        """The seconds of sound, or else of the run, at moments of the amplifier's time."""
        return self.player.position(moments) if self.player else moments - self._origin

    def _lost_until_now(self, placed: Placed) -> Placed:
        """With one more row, all NaN, so that a stream which never came back ends in a gap."""
        index = round(self._sequencer.clock.index_at(self._amplifier.now()))
        index = max(index, int(placed.index.max(initial=self._rows)) + round(self.fs))
        row = np.full((1, self._amplifier.channels), np.nan)
        return placed + Placed(np.array([index]), row, row[:, 0], row[:, 0])

    def _process(self, placed: Placed, final: bool) -> Samples:
        """The samples that are ready."""
        amplifier, clock, player = self._amplifier, self._sequencer.clock, self.player
        rows = self._filler.push(placed.index, placed.eeg[:, self._columns], clock.rate, final)
        index = self._rows + np.arange(len(rows))
        moments, self._rows = clock.time_of(index), self._rows + len(rows)
        if len(rows) and np.isnan(self._origin):  # the sound waits for the EEG to flow
            self._origin, self._began = float(moments[0]), time.monotonic()
            if player:
                player.start(self._origin if amplifier.replays else amplifier.now(), amplifier.now)
        self._reached = float(moments[-1]) if len(rows) else self._reached

        times = self._position(moments - self._latency)
        kept = np.logical_or.accumulate((times >= 0) | (self._first >= 0)) & (times < self._end)
        rows, index, times = rows[kept], index[kept], times[kept]
        self._first = int(index[0]) if self._first < 0 and len(index) else self._first
        events = self._events(placed, final)
        if self._rows:  # cues go by the sound, since the EEG may come late or not at all
            now = self._reached if amplifier.replays else amplifier.now()
            self._director.keep_up(min(self._position(now), np.nextafter(self._end, 0)))
        if player and self._rows:
            player.keep_up(0.0)  # which reports a card that has failed

        eeg, envelopes = np.split(rows, [len(self.channels)], axis=1)
        if self._model and not self._setup.cues:  # a simulated listener turns at once
            labels = self.cues.talker(times)
        else:
            labels = self.cues.labels(times)
            events += self._director.cue_events(times, (index - self._first) / self.fs)
        if self._audio:
            envelopes = blank_unless_usable(self._audio, times, self._envelopes.at(times))
        return Samples(eeg, envelopes, labels, times, rows[:, :0], events)

    def _played(self, samples: Samples) -> Iterator[Samples]:
        """Up to each window's end in turn, so that its result steers the sound that follows."""
        if not (self.player and self.rule):
            yield samples
            return
        engine, count = self.rule.engine, len(samples.times)
        for rows in self.rule.decoding.pieces(count) if self._model else [slice(0, count)]:
            piece = samples[rows]
            self.player.keep_up(piece.times.max(initial=0))
            voices = engine.voices_at(piece.times) if self._model else None
            yield replace(piece, gains=engine.gains_at(piece.times), voices=voices)

    def _events(self, placed: Placed, final: bool) -> list[Event]:
        """The markers and triggers that the EEG has reached, and so can be placed by its clock."""
        clock, latency = self._sequencer.clock, self._setup.latency
        triggers = self._director.triggers(placed.index, placed.eeg[:, self._triggers :])
        self._marks += [(float(clock.time_of(np.array(n))) - latency, code) for n, code in triggers]
        self._marks += self._amplifier.markers()
        if self._first < 0:
            return []
        limit = (
            np.inf
            if final or self._position(self._reached - self._latency) >= self._end
            else self._reached - latency
        )
        due, self._marks = (
            [m for m in self._marks if m[0] <= limit],
            [m for m in self._marks if m[0] > limit],
        )
        for moment, label in due:
            self._director.hear(label, self._position(moment))
        seconds = ((clock.index_at(t + latency) - self._first) / self.fs for t, _ in due)
        return [Event(second, label) for second, (_, label) in zip(seconds, due, strict=True)]
