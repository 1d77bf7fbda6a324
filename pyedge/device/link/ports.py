"""Open serial ports, and say what to do when one will not."""

import errno
import sys
import time

import serial
from serial.tools import list_ports

from pyedge.errors import DeviceError
from pyedge.simulation.ptys import is_pty

SAFE_BAUD = 115_200  # every serial driver opens at this rate
PORT_ERRORS: tuple[type[Exception], ...] = (OSError,)  # SerialException is one
if sys.platform != "win32":
    import termios

    PORT_ERRORS += (termios.error,)
# A malformed URL raises the last two.
_OPEN_ERRORS: tuple[type[Exception], ...] = (*PORT_ERRORS, ValueError, TypeError)
_RATE_ERRORS: tuple[type[Exception], ...] = (*PORT_ERRORS, ValueError, NotImplementedError)
# ModemManager probes a port that has just appeared, and Windows frees a closed one late.
_BUSY_PATIENCE = 2.0  # seconds
# On Windows pyserial keeps only the cause's repr, whose message is in the user's language.
# Access is denied there when another program has the port.
_WINDOWS_ERRORS = {": PermissionError(": errno.EBUSY, ": FileNotFoundError(": errno.ENOENT}


def present_ports() -> dict[str, str]:
    """Each serial port's name and description."""
    return {port.device: port.description for port in sorted(list_ports.comports())}


def open_port(name: str, baud: int) -> serial.SerialBase:
    """The port, for this process alone. One that is busy is tried again for two seconds."""
    deadline = time.monotonic() + _BUSY_PATIENCE
    while True:
        try:
            return serial.serial_for_url(name, baud, timeout=0.01, write_timeout=2, exclusive=True)
        except _OPEN_ERRORS as error:
            if baud != SAFE_BAUD and _ignores_rates(name, error):
                return open_port(name, SAFE_BAUD)
            if not _is_busy(error) or time.monotonic() > deadline:
                raise DeviceError(f"{name}: {explain(error)}") from None
        time.sleep(0.05)


def has_baud(name: str) -> bool:
    """Whether a rate means anything to this port. A plain socket has none."""
    return not name.lower().startswith("socket://")


def set_baud(port: serial.SerialBase, baud: int) -> bool:
    """Change an open port's rate. False if its driver cannot make that rate."""
    try:
        port.baudrate = baud
    except _RATE_ERRORS as error:
        if _ignores_rates(port.port, error):
            port.baudrate = SAFE_BAUD  # or pyserial would ask again at its next change of settings
            return True
        port.read(port.in_waiting)  # raises if the cause is that the port has gone
        return False
    return True


def _ignores_rates(name: str, error: BaseException) -> bool:
    """A pty on macOS refuses the call that sets a rate above 230,400, but is as fast at any."""
    return _error_code(error) == errno.ENOTTY and is_pty(name)


def _error_code(error: BaseException) -> int | None:
    for words, code in _WINDOWS_ERRORS.items():
        if words in str(error):
            return code
    return getattr(error, "errno", None) or getattr(error.__context__, "errno", None)


def _is_busy(error: BaseException) -> bool:
    return _error_code(error) in (errno.EBUSY, errno.EAGAIN)


def explain(error: BaseException) -> str:
    """The cause and the remedy of a failure to open a port."""
    code = _error_code(error)
    if code in (errno.EACCES, errno.EPERM):
        return (
            "permission denied. Join the port's group (`sudo usermod -aG dialout $USER`) and "
            "log in again"
        )
    if _is_busy(error):
        return (
            "the port is busy. Close the other program that has it open (a terminal, the OpenBCI "
            "GUI, another pyedge), or stop ModemManager"
        )
    if code == errno.ECONNREFUSED:
        return "nothing is listening there. Start the board or its emulator first"
    cause = (
        "no such port"
        if code == errno.ENOENT
        else f"it cannot be opened as a serial port ({error})"
    )
    ports = ", ".join(present_ports()) or "none"
    return f"{cause}. Ports present: {ports}. Check the cable, or try `pyedge board`"
