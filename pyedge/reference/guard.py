"""The guard against acoustic feedback: duck a sustained sound; see if the microphone follows."""

from enum import Enum, auto

LEAST_SPEECH, LEAST_HOWL = 128, 512  # peaks
LONG_WAIT, SHORT_WAIT, LOOP_DELAY, GAP, GAPS, MEMORY = 50, 20, 12, 3, 3, 500  # ticks


class State(Enum):
    LISTENING, DUCKING, BEFORE_GAP, AFTER_GAP = auto(), auto(), auto(), auto()


class Guard:
    """It allows `gain` at most, and down to `lowest` for sound above its own `ceiling`."""

    def __init__(self, floor: float, output_ceiling: float) -> None:
        self.gain = self.lowest = self._proven = 1.0
        self.ceiling = self._top = self._low = self._passing = 0.0
        self._floor, self._output_ceiling, self._syllable = (
            floor,
            output_ceiling,
            2.0 * LEAST_SPEECH,
        )
        self._ticks = self._hole = self._gaps = self._howls = self._memory = 0
        self._state = State.LISTENING

    def step(self, peak: float, is_clipped: bool) -> None:
        """After each tick of 16 ms."""
        if self._floor >= 1:
            return
        if self._state is State.LISTENING:
            self._listen(peak)
        elif self._state is State.DUCKING:
            self._duck(peak, is_clipped)
        else:
            self._test_with_gaps(peak < self._top / 2)

    def _enter(self, state: State, gain: float) -> None:
        self._state, self.gain, self.lowest, self._ticks, self._hole = state, gain, gain, 0, 0

    def _let_pass(self) -> None:
        self._passing, self._memory, self._proven = 1.5 * self._top, MEMORY, 1.0
        self._enter(State.LISTENING, 1.0)

    def _hold_down(self, gain: float) -> None:
        self._howls = 2 if self._howls == 3 else self._howls + 1
        self._memory = MEMORY // 2 if self._howls == 1 else MEMORY
        self._top = self._passing = 0.0
        self._enter(State.LISTENING, gain)

    def _suspicion(self, peak: float, loud: float) -> int:
        if self._howls:
            return (peak > 2 * loud) + (peak * self.gain > loud)
        if peak < 0.75 * self._top:
            return 0 if peak > max(self._output_ceiling, loud) else -4
        return 0 if peak <= loud else 2 if peak > self._output_ceiling / 2 else 1

    def _listen(self, peak: float) -> None:
        least = LEAST_SPEECH if self._howls else max(LEAST_HOWL, self._output_ceiling / 3)
        speech = max(self._syllable, least)
        loud = max(min(speech, self._output_ceiling / 2), self._passing)
        if peak < self._top / 2:
            if self._ticks < SHORT_WAIT and not self._memory:
                top, mean = self._top, self._syllable
                slowness = 8 if top > mean else 32 if top > mean / 8 else 256
                self._syllable += min(top - mean, mean + 1) / slowness
            self._top, self._ticks = 0.0, 0
        self._top, self.ceiling = max(self._top, peak), 1.25 * loud
        self._ticks = max(self._ticks + self._suspicion(peak, loud), 0)
        if 0 < self._passing < min(self._output_ceiling / 2, 4 * peak):
            self._memory = MEMORY

        if self._ticks < (SHORT_WAIT if self._howls % 2 else LONG_WAIT):
            self._recover(peak > loud)
        else:
            self._low, self._gaps = self._top, 0
            self._enter(State.DUCKING, max(self.gain / 4, min(self._floor, self._proven)))

    def _recover(self, is_loud: bool) -> None:
        self.gain = min(self.gain * (1 + 1 / (128 if self._howls > 1 else 16)), 1)
        if self.gain == 1:
            self._proven = 1.0
        if self.gain == 1 and self._memory and not is_loud:
            self._memory -= 1
            if not self._memory:
                self._passing, self._howls = 0.0, 0
        self.lowest = min(self._floor, self._proven) if self._howls else self.gain

    def _duck(self, peak: float, is_clipped: bool) -> None:
        if not 7 / 8 * self._low <= peak <= 9 / 8 * self._top:
            self._top, self._low, self._ticks = max(self._top, peak), peak, 0
        self._ticks += 1
        if peak < self._top / 2:
            self._hold_down(self.gain)
        elif self._ticks < LOOP_DELAY:
            return
        elif is_clipped or peak * self.gain > self._output_ceiling / 2:
            self._enter(State.BEFORE_GAP, 1.0)
        else:
            self._let_pass()

    def _test_with_gaps(self, is_hole: bool) -> None:
        gap = min(self._floor, self._output_ceiling / max(self._top, 1)) / 8
        self._hole, self._ticks = self._hole + is_hole, self._ticks + 1
        if self._state is State.BEFORE_GAP:
            if is_hole:
                self._let_pass()
            elif self._ticks == (self._gaps + 1) * GAP:
                self._enter(State.AFTER_GAP, gap)
        elif not is_hole and 0 < self._hole <= 3 * GAP:
            self._gaps += 1
            if self._gaps < GAPS:
                self._enter(State.BEFORE_GAP, 1.0)
            else:
                self._howls, self._proven = 1, gap
                self._hold_down(gap)
        elif self._ticks == GAP:
            self.gain = self.lowest = 1.0
        elif self._ticks == LOOP_DELAY + 3 * GAP:
            self._let_pass()
