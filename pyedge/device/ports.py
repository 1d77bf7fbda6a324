"""Open serial ports, and say what to do when one will not."""

import errno
import sys

import serial
from serial.tools import list_ports

from pyedge.errors import DeviceError

PORT_ERRORS: tuple[type[Exception], ...] = (OSError,)  # SerialException is one
if sys.platform != "win32":
    import termios

    PORT_ERRORS += (termios.error,)
# A malformed URL raises the last two.
_OPEN_ERRORS: tuple[type[Exception], ...] = (*PORT_ERRORS, ValueError, TypeError)


def present_ports() -> dict[str, str]:
    """Each serial port's name and description."""
    return {port.device: port.description for port in sorted(list_ports.comports())}


def open_port(name: str, baud: int) -> serial.SerialBase:
    try:
        return serial.serial_for_url(name, baud, timeout=0.01, write_timeout=2, exclusive=True)
    except _OPEN_ERRORS as error:
        raise DeviceError(f"{name}: {explain(error)}") from None


def explain(error: BaseException) -> str:
    """The cause and the remedy of a failure to open a port."""
    code = getattr(error, "errno", None) or getattr(error.__context__, "errno", None)
    if code in (errno.EACCES, errno.EPERM):
        return (
            "permission denied. Join the port's group (`sudo usermod -aG dialout $USER`) and "
            "log in again"
        )
    if code in (errno.EBUSY, errno.EAGAIN) or "Access is denied" in str(error):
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
