"""Held-out windows of one recording or score table: what every measure starts from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pyedge.design import Emissions
from pyedge.heldout.judge import Windows
from pyedge.responses import Responses, mean_responses

LENGTHS = (0.25, 0.5, 1, 2, 5, 10, 20, 30, 60)  # seconds, for accuracy against window length


@dataclass(frozen=True, eq=False, repr=False)
class Series:
    """
    windows: at the model's own length; for a recording, from the C core
    by_length: at each of LENGTHS that fits; for a recording, from the reference's signals
    correlations, errors: (windows, talkers) the core's, and its differences from the reference
    patterns: for each channel, (lags,) its correlation with the reconstruction
    rivals: (windows, talkers) probabilities of each rival decoder
    are_probabilities: whether `correlations` holds a table's probabilities, which need no emissions
    responses: those of the model that decoded these windows
    groups: the recording's value in each column by which the results are grouped
    advantage: at each labelled moment of a live run, the dB by which the cued talker was the louder
    """

    windows: Windows
    by_length: dict[float, Windows]
    correlations: np.ndarray
    emissions: Emissions
    p_switch: float
    errors: np.ndarray = field(default_factory=lambda: np.empty(0))
    lags: tuple[float, ...] = ()
    patterns: dict[str, np.ndarray] = field(default_factory=dict)
    rivals: dict[str, np.ndarray] = field(default_factory=dict)
    are_probabilities: bool = False
    responses: Responses | None = None
    groups: Mapping[str, str] = field(default_factory=dict)
    advantage: np.ndarray = field(default_factory=lambda: np.empty(0))

    def __repr__(self) -> str:
        return f"<Series of {len(self.correlations)} held-out windows>"

    def changed(self, change: Callable[[Windows], Windows]) -> "Series":
        """With a change to the windows of every length."""
        by_length = {length: change(windows) for length, windows in self.by_length.items()}
        return replace(self, windows=change(self.windows), by_length=by_length)

    @staticmethod
    def join(parts: Sequence["Series"]) -> "Series":
        """End to end. Emissions, patterns and responses are means, and p_switch the median."""
        lengths = sorted({length for part in parts for length in part.by_length})
        channels = dict.fromkeys(name for part in parts for name in part.patterns)
        responses = [part.responses for part in parts if part.responses]
        return Series(
            Windows.join([part.windows for part in parts]),
            {n: Windows.join([p.by_length[n] for p in parts if n in p.by_length]) for n in lengths},
            np.concatenate([part.correlations for part in parts]),
            Emissions(*np.mean([list(vars(part.emissions).values()) for part in parts], axis=0)),
            float(np.median([part.p_switch for part in parts])),
            np.concatenate([part.errors for part in parts]),
            parts[0].lags,
            {
                c: np.mean([p.patterns[c] for p in parts if c in p.patterns], axis=0)
                for c in channels
            },
            {name: np.concatenate([p.rivals[name] for p in parts]) for name in parts[0].rivals},
            parts[0].are_probabilities,
            mean_responses(responses) if responses else None,
        )


def regroup(values: np.ndarray, size: int) -> np.ndarray:
    """(n, …) as (n // size, size, …)."""
    return values[: len(values) // size * size].reshape(-1, size, *values.shape[1:])
