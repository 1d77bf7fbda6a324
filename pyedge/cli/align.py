"""pyedge align"""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import pyedge
from pyedge.cli import options as o
from pyedge.cli.output import note, print_json, progress
from pyedge.errors import InputError, require_choice

if TYPE_CHECKING:
    from pyedge.training.alignment import Alignment

_PICTURES = ("png", "svg", "pdf")
_ROWS, _COLUMNS = 8, 65


def align(
    files: Annotated[
        list[Path],
        Argument(
            metavar="REC",
            help="A recording with envelopes. Several trials of one listener, or a folder of them, "
            "are searched together for the offset that they share.",
        ),
    ],
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            metavar="REC",
            help="Write the corrected recording, as a .npz file, or several into this folder. "
            "Default: only report.",
        ),
    ] = None,
    max_offset: Annotated[
        float,
        Option(metavar="SECONDS", help="The largest offset to search for, in either direction."),
    ] = 2.0,
    max_slip: Annotated[
        float,
        Option(
            metavar="SHARE",
            help="The largest difference between the clocks' rates to search for; 0.003 is 0.3 %.",
        ),
    ] = 0.003,
    channels: o.Channels = None,
    trial: o.Trial = None,
    plot: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Also draw the evidence for each offset, as a .png, .svg or .pdf file.",
        ),
    ] = None,
    as_json: o.AsJson = False,
    force: o.Force = False,
) -> None:
    """Find a delay between EEG and sound, from the EEG itself.

    It looks for the brain's response to the speech, which takes some minutes of EEG. The offset is
    how much later the sound came than the recording says, and the slip is how far the rates of
    their two clocks differ.
    """
    from pyedge.formats.guard import guard_folder, guard_outputs
    from pyedge.formats.loading import files_in
    from pyedge.formats.recording_file import write_recordings

    are_several, files = len(files) > 1 or files_in(files) != files, files_in(files)
    names = [file.with_suffix(".npz").name for file in files]
    guard_outputs([(None if are_several else output, "recording"), (plot, "picture")], files, force)
    if output and are_several:
        if len(set(names)) < len(names):
            raise InputError("two trials have the same name, and one would be lost; rename one")
        guard_folder(output, names, files, force)
    if plot:
        require_choice("kind of picture", plot.suffix[1:].lower(), _PICTURES)
    picked = o.split_list(channels) or []
    loaded = [pyedge.load(file, trial=trial, keep=picked) for file in files]
    chosen = [recording.pick(picked) if picked else recording for recording in loaded]
    with progress("Aligning") as advance:
        found = pyedge.align(chosen, max_offset, max_slip, progress=advance)

    aligned = [
        replace(new, eeg=old.eeg, channels=old.channels)
        for new, old in zip(found.recordings, loaded, strict=True)
    ]
    if output and are_several:
        write_recordings(dict(zip(names, aligned, strict=True)), output)
    elif output:
        aligned[0].save(output)
    if plot:
        _save_picture(found, plot)
    if as_json:
        keys = ("offset", "slip", "significant", "p_value", "latency", "threshold")
        print_json({key: getattr(found, key) for key in (*keys, "offsets", "evidence")})
    else:
        print(*_chart(found), "", *_verdict(found), sep="\n")
    is_moved = found.recording is not chosen[0]
    if output:
        note(f"Wrote {output}, {'with sound and labels moved' if is_moved else 'unchanged'}.")
    elif is_moved:
        note("Nothing was written; -o writes the aligned recording.")


def _verdict(found: "Alignment") -> list[str]:
    if not found.significant:
        return [
            f"No response to the sound was found (p = {found.p_value:.2f}), so nothing is moved.",
            "Check that this is the audio that was played, widen --max-offset, add labels, or "
            "record for longer.",
        ]
    lines = [f"Found the response to the sound (p = {found.p_value:.2f})."]
    if found.offset:
        when = "later" if found.offset > 0 else "earlier"
        lines.append(
            f"Offset {found.offset:+.2f} s: the sound came {when} than the recording says."
        )
    if found.slip:
        lines.append(
            f"Slip {100 * found.slip:+.3f} %: by the end, the sound came another "
            f"{abs(found.slip) * found.recording.duration:.2f} s "
            f"{'later' if found.slip > 0 else 'earlier'}."
        )
    if not found.offset and not found.slip:
        lines.append("Offset 0 s, slip 0 %: EEG and sound are in step already.")

    if found.latency is not None:
        verb = "give" if found.offset else "keep"
        lines.append(f"On this rig, {verb} --latency {found.latency:.2f}.")
    elif found.offset:
        lines.append(
            f"Add {found.offset:+.2f} to the --offset that it was converted with, or to the "
            "--latency that it was recorded with. If it was converted with --sync, take that "
            "much off each of the audio's seconds instead."
        )
    return lines


def _chart(found: "Alignment") -> list[str]:
    """The evidence against offset, in plain ASCII so that it survives any terminal and log."""
    import numpy as np

    count, columns = len(found.evidence), min(len(found.evidence), _COLUMNS)
    heights = np.maximum.reduceat(found.evidence, np.arange(columns) * count // columns)
    step = max(heights.max(), found.threshold, 1) / _ROWS
    chance = min(max(round(found.threshold / step), 1), _ROWS)
    lines = ["Evidence against offset, in standard deviations"]
    for row in range(_ROWS, 0, -1):
        empty, label = ("-", " chance") if row == chance else (" ", "")
        bars = "".join("#" if height > (row - 0.5) * step else empty for height in heights)
        lines.append(f"{row * step:5.1f} |{bars}{label}".rstrip())

    half, reach = len(heights) // 2, found.offsets[-1]
    lines.append(f"      +{'-' * half}+{'-' * half}")
    first, last = f"{-reach:+.2f}", f"{reach:+.2f} s"
    lines.append(f"       {first:<{half}}0{last:>{half + 2}}" if half > len(last) else "")
    return lines


def _save_picture(found: "Alignment", path: Path) -> None:
    from matplotlib.figure import Figure

    from pyedge.safe_files import writing

    figure = Figure(figsize=(7, 3), layout="constrained")
    found.plot(figure.subplots())
    with writing(path) as stream:
        figure.savefig(stream, format=path.suffix[1:].lower(), dpi=150)
