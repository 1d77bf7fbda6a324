"""pyedge convert"""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import pyedge
from pyedge.cli import options as o
from pyedge.cli.output import note, progress
from pyedge.errors import InputError, listed, warn

if TYPE_CHECKING:
    from pyedge.formats.trials import TableRow
    from pyedge.recording import Recording

_TRIALS, _LABELS = "Cutting a session", "Labels: who was attended, and when"


def convert(
    file: Annotated[
        Path,
        Argument(
            metavar="FILE",
            help="The EEG: OpenBCI or BrainFlow text, CSV, EDF, BDF, BrainVision, EEGLAB, FIF, "
            "XDF, a public data set's .mat, or a .npz recording.",
        ),
    ],
    output: Annotated[
        Path,
        Option(
            "--output",
            "-o",
            metavar="REC",
            help="The recording to write, as a .npz file; with --trials, the folder for them.",
        ),
    ],
    trials: Annotated[
        Path | None,
        Option(
            metavar="TABLE",
            help="Write a recording for each row of this CSV or TSV. Its columns are start, as "
            "seconds or an event; talker1, talker2, … with a sound file each, or ears; and "
            "attended. Any others, such as condition, can group `pyedge evaluate`.",
            rich_help_panel=_TRIALS,
        ),
    ] = None,
    crop: Annotated[
        tuple[float, float] | None,
        Option(
            metavar="START END",
            help="Keep only these seconds of the EEG. Other times still count from its start.",
            rich_help_panel=_TRIALS,
        ),
    ] = None,
    audio: o.Audio = None,
    ears: o.Ears = None,
    pair: o.Pair = None,
    offset: Annotated[
        float,
        Option(
            metavar="SECONDS",
            help="The second of the EEG at which the audio starts. With --trials, "
            "the seconds by which each trial's sound came late.",
            rich_help_panel=o.SOUND,
        ),
    ] = 0.0,
    sync: Annotated[
        list[str] | None,
        Option(
            metavar="EVENT=SECOND",
            help="Instead of --offset: this event of the EEG happened at this second of the "
            "audio. Give two or more to also correct the slip between the clocks. `pyedge "
            "info` lists the events; EVENT#2 is its second occurrence.",
            rich_help_panel=o.SOUND,
        ),
    ] = None,
    envelope: o.Envelope = "gammatone",
    labels: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="A table of start, end and talker, with times in seconds; or a BIDS events "
            "file, or Audacity's labels.",
            rich_help_panel=_LABELS,
        ),
    ] = None,
    talker: Annotated[
        list[str] | None,
        Option(
            metavar="WORD=TALKER",
            help="Which word in --labels means which talker, as in left=1; 0 is unknown. Repeat "
            "it for each word; people who get the same number are one talker. Without --labels, "
            "the words are the EEG's own events, and each holds until the next.",
            rich_help_panel=_LABELS,
        ),
    ] = None,
    labels_clock: Annotated[
        str | None,
        Option(
            metavar="CLOCK",
            help="Whether the times in --labels count from the start of the eeg or of the audio. "
            "Default: eeg.",
            rich_help_panel=_LABELS,
        ),
    ] = None,
    channels: o.Channels = None,
    names: o.Names = None,
    scale: o.Scale = 1.0,
    resample: Annotated[
        float | None, Option(metavar="HZ", help="Resample to this rate. Default: keep the file's.")
    ] = None,
    listener: o.Listener = None,
    condition: o.Condition = None,
    fs: o.Fs = None,
    trial: o.Trial = None,
    stream: o.StreamName = None,
    force: o.Force = False,
) -> None:
    """Make a recording from an EEG file, audio and labels.

    The recording holds EEG, speech envelopes and labels on one clock, ready to train on.
    """
    from pyedge.formats.convert import convert as prepare
    from pyedge.formats.guard import guard_folder, guard_outputs

    if trials is None:
        guard_outputs([(output, "recording")], [file, labels, ears, *(audio or ())], force)
    elif audio or ears or sync or crop:
        raise InputError(
            "the table of --trials gives the sound and the times; "
            "leave out --audio, --ears, --sync and --crop"
        )
    else:
        guard_folder(output, [], [])
    ties, talkers = _ties(sync), o.split_talkers(talker)
    microphones = o.split_microphones(pair)
    picked = o.split_list(channels)
    loaded = pyedge.load(
        file, fs=fs, trial=trial, stream=stream, offset=offset, channels=picked, scale=scale
    )
    with progress("Separating", shown=ears is not None) as advance:
        recording = prepare(
            loaded,
            names=o.split_names(names),
            resample=resample,
            audio=audio or (),
            offset=offset,
            sync=ties,
            envelope=envelope,
            labels=labels,
            talkers=None if trials and not labels else talkers,
            labels_clock=labels_clock,
            ears=ears,
            progress=advance,
            crop=crop,
            pair=None if trials else microphones,
        )
    if ties:
        slip = f", and slips by {recording.audio_slip * 100:+z.3f} %" * (len(ties) > 1)
        note(f"The audio starts at {recording.audio_start:.3f} s of the EEG{slip}.")
    recording = replace(
        recording,
        listener=listener or recording.listener or (file.stem if trials else ""),
        condition=condition or recording.condition,
    )
    if trials is None:
        recording.save(output)
        note(f"Wrote {output}: {recording.duration:.1f} s at {recording.fs:g} Hz.")
    else:
        from pyedge.formats.trials import read_trials

        rows = read_trials(trials, recording, offset, None if labels else talkers)
        _save_trials(recording, file, trials, rows, envelope, microphones, output, force)


def _save_trials(
    session: "Recording",
    file: Path,
    table: Path,
    rows: list["TableRow"],
    envelope: str,
    pair: tuple[int, int] | None,
    folder: Path,
    force: bool,
) -> None:
    from pyedge.formats.guard import guard_folder
    from pyedge.formats.recording_file import write_recordings
    from pyedge.formats.trials import cut

    stem, digits = f"{file.stem}-trial", max(len(str(len(rows))), 2)
    names = [f"{stem}{number:0{digits}}.npz" for number in range(1, len(rows) + 1)]
    guard_folder(folder, names, [file, table], force)
    with progress("Cutting") as advance:
        trials = cut(session, table, rows, envelope, advance, pair)
    write_recordings(dict(zip(names, trials, strict=True)), folder)
    seconds = sum(trial.duration for trial in trials)
    note(f"Wrote {len(trials)} trials to {folder}: {seconds:.1f} s at {session.fs:g} Hz.")
    others = sorted({path.name for path in folder.glob("*.npz")} - set(names))
    if stale := [name for name in others if name.startswith(stem)]:
        warn(f"{folder} also holds {listed(stale)}, from an earlier table; remove those")


def _ties(items: list[str] | None) -> list[tuple[str, float]]:
    from pyedge.formats.table.layout import value_of

    pairs = o.split_pairs("--sync", items, "EVENT=SECOND")
    seconds = [None if "," in second else value_of(second) for _, second in pairs]
    if None in seconds:
        raise InputError("give each --sync as EVENT=SECOND, with seconds such as 12.5 or 1:30")
    return [(event, second or 0.0) for (event, _), second in zip(pairs, seconds, strict=True)]
