"""The engine under each rule of steering, a study's two controls included."""

import numpy as np

from pyedge.core.host_engine import HostEngine
from pyedge.errors import require_choice
from pyedge.model import Model
from pyedge.sound.ears import Ears
from pyedge.sound.talkers import Talkers
from pyedge.track import Track

RULES = ("conversation", "plain", "off", "sham", "cued")


class Rule:
    """`engine` steers the sound, and `decoding` takes the rows. Here they are one engine."""

    def __init__(self, engine: HostEngine, decoding: HostEngine | None = None) -> None:
        self.engine, self.decoding = engine, decoding or engine

    def cue(self, talker: int) -> None:
        """The listener was asked to attend to this talker, or with 0 to nobody."""

    def end_window(self, voices: np.ndarray) -> None:
        """After `decoding` has ended a window, in which these voices were heard."""


class Cued(Rule):
    """The best case for a study: the same engine, sure of whoever was last cued."""

    def __init__(self, engine: HostEngine, model: Model) -> None:
        super().__init__(engine, HostEngine(model))
        self._talkers = model.talkers
        self._belief = np.full(model.talkers, 1 / model.talkers)

    def cue(self, talker: int) -> None:
        count = self._talkers
        self._belief = np.eye(count)[talker - 1] if talker else np.full(count, 1 / count)
        self.engine.follow(_made_up(np.zeros(count), self._belief))

    def end_window(self, voices: np.ndarray) -> None:
        self.engine.follow(_made_up(np.zeros(self._talkers), self._belief))  # or it would lapse


class Sham(Rule):
    """A study's control: the same engine and tracker, on evidence as strong as the model's own.

    It is that of an imagined listener, who turns to another talker after half to one and a half
    times `dwell` seconds.
    """

    def __init__(self, engine: HostEngine, model: Model, seed: int, dwell: float) -> None:
        super().__init__(engine, HostEngine(model))
        self._rng, self._emissions = np.random.default_rng([seed, 2]), model.design.emissions
        self._dwell, self._talkers = dwell / model.design.timing.window_seconds, model.talkers
        self._talker = int(self._rng.integers(self._talkers))
        self._windows_left = self._rng.uniform(0, self._dwell)

    def end_window(self, voices: np.ndarray) -> None:
        count, emissions = self._talkers, self._emissions
        self._windows_left -= 1
        if self._windows_left < 0:
            self._talker = (self._talker + int(self._rng.integers(1, count))) % count
            self._windows_left = self._dwell * self._rng.uniform(0.5, 1.5)
        is_attended = np.arange(count) == self._talker
        means = np.where(is_attended, emissions.mu_attended, emissions.mu_unattended)
        evidence = emissions.gain * self._rng.normal(means, emissions.sigma)
        self.engine.judge(_made_up(evidence, np.full(count, 1 / count)), voices)


def _made_up(evidence: np.ndarray, probabilities: np.ndarray) -> Track:
    talker, flags = np.array([probabilities.argmax() + 1]), np.zeros(1, np.uint8)
    return Track(np.ones(1), 0 * evidence[None], evidence[None], probabilities[None], talker, flags)


def rule_for(
    model: Model | None,
    source: Talkers | Ears,
    rule: str,
    floor_db: float,
    seed: int = 0,
    dwell: float = 60.0,
) -> Rule:
    """Without a model it is a calibration, in which the gains stay equal."""
    require_choice("steering", rule, RULES)
    if isinstance(source, Talkers) and model:
        source.require(model.talkers, model.talkers)
    engine = HostEngine(
        model,
        source.rate,
        "ears" if isinstance(source, Ears) else "talkers",
        talkers=source.count,
        floor=floor_db,
        steering=rule if rule in ("plain", "off") else "conversation",
        calibrating="off" if model else "on",
    )
    if model and rule == "cued":
        return Cued(engine, model)
    return Sham(engine, model, seed, dwell) if model and rule == "sham" else Rule(engine)
