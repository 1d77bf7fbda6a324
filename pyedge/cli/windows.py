"""Show each window as it is decoded: to people, or as JSON or CSV."""

import json
from collections.abc import Iterable
from math import log10
from typing import TYPE_CHECKING, Any

from rich.console import Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from pyedge.cli.output import note, plain, printable
from pyedge.formats.scores import csv_header, csv_rows
from pyedge.track import Flags, flag_names

if TYPE_CHECKING:
    from pyedge.device.link.monitor import Window
    from pyedge.live import Update

_RENUMBERED = "may have changed numbers"
_BAR = 21  # characters
_SENSORS = ("measured_fs", "gains", "leads_off", "reference_off", "apart", "speaking", "choice")


def show(updates: Iterable["Update"]) -> None:
    with Live(Text("Waiting for the first window. Ctrl-C stops."), auto_refresh=False) as live:
        for update in updates:
            live.update(picture(update), refresh=True)


def picture(update: "Update") -> Group:
    talkers = Table.grid(padding=(0, 1))
    for talker, probability in enumerate(update.probabilities, start=1):
        bar = ProgressBar(1, probability, width=40, complete_style="cyan", finished_style="cyan")
        mark = "◀ attended" if talker == update.talker and probability > 0.6 else ""
        talkers.add_row(f"talker {talker}", bar, f"{probability:4.0%}", mark)

    channels = Text("channels ")
    for name, flags in update.channels.items():
        faults = f"({', '.join(flag_names(flags))})" if flags else ""
        channels.append(f"{printable(name)}{faults} ", "bold red" if flags else "green")

    causes = ", ".join(flag_names(Flags(int(update.track.flags[0])) & Flags.NO_EVIDENCE))
    status = Text(
        f"{update.track.time[0]:.0f} s   {update.measured_fs:.2f} Hz   {update.loss:.1%} lost   "
    )
    status.append(f"no evidence: {causes}" if causes else "", "yellow")
    if update.track.flags[0] & Flags.RENUMBERED:
        status.append(f"   the talkers {_RENUMBERED}", "yellow")
    return Group(talkers, channels, status)


def print_csv(updates: Iterable["Update"]) -> None:
    for number, update in enumerate(updates):
        if number == 0:
            print(csv_header(len(update.probabilities)))
        print(*csv_rows(update.track), flush=True)


def print_json(updates: Iterable["Update"]) -> None:
    for update in updates:
        _print_fields(update, measured_fs=update.measured_fs, gains=update.gains, cue=update.cue)


def print_wearable(windows: Iterable["Window"], as_json: bool) -> None:
    for number, window in enumerate(windows):
        if as_json:
            own = {name: getattr(window.sensors, name) for name in _SENSORS}
            _print_fields(window, index=window.index, **own)
            continue
        if number == 0:
            note(f"{'time':>8}  talker 1{'talker 2':>{_BAR + 2}}  gains in dB")
        print(_as_line(window), flush=True)


def _print_fields(window: "Update | Window", **more: Any) -> None:
    track = window.track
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
    }
    print(json.dumps(plain(line | more)), flush=True)


def _as_line(window: "Window") -> str:
    track, sensors = window.track, window.sensors
    first, second = track.probabilities[0]
    place = round(second * (_BAR - 1))
    bar = "-" * place + "O" + "-" * (_BAR - 1 - place)
    gains = " ".join(f"{20 * log10(max(gain, 1e-3)):5.1f}" for gain in sensors.gains)
    remarks = {
        "no evidence": flag_names(Flags(int(track.flags[0])) & Flags.NO_EVIDENCE),
        "talkers": ["not told apart"] * (not sensors.apart)
        + [_RENUMBERED] * bool(track.flags[0] & Flags.RENUMBERED),
        "microphones": ["opposite polarities"] * sensors.inverted,
        "bad channels": [name for name, flags in window.channels.items() if flags],
        "electrodes off": ["the reference"]
        if sensors.reference_off
        else list(map(str, sensors.leads_off)),
        "the wearer chose": [] if sensors.choice == "auto" else [sensors.choice],
    }
    said = "; ".join(f"{what}: {', '.join(items)}" for what, items in remarks.items() if items)
    return f"{track.time[0]:6.0f} s  {first:4.0%} {bar} {second:4.0%}  {gains}  {said}".rstrip()
