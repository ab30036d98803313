"""QEMU as a board: started with an image in its flash, and found again later.

An upload leaves a record in its project, and a copy in the user's state folder for commands that
run elsewhere. A record counts only while its process still bears the record's random name.
"""

import shutil
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import msgspec
import platformdirs
import psutil

from ecgtm.atomic import write_text
from ecgtm.errors import DeviceError, InputError
from ecgtm.firmware.project import enclosing_project, find_project
from ecgtm.host.emulator import qemu

CORTEX_M4 = "netduinoplus2"
_EXIT_WAIT_S = 3.0


class Emulator(msgspec.Struct, frozen=True):
    """A running QEMU. `port` is its UART, as `--port` takes it."""

    pid: int
    machine: str
    port: str
    folder: str  # private to the user; its random name is the process's name too
    started: float
    project: str | None = None

    @property
    def debug_socket(self) -> Path | None:
        """For gdb, except on Windows."""
        path = Path(self.folder) / qemu.DEBUG_SOCKET_NAME
        return path if path.exists() else None

    def is_running(self) -> bool:
        return self._process() is not None

    def stop(self) -> None:
        """End the process, if it still is this emulator, and forget it."""
        if process := self._process():
            with suppress(psutil.NoSuchProcess):
                process.kill()  # it holds nothing worth saving
            deadline = time.monotonic() + _EXIT_WAIT_S
            while not _has_ended(process) and time.monotonic() < deadline:
                time.sleep(0.01)
            shutil.rmtree(self.folder, ignore_errors=True)
        for record in _records(self):
            if _read(record) == self:
                with suppress(OSError):
                    record.unlink()

    def _process(self) -> psutil.Process | None:
        with suppress(psutil.Error, ValueError, OverflowError):
            process = psutil.Process(self.pid)
            if process.cmdline()[-2:] == ["-name", Path(self.folder).name]:
                return process
        return None


def start(
    image: Path, machine: qemu.QemuMachine | str = CORTEX_M4, flags: Sequence[str] = ()
) -> Emulator:
    """Start QEMU with its UART on a free loopback port. It outlives this process.

    A `machine` that is only a name is looked up in ecgtm's own board files.
    """
    machine = qemu.shipped_machine(machine) if isinstance(machine, str) else machine
    if not image.is_file():
        raise DeviceError(f"{image} is missing: `pio run` builds it")
    content = image.read_bytes()
    if not content.startswith(b"\x7fELF"):  # QEMU would run it as raw instructions
        raise DeviceError(f"{image} is no ELF file: `pio run` builds one")
    folder = Path(tempfile.mkdtemp(prefix="ecgtm-emulator-"))
    try:
        # QEMU keeps its image open, which on Windows would stop the next build.
        (folder / qemu.IMAGE_NAME).write_bytes(content)
        pid, port = qemu.launch(machine, folder, flags)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    return Emulator(pid, machine.machine, f"socket://127.0.0.1:{port}", str(folder), time.time())


@contextmanager
def running(
    image: Path, machine: qemu.QemuMachine | str = CORTEX_M4, flags: Sequence[str] = ()
) -> Iterator[Emulator]:
    """An emulator that belongs to no project and ends with the block."""
    started = start(image, machine, flags)
    try:
        yield started
    finally:
        started.stop()
        shutil.rmtree(started.folder, ignore_errors=True)  # QEMU may have ended by itself


def replace(project: Path, image: Path, machine: qemu.QemuMachine | str) -> Emulator:
    """Make `image` the emulator of a project, in place of the one that it had."""
    if previous := of_project(project):
        previous.stop()
    started = msgspec.structs.replace(start(image, machine), project=str(project.resolve()))
    own_record, users_record = _records(started)
    text = msgspec.json.encode(started).decode()
    try:
        write_text(own_record, text)
    except InputError:
        started.stop()
        raise
    with suppress(InputError):  # without a home, it is still found from its project
        write_text(users_record, text)
    return started


def own() -> Emulator | None:
    """The emulator of the project around the working folder, else of the checkout."""
    project = find_project()
    return of_project(project) if project else None


def latest_elsewhere() -> Emulator | None:
    """The latest upload's emulator. Inside a project none: another's is never what is meant."""
    return None if enclosing_project() else next(iter(of_user()), None)


def of_project(project: Path) -> Emulator | None:
    """The running emulator that was uploaded from this project."""
    project = project.resolve()
    # The user's copy outlives `rm -r .pio`; a copied project must not claim the original's.
    for found in (_read(_project_record(project)), *of_user()):
        if found and found.project == str(project) and found.is_running():
            return found
    return None


def of_user() -> list[Emulator]:
    """The running emulators of all the user's projects, newest first."""
    alive = []
    for found in filter(None, map(_read, _users_folder().glob("*.json"))):
        if found.is_running():
            alive.append(found)
        else:
            found.stop()
    return sorted(alive, key=lambda found: -found.started)


def _users_folder() -> Path:
    return platformdirs.user_state_path("ecgtm") / "emulators"


def _project_record(project: Path) -> Path:
    return project / ".pio" / "emulator.json"


def _has_ended(process: psutil.Process) -> bool:
    """A dying process loses its command line first, and its port only with its last thread."""
    try:
        return bool(process.status() == psutil.STATUS_ZOMBIE and process.num_threads() <= 1)
    except psutil.Error:
        return True


def _records(emulator: Emulator) -> tuple[Path, ...]:
    if emulator.project is None:
        return ()
    users_record = _users_folder() / f"{Path(emulator.folder).name}.json"
    return _project_record(Path(emulator.project)), users_record


def _read(record: Path) -> Emulator | None:
    try:
        return msgspec.json.decode(record.read_bytes(), type=Emulator)
    except (OSError, ValueError):
        return None
