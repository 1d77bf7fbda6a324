"""`pyedge.evaluate`: cross-validate every listener, and average them."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pyedge.design import Emissions
from pyedge.errors import InputError, require_opened, warn
from pyedge.evaluation.fold_job import run_fold
from pyedge.evaluation.listener import assess
from pyedge.evaluation.result import Evaluation
from pyedge.evaluation.rivals.choice import choose
from pyedge.evaluation.rivals.conversation import with_voices
from pyedge.evaluation.roster import check_recordings, check_tables
from pyedge.evaluation.score_tables import series_of_tables
from pyedge.evaluation.series import Series
from pyedge.evaluation.splits import Plan, make_plan
from pyedge.heldout.judge import Windows
from pyedge.hmm.scores import Scores
from pyedge.recording import Recording
from pyedge.training.fit import labelled


def evaluate(
    sources: Recording | Scores | Iterable[Recording] | Iterable[Scores],
    split: str = "auto",
    folds: int = 5,
    *,
    by: str | Sequence[str] = (),
    compare: bool = False,
    rivals: Sequence[str] = (),
    sweeps: bool = True,
    executor: Executor | None = None,
    emissions: Emissions | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
    announce: Callable[[str], None] = lambda words: None,
    **settings: Any,
) -> Evaluation:
    """Measure by cross-validation how well attention is decoded, and how fast a switch is followed.

    Parameters
    ----------
    sources : Recording or Scores or a list of either
        Labelled recordings, or another decoder's labelled scores with one `Scores` per listener.
    split : str
        What is left out in turn: one "trial" (a recording), one "condition", one "listener", or
        under "folds" one consecutive stretch. "auto" is "trial" if every listener has several
        recordings, and otherwise "folds".
    folds : int
        The number of stretches under the split "folds".
    by : str or list of str
        Also give the figures for each value of these: "condition", or any name in the recordings'
        `groups`. By default that is "condition", if there are several.
    compare : bool
        Whether to also run the published trackers and decoders, except for the slow networks.
    rivals : list of str
        The names of other methods to run, such as "Markov chain" or "NN-SR". "conversation" is the
        tracker that a wearer hears, for recordings that have their sound.
    sweeps : bool
        Whether to also vary `p_switch`, the window, the time between switches and the quality of
        the evidence.
    executor : concurrent.futures.Executor
        What runs the folds and then the listeners. By default they run here, one after another.
    emissions : Emissions
        For scores, their distribution for an attended and an unattended talker. By default it is
        fitted to held-out labels.
    progress : callable
        A function that is called with the number of steps done and their total.
    announce : callable
        A function, such as `print`, that is told before any work which sources are taken for one
        listener.
    **settings
        Any arguments of `pyedge.train`, such as `preset`. Training makes all its choices inside
        each fold's training data. Scores take only `p_switch`.

    Returns
    -------
    Evaluation
        The held-out figures of each listener, and their means.

    Raises
    ------
    InputError
        If labels are missing, the split has nothing to leave out, or the same data is given twice.

    Warns
    -----
    DataWarning
        If speech or EEG repeats across the split. The message says what was done about it.

    Examples
    --------
    >>> trials = [pyedge.simulate(60, strength=4, switch_every=30, seed=n) for n in range(3)]
    >>> result = pyedge.evaluate(trials, preset="tuned", sweeps=False)
    >>> result.split, result.summary["above_chance"]
    ('trial', True)
    >>> print(result.answer())
    Decoding works for this listener: ...
    """
    require_opened(sources, "Recording")
    given: list[Any] = [sources] if isinstance(sources, Recording | Scores) else list(sources)
    run = map if executor is None else executor.map
    listeners: dict[str, list[Series]] = {}
    remarks: list[str] = []

    if given and all(isinstance(source, Scores) for source in given):
        if unused := set(settings) - {"p_switch"} | ({"by"} if by else set()):
            raise InputError(
                f"{', '.join(sorted(unused))}: score tables are not trained on; leave that out"
            )
        announce(check_tables(given))
        split, done = "score tables", 0
        trackers, _ = choose(rivals, compare, given, split)
        for n, series in enumerate(series_of_tables(given, emissions, settings.get("p_switch"))):
            name = given[n].name or "table"
            listeners[f"{name} ({n + 1})" if name in listeners else name] = [series]
    else:
        recordings, fitting = labelled(given), dict(settings)
        if (kind := fitting.pop("envelope", None)) is not None:  # the tests need them too
            from pyedge.sound.envelopes import with_envelope

            recordings = [with_envelope(recording, kind) for recording in recordings]
        if "conversation" in choose(rivals, False, recordings, split)[1]:
            recordings = list(map(with_voices, recordings))
        groups = _groups_of(recordings, [by] if isinstance(by, str) else by)
        plan = make_plan(recordings, split, folds)
        split, jobs, remarks = plan.split, plan.folds, plan.remarks
        announce(check_recordings(recordings, split, jobs))
        for remark in remarks:
            warn(f"held out: {remark}")
        done = len(jobs)
        trackers, decoders = choose(rivals, compare, recordings, split)
        parts: dict[str, dict[int, list[Series]]] = {}
        for n, tests in enumerate(run(partial(run_fold, settings=fitting, rivals=decoders), jobs)):
            for number, series in tests:
                parts.setdefault(jobs[n].listener, {}).setdefault(number, []).append(series)
            progress(n + 1, done + len({job.listener for job in jobs}))
        listeners = {
            name: [
                replace(
                    on_timeline(own[n], n, name, plan),
                    groups=groups[n],
                    advantage=_advantage(recordings[n]),
                )
                for n in sorted(own)
            ]
            for name, own in parts.items()
        }

    results = []
    for result in run(
        partial(assess, trackers=trackers, sweeps=sweeps), listeners, listeners.values()
    ):
        results.append(result)
        progress(done + len(results), done + len(listeners))
    return Evaluation(split, settings, results, remarks)


def on_timeline(parts: Sequence[Series], number: int, listener: str, plan: Plan) -> Series:
    """One recording's tests in the order of time, with the places and the confound of the plan."""

    def placed(windows: Windows) -> Windows:
        places = plan.timeline.places(plan.timeline.times(number, windows.places))
        return replace(windows, places=places, confound=plan.confounds[listener])

    return Series.join(sorted(parts, key=lambda part: part.windows.places[0])).changed(placed)


def _advantage(recording: Recording) -> np.ndarray:
    """The attended talker's gain over the highest of the others', wherever both are known."""
    if recording.gains is None or recording.gains.values.shape[1] != recording.talkers:
        return np.empty(0)
    samples = np.rint(recording.gains.seconds * recording.fs).astype(int)
    labels = np.asarray(recording.attended)[samples.clip(0, len(recording.eeg) - 1)]
    decibels = 20 * np.log10(np.maximum(recording.gains.values[labels > 0], 1e-3))
    is_attended = np.eye(recording.talkers, dtype=bool)[labels[labels > 0] - 1]
    return np.asarray(decibels[is_attended] - np.where(is_attended, -np.inf, decibels).max(axis=1))


def _groups_of(recordings: Sequence[Recording], by: Sequence[str]) -> list[dict[str, str]]:
    """Each recording's value in the columns by which the results are grouped."""
    known = [{"listener": r.listener, "condition": r.condition, **r.groups} for r in recordings]
    names = list(dict.fromkeys(name for own in known for name, value in own.items() if value))
    columns = []
    for wanted in by:
        columns += [name for name in names if name.casefold() == wanted.casefold()][:1] or [""]
        if not columns[-1]:
            raise InputError(
                f"no recording has a {wanted!r} to group by; they have {', '.join(names) or 'none'}"
                ". Such columns come from `pyedge convert --trials`"
            )
    if not by and len({recording.condition for recording in recordings}) > 1:
        columns = ["condition"]
    return [{column: own.get(column) or "none" for column in columns} for own in known]
