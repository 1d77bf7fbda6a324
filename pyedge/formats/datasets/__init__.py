"""The MATLAB files of public data sets (docs/datasets.md).

The layouts come from published descriptions and loaders. No original file has been opened.
"""

from dataclasses import replace
from pathlib import Path

from pyedge.errors import InputError, warn
from pyedge.formats.datasets import cnd, layouts
from pyedge.formats.datasets.matlab import read_variables
from pyedge.formats.readers import Options, foreign_reader
from pyedge.recording import Recording
from pyedge.safe_files import PathArg

_LAYOUTS = "AV-GC-AAD, KU Leuven, DTU, Ear-SAAD, CND or FieldTrip"


def read_dataset(path: Path, options: Options) -> list[Recording]:
    """All the trials that are fit for cross-validation, or the one that the options number."""
    trial = options.trial
    with foreign_reader(path, f"MATLAB in the {_LAYOUTS} layout"):
        content, usual = read_variables(path), None
        if "trials" in content:
            trials = layouts.ku_leuven(content, path, options.offset)
            usual = layouts.KU_LEUVEN_TRIALS
        elif "eegTrials" in content:
            trials = layouts.ear_saad(content)
        elif isinstance(content.get("data"), dict) and "wavA" in content["data"]:
            trials = layouts.dtu(content["data"])
        elif "stimulus" in content and "conditionID" in content:
            trials = layouts.av_gc(content)
        elif cnd.is_cnd(content):
            trials = cnd.trials(content, path)
        elif struct := layouts.find_fieldtrip(content):
            trials = layouts.fieldtrip(struct)
        else:
            raise InputError(f"it is not in the {_LAYOUTS} layout; save it as .npz")
        if trial is not None and not 1 <= trial <= len(trials):
            raise InputError(f"it has trials 1 to {len(trials)}, and no trial {trial}")
        numbers = list(range(1, len(trials) + 1))[:usual] if trial is None else [trial]
        read = {number: trials[number - 1]() for number in numbers}

    kept = {number: recording for number, recording in read.items() if recording is not None}
    if not kept:
        raise InputError("it holds no EEG" if trial is None else f"its trial {trial} is empty")
    if empty := [str(number) for number in read if number not in kept]:
        warn(f"{path}: leaving out trial {', '.join(empty)}: empty")
    named = [replace(r, listener=path.stem, name=f"{path}, trial {n}") for n, r in kept.items()]
    return [layouts.only_eeg(recording, options, path) for recording in named]


def companions(path: PathArg) -> list[Path]:
    """The existing files that reading this one may need. Only their names are looked at."""
    file = Path(path)
    if file.suffix.lower() != ".mat":
        return []
    audio = sorted((file.parent / layouts.KU_LEUVEN_AUDIO).glob("*.wav"))
    return [other for other in (*cnd.stimulus_files(file), *audio) if other.is_file()]
