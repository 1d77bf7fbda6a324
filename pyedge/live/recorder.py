"""Record a run, with cues and labels if there is sound."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from pyedge.errors import DeviceError, InputError
from pyedge.formats.journal import Journal
from pyedge.live.cues import print_cue
from pyedge.live.run import Run
from pyedge.live.setup import Setup
from pyedge.live.wearable import BOARD, record_wearable
from pyedge.recording import Recording
from pyedge.safe_files import PathArg


def record(
    path: PathArg,
    board: str,
    duration: float | None = None,
    *,
    envelope: str = "gammatone",
    cue_every: float = 60.0,
    on_cue: Callable[[int], None] = print_cue,
    **setup: Any,
) -> Recording:
    """Record live EEG from an amplifier or a wearable, and save it.

    With `audio` this is a calibration: the talkers play at equal gain, the listener is cued to
    attend to each, and the cues become the labels. Ctrl-C ends the run early. Whatever
    ends it, what came is saved.

    Parameters
    ----------
    path : str or Path
        The .npz file to write.
    board : str
        The EEG's source: a BrainFlow name such as "cyton-daisy", or "lsl", "simulated" or
        "wearable". A wearable is always a calibration, and hears the talkers on its own input.
    duration : float
        The seconds to record. By default the run lasts as long as the audio.
    envelope : str
        "gammatone" for the papers' envelope, or "device" for the C core's. A wearable's envelopes
        are of the kind "device" whatever this says.
    cue_every : float
        The seconds between cues, or their mean. The two seconds after a cue get no label.
    on_cue : callable
        A function that is called with the talker to attend to, or 0. By default that is printed.
    **setup
        Any other arguments of `pyedge.live.Setup`, such as `serial_port`, `audio` and `cues`.

    Returns
    -------
    Recording
        What was saved.

    Raises
    ------
    DeviceError
        If the amplifier cannot be reached or stops. The message says how much was saved.

    Examples
    --------
    >>> run = pyedge.record("run.npz", "simulated", duration=10, cue_every=6, speed=20)
    Attend to talker 1.
    Attend to talker 2.
    >>> run.eeg.shape[1], run.talkers
    (8, 2)
    """
    chosen, journal = Setup(board, **setup), Journal(path)
    try:
        with suppress(KeyboardInterrupt):
            if chosen.board.lower() == BOARD:
                record_wearable(journal, chosen, duration, cue_every, on_cue)
            else:
                _record_amplifier(journal, chosen, duration, envelope, cue_every, on_cue)
    except DeviceError as error:
        saved = journal.finish()
        raise DeviceError(
            f"{error}. The {saved.duration:.1f} s before that are in {path}" if saved else error
        ) from None
    finally:
        recording = journal.finish()
    if recording is None:
        raise InputError(f"{path}: the run ended before any EEG came, so nothing was saved")
    return recording


def _record_amplifier(
    journal: Journal,
    setup: Setup,
    duration: float | None,
    envelope: str,
    cue_every: float,
    on_cue: Callable[[int], None],
) -> None:
    if duration is None and not (setup.audio or setup.ears or setup.file):
        raise InputError("give a --duration, or --audio to last as long as")
    with Run(setup, duration, envelope, cue_every, on_cue) as run:
        run.describe_to(journal, run.talkers)
        for samples in run:
            journal.append(**vars(samples))
