"""Give a run's cues when they are due, and keep what happened as events."""

from collections.abc import Callable, Mapping

import numpy as np

from pyedge.acquisition.sync import same_label
from pyedge.acquisition.triggers import idle_bytes
from pyedge.errors import warn
from pyedge.live.cues import Cues
from pyedge.live.publish import cue_label
from pyedge.recording import Event


class Director:
    """
    tell: is called with each cue as it falls due, unless markers carry the cues
    words: which marker is a cue for which talker, if they do
    """

    def __init__(
        self, cues: Cues, tell: Callable[[int], None], words: Mapping[str, int] | None = None
    ) -> None:
        self.cues, self._tell, self._words = cues, tell, words
        self._told = self._noted = 0
        self._levels: np.ndarray | None = None
        self._idle = self._unwired = np.empty(0)

    def keep_up(self, position: float) -> None:
        """The sound has reached this second."""
        due = int(self.cues.given_by(position)) if position >= 0 else 0
        for talker in self.cues.talkers[self._told : due].tolist():
            self._tell(talker)
        self._told = max(due, self._told)

    def hear(self, label: str, position: float) -> None:
        """A marker came at this second of the sound."""
        for word, talker in (self._words or {}).items():
            if same_label(word, label):
                self.cues.add(position, talker)

    def finish(self) -> None:
        if self._words and not len(self.cues.starts):
            warn(f"no marker said {' or '.join(self._words)}, so the run has no labels")

    def cue_events(self, times: np.ndarray, seconds: np.ndarray) -> list[Event]:
        """The cues that begin among samples at these `times` of sound and `seconds` of EEG."""
        if self._words is not None or not len(times):
            return []
        part = slice(self._noted, max(int(self.cues.given_by(times[-1])), self._noted))
        rows, self._noted = times.searchsorted(self.cues.starts[part]), part.stop
        pairs = zip(seconds[rows.clip(max=len(times) - 1)], self.cues.talkers[part], strict=True)
        return [Event(float(second), cue_label(talker)) for second, talker in pairs]

    def triggers(self, index: np.ndarray, codes: np.ndarray) -> list[tuple[int, str]]:
        """The sample and the code wherever (rows, channels) triggers leave their first level."""
        if codes.size == 0:
            return []
        codes = np.nan_to_num(codes)
        if self._levels is None:
            self._unwired = np.array([idle_bytes(own) for own in codes.T])
            self._levels = self._idle = np.median(codes, axis=0) - self._unwired
        codes = codes - self._unwired
        is_new = (np.diff(codes, axis=0, prepend=[self._levels]) != 0) & (codes != self._idle)
        self._levels = codes[-1]
        found = np.argwhere(is_new & (codes != 0))
        return [(int(index[row]), f"{codes[row, column]:.15g}") for row, column in found]
