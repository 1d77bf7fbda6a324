"""Whom the listener attended to, from a table or from a recording's own events."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from pyedge.acquisition.clock import PRECISION
from pyedge.acquisition.events import known_labels, require_same_clock, same_label
from pyedge.acquisition.words import talker_of, warn_of_mixed_groups, words_in
from pyedge.arguments.arrays import MAX_TALKERS, warn_if_counted_from_zero
from pyedge.errors import InputError, listed, require_choice, warn
from pyedge.formats.table import Layout, Table, find_layout, read_table
from pyedge.formats.text import Text
from pyedge.recording import Recording
from pyedge.safe_files import PathArg, reading

START = ("start", "starts", "startms", "starttime", "onset", "begin", "from")
END = ("end", "ends", "endms", "endtime", "stop", "offset", "to")
DURATION = ("duration", "durations", "durationms", "length")
_TALKER = ("talker", "attended", "speaker", "label", "trialtype", "value", "description")
_NO_TALKER = -1  # of a row about something else


def talker_column(table: Table, column: int, talkers: int) -> np.ndarray:
    """(rows,) talker numbers; an empty cell is 0, unknown."""
    values = table.numbers([column])[:, 0]
    values[np.isnan(values)] = 0
    wrong = ~np.isin(values, np.arange(talkers + 1))
    if wrong.any():
        raise table.complaint(int(wrong.argmax()), column, f"is no talker (1 to {talkers}, or 0)")
    return values.astype(np.int8)


def labels_from_events(
    recording: Recording, words: Mapping[str, int], talkers: int = MAX_TALKERS
) -> np.ndarray:
    """(samples,) labels. Each event that `words` gives a talker holds until the next such event."""
    _require_talkers(words, talkers)
    found = [label for _, label in recording.events]
    if missing := _unused(words, found):
        raise InputError(f"it has no event {missing[0]!r}; {known_labels(recording)}")
    warn_of_mixed_groups(found, words, recording.name or "the recording")
    labels = np.zeros(len(recording.eeg), np.int8)
    for (second, _), talker in zip(recording.events, _talkers_of(found, words), strict=True):
        if talker != _NO_TALKER:
            require_same_clock([second], recording)
            labels[max(round(second * recording.fs), 0) :] = talker
    return labels


def labels_from_table(
    path: PathArg,
    recording: Recording,
    words: Mapping[str, int] | None,
    clock: str | None,
    talkers: int,
) -> np.ndarray:
    """`read_labels` for a recording, with times from the start of its "eeg" or of its "audio"."""
    require_choice("clock for labels", clock or "eeg", ("eeg", "audio"))
    if clock == "audio" and not (recording.audio or recording.ears):
        raise InputError("labels on the audio's clock need the audio; give --audio")
    start, pace = recording.audio_start, 1 + recording.audio_slip
    if clock is None and abs(start) > PRECISION and _is_audacitys(path):
        warn(
            f"{path}: its times are taken from the start of the EEG, and the audio starts at "
            f"{start:g} s. Give --labels-clock audio if they were made on the audio, or else eeg"
        )
    return read_labels(
        path,
        len(recording.eeg),
        recording.fs,
        talkers,
        words,
        (lambda seconds: np.maximum(start + pace * seconds, 0)) if clock == "audio" else None,
    )


def read_labels(
    path: PathArg,
    samples: int,
    fs: float,
    talkers: int,
    words: Mapping[str, int] | None = None,
    to_eeg_time: Callable[[np.ndarray], np.ndarray] | None = None,
    may_hold: bool = False,
) -> np.ndarray:
    """(samples,) labels from a table, a BIDS events file or Audacity's label file.

    What no row covers is 0, unknown. A row that lasts no time holds until the next talker's.
    With `may_hold`, so do all the rows of a table that gives no ends.
    """
    with reading(path) as file:
        text = Text(file)
        table = read_table(text, _layout(text))
        starts, ends, first, who = _spans(table, words, may_hold)
        found = (
            _talkers_by_word(table, who, words, talkers)
            if words
            else _numbered(table, who, talkers)
        )
        if not (found > 0).any():
            raise InputError("no row names a talker; number them from 1, or give --talker WORD=N")
        rows = np.flatnonzero(found != _NO_TALKER)
        later = np.r_[np.unique(starts[rows]), np.inf]
        ends = np.where(ends == starts, later[later.searchsorted(starts, "right")], ends)
        if to_eeg_time:
            starts, ends = to_eeg_time(starts), to_eeg_time(ends)

        labels = np.zeros(samples, np.int8)
        for row in rows.tolist():
            if starts[row] < 0 and table.layout.find("onset") != first:  # BIDS allows it
                raise table.complaint(row, first, "is before the recording starts")
            span = labels[
                slice(*(round(np.clip(t, 0, samples / fs) * fs) for t in (starts[row], ends[row])))
            ]
            if ((span != 0) & (span != found[row])).any():
                raise table.complaint(row, first, "overlaps an earlier row with another talker")
            span[:] = found[row]

        last = np.where(np.isfinite(ends), ends, starts)[rows].max()
        extent = f"the labels run to {last:g} s, and the recording to {samples / fs:g} s"
        if not labels.any():
            raise InputError(f"no sample gets a talker: {extent}; give times in seconds")
        if last > samples / fs + 1:
            warn(f"{path}: {extent}; check that the times are in seconds")
        if (longest := (ends - starts)[rows].max()) < 1 and np.mean(labels != 0) < 0.1:
            warn(
                f"{path}: no row lasts over {longest:.3g} s, so hardly any time has a talker. To "
                "hold until the next, a row must last no time"
            )
        if not words:  # a row that says 0 is suspect, whereas time that no row covers is not
            meant = min(talkers, 2) if found.max() == 1 else talkers
            warn_if_counted_from_zero([found], meant, str(path))
        return labels


def _layout(text: Text) -> Layout:
    return find_layout(
        text.head, lambda keys: bool(set(keys) & set(_TALKER) and set(keys) & set(START))
    )


def _is_audacitys(path: PathArg) -> bool:
    with reading(path) as file:
        layout = _layout(Text(file))
    return layout.delimiter == "\t" and not any(layout.header)


def _spans(
    table: Table, words: Mapping[str, int] | None, may_hold: bool
) -> tuple[np.ndarray, np.ndarray, int, int]:
    """Each row's start and end in seconds, and the columns of the starts and of the talkers."""
    layout = table.layout
    first, last, length = layout.find(*START), layout.find(*END), layout.find(*DURATION)
    named = [column for key in _TALKER if (column := layout.find(key)) is not None]
    if layout.header == ["", "", ""]:
        first, last, named = 0, 1, [2]
    if first is None or not named or (last is None and length is None and not may_hold):
        raise InputError(
            "it needs the columns start, end and talker, or onset, duration and trial_type; "
            f"its header is {layout.heading}"
        )

    # BIDS files have both a trial_type and a value, and may have columns of their own.
    def misfit(column: int) -> tuple[int, bool]:
        cells = table.labels(column)[1]
        return len(_unused(words or {}, cells)), not cells

    who = min([*named, *table.is_word], key=misfit)

    starts = table.seconds(first)
    if last is None and length is None:
        return starts, starts, first, who
    if last is not None:
        ends = table.seconds(last)
    else:
        last = int(length or 0)
        ends = starts + np.nan_to_num(table.seconds(last, required=False))
    if (ends < starts).any():
        raise table.complaint(int((ends < starts).argmax()), last, "is not after its start")
    return starts, ends, first, who


def _numbered(table: Table, column: int, talkers: int) -> np.ndarray:
    if column in table.is_word:
        row = int(table.is_word[column].argmax())
        word = table.words[int(table.values[row, column])]
        remedy = f"say which word is which talker, as in --talker {word[:40]}=1"
        raise table.complaint(row, column, "is no number", remedy)
    return talker_column(table, column, talkers)


def _talkers_by_word(
    table: Table, column: int, words: Mapping[str, int], talkers: int
) -> np.ndarray:
    _require_talkers(words, talkers)
    # Where a BIDS file's trial_type is n/a, its value stands in.
    value = table.layout.find("value")
    rows, cells = table.labels(column)
    if value is not None and table.layout.find("trialtype") == column:
        both = dict(zip(*table.labels(value), strict=True)) | dict(zip(rows, cells, strict=True))
        rows, cells = np.array(list(both), int), list(both.values())
    present = list(dict.fromkeys(cells))
    if len(unused := _unused(words, present)) == len(words):
        raise InputError(f"no row says {unused[0]!r}; its words are {listed(present, 12)}")
    found = np.full(len(table), _NO_TALKER)
    found[rows] = _talkers_of(cells, words)
    warn_of_mixed_groups(present, words, table.text.path)
    if others := [label for label in present if not words_in(label, words)]:
        warn(
            f"{table.text.path}: ignoring the rows of {listed(others, 12)}, "
            "for which no --talker is given"
        )
    return found


def _talkers_of(labels: Sequence[str], words: Mapping[str, int]) -> list[int]:
    known = {label: talker_of(label, words) for label in set(labels)}
    return [_NO_TALKER if (talker := known[label]) is None else talker for label in labels]


def _unused(words: Mapping[str, int], labels: Sequence[str]) -> list[str]:
    used = {word for label in set(labels) for word in words_in(label, words)}
    return [word for word in words if not any(same_label(word, other) for other in used)]


def _require_talkers(words: Mapping[str, int], talkers: int) -> None:
    for word, talker in words.items():
        if talker not in range(talkers + 1):
            raise InputError(
                f"{word}={talker} names no talker; give 1 to {talkers}, or 0 for unknown"
            )
