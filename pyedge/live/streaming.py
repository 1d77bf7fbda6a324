"""Decode a live run, and steer its sound."""

from collections.abc import Callable, Generator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pyedge.core.decoder import Decoder, Stream
from pyedge.core.host_engine import ON_A_BOARD, HostEngine
from pyedge.device.link.stream import Device
from pyedge.errors import InputError, blaming, require_opened, warn
from pyedge.formats.journal import Journal
from pyedge.live.cues import print_cue
from pyedge.live.run import Run
from pyedge.live.setup import Setup
from pyedge.model import Model
from pyedge.safe_files import PathArg
from pyedge.track import ChannelFlags, Track


@dataclass(frozen=True, eq=False, repr=False)
class Update:
    """What `pyedge.stream` knows at the end of a window.

    Attributes
    ----------
    track : Track
        The results that steer, as a track of this one window.
    channels : dict of str to ChannelFlags
        The condition of each of the model's channels.
    loss : float
        The share of samples lost so far, from 0 to 1.
    measured_fs : float
        The amplifier's sample rate in Hz by this computer's clock.
    gains : ndarray of shape (talkers,)
        The factor on each talker as the window ended. It is NaN if no sound is played.
    cue : int
        The talker who was cued then, or 0.
    speaker : int
        Another name for `talker`.
    """

    track: Track
    channels: dict[str, ChannelFlags]
    loss: float
    measured_fs: float
    gains: np.ndarray = field(default_factory=lambda: np.empty(0))
    cue: int = 0

    def __repr__(self) -> str:
        return (
            f"<Update at {self.track.time[0]:.1f} s: talker {self.talker}, "
            f"probability {self.probabilities.max():.2f}>"
        )

    @property
    def probabilities(self) -> np.ndarray:
        """The probability that each talker is attended, of shape (talkers,)."""
        return np.asarray(self.track.probabilities[0])

    @property
    def talker(self) -> int:
        """The most probable talker, from 1."""
        return int(self.track.talker[0])

    speaker = talker


def stream(
    model: Model,
    board: str,
    duration: float | None = None,
    *,
    port: str | None = None,
    baud: int | None = None,
    check: bool = False,
    save: PathArg | None = None,
    cue_every: float = 60.0,
    on_cue: Callable[[int], None] = print_cue,
    **setup: Any,
) -> Generator[Update, None, None]:
    """Decode live EEG and, if there is `audio`, play it with the attended talker the louder.

    The run starts when the first window is asked for, and ends when the generator is closed.

    Parameters
    ----------
    model : Model
        A model that was trained on this listener's channels and sample rate.
    board : str
        The EEG amplifier: a BrainFlow name such as "cyton-daisy", or "lsl", "simulated" or
        "simulated-daisy". The amplifier's port is `serial_port`.
    duration : float
        The seconds to run for. By default the run lasts as long as the audio.
    port : str
        The serial port of a pyedge board that holds the model, to decode there and not here.
    baud : int
        The rate of that port. By default it is found.
    check : bool
        Whether to compare each of that board's windows with this computer's, bit for bit.
    save : str or Path
        Where to keep a recording of the run, on which `pyedge.decode` gives exactly these results.
    cue_every : float
        If there are `cues`, the seconds between them, or their mean.
    on_cue : callable
        A function that is called with each of those cues. By default that is printed.
    **setup
        Any other arguments of `pyedge.live.Setup`, such as `serial_port`, `audio` and `steering`.

    Yields
    ------
    Update
        The results of each window, as it ends.

    Examples
    --------
    >>> eight = pyedge.train(pyedge.simulate(120, channels=8, strength=4))  # as a Cyton has
    >>> for update in pyedge.stream(eight, "simulated", duration=3, speed=10):
    ...     print(update)
    <Update at 1.0 s: talker ..., probability ...>
    <Update at 2.0 s: talker ..., probability ...>
    """
    require_opened(model, "Model")
    chosen = Setup(board, **setup)
    with ExitStack() as stack:
        journal = None if save is None else Journal(save)
        if journal:
            stack.callback(journal.finish)
        device = None
        if port is not None:
            device = stack.enter_context(Device(port, model, baud=baud, check=check, live=True))
        kind = model.envelope_kind or "gammatone"
        run = stack.enter_context(Run(chosen, duration, kind, cue_every, on_cue, model))

        with blaming(f"the {board} board"):
            model.require_rate(run.fs)
            model.columns_in(run.channels, len(run.channels))
            if run.talkers not in (0, model.talkers):
                raise InputError(
                    f"it sends {run.talkers} envelopes, and the model takes {model.talkers}"
                )
        if not run.talkers:
            warn("without --audio no window gives evidence; this only checks the electrodes")
        if journal:
            run.describe_to(journal, model.talkers, **ON_A_BOARD if device and run.rule else {})

        # Without sound of its own there is nothing to steer, and the decoder runs alone.
        decoder: Stream | HostEngine = device or Decoder(model)
        if run.rule:
            decoder = run.rule.decoding
            decoder.start_rows(run.channels, run.fs, kind, device)
        elif isinstance(decoder, Stream):
            decoder.reset(run.channels, run.fs)

        seen = 0  # rows before these samples
        for samples in run:
            rows = len(samples.times)
            if not run.talkers:
                samples = replace(samples, envelopes=np.zeros((rows, model.talkers)))
            if journal:
                journal.append(**vars(samples))
            if isinstance(decoder, HostEngine):
                track = decoder.rows(samples.eeg, samples.envelopes, np.asarray(samples.voices))
            else:
                track = decoder.push(samples.eeg, samples.envelopes)
            for window in (track[n : n + 1] for n in range(len(track))):
                end = samples.times[0] + (window.time[0] * run.fs - seen) / run.measured_fs
                gains = np.full(model.talkers, np.nan)
                if run.rule:
                    run.rule.end_window(run.rule.decoding.last_voices)
                    gains = run.rule.engine.gains_at(np.array([end]))[0]
                channels, cue = decoder.channel_flags(), int(run.cues.talker(end))
                if run.publisher:
                    age = run.age_of(window.time[0])
                    run.publisher.result(window, gains, channels.values(), run.loss, age)
                yield Update(window, channels, run.loss, run.measured_fs, gains, cue)
            seen += rows
