"""Decode a live run, and steer its sound."""

from collections.abc import Generator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyedge.core.decoder import Decoder, Stream
from pyedge.device.stream import Device
from pyedge.disk.files import PathArg
from pyedge.errors import blaming, require_opened, warn
from pyedge.io.journal import Journal
from pyedge.live.run import Run
from pyedge.live.setup import Setup
from pyedge.model import Model
from pyedge.track import ChannelFlags, Track


@dataclass(frozen=True, eq=False, repr=False)
class Update:
    """What `pyedge.stream` knows at the end of a window.

    Attributes
    ----------
    track : Track
        The results, as a track of this one window.
    channels : dict of str to ChannelFlags
        The condition of each of the model's channels.
    loss : float
        The share of samples lost so far, from 0 to 1.
    measured_fs : float
        The amplifier's sample rate in Hz by this computer's clock.
    speaker : int
        Another name for `talker`.
    """

    track: Track
    channels: dict[str, ChannelFlags]
    loss: float
    measured_fs: float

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
    **setup: Any,
) -> Generator[Update, None, None]:
    """Decode live EEG and, if there is `audio`, play it with the attended talker the louder.

    The run starts when the first window is asked for, and ends when the generator is closed.

    Parameters
    ----------
    model : Model
        A model that was trained on this listener's channels and sample rate.
    board : str
        The EEG amplifier: a BrainFlow name such as "cyton-daisy", or "simulated" or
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
    **setup
        Any other arguments of `pyedge.live.Setup`, such as `serial_port`, `audio` and `latency`.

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
        decoder: Stream = Decoder(model)
        if port is not None:
            decoder = stack.enter_context(Device(port, model, baud=baud, check=check, live=True))
        kind = model.envelope_kind or "gammatone"
        run = stack.enter_context(Run(chosen, duration, kind, 60.0, model))

        with blaming(f"the {board} board"):
            model.require_rate(run.fs)
            model.columns_in(run.channels, len(run.channels))
        decoder.reset(run.channels, run.fs)
        if not run.talkers:
            warn("without --audio no window gives evidence; this only checks the electrodes")
        if journal:
            run.describe_to(journal, model.talkers)

        for samples in run:
            rows = len(samples.times)
            envelopes = samples.envelopes if run.talkers else np.zeros((rows, model.talkers))
            if journal:
                truth = run.cues.talker(samples.times) if chosen.simulated else np.zeros(rows)
                journal.append(samples.eeg, envelopes, truth, samples.times)
            track = decoder.push(samples.eeg, envelopes)
            for window in range(len(track)):
                if run.player:
                    run.player.steering.follow(track[window : window + 1])
                yield Update(
                    track[window : window + 1], decoder.channel_flags(), run.loss, run.measured_fs
                )
