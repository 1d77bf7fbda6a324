"""The whole of training."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pyedge.arguments.arrays import warn_if_counted_from_zero
from pyedge.core.params import quantise, require_p_switch
from pyedge.design import Design, Filters, Limits, Timing
from pyedge.errors import InputError, require_opened, warn
from pyedge.heldout.confounds import confound_of, doubt_of
from pyedge.heldout.judge import Windows
from pyedge.heldout.repeats import Occurrences
from pyedge.model import Model, TrainingReport
from pyedge.recording import Recording
from pyedge.training import calibrate
from pyedge.training.alignment.check import Filtered, check_offsets
from pyedge.training.calibrate import HeldOut, score_stretch
from pyedge.training.forward import ForwardFit
from pyedge.training.learn import Fit, learn
from pyedge.training.limits import tolerated_bad
from pyedge.training.moments import Moments, total
from pyedge.training.prepare import TrainingSet, prepare
from pyedge.training.regression import discriminant
from pyedge.training.settings import Settings
from pyedge.training.stretches import Stretch, make_folds, steps_of
from pyedge.training.threads import one_thread
from pyedge.training.unsupervised import Products, guess_attention, new_store


def train(
    recordings: Recording | Iterable[Recording],
    preset: str = "paper",
    *,
    envelope: str | None = None,
    unsupervised: bool = False,
    check_offset: bool = True,
    **changes: Any,
) -> Model:
    """Fit a decoder to recordings, of one listener or of several.

    The decoder is fitted to all the data. Its emissions and its `report` come from held-out
    folds, with every choice (penalty, channels, mix) made anew inside each. The folds are whole
    trials if there are three or more and none holds over half of the data, and otherwise five
    consecutive stretches. Speech or EEG that occurs more than once stays on one side of each.

    Parameters
    ----------
    recordings : Recording or iterable of Recording
        EEG in µV, with the envelopes of 2 to 4 talkers and labels that say who is attended. All
        need the same talker count, sample rate and channels. One without labels is left out with
        a warning, unless `unsupervised` is set.
    preset : {"paper", "tuned", "auditory"}
        The `Settings` to start from. "auditory" is the most accurate.
    envelope : "gammatone" or "device", optional
        Take the envelopes anew from each recording's audio, in this way. By default they are used
        as they are.
    unsupervised : bool
        Also use windows and recordings without labels, by guessing whom they attend to. Labels
        that are there still hold. The report then gives estimates. For long recordings with
        many channels this uses a temporary file, which is removed afterwards.
    check_offset : bool
        Warn if the labelled EEG follows the sound at lags that the decoder misses.
    **changes
        Fields of `Settings` that replace the preset's, such as ``method="cca"``, ``window=2.0``
        (seconds), ``lags=(0, 0.4)`` (seconds), ``band=(1, 9)`` (Hz) or ``select=8`` (channels).

    Returns
    -------
    Model
        The float design, the parameter block for the core, and the held-out `report`. Its
        `weights` have the shape (components, lags, channels).

    Raises
    ------
    InputError
        If a setting is unknown or out of range, the recordings do not match, the EEG is not in
        µV, or fewer than ten windows can be used.

    Warns
    -----
    DataWarning
        If a channel gets no weight, a setting has no effect, EEG and sound seem out of step, data
        repeats, the decoder is no better than chance, or the design cannot show attention.

    Examples
    --------
    >>> calibration = pyedge.simulate(120, channels=8, strength=10, switch_every=30)
    >>> model = pyedge.train(calibration)
    >>> model
    <Model: 8 channels at 250 Hz, 9 lags, 2 talkers>
    >>> model.report.folds, model.report.better_than_chance
    (5, True)

    Keep the four channels that matter most, and decide every two seconds:

    >>> pyedge.train(calibration, "tuned", select=4, window=2.0).weights.shape
    (1, 9, 4)
    """
    settings = Settings.of(preset, **changes)
    if unsupervised and (settings.method == "cca" or settings.average == "decoders"):
        raise InputError(
            "training without labels fits one ls, ridge or lasso decoder; "
            "leave out the method cca and average='decoders'"
        )
    recordings = _given(recordings) if unsupervised else labelled(recordings)
    if envelope is not None:
        from pyedge.sound.envelopes import with_envelope

        recordings = [with_envelope(recording, envelope) for recording in recordings]
    with one_thread():
        data = prepare(recordings, settings, unsupervised)
    timing, talkers = data.timing, recordings[0].talkers
    p_switch = settings.p_switch
    if p_switch is None:
        p_switch = settings.switch_rate * timing.window_seconds
    require_p_switch(p_switch, talkers)
    if check_offset:
        trials = (
            Filtered(r.name, t.eeg, t.envelopes, np.maximum(t.labels, 0).ravel())
            for r, t in zip(recordings, data.trials, strict=True)
        )
        with one_thread():
            check_offsets(trials, timing.rate, settings.lags)

    timeline = Occurrences.of(recordings)
    steps = steps_of(data, timeline)
    folds, remark = make_folds(data, steps)
    for words in filter(None, [remark, doubt_of(recordings)]):
        warn(f"held out: {words}")
    forward = ForwardFit(data)
    score = partial(score_stretch, data=data, timeline=timeline, forward=forward)
    fit, held_out = _cross_validate(data, folds, settings, unsupervised, score)

    everything = HeldOut.join(held_out)
    in_time = np.argsort(everything.times)
    scores, everything = calibrate.scores_of(held_out, settings, data)[in_time], everything[in_time]
    windows = Windows(
        scores,
        everything.labels,
        timing.window_seconds,
        everything.activity * (everything.levels > 0),
        timeline.places(everything.times),
        confound_of(recordings, steps),
        everything.levels,
    )
    judge = calibrate.without_labels if unsupervised else calibrate.with_labels
    found = judge(windows, everything, settings, data)
    report = TrainingReport(
        method=settings.method,
        preset=preset,
        seconds=sum(int(np.count_nonzero(trial.labels)) for trial in data.trials) / timing.rate,
        folds=len(held_out),
        windows=found.windows,
        accuracy=found.accuracy,
        chance_level=found.chance_level,
        d_prime=found.d_prime,
        penalty=fit.penalty,
        interval=found.accuracy_interval if unsupervised else None,
        accuracy_interval=found.accuracy_interval,
        d_prime_interval=found.d_prime_interval,
        p_value=found.p_value,
        confound=found.confound,
    )
    _warn_if_at_chance(report)
    if settings.steady is not None:
        point = calibrate.choose_p_switch(
            settings.steady, scores, everything.labels, found, timing.window_seconds
        )
        p_switch = point.p_switch
        report = replace(
            report,
            steady_accuracy=point.steady_accuracy,
            switch_seconds=point.switch_time,
            switch_interval=point.switch_interval,
        )

    kept = fit.channels if settings.select else list(range(len(data.channels)))
    design = Design(
        timing=timing,
        talkers=talkers,
        microvolts_per_count=data.microvolts_per_count,
        limits=_keep_channels(data.limits, kept),
        sections=data.sections,
        filters=Filters(
            fit.weights[:, :, kept],
            fit.taps,
            discriminant(everything.correlations, everything.labels),
        ),
        emissions=found.emissions,
        p_switch=p_switch,
        weigh_activity=settings.weigh_activity,
        hearing=data.hearing,
    )
    kinds = {recording.envelope_kind for recording in recordings}
    names = [data.channels[c] for c in kept]
    return Model(
        design,
        *quantise(design),
        channels=names,
        layout=recordings[0].names,
        envelope_scale=data.envelope_scale,
        envelope_kind=kinds.pop() if len(kinds) == 1 else "",
        report=report,
        amplifier=",".join(sorted({recording.amplifier for recording in recordings})),
        responses=forward.solve(kept, names),
    )


def labelled(recordings: Recording | Iterable[Recording]) -> list[Recording]:
    """The recordings that say whom the listener attended to."""
    given = _given(recordings)
    kept = [r for r in given if r.attended is not None and r.attended.any()]
    names = ", ".join(r.name or "a recording" for r in given if r not in kept)
    if not kept:
        raise InputError(
            f"{names}: no labels say which talker is attended; add `attended`, as with "
            "`pyedge convert --labels`. Only `pyedge train --unsupervised` does without"
        )
    if names:
        warn(f"leaving out {names}: no labels")
    return kept


def _given(recordings: Recording | Iterable[Recording]) -> list[Recording]:
    require_opened(recordings, "Recording")
    given = [recordings] if isinstance(recordings, Recording) else list(recordings)
    if not given or not all(isinstance(recording, Recording) for recording in given):
        raise InputError("give one or more Recordings, as pyedge.load returns them")
    labels = [r.attended for r in given if r.attended is not None]
    warn_if_counted_from_zero(labels, max(r.talkers for r in given))
    return given


def _cross_validate(
    data: TrainingSet,
    folds: list[list[Stretch]],
    settings: Settings,
    unsupervised: bool,
    score: Callable[[Stretch, Fit], HeldOut],
) -> tuple[Fit, list[HeldOut]]:
    """The fit to all the data, and each fold's windows as a fit to the others scores them."""
    timing, usable = data.timing, np.flatnonzero(data.limits.flat).tolist()
    if (settings.select or 0) > len(usable):
        raise InputError(f"cannot select {settings.select} of {len(usable)} usable channels")
    taps, moments = settings.envelope_taps(timing), []
    with one_thread():
        for fold in folds:
            parts = (stretch.moments(timing, taps) for stretch in fold)
            moments.append(list(parts) if settings.average == "decoders" else [total(parts)])

    # One fit without each fold, and one to them all. These are large enough to use every core.
    everything = range(len(folds))
    subsets = [*([k for k in everything if k != out] for out in everything), list(everything)]
    if unsupervised:
        given = _guessed(folds, moments, subsets, usable, settings, timing)
    else:
        given = ([moments[k] for k in kept] for kept in subsets)
    *fits, whole = (learn(some, usable, settings) for some in given)
    with one_thread():
        return whole, [
            HeldOut.join([score(stretch, fit) for stretch in fold])
            for fold, fit in zip(folds, fits, strict=True)
        ]


def _guessed(
    folds: list[list[Stretch]],
    moments: list[list[Moments]],
    subsets: list[list[int]],
    usable: list[int],
    settings: Settings,
    timing: Timing,
) -> Iterator[list[list[Moments]]]:
    """The moments of each subset of the folds, aimed at the talkers that it alone suggests."""
    with new_store() as store:
        products = [[Products.of(stretch, timing, store) for stretch in fold] for fold in folds]
        for kept in subsets:
            given = [moments[k][0] for k in kept], [products[k] for k in kept]
            yield guess_attention(*given, usable, settings, timing.window_seconds)


def _warn_if_at_chance(report: TrainingReport) -> None:
    if report.better_than_chance:
        return
    if report.confound:
        warn(
            f"the design cannot show attention: {report.confound}. The model may work, but its "
            "accuracy is no evidence of that; let the listener attend to each talker in turn, at "
            "equal levels and with speech that does not repeat"
        )
    elif report.interval is None:
        warn(
            f"the decoder is no better than chance: {report.accuracy:.1%} on held-out windows, "
            f"where guessing reaches {report.chance_level:.1%}. Check the labels and that EEG and "
            "sound are aligned (`pyedge align`), or record for longer"
        )
    else:
        warn(
            "the decoder is no better than chance, as far as can be told without labels: training "
            "found nothing that follows one talker for long. Check that EEG and sound are "
            "aligned (`pyedge align`), record for longer, or add a labelled recording"
        )


def _keep_channels(limits: Limits, kept: list[int]) -> Limits:
    return replace(
        limits,
        full_scale=limits.full_scale[kept],
        flat=limits.flat[kept],
        noisy=limits.noisy[kept],
        max_bad=tolerated_bad(limits.flat[kept] > 0),
    )
