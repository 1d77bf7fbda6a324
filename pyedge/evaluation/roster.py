"""Before any work: who is taken for one listener, and that no data comes twice."""

from collections.abc import Sequence

from pyedge.errors import InputError, listed, warn
from pyedge.evaluation.copies import Copy, find_copies
from pyedge.evaluation.splits import Fold
from pyedge.hmm.scores import Scores
from pyedge.recording import Recording


def check_recordings(recordings: Sequence[Recording], split: str, folds: Sequence[Fold]) -> str:
    """Refuse data that would be tested on itself, and say in words who is one listener."""
    names = _names(recordings, "recording")
    listener_of = dict(sorted({t.number: f.listener for f in folds for t in f.tests}.items()))
    for copy in find_copies(recordings):
        is_one_listener = listener_of[copy.first] == listener_of[copy.second]
        # Only when listeners are left out does one listener's data train another's model.
        if copy.is_exact or is_one_listener != (split == "listener"):
            raise _refusal(copy, names, "EEG")
        warn(f"{_sameness(copy, names, 'EEG')}, so it counts twice")

    members: dict[str, list[int]] = {}
    for number, listener in listener_of.items():
        members.setdefault(listener, []).append(number)
    if len(members) == len(recordings):
        return f"Taking each recording for one listener: {listed(list(members), 6, '; ')}."
    lines = []
    for listener, numbers in members.items():
        own = listed([names[number] for number in numbers], 6, "; ")
        if recordings[numbers[0]].listener or split in ("folds", "listener"):
            lines.append(f"Taking for one listener, {listener}: {own}.")
        else:
            lines.append(
                f"Taking these as one listener's trials, since they name no listener: {own}. "
                "With --split folds each is a listener."
            )
    return "\n".join(lines)


def check_tables(tables: Sequence[Scores]) -> str:
    """The same for score tables, each of which lends its emissions to all the others."""
    names = _names(tables, "table")
    for copy in find_copies(tables):
        raise _refusal(copy, names, "scores")
    return f"Taking each score table for one listener: {listed(names, 6, '; ')}."


def _names(sources: Sequence[Recording | Scores], kind: str) -> list[str]:
    return [source.name or f"{kind} {number}" for number, source in enumerate(sources, start=1)]


def _sameness(copy: Copy, names: list[str], what: str) -> str:
    where = " (second {:.0f} of the one is second {:.0f} of the other)".format(*copy.seconds)
    both = f"{names[copy.first]} and {names[copy.second]} hold the same {what}"
    return both if copy.is_exact else both + where


def _refusal(copy: Copy, names: list[str], what: str) -> InputError:
    return InputError(
        f"{_sameness(copy, names, what)}; data that is given twice would be tested on itself "
        "or count double, so give it once"
    )
