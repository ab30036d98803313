"""Starts QEMU by means that Linux, macOS and Windows all have, and leaves it running."""

import json
import re
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import msgspec

from ecgtm.errors import DeviceError
from ecgtm.firmware.project import SOURCES
from ecgtm.host import tools

IMAGE_NAME = "firmware.elf"
DEBUG_SOCKET_NAME = "gdb"
_START_WAIT_S = 60.0
_POLL_S = 0.05
# Windows' DETACHED_PROCESS and CREATE_NEW_PROCESS_GROUP: no console's end or Ctrl-C reaches it.
_DETACHED = 0x208


class QemuMachine(msgspec.Struct, frozen=True):
    """The emulator that the `upload` of a board file names. Its UART is `chardev:uart`."""

    program: str
    machine: str
    arguments: tuple[str, ...]


def shipped_machine(name: str) -> QemuMachine:
    """The machine of this name among ecgtm's own board files."""
    boards = sorted((SOURCES / "platform" / "boards").glob("qemu_*.json"))
    uploads = (json.loads(board.read_bytes())["upload"] for board in boards)
    known = {upload["machine"]: upload for upload in uploads}
    if name not in known:
        raise DeviceError(
            f"the emulator is one of {', '.join(known)}, not {name}: "
            "for another, give its `program` and `arguments` in the board file"
        )
    return msgspec.convert(known[name], QemuMachine)


def launch(machine: QemuMachine, folder: Path, flags: Sequence[str]) -> tuple[int, int]:
    """Run folder/IMAGE_NAME. Returns the process's id, and the loopback port of its UART.

    QEMU chooses that port itself, so nobody can take it in between. It calls back once to be asked
    for it, which leaves no port open through which it could be commanded.
    """
    windows, log = sys.platform == "win32", folder / "log"
    with socket.create_server(("127.0.0.1", 0)) as callback, log.open("wb") as output:
        command = [
            *(tools.require(machine.program), "-M", machine.machine, "-kernel", IMAGE_NAME),
            *("-nodefaults", "-display", "none", "-pidfile", "pid"),
            *("-chardev", "socket,id=uart,host=127.0.0.1,port=0,server=on,wait=off,nodelay=on"),
            *("-qmp", f"tcp:127.0.0.1:{callback.getsockname()[1]}"),
            # Whoever reaches gdb's port commands QEMU, and only a file's access can be limited.
            *(() if windows else ("-gdb", f"unix:{DEBUG_SOCKET_NAME},server=on,wait=off")),
            *machine.arguments,
            *flags,
            *("-name", folder.name),
        ]
        try:
            process = subprocess.Popen(
                command,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=not windows,
                creationflags=_DETACHED if windows else 0,
            )
        except OSError as error:
            raise DeviceError(f"starting QEMU failed: {error}") from error
        try:
            port = _ask_for_port(callback, process)
            pid = int((folder / "pid").read_bytes())  # the program on PATH may be a wrapper
        except BaseException as error:
            process.kill()
            process.wait()
            if not isinstance(error, OSError | ValueError):
                raise
            said = log.read_text("utf-8", errors="replace") or str(error)
            raise DeviceError(f"starting QEMU failed: {tools.first_error(said)}") from error
    threading.Thread(target=process.wait, daemon=True).start()  # or it would end as a zombie
    return pid, port


def _ask_for_port(callback: socket.socket, process: "subprocess.Popen[bytes]") -> int:
    """QEMU answers only once its machine runs."""
    with _accept(callback, process) as connection, connection.makefile("rb") as answers:
        connection.settimeout(_START_WAIT_S)
        answers.readline()  # its greeting
        connection.sendall(b'{"execute": "qmp_capabilities"} {"execute": "query-chardev"}\n')
        for line in answers:
            for device in json.loads(line).get("return", ()):
                port = re.search(r"127\.0\.0\.1:(\d+)", device["filename"])
                if port and device["label"] == "uart":
                    return int(port[1])
    raise ConnectionError("it ended")


def _accept(callback: socket.socket, process: "subprocess.Popen[bytes]") -> socket.socket:
    callback.settimeout(_POLL_S)
    give_up_at = time.monotonic() + _START_WAIT_S
    while process.poll() is None and time.monotonic() < give_up_at:
        with suppress(TimeoutError):
            return callback.accept()[0]
    raise ConnectionError("it did not come up")
