"""Look at a board's first second before any sound plays, so that no calibration is wasted."""

from collections.abc import Mapping

import numpy as np

from pyedge.acquisition.daisy import wrong_banks
from pyedge.acquisition.electrodes import bad_stretches, mostly_bad
from pyedge.acquisition.sequence import Placed
from pyedge.core.amplitude import scale_needed
from pyedge.errors import DeviceError, warn
from pyedge.live.amplifier import Amplifier
from pyedge.live.lsl import LslAmplifier

_SECONDS = 1.0


class Preflight:
    """Holds the first rows back until they have been judged.

    in_use: the name and the column of each channel that the run keeps
    duration: of the run, in case it is shorter than the check
    is_strict: refuse EEG that is of no use. A run without sound only checks electrodes, and warns.
    """

    def __init__(
        self,
        amplifier: Amplifier | LslAmplifier,
        in_use: Mapping[str, int],
        duration: float,
        is_strict: bool,
    ) -> None:
        self._amplifier, self._in_use, self._is_strict = amplifier, in_use, is_strict
        self._rows = round(min(_SECONDS, duration) * amplifier.fs)
        self._held: Placed | None = None
        self._has_passed = False

    def push(self, placed: Placed, final: bool) -> Placed:
        if self._has_passed:
            return placed
        self._held = held = placed if self._held is None else self._held + placed
        if not len(held) or (len(held) < self._rows and not final):
            return held[:0]
        first = held[held.index < 10 * self._amplifier.fs]
        eeg = np.full((first.index[-1] + 1, held.eeg.shape[1]), np.nan)
        eeg[first.index] = first.eeg
        self._judge(eeg)
        self._held, self._has_passed = None, True
        return held

    def _judge(self, eeg: np.ndarray) -> None:
        amplifier, fs = self._amplifier, self._amplifier.fs
        is_cyton = amplifier.board in ("cyton", "cytondaisy")
        if is_cyton and isinstance(amplifier, Amplifier) and (fault := wrong_banks(eeg, fs)):
            raise amplifier.wrong_daisy(fault)

        eeg, names = eeg[:, list(self._in_use.values())], list(self._in_use)
        dead = [names[column] for column in mostly_bad(bad_stretches(eeg, fs), len(eeg) / fs)]
        if len(dead) == len(names):
            remedy = "check the electrodes, the reference and the bias"
            if "knight" in amplifier.board:
                remedy = "a Knight's channels are off until --config chon_1_12 and so on"
            self._complain(f"every channel is flat or railed; {remedy}")
        elif dead:
            warn(f"railed or flat from the start: {', '.join(dead)}; check those electrodes")
        if scale := scale_needed(eeg, fs):
            self._complain(
                f"the board's values are far too {'small' if scale > 1 else 'large'} for EEG in "
                f"µV; check the electrodes or, if the unit is wrong, give "
                f"--scale 1e{round(np.log10(scale))}"
            )

    def _complain(self, message: str) -> None:
        if self._is_strict:
            raise DeviceError(message)
        warn(message)
