"""Any BrainFlow board, as rows of EEG with their counters and arrival times."""

import difflib
import re
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module, resources
from pathlib import Path
from types import ModuleType
from typing import Any, Self

import numpy as np

from pyedge.acquisition.boards import kind_of, plain_name, warn_of_its_driver
from pyedge.acquisition.counters import BYTE
from pyedge.acquisition.restore import unix_seconds
from pyedge.arguments.arrays import checked_rate
from pyedge.arguments.channels import numbered_channels
from pyedge.device.link.ports import PORT_ERRORS, open_port
from pyedge.errors import DeviceError, InputError, require_choice, warn
from pyedge.formats.brainflow_file import brainflow_rows
from pyedge.formats.text import Text
from pyedge.live.setup import Setup
from pyedge.safe_files import reading

STALL_SECONDS = 2.5
LONGEST_LOOK = 0.25  # seconds between two reads; in any more, it was this computer that paused
_CYTONS = ("cyton", "cytondaisy")
_KNIGHTS = ("neuropawnknight", "neuropawnknightimu")
_SERIAL_BOARDS = (*_CYTONS, *_KNIGHTS, "ganglion", "freeeeg32", "freeeeg128", "ironbci32")
_GREETING_SECONDS = 2.0
# A Knight restarts when its port is opened, and its commands have no end mark but a pause.
_KNIGHT_BOOT_SECONDS, _KNIGHT_COMMAND_SECONDS = 2.0, 0.5


def import_brainflow() -> ModuleType:
    """Its `board_shim`, with the native library loaded."""
    try:
        shim = import_module("brainflow.board_shim")
        # It asks for the files of a module, which Python 3.11 refuses; its fallback then needs
        # pkg_resources, which setuptools no longer has.
        vars(shim)["files"] = lambda _: resources.files("brainflow")
        shim.BoardShim.disable_board_logger()
    except (ImportError, OSError) as error:
        raise DeviceError(
            f"live EEG needs BrainFlow, which does not load here ({error}); install it with "
            "`pip install brainflow`. Its Linux library is for x86-64 only"
        ) from None
    return shim


def _find_board(shim: ModuleType, name: str) -> tuple[str, int]:
    boards = {plain_name(board.name): board for board in shim.BoardIds if board.name != "NO_BOARD"}
    wanted = plain_name(name)
    if wanted not in boards:
        close = difflib.get_close_matches(wanted, boards) or ["cyton", "cyton-daisy", "synthetic"]
        raise InputError(
            f"BrainFlow has no board named {name!r}; try {', '.join(close)}, lsl or simulated"
        )
    return wanted, int(boards[wanted])


class Amplifier:
    """Describes the board at once, connects on `with`, and streams from `start`.

    Times are seconds from `start` on the host's clock; in playback, the file's.
    """

    talkers, is_stalled = 0, False  # it carries no envelopes, and one that stalls ends the run

    def __init__(self, setup: Setup) -> None:
        self._shim, self._setup = import_brainflow(), setup
        self._kind, self._id = _find_board(self._shim, setup.board)
        self.replays = self._kind == "playbackfile"
        self._inputs = self._input_params(setup.options)
        self._rows_left = np.inf

        follows = self._kind in ("playbackfile", "streaming")
        if follows and not setup.master:
            raise InputError(
                f"{setup.board} needs the board that the data came from; give --master"
            )
        kind, described = (
            _find_board(self._shim, setup.master) if follows else (self._kind, self._id)
        )
        if follows:
            self._inputs.master_board = described
        self._layout = self._shim.BoardShim.get_board_descr(described)
        if "eeg_channels" not in self._layout:
            raise InputError(f"the {kind} board has no EEG channels; choose another")
        self.board, self.fs = kind, float(self._layout["sampling_rate"])
        # Of a board that is newer than the table, the counter is watched before it is believed.
        known = kind_of(kind)
        warn_of_its_driver(kind)
        self.counter, self.proven = (known.counter, known.proven) if known else (BYTE, False)
        self._microvolts = setup.scale * (known.microvolts if known else 1.0)
        self.channels = len(self._layout["eeg_channels"])
        self.names = numbered_channels(self.channels)
        if self.replays:
            self._check_playback()

    def _input_params(self, options: Mapping[str, Any]) -> Any:
        inputs = self._shim.BrainFlowInputParams()
        inputs.serial_port, inputs.file = self._setup.serial_port, str(self._setup.file or "")
        for name, value in options.items():
            require_choice("board option", name, vars(inputs))
            try:
                setattr(inputs, name, type(getattr(inputs, name))(value))
            except ValueError:
                raise InputError(
                    f"the board option {name} must be a whole number, not {value!r}"
                ) from None
        return inputs

    def _check_playback(self) -> None:
        """BrainFlow would play a wrong file as silence, and never say that a right one ended."""
        if self._setup.file is None:
            raise InputError("playback needs a file in BrainFlow's layout; give --file")
        with reading(self._setup.file) as file:
            rows = brainflow_rows(Text(file))
            if rows.shape[1] != self._layout["num_rows"]:
                raise InputError(
                    f"it has {rows.shape[1]} columns, and a {self._setup.master} writes "
                    f"{self._layout['num_rows']}; check --master"
                )
        times = rows[:, self._layout["timestamp_channel"]]
        self._rows_left, self._timed = len(rows), times[-1] > times[0]
        self._longest_pause = float(np.diff(unix_seconds(times), prepend=np.inf).max(initial=0))

    def __enter__(self) -> Self:
        if self._kind in _SERIAL_BOARDS:
            self._check_port(self._inputs.serial_port)
        self._board = self._shim.BoardShim(self._id, self._inputs)
        try:
            self._board.prepare_session()
            if self.replays:
                self._board.config_board("old_timestamps")
            if self._kind not in _KNIGHTS:
                self._configure()
        except BaseException as error:
            self.__exit__()
            if isinstance(error, self._shim.BrainFlowError):
                raise self._failure("does not connect", error) from None
            raise
        return self

    def _configure(self, pause: float = 0.0) -> None:
        """Send the user's commands, and learn the rate that they leave the board at."""
        for command in self._setup.config:
            try:
                reply = self._board.config_board(command)
            except (self._shim.BrainFlowError, UnicodeError) as error:
                reply = f"Failure: {error}"
            if reply.startswith(("Failure", "Timeout")):
                raise DeviceError(
                    f"the {self._setup.board} board refuses the command {command!r} "
                    f"({reply.rstrip('$')}); correct that --config"
                )
            time.sleep(pause)
        # Over its dongle a Cyton streams at 250 Hz, whatever it was told and BrainFlow believes.
        if not self._setup.config or self._kind in (*_CYTONS, *_KNIGHTS) or self.replays:
            return
        if asked := re.findall(r"sampling_rate:(\d+)", " ".join(self._setup.config)):
            self.fs = checked_rate(asked[-1])
        elif hasattr(self._board, "get_board_sampling_rate"):
            self.fs = checked_rate(self._board.get_board_sampling_rate())

    def _check_port(self, port: str) -> None:
        if not port:
            raise InputError(
                f"a {self._setup.board} needs its --serial-port; see `pyedge device ports`"
            )
        with open_port(port, 115_200) as connection:
            if self._kind in _CYTONS and not {"c", "C"} & set(self._setup.config):
                self._check_daisy(connection)
        if sys.platform != "linux":  # on Windows, resolving the name would open the port again
            return
        timer = Path("/sys/bus/usb-serial/devices", Path(port).resolve().name, "latency_timer")
        with suppress(OSError, ValueError):
            if int(timer.read_text()) > 1:
                warn(f"EEG will arrive in half-second lumps; writing 1 to {timer} mends that")

    def _check_daisy(self, connection: Any) -> None:
        """A Cyton says whether a Daisy is fitted only in its greeting, which BrainFlow discards."""
        greeting, deadline = b"", time.monotonic() + _GREETING_SECONDS
        with suppress(*PORT_ERRORS):
            connection.reset_input_buffer()
            connection.write(b"v")
            while b"$$$" not in greeting and time.monotonic() < deadline:
                greeting += connection.read(256)
        if b"On Board ADS1299" not in greeting or b"$$$" not in greeting:
            return  # the samples will tell
        if (b"On Daisy" in greeting) != (self._kind == "cytondaisy"):
            raise self.wrong_daisy("its greeting says so")

    def wrong_daisy(self, evidence: str) -> DeviceError:
        if self.board == "cytondaisy":
            return DeviceError(
                f"the Cyton has no Daisy ({evidence}); seat the Daisy firmly, or give "
                "--amplifier cyton"
            )
        return DeviceError(
            f"the Cyton has a Daisy ({evidence}); give --amplifier cyton-daisy, or --config c to "
            "use it without"
        )

    def start(self) -> None:
        self._delivered, self._origin = 0, time.time()
        try:
            self._board.start_stream()
            if self._kind in _KNIGHTS and self._setup.config:
                time.sleep(_KNIGHT_BOOT_SECONDS)
                self._configure(_KNIGHT_COMMAND_SECONDS)
                self._board.get_board_data()  # from while its channels were off
                self._origin = time.time()
        except self._shim.BrainFlowError as error:
            raise self._failure("does not start", error) from None
        self._silence, self._read_at = 0.0, time.monotonic()

    def from_wall(self, unix_time: Any) -> Any:
        return unix_time - self._origin

    def now(self) -> float:
        return float(self.from_wall(time.time()))

    @property
    def finished(self) -> bool:
        return self._rows_left <= 0

    def read(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """(rows, channels) µV, counters and arrival times of what has come since the last call."""
        try:
            data = self._fetch()
        except self._shim.BrainFlowError as error:
            raise self._failure("was lost", error) from None
        count = data.shape[1]
        before, self._read_at = self._read_at, time.monotonic()
        self._silence = 0.0 if count else self._silence + min(self._read_at - before, LONGEST_LOOK)
        if self._silence > STALL_SECONDS + (self._longest_pause if self.replays else 0):
            raise DeviceError(
                f"the {self._setup.board} board has sent nothing for {STALL_SECONDS:g} s; "
                "check its battery, its switch and its dongle"
            )
        stamps = data[self._layout["timestamp_channel"]]
        if self.replays and count:
            stamps = (
                unix_seconds(stamps)
                if self._timed
                else (self._delivered + np.arange(count)) / self.fs
            )
            self._origin = self._origin if self._delivered else float(stamps[0])
        self._rows_left, self._delivered = self._rows_left - count, self._delivered + count
        counts = data[self._layout.get("package_num_channel", 0)]
        if not self.replays:
            self._check_rate()
        eeg = data[self._layout["eeg_channels"]].T * self._microvolts
        return eeg, counts, self.from_wall(stamps)

    def markers(self) -> list[tuple[float, str]]:
        return []

    def _fetch(self) -> np.ndarray:
        """BrainFlow's table of what has come, with a column for each sample."""
        return np.asarray(self._board.get_board_data())

    def _check_rate(self) -> None:
        """Too few rows may be a loss, but too many can only be another rate."""
        if self._delivered > 1.1 * self.fs * (self.now() + 1):
            raise DeviceError(
                f"the {self._setup.board} board sends about {self._delivered / self.now():.0f} "
                f"samples a second, where {self.fs:g} are expected; set its rate with --config"
            )

    def __exit__(self, *_: object) -> None:
        for step in (self._board.stop_stream, self._board.release_session):
            with suppress(self._shim.BrainFlowError):  # as it does once the port is gone
                step()
        del self._board  # one that is still alive at exit prints a traceback

    def _failure(self, what: str, error: Exception) -> DeviceError:
        return DeviceError(
            f"the {self._setup.board} board {what} ({error}); check that it is on, in range, "
            "and not open in another program"
        )
