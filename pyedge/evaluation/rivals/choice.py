"""Which rivals run: those that are named, and with `compare` all the quick ones that apply."""

from collections.abc import Sequence
from importlib.util import find_spec

from pyedge.errors import InputError, warn
from pyedge.evaluation.rivals import CONVERSATION, DECODERS, NETWORKS, TRACKERS, Rival
from pyedge.hmm.scores import Scores
from pyedge.recording import Recording

RIVALS = TRACKERS | DECODERS | CONVERSATION | NETWORKS


def choose(
    named: Sequence[str], compare: bool, sources: Sequence[Recording] | Sequence[Scores], split: str
) -> tuple[list[str], list[str]]:
    """The trackers and the decoders. One that cannot run is an error only if it was named."""
    wanted = {_known(name) for name in ([named] if isinstance(named, str) else named)}
    quick = TRACKERS if isinstance(sources[0], Scores) else TRACKERS | DECODERS
    chosen = []
    for name, rival in RIVALS.items():
        if name not in wanted and not (compare and name in quick):
            continue
        if not (why := _obstacle(rival, name in TRACKERS, sources, split)):
            chosen.append(name)
        elif name in wanted:
            raise InputError(f"cannot run {name}: {why}")
        else:
            warn(f"leaving out {name}: {why}")
    return [n for n in chosen if n in TRACKERS], [n for n in chosen if n not in TRACKERS]


def _known(name: str) -> str:
    for known in RIVALS:
        if known.casefold() == str(name).strip().casefold():
            return known
    raise InputError(f"unknown rival {name!r}; choose from {', '.join(map(repr, RIVALS))}")


def _obstacle(
    rival: Rival, is_tracker: bool, sources: Sequence[Recording] | Sequence[Scores], split: str
) -> str | None:
    first = sources[0]
    if isinstance(first, Scores) and not is_tracker:
        return "it decodes EEG, and score tables hold none"
    talkers = first.values.shape[1] if isinstance(first, Scores) else first.talkers
    if rival.two_talkers_only and talkers > 2:
        return "it is defined for two talkers"
    if rival.needs_correlations and isinstance(first, Scores) and first.are_probabilities:
        return "it needs correlations"
    for source in sources if rival.needs_sound else ():
        if not any(getattr(source, key, None) for key in ("voices", "audio", "ears")):
            return f"{source.name or 'a recording'} names no sound in which to hear who spoke"
    if rival.needs_sides:
        for source in sources:
            sides = getattr(source, "attended_side", None)
            if sides is None or not sides.any():
                return f"{source.name or 'a recording'} does not say which side is attended"
        if split == "folds":
            return (
                "under the split 'folds' it would recognise the trials that it is tested on; "
                "give several trials of each listener, and leave out whole ones"
            )
    if rival.package and not find_spec(rival.package):
        return f"it needs pyedge's '{rival.extra}' extra: pip install '.[{rival.extra}]'"
    return None
