"""Which of a file's signals are EEG: by type, unit and name, and then by what they hold."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyedge.acquisition.counters import recognise
from pyedge.arguments.channels import find_channels
from pyedge.errors import InputError, listed, warn
from pyedge.formats.readers import Options
from pyedge.formats.table import split_unit

EEG, MARKERS, COUNTER, CLOCK = "EEG", "markers", "a counter", "a clock"

# Whole words of a name. Short ones must not be the start of an electrode's name.
_WORDS = {
    MARKERS: r"mark|mrk|marker\w*|trig|trg|trigger\w*|stim|sti|stimulus|status|events?|evt|ttl"
    r"|annotations?|elements|labels?|class|digital|dio|sync",
    COUNTER: r"count|cnt|counter|index|idx|samples?|sample(index|number|num|id|count)|seq"
    r"|sequence|pack(et|age)\w*|frame|unnamed",
    CLOCK: r"t|times?|time(stamp|ms|sec)\w*|seconds|clock|date\w*|dt|unix\w*",
    "ECG": r"ecg\w*|ekg\w*",
    "EOG": r"[hvlr]?eog\w*|loc|roc",
    "EMG": r"emg\w*|chin|legs?",
    "motion": r"acc[xyz]?|accel\w*|gyr[xyz]?|gyro\w*|mag[xyz]?|magnet\w*|motion|mot|imu|quat\w*"
    r"|[agm]?[xyz]|roll|pitch|yaw",
    "a battery": r"bat|batt\w*",
    "audio": r"audio\w*|sound|mic|microphone|speech|stimtra[ck]+|env|envelopes?",
    "another sensor": r"sao|spo|osat|pulse|plet|pleth\w*|ppg|optics|hr|heart\w*|resp\w*|breath\w*"
    r"|(air)?flow|nasal|cannula|thor|thorax|chest|abdo?|abdomen|snore|position|gsr|eda|temp"
    r"|temperature|photo\w*|light|aux|analog|ergo|other",
    "a band's power": r"delta|theta|alpha|beta|gamma|mellow|concentration",
    "a status": r"valid\w*|hsi|headband\w*|qual\w*|[ce]q|contact|horseshoe|snr|impedance\w*"
    r"|imp|interpolated|saturation|loff|rssi|epoch|trial|subject|condition|used",
}
_PATTERNS = {kind: re.compile(words) for kind, words in _WORDS.items()}
_ELECTRODE = re.compile(r"(fp|af|f|fc|ft|c|t|tp|cp|p|po|o|i|m)(z|[1-9]|10)", re.I)  # as in 10-20
_TYPES = {"": EEG, "eeg": EEG, "exg": EEG, "stim": MARKERS, "misc": "another sensor"}
_FEWEST_ROWS, _ROWS_JUDGED = 20, 5000
_STILL_SHARE = 0.95  # of its samples, at which a marker or a battery level repeats the last
_FAINT = 200  # times smaller than the other channels, as acceleration in g is beside µV
_FAINT_AT_THE_END, _LARGEST_STATUS = 10, 100
_GENERIC = re.compile(r"(?i)((ch|chan|channel|eeg)?[\W_]*\d+)?")
_MICROVOLTS = {"": 1, "v": 1e6} | {
    f"{prefix}v": factor
    for prefixes, factor in ((("u", "μ", "micro"), 1), (("m", "milli"), 1e3), (("n", "nano"), 1e-3))
    for prefix in prefixes
}


@dataclass(frozen=True)
class Signal:
    """A column or channel as its file describes it. Any of these may be empty."""

    name: str
    unit: str = ""
    type: str = ""

    @property
    def microvolts(self) -> float:
        """Per unit. Whatever is no voltage, and was asked for all the same, stays as it is."""
        return microvolts_per(self.unit) if is_voltage(self.unit) else 1.0

    @property
    def is_electrode(self) -> bool:
        return bool(_ELECTRODE.fullmatch(re.sub(r"(?i)^(eeg|raw)[\W_]*", "", self.name)))


def from_heading(heading: str) -> Signal:
    """A table's column. Its brackets hold a unit, unless they tell electrodes apart."""
    name, unit = split_unit(heading)
    is_place = Signal(unit).is_electrode or re.fullmatch(r"(?i)([lr]|ch)?\d+|left|right", unit)
    return Signal(heading) if is_place else Signal(name, unit)


def kind_by_label(signal: Signal) -> str:
    """`EEG`, or else what the signal is, in words that follow its name in a message."""
    typed = _TYPES.get(signal.type.casefold()) or _kind_of_name(signal.type) or signal.type
    if named := _kind_of_name(signal.name):
        return named
    if typed != EEG:
        return typed
    return EEG if is_voltage(signal.unit) else f"in {signal.unit}"


def _kind_of_name(name: str) -> str | None:
    words = [word.casefold() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]
    first = re.split(r"[\W_]", name)[0]
    words += [re.sub(r"[\W_\d]", "", part.casefold()) for part in (name, first)]
    if _ELECTRODE.fullmatch(first):
        return None
    if re.fullmatch(r"(?i)erg\d", name):  # BioSemi's input for switches and sound
        return "another sensor"
    # A letter with a number, such as T3 or X1, names an electrode.
    candidates = [w for w in words if len(w) > 1 or name.casefold() == w]
    return next((k for w in candidates for k, p in _PATTERNS.items() if p.fullmatch(w)), None)


def judge_content(
    signals: Sequence[Signal], kinds: list[str], values: np.ndarray, columns: dict[int, int]
) -> None:
    """Correct `kinds` where a signal that passed for EEG holds something else.

    values: (rows, columns); columns: where each signal lies in them
    """
    judged = {n: values[:, column] for n, column in columns.items() if kinds[n] == EEG}
    if len(values) < _FEWEST_ROWS or not judged:
        return
    found = {n: _kind_of_signal(signals[n], own) for n, own in judged.items()}
    changes = {
        n: signals[n].microvolts * _usual_change(v) for n, v in judged.items() if found[n] == EEG
    }
    usual = np.median([change for change in changes.values() if change > 0] or [0])
    for n, change in changes.items():
        if 0 < change < usual / _FAINT and not signals[n].is_electrode:
            found[n] = "far fainter than the EEG"
    # A file of nothing but ramps or steps is a test signal.
    if any(kind == EEG and _is_noisy(judged[n]) for n, kind in found.items()):
        for n, kind in found.items():
            kinds[n] = kind


def _kind_of_signal(signal: Signal, values: np.ndarray) -> str:
    if signal.is_electrode:
        return EEG
    filled = np.flatnonzero(~np.isnan(values[:_ROWS_JUDGED]))
    if not signal.type and len(filled) == 0 and np.isnan(values).all():
        return "empty"
    if len(filled) > 2 and np.diff(filled).min() > 1 and np.ptp(np.diff(filled)) <= 1:
        return "a slower sensor"
    kind = _kind_of_values(values)
    # A figure about an electrode, such as Fit_T7, steps as a marker does.
    is_about = any(Signal(word).is_electrode for word in re.split(r"[\W_]", signal.name)[1:])
    return "a status" if kind == MARKERS and is_about else kind


def judge_unnamed(signals: Sequence[Signal], kinds: list[str], values: np.ndarray) -> None:
    """Correct `kinds` for a stream that says nothing of its (rows, signals) values.

    Such a stream sends its EEG first. What follows is motion if it is far fainter, and a battery or
    a status if it stays at a small number. A flat electrode stays at zero, or at a large one.
    """
    is_unnamed = [not s.unit and bool(_GENERIC.fullmatch(s.name)) for s in signals]
    changes = [_usual_change(column) for column in values.T]
    if len(values) < _FEWEST_ROWS or not (moving := [change for change in changes if change > 0]):
        return
    usual = np.median(moving[:4])
    for n in reversed(range(1, len(signals))):
        is_small = 0 < np.abs(values[:, n]).max() <= _LARGEST_STATUS
        if kinds[n] != EEG:
            continue
        if not (
            is_unnamed[n] and changes[n] < usual / _FAINT_AT_THE_END and (changes[n] or is_small)
        ):
            return
        kinds[n] = "far fainter than the EEG" if changes[n] else "almost constant"


def _kind_of_values(values: np.ndarray) -> str:
    values = np.where(np.isinf(values), np.nan, values)
    start = values[:_ROWS_JUDGED].round(6)  # a reader's scaling may have blurred whole numbers
    steps = np.diff(start)
    if recognise(start):
        return COUNTER
    if start[-1] > start[0] and (start[0] > 1e9 or (steps > 0).all()):
        return CLOCK
    if (steps > 0).mean() > _STILL_SHARE and (start == start.round()).all():  # it wraps
        return COUNTER
    if np.count_nonzero(np.nan_to_num(steps)) > len(steps) / 2:
        return EEG

    known = np.nan_to_num(values).round(6)
    moves = np.count_nonzero(known[1:] != known[:-1])
    # A channel that is flat throughout, or sits at a rail, is a bad electrode and stays.
    if not 0 < moves <= max((1 - _STILL_SHARE) * len(values), 4) or abs(np.median(known)) > 1000:
        return EEG
    return MARKERS if (known % 1 == 0).all() else "almost constant"


def _is_noisy(values: np.ndarray) -> bool:
    steps = np.diff(values[:_ROWS_JUDGED])
    return bool(min((steps > 0).sum(), (steps < 0).sum()) > len(steps) / 200)


def _usual_change(values: np.ndarray) -> float:
    steps = np.abs(np.diff(values[:_ROWS_JUDGED]))
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0


def asked_for(signals: Sequence[Signal], options: Options) -> list[int]:
    """The signals that the user's word makes EEG, whatever they seem to be."""
    names = [signal.name or f"ch{number}" for number, signal in enumerate(signals, 1)]
    if options.channels is not None:
        return find_channels(options.channels, names)
    kept = {name.casefold() for name in options.keep}
    return [n for n, signal in enumerate(signals) if signal.name and signal.name.casefold() in kept]


def choose(
    signals: Sequence[Signal], kinds: Sequence[str], options: Options, source: str
) -> list[int]:
    """The signals to take as EEG, saying what is left out."""
    names = [signal.name or f"column {number}" for number, signal in enumerate(signals, 1)]
    asked = asked_for(signals, options)
    if options.channels is not None:
        by_number = any(
            str(item).isdecimal() and item not in names for item in np.ravel(options.channels)
        )
        if by_number and any(kind != EEG for kind in kinds[: max(asked)]):
            warn(
                f"{source}: taking {listed([names[n] for n in asked])}; the numbers of channels "
                "count all of the file's signals, and not just its EEG"
            )
        return asked

    chosen = [n for n, kind in enumerate(kinds) if kind == EEG or n in asked]
    groups: dict[str, list[str]] = {}
    for n, kind in enumerate(kinds):
        if n not in chosen:
            signal = signals[n]
            if kind == f"in {signal.unit}" and (
                signal.is_electrode or signal.type.upper() == "EEG"
            ):
                microvolts_per(signal.unit)  # refuses, since the file contradicts itself
            groups.setdefault(kind, []).append(names[n])
    left_out = "; ".join(f"{listed(group)} ({kind})" for kind, group in groups.items())
    if not chosen:
        raise InputError(
            f"it has no EEG, but only {left_out or 'times'}; --channels overrules that"
        )
    if groups:
        warn(f"{source}: leaving out what is not EEG: {left_out}. --channels overrules that")
    return chosen


def is_voltage(unit: str) -> bool:
    """No unit means µV."""
    return _plain(unit) in _MICROVOLTS


def microvolts_per(unit: str) -> float:
    if not is_voltage(unit):
        raise InputError(
            f"the unit {unit!r} is no voltage; give EEG in uV, mV or V, or name it with "
            "--channels and make it µV with --scale"
        )
    return _MICROVOLTS[_plain(unit)]


def _plain(unit: str) -> str:
    folded = "".join(unit.casefold().split())  # which makes µ a Greek mu
    return re.sub("volts?$", "v", folded)
