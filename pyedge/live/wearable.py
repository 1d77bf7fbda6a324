"""Calibrate through a wearable: record the very rows that its decoder is given."""

import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import fields

import numpy as np

from pyedge.arguments.channels import numbered_channels
from pyedge.device.link.sensors import AMPLIFIER, ENVELOPE_KIND, Sensors, explain_silence
from pyedge.device.link.wearable import Loss, Rows, Wearable
from pyedge.errors import DeviceError, InputError, warn
from pyedge.formats.journal import Journal
from pyedge.live.cues import SETTLING_SECONDS, Cues, seed_of, study_facts
from pyedge.live.publish import Publisher
from pyedge.live.setup import Setup

BOARD = "wearable"
_POLL_SECONDS = 0.02
_FEW_ROWS = 4  # a reply with fewer shows that the host has caught up
_PATIENCE = 5.0  # seconds without a row
_DEAD_SECONDS = 10  # of rows without EEG, in which the wearable restarts its converter many times
_FINDING_SECONDS = 4  # in which talkers are usually found from the ears
_RATE_SECONDS = 5  # between readings of the EEG's true rate

_FOR_A_WEARABLE = ("names", "cues", "words", "seed", "publish", "listener", "condition")
# Why each part of a `Setup` that a wearable cannot honour is refused.
_NOT_FOR_A_WEARABLE = {
    "audio": "it hears the talkers on its own input, so play them into that",
    "ears": "it hears the room on its own microphones",
    "sound": "it plays the mix itself",
    "present": "it plays the mix itself",
    "channels": "record all its channels, and give --channels to `train`",
    "latency": "it times the EEG against the sound itself",
    "options": "give those of a virtual one to `pyedge board --listener`",
}


def record_wearable(
    journal: Journal,
    setup: Setup,
    duration: float | None,
    cue_every: float,
    on_cue: Callable[[int], None],
) -> None:
    """Cue the wearer, and append the wearable's rows to the journal for `duration` seconds."""
    _require_sense(setup)
    if duration is None or not 0 < duration < np.inf:
        raise InputError("give a --duration in seconds, such as 1200 for a calibration")
    seed = seed_of(setup)
    cues = Cues.of(setup, 2, duration, cue_every, seed)

    with ExitStack() as stack:
        publisher = stack.enter_context(Publisher()) if setup.publish else None
        wearable = stack.enter_context(Wearable(setup.serial_port))

        def tell(talker: int) -> None:
            if publisher:
                publisher.cue(talker)
            on_cue(talker)

        sensors = wearable.sensors()
        names = list(setup.names or numbered_channels(sensors.channels))
        if not len(set(names)) == len(names) == sensors.channels:
            raise InputError(
                f"the wearable has {sensors.channels} channels; give each its own name"
            )
        _require_baud(wearable, sensors)
        journal.describe(
            sensors.fs,
            names,
            sensors.talkers,
            envelope_kind=ENVELOPE_KIND,
            audio=[],
            amplifier=AMPLIFIER,
            **study_facts(setup, seed),
        )
        take = _Take(journal, sensors, names, round(duration * sensors.fs))
        try:
            wearable.start()
            _gather(wearable, take, cues, tell)
        finally:
            with suppress(DeviceError):  # a cue that cannot be taken back lapses by itself
                wearable.cue(0)
            take.warn_of_faults()


def _require_sense(setup: Setup) -> None:
    if not setup.serial_port:
        raise InputError("give the wearable's --serial-port; `pyedge device ports` lists them")
    plain = Setup(setup.board, setup.serial_port)
    for name in (field.name for field in fields(Setup) if field.name not in _FOR_A_WEARABLE):
        if (given := getattr(setup, name)) and given != getattr(plain, name):
            flag = "option" if name == "options" else name.replace("_", "-")
            why = _NOT_FOR_A_WEARABLE.get(name, "leave it out")
            raise InputError(f"a wearable takes no --{flag}: {why}")


def _require_baud(wearable: Wearable, sensors: Sensors) -> None:
    """Ten bits a byte, and a tenth more for headers and for the wait between replies."""
    needed = round(11 * sensors.fs * (1 + 3 * (sensors.channels + sensors.talkers)))
    if (baud := wearable.link.find_baud()) < needed:
        raise DeviceError(
            f"{wearable.link.name}: {baud} baud cannot carry its rows, which take {needed}; "
            "build its firmware for a higher rate"
        )


class _Take:
    """Turns rows into a recording's samples, and labels each by the cue that it carries."""

    def __init__(self, journal: Journal, sensors: Sensors, names: list[str], wanted: int) -> None:
        self.rows, self.wanted, self.fs, self.true_fs = 0, wanted, sensors.fs, sensors.fs
        self._journal, self._sensors, self._names = journal, sensors, names
        self._cue, self._cued_at, self._second = 0, 0, 0.0
        self._losses: dict[Loss, int] = dict.fromkeys(Loss, 0)
        self._loose: set[int] = set()
        self._last_eeg = 0  # the row after the last one that the converter measured
        self._loudest = np.zeros(sensors.talkers)

    def add(self, rows: Rows) -> None:
        count, channels = min(len(rows.values), self.wanted - self.rows), self._sensors.channels
        if count == 0:
            return
        values, losses = rows.values[:count], rows.losses[:count]
        eeg = values[:, :channels] * self._sensors.microvolts_per_count
        envelopes = values[:, channels:].astype(float)
        self._loudest = np.maximum(self._loudest, envelopes.max(axis=0))
        # The host fills each NaN with the last good value, just as the wearable did.
        eeg[losses & (Loss.EEG | Loss.ERASE | Loss.LINK) != 0] = np.nan
        envelopes[losses & (Loss.AUDIO | Loss.LINK | Loss.NOT_APART) != 0] = np.nan

        if len(measured := np.flatnonzero(losses & Loss.EEG == 0)):
            self._last_eeg = self.rows + int(measured[-1]) + 1

        times = self._second + np.arange(count) / self.true_fs
        self._journal.append(eeg, envelopes, self._labels(rows.cues[:count]), times)
        self.rows, self._second = self.rows + count, self._second + count / self.true_fs
        for loss in Loss:
            self._losses[loss] += int(np.count_nonzero(losses & loss))
        if len(rows.leads_off) == channels > len(self._loose):
            self._loose.update(rows.leads_off)
            warn("the reference electrode is off, or else all the others are; press it back on")
        for channel in sorted(set(rows.leads_off) - self._loose):
            self._loose.add(channel)
            warn(f"the electrode of {self._names[channel - 1]} is off; press it back on")

    @property
    def is_dead(self) -> bool:
        """Whether the converter has failed for good, so that the wearer would attend in vain."""
        return self.rows - self._last_eeg > _DEAD_SECONDS * self.fs

    def _labels(self, cues: np.ndarray) -> np.ndarray:
        numbers = self.rows + np.arange(len(cues))
        changes = np.where(cues != np.r_[self._cue, cues[:-1]], numbers, self._cued_at)
        cued_at = np.maximum.accumulate(changes)
        self._cue, self._cued_at = int(cues[-1]), int(cued_at[-1])
        return np.where(numbers - cued_at >= SETTLING_SECONDS * self.fs, cues, 0)

    def warn_of_faults(self) -> None:
        causes = {
            Loss.EEG: "the converter gave no good sample",
            Loss.AUDIO: "the audio broke off",
            Loss.ERASE: "the flash was being erased",
            Loss.LINK: "this computer read them too late",
        }
        for loss, cause in causes.items():
            if count := self._losses[loss]:
                warn(f"{count / self.fs:.3g} s of rows are marked as lost: {cause}")
        if (mingled := self._losses[Loss.NOT_APART]) > _FINDING_SECONDS * self.fs + self.rows / 20:
            warn(
                f"the ears made out no talker for {mingled / self.rows:.0%} of the time, which is "
                "not trained on; check the microphones, and stay quiet yourself"
            )
        if mingled == self.rows:
            return
        for talker in np.flatnonzero(self._loudest == 0) + 1 if self.rows else ():
            warn(f"talker {talker} was silent throughout; check the wearable's audio input")


def _gather(wearable: Wearable, take: _Take, cues: Cues, on_cue: Callable[[int], None]) -> None:
    cued, next_reading, last_row = 0, 0.0, time.monotonic()
    while take.rows < take.wanted:
        second = take.rows / take.fs
        if (talker := int(cues.talker(second))) != cued:
            wearable.cue(cued := talker)
            on_cue(talker)
        if second >= next_reading:
            sensors, next_reading = wearable.sensors(), second + _RATE_SECONDS
            take.true_fs = sensors.measured_fs
            if sensors.cue != cued:  # it lapsed while this computer was held up
                wearable.cue(cued)

        rows = wearable.rows()
        take.add(rows)
        if len(rows.values):
            last_row = time.monotonic()
        if take.is_dead or (len(rows.values) == 0 and time.monotonic() > last_row + _PATIENCE):
            raise DeviceError(f"{wearable.link.name}: {explain_silence(wearable.sensors())}")
        if len(rows.values) < _FEW_ROWS:
            time.sleep(_POLL_SECONDS)
