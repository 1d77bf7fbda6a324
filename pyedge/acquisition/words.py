"""Which talker a label names. Several people are one talker if their words have one number."""

import re
from collections.abc import Iterable, Mapping

from pyedge.acquisition.events import same_label
from pyedge.errors import listed, warn

_BETWEEN_PEOPLE = re.compile(r"(?i),?\s+and\s+|[+&,]")


def people_in(label: str) -> list[str]:
    """Anna and Ben, of 'Anna+Ben', 'Anna & Ben', 'Anna, Ben' or 'Anna and Ben'."""
    return [name.strip() for name in _BETWEEN_PEOPLE.split(label)]


def words_in(label: str, words: Mapping[str, int]) -> list[str]:
    """The word that a label is, or else those of a group, if every one of its people has one."""

    def word_for(name: str) -> list[str]:
        return [word for word in words if same_label(word, name)][:1]

    each = [word_for(name) for name in people_in(label)]
    return word_for(label) or [word for (word,) in each * all(each)]


def talker_of(label: str, words: Mapping[str, int]) -> int | None:
    """None if the label is about something else, or about people of different talkers."""
    talkers = {words[word] for word in words_in(label, words)}
    return talkers.pop() if len(talkers) == 1 else None


def warn_of_mixed_groups(labels: Iterable[str], words: Mapping[str, int], source: object) -> None:
    mixed = [
        label
        for label in dict.fromkeys(labels)
        if words_in(label, words) and talker_of(label, words) is None
    ]
    if mixed:
        warn(
            f"{source}: ignoring {listed(list(map(repr, mixed)))}, whose people are different "
            "talkers; to make them one, give their --talker words the same number"
        )
