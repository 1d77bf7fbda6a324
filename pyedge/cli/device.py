"""pyedge export, board, flash and device"""

import sys
from contextlib import ExitStack, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option, Typer

import pyedge
from pyedge.cli import options as o
from pyedge.cli.output import note, print_facts, print_json, progress
from pyedge.errors import DeviceError, InputError

app = Typer(
    help="Ask a pyedge board about itself, watch it decode, set it up, or undo a flash.\n\n"
    "A pyedge board is a microcontroller that runs pyedge's firmware, or a virtual one from "
    "`pyedge board`. For an EEG amplifier, see `pyedge record` and `pyedge stream`.",
    no_args_is_help=True,
)
_LISTENER = "With --listener"


def export(
    model_file: o.ModelFile,
    folder: Annotated[
        Path,
        Option(
            "--output",
            "-o",
            metavar="DIR",
            help="The folder to write. With --arduino, a name that ends in .zip gives a zip file "
            "for the IDE's Add .ZIP Library.",
        ),
    ],
    force: Annotated[
        bool, Option("--force", help="Also replace the files that you edited in an earlier export.")
    ] = False,
    arduino: Annotated[
        bool,
        Option("--arduino", help="Write a library for Arduino and PlatformIO, with sketches."),
    ] = False,
) -> None:
    """Write a model and the decoder as C source files for your own firmware.

    The folder also gets an example, a self-test, and build files for CMake and Zephyr or Arduino.

    Exporting to it again brings it up to date, and keeps the files that you added or edited.
    """
    pyedge.export(pyedge.Model.load(model_file), folder, force=force, arduino=arduino)
    note(f"Wrote {folder}. Its README.md says how to {'install' if arduino else 'build'} it.")


def board(
    flash_file: Annotated[
        Path | None,
        Option(
            "--flash",
            metavar="FILE",
            help="Keep the board's flash memory in this file, so that it still holds its model "
            "when you start it again. Default: start empty.",
        ),
    ] = None,
    tcp: Annotated[
        bool,
        Option(
            "--tcp",
            help="Listen on a TCP socket that only this computer can reach. Default: act as a "
            "serial port (a pseudo-terminal), where the system has those.",
        ),
    ] = False,
    listener: Annotated[
        bool,
        Option(
            "--listener",
            help="Make the board a wearable, with its own EEG sensors and microphones, and put "
            "it on a simulated listener who hears two talkers.",
        ),
    ] = False,
    speed: Annotated[
        float | None,
        Option(
            metavar="X",
            help="Run this many times faster than real time. Default: 1.",
            rich_help_panel=_LISTENER,
        ),
    ] = None,
    options: Annotated[
        list[str] | None,
        Option(
            "--option",
            metavar="NAME=VALUE",
            help="Set one property of the simulation; repeat it for more. strength=1 is how "
            "strongly the EEG follows the talker, where 1 is as weak as real EEG. switch_every=60 "
            "is the seconds between switches of attention. channels=16 may also be 8. "
            "drift=0.0013 is the fraction by which the EEG's clock runs fast. mains=50 is the "
            "hum's frequency in Hz, or 0 for none. listener=0 picks the person, and seed=0 picks "
            "the speech and noise. input=talkers gives each talker a clean microphone, and "
            "input=ears puts them in a room, with a microphone at each ear. These values "
            "are the defaults.",
            rich_help_panel=_LISTENER,
        ),
    ] = None,
    duration: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help="Stop after this much simulated time. Default: run until Ctrl-C.",
            rich_help_panel=_LISTENER,
        ),
    ] = None,
    sound: Annotated[
        Path | None,
        Option(
            metavar="WAV",
            help="Write the sound that the wearable plays to the listener into this file.",
            rich_help_panel=_LISTENER,
        ),
    ] = None,
    force: o.Force = False,
) -> None:
    """Run a virtual pyedge board on this computer, to try the firmware with no hardware.

    The first line printed is the board's port. Give it to `pyedge flash` as --port.

    The board runs until you press Ctrl-C.
    """
    announce = partial(print, flush=True)
    if not listener:
        from pyedge.device.virtual.board import serve

        if options or (speed, duration, sound) != (None, None, None):
            raise InputError("--speed, --option, --duration and --sound need --listener")
        serve(announce, flash_file, tcp)
        return

    from pyedge.device.virtual.wearable import serve_wearable
    from pyedge.formats.guard import guard_outputs
    from pyedge.simulation.wearer import WearerOptions

    guard_outputs([(sound, "steered sound")], [flash_file], force)
    serve_wearable(
        announce,
        WearerOptions.of(o.split_settings(options, "--option")),
        speed=1.0 if speed is None else speed,
        duration=duration,
        flash=flash_file,
        sound=sound,
        tcp=tcp,
    )


def flash(model_file: o.ModelFile, port: o.Port, baud: o.Baud = None) -> None:
    """Store a model on a pyedge board, read it back, and run the board's self-test.

    The board must already run pyedge's firmware, since this sends only the model's parameters.

    The board keeps its previous model, and `pyedge device rollback` returns to that.
    """
    from pyedge.core.params import block_crc
    from pyedge.device.link.stream import baud_needed

    model = pyedge.Model.load(model_file)
    with pyedge.Board(port, baud) as target:
        with progress("Flashing") as advance:
            is_new = target.flash(model, advance)
        if not target.self_test():
            raise DeviceError(
                f"{port}: the parameters are stored, but the board's self-test gives other bits "
                "than the host; rebuild its firmware, and check that with `pyedge verify --port`"
            )
    print(
        f"{'Flashed' if is_new else 'The board already holds'} parameters "
        f"{block_crc(model.block):08x} ({len(model.block)} bytes). Read-back and self-test passed."
    )
    if baud_needed(model) > target.link.baud:
        note(f"warning: streaming to this model in real time takes {baud_needed(model)} baud")


@app.command()
def monitor(
    port: o.Port,
    baud: o.Baud = None,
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
    from pyedge.cli.windows import print_wearable
    from pyedge.device.link.monitor import monitor as watch
    from pyedge.device.link.wearable import Wearable

    with suppress(KeyboardInterrupt), ExitStack() as stack:
        wearable = stack.enter_context(Wearable(port, baud))
        watched = watch(wearable)
        if publish:
            from pyedge.live.publish import Publisher

            watched = stack.enter_context(Publisher(wearable.sensors().talkers)).relay(watched)
        print_wearable(islice(watched, windows), as_json or not sys.stdout.isatty())


@app.command()
def info(
    port: o.Port,
    baud: o.Baud = None,
    self_test: Annotated[
        bool,
        Option(
            "--self-test",
            help="Also check that the board decodes a built-in signal exactly as this computer "
            "does, and exit with status 1 if not. This resets the board's decoder.",
        ),
    ] = False,
    as_json: o.AsJson = False,
) -> None:
    """Show a pyedge board's firmware version, memory limits, stored models and counters.

    A model is named by the checksum (CRC) of its parameters.

    For a wearable, this also shows the state of its sensors.
    """
    from pyedge.device.link.requests import VERSION
    from pyedge.device.link.sensors import describe_sensors

    with pyedge.Board(port, baud) as target:
        identity = target.identify()
        facts = {
            "name": identity.name,
            "firmware": identity.version,
            "protocol_version": VERSION,
            "baud": target.link.baud,
            "parameter_version": identity.params_version,
            "max_parameter_bytes": identity.max_block,
            "max_state_bytes": identity.max_state,
            "active_crc": f"{identity.active_crc:08x}" if identity.active_size else None,
            "active_bytes": identity.active_size,
            "previous_crc": f"{identity.previous_crc:08x}" if identity.previous_size else None,
            **target.counters(),
            **describe_sensors(target.link),
            **({"self_test_passed": target.self_test()} if self_test else {}),
        }
    print_facts(facts, as_json)
    if facts.get("self_test_passed") is False:
        raise Exit(1)


@app.command("set")
def set_(
    port: o.Port,
    changes: Annotated[
        list[str] | None,
        Argument(
            metavar="[NAME=VALUE]...",
            help="floor=-12 is the lowest gain in dB. ramp=0.5 is the seconds that a gain takes to "
            "cross its range. hold=4 is the seconds for which the gains outlast the evidence. "
            "ceiling=0 is the highest output, in dB of full scale. input is talkers or ears. "
            "steering is conversation, plain or off. guard=on stops acoustic feedback. These "
            "values are the defaults, but a port that knows its microphones has a lower ceiling.",
        ),
    ] = None,
    baud: o.Baud = None,
    as_json: o.AsJson = False,
) -> None:
    """Change a wearable's own settings while it runs, or show them.

    The wearable keeps them in its flash.
    """
    from pyedge.device.link.wearable import Wearable

    wanted = o.split_settings(changes, "setting")
    with Wearable(port, baud) as wearable:
        print_facts(wearable.set(**wanted), as_json)


@app.command()
def choose(
    choice: Annotated[
        str,
        Argument(
            metavar="CHOICE",
            help="1 or 2 holds that talker, off holds the gains equal, and auto leaves the choice "
            "to the EEG again.",
        ),
    ],
    port: o.Port,
    baud: o.Baud = None,
) -> None:
    """Hold a talker on a wearable, or turn its steering off, as its button does.

    The choice lasts until the next one, or until power-off.
    """
    from pyedge.device.link.wearable import Wearable

    with Wearable(port, baud) as wearable:
        wearable.choose(choice)


@app.command()
def rollback(port: o.Port, baud: o.Baud = None) -> None:
    """Undo the last `pyedge flash`, so that a pyedge board uses its previous model again.

    The newer model is erased from the board, so this works once after each flash.
    """
    with pyedge.Board(port, baud) as target:
        print(f"Rolled back to parameters {target.roll_back().active_crc:08x}.")


@app.command()
def ports(as_json: o.AsJson = False) -> None:
    """List this computer's serial ports, to help you find a pyedge board's.

    An EEG amplifier's port is listed too. Give that one to other commands as --serial-port.
    """
    from pyedge.device.link.ports import present_ports

    found = present_ports()
    if as_json:
        print_json([{"port": name, "description": text} for name, text in found.items()])
    elif found:
        print_facts(found, as_json=False)
    else:
        note("No serial ports. Plug a board in, or start a virtual one with `pyedge board`.")
