"""Cut a session into trials, by a table with a row for each (docs/files.md)."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path, PureWindowsPath

import numpy as np

from pyedge.acquisition.events import same_label, seconds_of_events
from pyedge.acquisition.words import people_in
from pyedge.arguments.arrays import MAX_TALKERS, warn_if_counted_from_zero
from pyedge.arguments.joined_files import files_in, joined
from pyedge.arguments.microphones import Pair
from pyedge.errors import InputError, blaming, listed, require_choice, require_one_recording, warn
from pyedge.formats.labels import DURATION, END, START
from pyedge.formats.table import Table, find_layout, key, read_table
from pyedge.formats.table.layout import MISSING, value_of
from pyedge.formats.text import Text
from pyedge.recording import Recording
from pyedge.safe_files import PathArg, reading
from pyedge.sound import with_audio, with_ears
from pyedge.sound.ears import Progress
from pyedge.sound.envelopes import KINDS
from pyedge.sound.files import opened
from pyedge.sound.talkers import Talkers

_START = (*START, "onsets", "onsetms", "time", "times")
_EVENT = ("event", "marker", "trigger", "startevent")
_STEMS = ("talker", "audio", "sound", "speaker", "file", "wav", "stimulus")
_ATTENDED = ("attended", "attendedtalker", "attend", "attention", "target", "talker", "label")
_LISTENER = ("listener", "subject", "participant", "participantid")
_SLACK = 0.5  # seconds by which a trial may run into the next, or past the EEG, unremarked


@dataclass(frozen=True)
class TableRow:
    """A row of the table. `files` are the talkers', or one of the ears."""

    row: str
    start: float
    end: float
    files: list[Path]
    are_ears: bool
    attended: int | None
    side: str | None
    facts: dict[str, str]


def cut_trials(
    session: Recording,
    table: PathArg,
    *,
    offset: float = 0.0,
    envelope: str = "gammatone",
    talkers: Mapping[str, int] | None = None,
    progress: Progress | None = None,
    pair: Pair | None = None,
) -> list[Recording]:
    """Cut one run of EEG into its trials, and give each its talkers' envelopes and its label.

    Parameters
    ----------
    session : Recording
        The EEG of all the trials, with its events. Its own labels are kept if the table has none.
    table : str or Path
        A CSV or TSV file with a row for each trial, and these columns: `start` in seconds or as an
        event; `talker1`, `talker2`, … with a sound file each, or `ears` with one; and `attended`.
        A trial lasts as long as its sound, unless there is an `end` or a `duration`. The columns
        `listener` and `condition` become those attributes, and any others become `groups`.
    offset : float
        The seconds by which each trial's sound came later than its start says.
    envelope : str
        "gammatone" for the papers' envelope, or "device" for the cheaper one of the C core.
    talkers : dict
        Which word in `attended` is which talker, unless it holds numbers or names a row's file.
    progress : callable
        It is given the number of trials done and their total.
    pair : tuple of int
        The channels that are the left and the right microphone in every file of the column `ears`,
        counted from 1.

    Returns
    -------
    list of Recording
        The trials, in the order of the rows.

    Raises
    ------
    InputError
        If a row cannot be used. The message gives its number.

    Examples
    --------
    >>> import pathlib, soundfile
    >>> soundfile.write("both.wav", np.random.default_rng(0).normal(0, 0.1, (80000, 2)), 8000)
    >>> rows = ["start,audio,attended", "5,both.wav,1", "30,both.wav,2"]
    >>> _ = pathlib.Path("trials.csv").write_text("\\n".join(rows))
    >>> pyedge.io.cut_trials(recording, "trials.csv")[1]
    <Recording of 10.0 s: 16 channels at 250 Hz, 2 talkers>
    """
    require_one_recording(session)
    trials = read_trials(table, session, offset, talkers)
    return cut(session, table, trials, envelope, progress, pair)


def cut(
    session: Recording,
    table: PathArg,
    trials: list[TableRow],
    envelope: str,
    progress: Progress | None = None,
    pair: Pair | None = None,
) -> list[Recording]:
    require_choice("envelope", envelope, KINDS)
    if pair is not None and not all(trial.are_ears for trial in trials):
        raise InputError(f"{table}: it has no column ears, whose microphones --pair would choose")
    made = []
    for number, trial in enumerate(trials, start=1):
        with blaming(f"{table}: {trial.row}"):
            part = session.crop(trial.start, trial.end)
            labels = part.attended if trial.attended is None else trial.attended
            part = replace(part, envelopes=None, attended=None, name=f"trial {number}")  # type: ignore[arg-type]
            start = trial.start - round(trial.start * session.fs) / session.fs
            if trial.are_ears:
                part = with_ears(part, trial.files[0], start, envelope, pair=pair)
            else:
                part = with_audio(part, trial.files, start, envelope)
            facts = dict(trial.facts)
            made.append(
                replace(
                    part,
                    attended=None if labels is None else np.full(len(part.eeg), labels, np.int8),
                    attended_side=trial.side or part.attended_side,  # type: ignore[arg-type]
                    listener=facts.pop("listener", part.listener),
                    condition=facts.pop("condition", part.condition),
                    groups=part.groups | facts,
                )
            )
        if progress:
            progress(number, len(trials))
    return made


def read_trials(
    path: PathArg, session: Recording, offset: float, words: Mapping[str, int] | None
) -> list[TableRow]:
    """Every row, checked against the session and its sound files before any is cut."""
    with reading(path) as file:
        rows = _Rows(Text(file), session)
        trials, counts = [], []
        for n, start in enumerate(rows.starts()):
            with blaming(rows.name(n)):
                files = rows.files(n)
                count, length = _talkers_and_seconds(files, rows.are_ears)
                counts.append(count)
                if count != counts[0]:
                    raise InputError(f"it has {count} talkers, and the first row {counts[0]}")
                end = min(rows.end(n, start), start + length) + offset
                attended = rows.attended(n, files, count, words or {})
                side = rows.side(attended)
                trial = TableRow(
                    rows.name(n),
                    start + offset,
                    end,
                    files,
                    rows.are_ears,
                    attended,
                    side,
                    rows.facts(n),
                )
                _require_inside(trial, session, path)
                trials.append(trial)
        for one, later in pairwise(sorted(trials, key=lambda trial: trial.start)):
            if one.end > later.start + _SLACK:
                raise InputError(
                    f"{later.row}: it starts at {later.start:g} s, while {one.row} lasts until "
                    f"{one.end:g} s; correct its start, or add a column named end"
                )
    if not words and rows.has_zero():
        warn_if_counted_from_zero([np.array([t.attended for t in trials])], counts[0], str(path))
    if unknown := [trial.row for trial in trials if trial.attended == 0]:
        warn(f"{path}: nobody is named as attended in {listed(unknown)}, so no label is set")
    return trials


class _Rows:
    """The table's cells as they were typed, and what its columns mean."""

    def __init__(self, text: Text, session: Recording) -> None:
        layout = find_layout(text.head, _is_header)
        self._table: Table = read_table(text, layout)
        self._session, self._folder = session, text.path.parent
        lines = "".join(text.pieces()).split("\n")
        typed = (layout.row(n, lines[n - 1]) or [] for n in self._table.lines.tolist())
        self._cells = [[*row, *[""] * len(layout.header)] for row in typed]
        self._spellings: dict[tuple[int, str], str] = {}

        self._start, self._event = layout.find(*_START), layout.find(*_EVENT)
        self._end, self._duration = layout.find(*END), layout.find(*DURATION)
        self._attended, ears = layout.find(*_ATTENDED), layout.find("ears")
        sides = [c for side in ("left", "right") if (c := layout.find(side)) is not None]
        stem = next((stem for stem in _STEMS if layout.has_numbered(stem)), None)
        together = ears if ears is not None else layout.find("audio", "sound", "file", "stimfile")
        self._has_sides = not stem and len(sides) == 2
        self._sounds = layout.numbered(stem) if stem else sides * self._has_sides
        if self._sounds and ears is not None:
            raise InputError("it has both the talkers' files and the ears; keep one kind")
        self._sounds = self._sounds or ([] if together is None else [together])
        self.are_ears = ears is not None

        missing = {
            "start": self._start is None and self._event is None,
            "talker1 and talker2, or ears": not self._sounds,
            "attended": self._attended is None and session.attended is None,
        }
        if any(missing.values()):
            raise InputError(
                f"it has no column {next(name for name in missing if missing[name])}; "
                f"its header is {layout.heading}"
            )

    def name(self, n: int) -> str:
        return f"row {n + 1} (line {self._table.lines[n]})"

    def starts(self) -> Iterator[float]:
        """A number is a time, unless it stands in a column of events."""
        times = [self._time(n, self._start) for n in range(len(self._cells))]
        names = [
            (self._cell(n, self._start) or self._cell(n, self._event)) * (time is None)
            for n, time in enumerate(times)
        ]
        events = seconds_of_events([name for name in names if name], self._session)
        for n, (time, name) in enumerate(zip(times, names, strict=True)):
            with blaming(self.name(n)):
                if time is None and not name:
                    raise InputError("it has no start; give its seconds, or the name of an event")
                if time is not None:
                    self._require_no_other_event(n, time)
                start = next(events) if time is None else time
            yield start

    def end(self, n: int, start: float) -> float:
        """A time or a duration, or the first such event after the start."""
        column = self._end if self._cell(n, self._end) else self._duration
        if not (cell := self._cell(n, column)):
            return math.inf
        later = (t for t, label in self._session.events if t > start and same_label(label, cell))
        end = self._time(n, column)
        if end is not None and column != self._end:
            end += start
        elif end is None and column == self._end:
            end = next(later, None)
        if end is None or not end > start:
            what = self._table.layout.header[column or 0]
            raise InputError(f"its {what} {cell!r} is no time or event after its start")
        return end

    def files(self, n: int) -> list[Path]:
        """A name for each column, which may join several people's files."""
        groups = []
        for column in self._sounds:
            if not (cell := self._cell(n, column)):
                raise InputError(f"it names no file for {self._table.layout.header[column]}")
            names = files_in(cell, lambda name: self._place(name).is_file())
            groups.append([self._place(name) for name in ([cell] if self.are_ears else names)])
        firsts = [group[0].resolve() for group in groups]  # `Talkers` checks the others
        if len(set(firsts)) < len(firsts):
            raise InputError("it names one file for two talkers; correct it")
        return [Path(joined(group)) if group[1:] else group[0] for group in groups]

    def _place(self, file: str) -> Path:
        """It lies beside the table, or else in the working folder."""
        spellings = Path(file).expanduser(), Path(PureWindowsPath(file).as_posix())
        tries = [folder / name for folder in (self._folder, Path()) for name in spellings]
        return next(filter(Path.is_file, tries), tries[0])

    def attended(
        self, n: int, files: list[Path], count: int, words: Mapping[str, int]
    ) -> int | None:
        """One talker, or several people who are all the same talker."""
        if self._attended is None:
            return None
        cell = self._cell(n, self._attended)
        meant = self._meant(cell, n, files, words)
        if not meant and all(people := people_in(cell)):
            each = [self._meant(name, n, files, words) for name in people]
            meant = list({talker for own in each for talker in own or [-1]})
            if len(meant) > 1 and all(len(own) == 1 for own in each):
                raise InputError(
                    f"its attended {cell[:40]!r} names people of different talkers; name only one "
                    "talker's"
                )
        if len(meant) != 1 or not 0 <= meant[0] <= count:
            raise InputError(
                f"its attended talker {cell[:40]!r} is none of its {count}; give a number from 1, "
                "or the talker's file, or say what a word means, as in --talker anna=1"
            )
        return meant[0]

    def _meant(self, cell: str, n: int, files: list[Path], words: Mapping[str, int]) -> list[int]:
        """By a word of --talker, a number, or the name of a talker's file or column."""
        header = self._table.layout.header
        meant = [talker for word, talker in words.items() if same_label(word, cell)]
        number = value_of(cell or "0")
        if not meant and number is not None:
            meant = [int(number) if number.is_integer() else -1]
        if not meant:
            names = (
                [("left",), ("right",)]
                if self.are_ears
                else [
                    (header[c], self._cell(n, c), *_names_of(file))
                    for c, file in zip(self._sounds, files, strict=True)
                    if len(files) > 1
                ]
            )
            meant = [t for t, own in enumerate(names, 1) if key(cell) in map(key, own)]
        return meant

    def has_zero(self) -> bool:
        return any(self._cell(n, self._attended) == "0" for n in range(len(self._cells)))

    def side(self, attended: int | None) -> str | None:
        is_known = attended and (self._has_sides or self.are_ears)
        return ("left" if attended == 1 else "right") if is_known else None

    def facts(self, n: int) -> dict[str, str]:
        """The columns that mean nothing else. A value keeps the letter case that it first had."""
        layout = self._table.layout
        used = (self._start, self._event, self._end, self._duration, self._attended, *self._sounds)
        names = {layout.find(*_LISTENER): "listener", layout.find("condition"): "condition"}
        return {
            names.get(column, name): self._spellings.setdefault((column, cell.casefold()), cell)
            for column, name in enumerate(layout.header)
            if name and column not in used and (cell := self._cell(n, column))
        }

    def _cell(self, n: int, column: int | None) -> str:
        cell = "" if column is None else self._cells[n][column]
        return "" if cell.casefold() in MISSING - {"none"} else cell

    def _time(self, n: int, column: int | None) -> float | None:
        """The seconds in a cell, or None if it is empty or holds a word."""
        table = self._table
        if column is None or (column in table.is_word and table.is_word[column][n]):
            return None
        if table.pointed.get(column) == n:
            problem = "has a point, where other numbers have decimal commas"
            raise table.complaint(n, column, problem)
        unit = 1.0 if column in table.clocks else table.time_unit(column) or 1.0
        return None if np.isnan(value := table.values[n, column]) else float(value * unit)

    def _require_no_other_event(self, n: int, time: float) -> None:
        """A trigger's code looks like a time, and an event beside a time may contradict it."""

        def seconds(label: str) -> list[float]:
            return [t for t, own in self._session.events if same_label(own, label)]

        rows, beside = range(len(self._cells)), self._cell(n, self._event)
        if seconds(beside) and min(abs(t - time) for t in seconds(beside)) > _SLACK:
            raise InputError(f"the event {beside!r} is not at its start, {time:g} s; keep one")
        has_unit = self._table.time_unit(self._start or 0) is not None
        if n == 0 and not has_unit and all(seconds(self._cell(r, self._start)) for r in rows):
            raise InputError(
                "its start could be a time or an event's code; name the column start_s or event"
            )


def _names_of(talker: Path) -> list[str]:
    """Those of each of its files, with and without the suffix."""
    return [name for file in map(Path, files_in(talker)) for name in (file.name, file.stem)]


def _is_header(keys: list[str]) -> bool:
    kinds = (_START + _EVENT, _ATTENDED, ("ears", "audio", *(f"{stem}1" for stem in _STEMS)))
    return sum(bool(set(keys) & set(kind)) for kind in kinds) >= 2


def _talkers_and_seconds(files: list[Path], are_ears: bool) -> tuple[int, float]:
    if are_ears:
        with opened(files[0]) as sound:
            return 2, sound.frames / sound.samplerate
    talkers = Talkers(files)
    talkers.require(2, MAX_TALKERS)
    return talkers.count, talkers.duration


def _require_inside(trial: TableRow, session: Recording, path: PathArg) -> None:
    if not 0 <= trial.start < session.duration - _SLACK:
        raise InputError(
            f"it starts at {trial.start:g} s, and the EEG runs from 0 to {session.duration:g} s; "
            "give seconds from the start of the EEG"
        )
    if (lost := trial.end - session.duration) > _SLACK:
        warn(f"{path}: {trial.row}: the EEG ends {lost:.1f} s before this trial does")
