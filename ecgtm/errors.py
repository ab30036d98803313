"""The faults that a user can act on. Each message is one line that names the cause."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class EcgtmError(Exception):
    """A fault that the command line prints without a traceback."""

    exit_code = 2


class InputError(EcgtmError, ValueError):
    """A file, a setting or an argument cannot be used."""


class DeviceError(EcgtmError):
    """The device, the link to it or the toolchain failed."""

    exit_code = 3


@contextmanager
def about(path: str | Path) -> Iterator[None]:
    """Make the faults inside the block name this file."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from error
