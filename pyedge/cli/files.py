"""pyedge simulate, info and convert"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import pyedge
from pyedge.cli import options as o
from pyedge.cli.output import note, print_facts


def simulate(
    output: o.RecordingOut,
    duration: Annotated[float, Option(help="Seconds.")] = 600.0,
    fs: Annotated[float, Option(help="Samples per second.")] = 250.0,
    channels: Annotated[int, Option(help="Electrodes, over both ears.")] = 16,
    talkers: Annotated[int, Option(help="2 to 4.")] = 2,
    switch_every: Annotated[float, Option(help="Seconds between switches of attention.")] = 120.0,
    strength: Annotated[float, Option(help="Of the brain's response; 1 is realistic.")] = 1.0,
    mains: Annotated[float, Option(help="Hz, or 0 for none.")] = 50.0,
    seed: Annotated[int, Option(help="Draws the speech and the noise.")] = 0,
    listener: Annotated[int, Option(help="Draws the head.")] = 0,
) -> None:
    """Write a simulated recording of a listener among talkers."""
    o.check_outputs([output], [])
    recording = pyedge.simulate(
        duration,
        fs=fs,
        channels=channels,
        talkers=talkers,
        switch_every=switch_every,
        strength=strength,
        mains=mains,
        seed=seed,
        listener=listener,
    )
    recording.save(output)
    note(f"Wrote {output}: {recording.duration:g} s of simulated EEG.")


def info(
    file: Annotated[Path, Argument(help="A recording in any format, or a model.")],
    as_json: o.AsJson = False,
) -> None:
    """Say what a recording or a model holds."""
    from pyedge.describe import describe_file

    print_facts(describe_file(file), as_json)
