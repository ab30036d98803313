"""The uploader that `pio run -t upload` runs: `python -m ecgtm.host.upload IMAGE BOARD_FILE`.

The working folder is the project.
"""

import json
import sys
from pathlib import Path

import msgspec

from ecgtm.errors import EcgtmError, InputError
from ecgtm.host import emulator, tools
from ecgtm.host.emulator.qemu import QemuMachine


def upload(project: Path, image: Path, board_file: Path) -> None:
    """Put the image on the board, or on the emulator, that the file describes."""
    board = json.loads(board_file.read_bytes())
    how = board["upload"]
    if how.get("protocol") != "qemu":
        tools.flash_with_openocd(image, how["openocd_config"])
        if running := emulator.of_project(project):
            running.stop()
            print("Stopped this project's emulator, so that `ecgtm hil` finds the board")
        return
    try:
        machine = msgspec.convert(how, QemuMachine) if "program" in how else how.get("machine", "")
    except msgspec.ValidationError as error:
        raise InputError(f"the `upload` in the board file of {board['name']}: {error}") from error
    started = emulator.replace(project, image, machine)
    print(f"The emulated {board['name']} listens on {started.port}")
    print("`ecgtm hil` tests it, and `ecgtm emulator stop` stops it")


if __name__ == "__main__":
    try:
        upload(Path.cwd(), *map(Path, sys.argv[1:]))
    except EcgtmError as fault:
        sys.exit(f"Error: {fault}")
