"""The programs that the firmware needs: finding them, and saying how to get them."""

import os
import shutil
import sys

from ecgtm.errors import DeviceError

# Each system's command, and what holds each program there.
_INSTALLERS = {
    "win32": "`winget install {}`",
    "darwin": "`brew install {}`",
    "linux": "on Debian and Ubuntu, `sudo apt install {}`",
}
_QEMU = {"darwin": "qemu", "win32": "SoftwareFreedomConservancy.QEMU"}
_PACKAGES = {
    "arm-none-eabi-gcc": {
        "linux": "gcc-arm-none-eabi libnewlib-arm-none-eabi",
        "darwin": "--cask gcc-arm-embedded",
        "win32": "Arm.GnuArmEmbeddedToolchain",
    },
    "openocd": {"linux": "openocd", "darwin": "open-ocd"},
    "qemu-system-arm": {"linux": "qemu-system-arm", **_QEMU},
    "qemu-system-riscv32": {"linux": "qemu-system-misc", **_QEMU},
    "riscv64-unknown-elf-gcc": {"linux": "gcc-riscv64-unknown-elf picolibc-riscv64-unknown-elf"},
}


def require(program: str) -> str:
    """The path of an installed program."""
    # QEMU's installer for Windows puts it there, without telling PATH.
    off_the_path = f"{folder}/qemu" if (folder := os.environ.get("PROGRAMFILES")) else ""
    if path := shutil.which(program) or shutil.which(program, path=off_the_path):
        return path
    system = sys.platform if sys.platform in _INSTALLERS else "linux"
    package = _PACKAGES.get(program, {}).get(system)
    advice = f" ({_INSTALLERS[system].format(package)})" if package else ""
    raise DeviceError(f"{program} is not on PATH: install it{advice}")
