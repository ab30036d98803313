"""Finding the device's serial port, and opening it with advice when that fails."""

import errno
import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import serial
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from ecgtm.errors import DeviceError, InputError
from ecgtm.firmware.project import find_project, is_project
from ecgtm.host import emulator

ST_VENDOR_ID = 0x0483
# The ST-LINK/V2-1 and V3 variants that have a serial port; the last is the STLINK-V3PWR.
ST_LINK_PRODUCT_IDS = (0x374B, 0x374E, 0x374F, 0x3752, 0x3753, 0x3754, 0x3757)
WRITE_TIMEOUT_S = 2.0

if sys.platform == "win32":
    PORT_ERRORS = (OSError,)
else:
    import termios

    PORT_ERRORS = (OSError, termios.error)  # pyserial lets the second kind through

log = logging.getLogger(__name__)


class NoDevice(DeviceError):
    """No port was named, and none was found."""


def find_port() -> str:
    """This project's emulator, else the one ST-LINK, else the emulator of the latest upload."""
    if own := emulator.own():
        return own.port
    attached = list_ports.comports()
    boards = _st_link_ports(attached)
    if len(boards) > 1:
        raise DeviceError(f"several boards are plugged in: pass --port {' or '.join(boards)}")
    if boards:
        return boards[0]
    if latest := emulator.latest_elsewhere():
        log.warning("ecgtm: using the emulator of the latest upload, from %s", latest.project)
        return latest.port
    project = find_project()
    upload = "run `pio run -t upload`" + (
        f" in {project}"
        if project and is_project(project)
        else " in a folder that `ecgtm project DIR` wrote"
    )
    usb = ", ".join(sorted(port.device for port in attached if port.vid is not None))
    raise NoDevice(
        f"no emulator is running and no ST-LINK is plugged in: {upload}, or pass --port"
        + (f" (USB serial ports: {usb})" if usb else "")
    )


def _st_link_ports(attached: Iterable[ListPortInfo]) -> list[str]:
    """One for each probe. Of a V3's two ports, the first is the target's UART."""
    first_ports: dict[str, str] = {}
    # A location ends in the USB interface, where the system tells it. COM9 comes before COM10.
    for port in sorted(attached, key=lambda one: (one.location or "", len(one.device), one.device)):
        if port.vid == ST_VENDOR_ID and port.pid in ST_LINK_PRODUCT_IDS:
            first_ports.setdefault(port.serial_number or port.device, port.device)
    return sorted(first_ports.values())


def open_port(port: str, baud: int, *, read_timeout_s: float) -> serial.Serial:
    """Open a device name or a pyserial URL for this process alone."""
    try:
        return serial.serial_for_url(
            port, baud, timeout=read_timeout_s, write_timeout=WRITE_TIMEOUT_S, exclusive=True
        )
    except (ValueError, OverflowError, NotImplementedError) as error:
        raise InputError(f"{port}: {error}") from error
    except OSError as error:
        raise DeviceError(f"{port}: {_advice(port, error)}") from error


@contextmanager
def port_faults(port: str) -> Iterator[None]:
    """Turns the errors of an open port into a DeviceError."""
    try:
        yield
    except PORT_ERRORS as error:
        raise DeviceError(
            f"{port}: the port was unplugged, closed or stopped taking bytes ({error})"
        ) from error


def _advice(port: str, error: OSError) -> str:
    said = str(error)  # on Windows pyserial gives only text, and a port in use denies access
    if error.errno in (errno.EBUSY, errno.EAGAIN) or "PermissionError(" in said:
        return "the port is busy: close the serial monitor or other program that holds it"
    if error.errno in (errno.EACCES, errno.EPERM) and sys.platform == "linux":
        group = "dialout"
        with suppress(OSError, KeyError, NotImplementedError):
            group = Path(port).group() if Path(port).stat().st_gid else group
        return f"no permission: run `sudo usermod -aG {group} $USER`, then log in again"
    if error.errno in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError(" in said:
        return "no such port: plug the board in; `pio device list` shows the ports"
    if isinstance(error.__context__, ConnectionRefusedError):
        return "nothing listens there: `pio run -t upload` starts the emulator and prints its port"
    return f"cannot be opened as a serial port ({error})"
