"""pyedge device monitor"""

import json
import sys
from contextlib import ExitStack, suppress
from itertools import islice
from typing import TYPE_CHECKING, Annotated

from typer import Option

from pyedge.cli import options as o
from pyedge.cli.output import note, plain

if TYPE_CHECKING:
    from pyedge.device.link.monitor import Window

_BAR = 21  # characters


def monitor(
    port: o.Port,
    baud: o.Baud = o.BAUD,
    windows: Annotated[
        int | None,
        Option(
            min=1,
            metavar="N",
            help="Stop after this many windows, of about a second each. Default: run until Ctrl-C.",
        ),
    ] = None,
    as_json: Annotated[
        bool, Option("--json", help="Print a line of JSON for each window, as it does when piped.")
    ] = False,
    publish: o.Publish = False,
) -> None:
    """Watch a wearable decode: whom it takes the wearer to attend to, and its gains."""
    from pyedge.device.link.monitor import monitor as watch
    from pyedge.device.link.wearable import Wearable

    as_json = as_json or not sys.stdout.isatty()
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        wearable = stack.enter_context(Wearable(port, baud))
        watched = watch(wearable)
        if publish:
            from pyedge.live.publish import Publisher

            watched = stack.enter_context(Publisher(wearable.sensors().talkers)).relay(watched)
        for number, window in enumerate(islice(watched, windows)):
            if number == 0 and not as_json:
                note(f"{'time':>8}  talker 1{'talker 2':>{_BAR + 2}}  gains in dB")
            print(_as_json(window) if as_json else _as_line(window), flush=True)


def _as_json(window: "Window") -> str:
    """The fields of `pyedge stream`, and then those that only a wearable has."""
    from pyedge.track import flag_names

    track, sensors = window.track, window.sensors
    line = {
        "time_s": round(float(track.time[0]), 6),
        "correlations": track.correlations[0],
        "evidence": track.evidence[0],
        "probabilities": track.probabilities[0],
        "talker": track.talker[0],
        "speaker": track.talker[0],  # its other name, which scripts read
        "flags": track.flags[0],
        "bad_channels": {name: flag_names(f) for name, f in window.channels.items() if f},
        "loss": window.loss,
        "measured_fs": sensors.measured_fs,
        "index": window.index,
        "gains": sensors.gains,
        "leads_off": sensors.leads_off,
        "reference_off": sensors.reference_off,
        "apart": sensors.apart,
        "speaking": sensors.speaking,
        "choice": sensors.choice,
    }
    return json.dumps(plain(line))


def _as_line(window: "Window") -> str:
    from math import log10

    from pyedge.track import Flags, flag_names

    track, sensors = window.track, window.sensors
    first, second = track.probabilities[0]
    place = round(second * (_BAR - 1))
    bar = "-" * place + "O" + "-" * (_BAR - 1 - place)
    gains = " ".join(f"{20 * log10(max(gain, 1e-3)):5.1f}" for gain in sensors.gains)
    remarks = {
        "no evidence": flag_names(Flags(int(track.flags[0])) & Flags.NO_EVIDENCE),
        "talkers": [] if sensors.apart else ["not told apart"],
        "bad channels": [name for name, flags in window.channels.items() if flags],
        "electrodes off": ["the reference"]
        if sensors.reference_off
        else list(map(str, sensors.leads_off)),
        "the wearer chose": [] if sensors.choice == "auto" else [sensors.choice],
    }
    said = "; ".join(f"{what}: {', '.join(items)}" for what, items in remarks.items() if items)
    return f"{track.time[0]:6.0f} s  {first:4.0%} {bar} {second:4.0%}  {gains}  {said}".rstrip()
