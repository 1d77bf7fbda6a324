"""From probabilities to gains: plainly, or by the core's stage `steer`, with the limiter behind."""

from collections.abc import Iterable, Iterator

import numpy as np

from pyedge.core.decoder import RESULT, read_results
from pyedge.core.native import native
from pyedge.core.separator import HOP, RATE, Separator
from pyedge.errors import InputError, require_choice
from pyedge.model import Model
from pyedge.sound.files import to_pcm
from pyedge.track import Track

FLOOR_DB = -12.0  # leaves an ignored talker audible enough to turn to
RAMP_SECONDS = 0.5
RULES = ("conversation", "plain", "off", "sham", "cued")
_CODES = {"conversation": 0, "off": 0xFF}  # as in pyedge.h


def floor_q15(floor_db: float) -> int:
    if not floor_db <= 0:
        raise InputError(f"the floor is {floor_db:g} dB; give 0 or less, such as {FLOOR_DB:g}")
    return round(10 ** (floor_db / 20) * 2**15)


class Steering:
    """Mix the talkers with the core's gain stage, so that the attended one is the louder.

    Each gain is floor + (1 - floor) × probability, and all are scaled so that the sum cannot clip.

    Parameters
    ----------
    talkers : int
        The number of talkers.
    rate : int
        The audio's sample rate in Hz.
    floor_db : float
        The gain in dB of a talker whose probability is zero. It is 0 or less.
    """

    def __init__(self, talkers: int, rate: int, floor_db: float = FLOOR_DB) -> None:
        self.talkers, self.rate, self.floor_db = talkers, rate, floor_db
        self._gain = native.Gain(talkers, floor_q15(floor_db), round(RAMP_SECONDS * rate))
        self._headroom = 1 / (1 + (talkers - 1) * 10 ** (floor_db / 20))

    def __repr__(self) -> str:
        return f"<Steering: {self.talkers} talkers at {self.rate} Hz, floor {self.floor_db:g} dB>"

    @property
    def gains(self) -> np.ndarray:
        """The factor on each talker at the end of the last mix, of shape (talkers,)."""
        return np.asarray(self._gain.gains() * self._headroom)

    def steer(self, probabilities: np.ndarray) -> None:
        """Set the gains towards which the mix ramps from now on.

        Parameters
        ----------
        probabilities : ndarray of shape (talkers,)
            The probability that each talker is attended.
        """
        self._gain.steer(np.rint(probabilities * 2**15).astype(np.uint16))

    def mix(self, audio: np.ndarray) -> np.ndarray:
        """Mix the next audio.

        Parameters
        ----------
        audio : ndarray of shape (samples, talkers)
            The talkers' sound, within ±1.

        Returns
        -------
        ndarray of shape (samples,)
            The mix, as 16-bit integers.
        """
        return np.asarray(self._gain.mix(to_pcm(audio * self._headroom))[0])


class Conversation:
    """Takes the sound and the results in the order in which they come, as a wearable does."""

    delay = 32  # samples by which `mix` trails its input

    def __init__(self, model: Model, rate: int, floor_db: float, rule: str) -> None:
        self._stage = native.Steer(model.block, rate, floor_q15(floor_db), _CODES[rule])
        self._talkers = model.talkers

    @property
    def speaking(self) -> np.ndarray:
        """(talkers,) of bool"""
        return np.asarray(self._stage.speaking() >> np.arange(self._talkers) & 1, bool)

    @property
    def gains(self) -> np.ndarray:
        """(talkers,) as they were last applied"""
        return np.asarray(self._stage.gains())

    def mix(self, audio: np.ndarray) -> np.ndarray:
        """(samples, talkers) within ±1 to (samples,) int16."""
        return np.asarray(self._stage.mix(to_pcm(audio)))

    def mix_ears(self, ears: np.ndarray) -> np.ndarray:
        """Whole hops of (samples, 2) int16 to as many of the steered sound, a hop late."""
        return np.asarray(self._stage.mix_ears(ears))

    def follow(self, window: Track, judge: bool = True) -> Track:
        """Steer by one window. With `judge`, it counts only if talkers spoke at once in it."""
        result, talkers = np.zeros(1, RESULT), self._talkers
        result["index"], result["flags"], result["talker"] = 1, window.flags, window.talker
        for field, values, bits in (
            ("evidence_q16", window.evidence, 16),
            ("correlation_q15", window.correlations.clip(-1, 1 - 2**-15), 15),
            ("probability_q15", window.probabilities, 15),
        ):
            result[field][:, :talkers] = np.rint(values * 2**bits)
        judged = np.frombuffer(self._stage.follow(result.tobytes(), judge), RESULT)
        return read_results(judged, talkers, window.time) if judge else window


class Cued(Conversation):
    """The best case for a study: the same stage, sure of whoever was last cued."""

    def __init__(self, model: Model, rate: int, floor_db: float) -> None:
        super().__init__(model, rate, floor_db, "conversation")
        self._cue = 0

    def cue(self, talker: int) -> None:
        """It takes effect at once. With 0, the talkers are equal."""
        self._cue = talker
        self._believe()

    def follow(self, window: Track, judge: bool = True) -> Track:
        self._believe()  # or the stage would let the belief lapse
        return window

    def _believe(self) -> None:
        count = self._talkers
        belief = np.eye(count)[self._cue - 1] if self._cue else np.full(count, 1 / count)
        super().follow(_made_up(np.zeros(count), np.zeros(count), belief), judge=False)


class Sham(Conversation):
    """A study's control: the same stage and tracker, on evidence as strong as the model's own.

    It is that of an imagined listener, who turns to another talker after half to one and a half
    times `dwell` seconds.
    """

    def __init__(self, model: Model, rate: int, floor_db: float, seed: int, dwell: float) -> None:
        super().__init__(model, rate, floor_db, "conversation")
        self._rng, self._emissions = np.random.default_rng([seed, 2]), model.design.emissions
        self._dwell = dwell / model.design.timing.window_seconds
        self._talker = int(self._rng.integers(self._talkers))
        self._windows_left = self._rng.uniform(0, self._dwell)

    def follow(self, window: Track, judge: bool = True) -> Track:
        count, emissions = self._talkers, self._emissions
        self._windows_left -= 1
        if self._windows_left < 0:
            self._talker = (self._talker + int(self._rng.integers(1, count))) % count
            self._windows_left = self._dwell * self._rng.uniform(0.5, 1.5)
        is_attended = np.arange(count) == self._talker
        means = np.where(is_attended, emissions.mu_attended, emissions.mu_unattended)
        scores = self._rng.normal(means, emissions.sigma)
        super().follow(
            _made_up(np.tanh(scores), emissions.gain * scores, np.full(count, 1 / count))
        )
        return window


def _made_up(correlations: np.ndarray, evidence: np.ndarray, probabilities: np.ndarray) -> Track:
    talker, flags = np.array([probabilities.argmax() + 1]), np.zeros(1, np.uint8)
    return Track(np.ones(1), correlations[None], evidence[None], probabilities[None], talker, flags)


class Plain:
    """The first release's rule behind the same methods: the EEG decides whoever speaks."""

    delay = 0

    def __init__(self, talkers: int, rate: int, floor_db: float = FLOOR_DB) -> None:
        self._steering, self._separator = Steering(talkers, rate, floor_db), Separator()
        self.mix = self._steering.mix

    @property
    def gains(self) -> np.ndarray:
        return self._steering.gains

    def mix_ears(self, ears: np.ndarray) -> np.ndarray:
        return self._separator.push(ears, self._steering._gain.advance(len(ears) // HOP)).stereo

    def follow(self, window: Track, judge: bool = True) -> Track:
        self._steering.steer(window.probabilities[0])
        return window


Rule = Conversation | Plain


def steering_for(
    model: Model, rule: str, floor_db: float, rate: int = RATE, seed: int = 0, dwell: float = 60.0
) -> Rule:
    require_choice("steering", rule, RULES)
    if rule == "cued":
        return Cued(model, rate, floor_db)
    if rule == "sham":
        return Sham(model, rate, floor_db, seed, dwell)
    if rule == "plain":
        return Plain(model.talkers, rate, floor_db)
    return Conversation(model, rate, floor_db, rule)


def on_time(rule: Rule, mixed: Iterable[np.ndarray], talkers: int) -> Iterator[np.ndarray]:
    """The blocks that a rule mixes, without its delay and with the end that it held back."""
    early = rule.delay
    for block in mixed:
        yield block[early:]
        early = 0
    if rule.delay:
        yield rule.mix(np.zeros((rule.delay, talkers)))
