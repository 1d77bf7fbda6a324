"""Score tables as held-out series."""

from collections.abc import Sequence

import numpy as np

from pyedge.design import Emissions
from pyedge.errors import InputError
from pyedge.evaluation.series import LENGTHS, Series, regroup
from pyedge.heldout.folds import FOLDS
from pyedge.heldout.judge import Windows
from pyedge.hmm.emissions import TYPICAL, fit_emissions
from pyedge.hmm.scores import SWITCH_RATE, Scores, evidence_of
from pyedge.reference.emission import fisher_z
from pyedge.training.prepare import steady_labels

_APART = 600.0  # seconds between the places of one table and the next


def series_of_tables(
    tables: Sequence[Scores], emissions: Emissions | None, p_switch: float | None
) -> list[Series]:
    """Without `emissions`, each table's come from the others, as in the paper; a lone table's
    come, for each of five consecutive folds, from the other four."""
    labels = [_labels(table, tables[0]) for table in tables]
    z = [fisher_z(table.values) for table in tables]

    def fitted(scores: np.ndarray, known: np.ndarray) -> Emissions:
        if emissions is not None or tables[0].are_probabilities:
            return emissions or TYPICAL
        if (known > 0).sum() < 2:
            raise InputError("too few labelled windows to fit emissions; give them as options")
        return fit_emissions(scores[known > 0], known[known > 0])

    series, start = [], 0.0
    for n, table in enumerate(tables):
        if len(tables) > 1:
            usable = [known * t.usable for known, t in zip(labels, tables, strict=True)]
            others = [np.concatenate(values[:n] + values[n + 1 :]) for values in (z, usable)]
            fits, fold = [fitted(*others)], np.zeros(len(z[n]), int)
        else:
            fold = np.arange(len(z[n])) * FOLDS // len(z[n])
            fits = [fitted(z[n], labels[n] * table.usable * (fold != k)) for k in range(FOLDS)]
        evidence = np.array([evidence_of(table, fit) for fit in fits])[fold, np.arange(len(fold))]
        places = start + (np.arange(len(fold)) + 0.5) * table.window
        heard = np.ones(evidence.shape) * table.usable[:, None]
        own, start = Windows(evidence, labels[n], table.window, heard, places), places[-1] + _APART
        chance = SWITCH_RATE * table.window if p_switch is None else p_switch
        kind = table.are_probabilities
        series.append(
            Series(own, _longer(own), table.values, fits[0], chance, are_probabilities=kind)
        )
    return series


def _labels(table: Scores, first: Scores) -> np.ndarray:
    if table.attended is None or (table.attended > 0).sum() < 2:
        raise InputError(f"{table.name}: evaluating needs labels in a column named attended")
    alike = (table.values.shape[1], table.are_probabilities) == (
        first.values.shape[1],
        first.are_probabilities,
    )
    if not alike or abs(table.window / first.window - 1) > 0.05:
        raise InputError(
            f"{table.name}: its talkers, window or kind of score differ from {first.name}'s"
        )
    return table.attended


def _longer(own: Windows) -> dict[float, Windows]:
    """A longer window's evidence is the sum of its parts'."""
    sizes = {
        length: round(length / own.seconds) for length in LENGTHS if length > 1.5 * own.seconds
    }
    return {
        length: Windows(
            regroup(own.evidence, size).sum(axis=1),
            steady_labels(regroup(own.labels, size)),
            size * own.seconds,
            regroup(own.activity, size).max(axis=1),
            regroup(own.places, size).mean(axis=1),
        )
        for length, size in ({round(own.seconds, 2): 1} | sizes).items()
        if size <= len(own.labels)
    }
