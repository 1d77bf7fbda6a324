"""What `align` wins back, and how often it and training's check claim what is not there."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import pyedge
from bench.methods import DATA
from bench.report import table
from pyedge.formats.loading import join
from pyedge.io import load_all
from pyedge.recording import Recording
from pyedge.training.alignment.find import moved

NEAR_THE_EARS = ["D8", "D23", "D24", "D32", "B27", "B26", "B14", "B10"]


def out_of_step(recording: Recording, offset: float, slip: float = 0.0) -> Recording:
    """As if the sound that was heard at second `offset + (1 + slip) × t` were noted at t."""
    samples = np.arange(len(recording.eeg))
    heard = offset * recording.fs + (1 + slip) * samples
    envelopes = np.column_stack([np.interp(heard, samples, e, 0, 0) for e in recording.envelopes.T])
    nearest, labels = np.rint(heard).astype(int).clip(0, samples[-1]), recording.attended
    return replace(
        recording, envelopes=envelopes, attended=None if labels is None else labels[nearest]
    )


def unrelated(recording: Recording, rng: np.random.Generator, repeats: bool = False) -> Recording:
    """With sound that was not heard then: another part of the speech, or the speech backwards.

    With `repeats`, that other part is another of near-ear's fifths. Both it and the brain's true
    response then repeat every 10 s, so whatever they have in common by chance comes ten times.
    """
    assert recording.attended is not None
    fifth = recording.duration / 5
    seconds = rng.integers(1, 5) * fifth + rng.uniform(-5, 5)
    order = np.roll(np.arange(len(recording.eeg)), round(seconds * recording.fs))
    order = order if repeats else order[::-1]
    return replace(
        recording, envelopes=recording.envelopes[order], attended=recording.attended[order]
    )


def d_prime(recording: Recording) -> float:
    return float(pyedge.evaluate(recording, "folds", sweeps=False).summary["d_prime"])


def is_warned_of(recording: Recording) -> bool:
    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always")
        pyedge.train(recording)
    return any("out of step" in str(remark.message) for remark in remarks)


def _cohorts() -> dict[str, list[Recording]]:
    two_talker = join(load_all(sorted(DATA.glob("two-talker/*.npz"))), "two-talker")
    return {
        "near-ear": load_all(sorted(DATA.glob("near-ear/*.npz"))),
        "two-talker, 8 channels": [two_talker.pick(NEAR_THE_EARS)],
        "two-talker, 64 channels": [two_talker.pick(range(1, 129, 2))],
        "simulated": [pyedge.simulate(500, listener=n) for n in range(10, 19)],
    }


def _recovery(name: str, listeners: list[Recording]) -> Iterator[list[object]]:
    rng, draws = np.random.default_rng(1), 5 if len(listeners) > 1 else 15
    whole = draws * sum(map(d_prime, listeners))
    cases = [
        (listener, rng.uniform(-1.5, 1.5), rng.uniform(-0.001, 0.001))
        for listener in listeners
        for _ in range(draws)
    ]
    spoilt = sum(d_prime(out_of_step(*case)) for case in cases)
    for has_labels in (True, False):
        won, errors = 0.0, []
        for listener, offset, slip in cases:
            given = out_of_step(listener, offset, slip)
            found = pyedge.align(given if has_labels else replace(given, attended=None))
            labels = moved(given, found.offset, found.slip) if found.significant else given
            won += d_prime(replace(found.recording, attended=labels.attended))
            if found.significant:
                errors.append([abs(found.offset - offset), abs(found.slip - slip)])
        offset_error, slip_error = np.median(errors, axis=0) if errors else (np.nan, np.nan)
        yield [
            name,
            "yes" if has_labels else "no",
            f"{len(errors)} of {len(cases)}",
            f"{offset_error:.2f} s",
            f"{100 * slip_error:.3f} %",
            f"{100 * spoilt / whole:.0f} %",
            f"{100 * won / whole:.0f} %",
        ]


def _claims(name: str, recordings: list[Recording], labels: bool = True) -> list[object]:
    given = recordings if labels else [replace(r, attended=None) for r in recordings]
    found = sum(pyedge.align(recording).significant for recording in given)
    return [name, len(recordings), found, sum(map(is_warned_of, recordings)) if labels else ""]


def _in_step(name: str, listeners: list[Recording]) -> list[object]:
    """Whole, and in halves, which are weaker."""
    halves = [r.crop(0, r.duration / 2) for r in listeners]
    given = [*listeners, *halves, *(r.crop(r.duration / 2, r.duration) for r in listeners)]
    return [
        name,
        len(given),
        sum(pyedge.align(recording).recording is not recording for recording in given),
        sum(map(is_warned_of, given)),
        *(
            f"{sum(is_warned_of(out_of_step(r, offset)) for r in listeners)} of {len(listeners)}"
            for offset in (-0.2, 0.3, 1.0)
        ),
    ]


def report() -> str:
    warnings.simplefilter("ignore", pyedge.DataWarning)
    cohorts, rng = _cohorts(), np.random.default_rng(2)
    near_ear, two_talker = cohorts["near-ear"], cohorts["two-talker, 8 channels"]
    silent = (pyedge.simulate(200, strength=0, listener=n) for n in range(100))
    claims = [
        _claims("near-ear, another fifth", [unrelated(r, rng, True) for r in near_ear * 20]),
        _claims("near-ear, backwards", [unrelated(r, rng) for r in near_ear * 10]),
        _claims("the same without labels", [unrelated(r, rng) for r in near_ear * 10], False),
        _claims("two-talker, backwards", [unrelated(r, rng) for r in two_talker * 100]),
        _claims("simulated, no response", list(silent)),
    ]
    recovery = ["data", "labels", "found", "offset error", "slip error", "d' before", "d' after"]
    in_step = ["in step", "recordings", "`align` moves", "`train` warns"]
    return "\n\n".join(
        [
            table(recovery, (row for item in cohorts.items() for row in _recovery(*item))),
            table(["unrelated sound", "recordings", "`align` claims", "`train` warns"], claims),
            table(
                [*in_step, "at -0.2 s", "at 0.3 s", "at 1 s"],
                (_in_step(*item) for item in cohorts.items()),
            ),
        ]
    )
