"""Options of the commands that read recordings."""

import functools
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import click

from ecgtm.cleaning.files import CleaningSettings
from ecgtm.cleaning.lead import Lead
from ecgtm.cli import print_error
from ecgtm.cli.options import (
    PATH,
    RECORDING,
    Command,
    Decorator,
    model_option,
    option_with_default,
    stream_options,
    together,
)
from ecgtm.engines import ENGINES
from ecgtm.errors import InputError
from ecgtm.model import load_model
from ecgtm.recordings import Recording, read_recording
from ecgtm.recordings.recording import naming
from ecgtm.stream import Options

files_argument = click.argument("files", metavar="FILE...", nargs=-1, required=True, type=RECORDING)
fs_option = click.option(
    "--fs", type=float, metavar="HZ", help="Sample rate, where the file states none or a wrong one."
)
channel_option = click.option(
    "--channel",
    "channels",
    multiple=True,
    metavar="NAME",
    help="A channel that is ECG, as `ecgtm info` names it, or all. May be repeated.",
)
engine_option = option_with_default(
    "--engine",
    type=click.Choice(ENGINES),
    default="native",
    help="The exported C on this machine, the Python reference, or a board. All give the same.",
)
port_option = click.option(
    "--port", metavar="PORT", help="Serial port of the device. [default: find it]"
)
lead_options = together(fs_option, channel_option, model_option)


def folder_option(text: str) -> Decorator:
    """`-o DIR`, as the parameter `folder`."""
    return click.option(
        "-o", "--output", "folder", required=True, metavar="DIR", type=PATH, help=text
    )


def device_fs_option(text: str) -> Decorator:
    """`--fs` for a command that also runs without a file; `text` says what it means then."""
    both = f"FILE's sample rate, where it states none or a wrong one. Without FILE, {text}"
    return click.option("--fs", type=float, metavar="HZ", help=both)


def check_port(engine: str, port: str | None) -> None:
    """A port without the device engine would be ignored, and the user none the wiser."""
    if port is not None and engine != "device":
        raise InputError("--port goes with --engine device")


def cleaning_options(command: Command) -> Command:
    """Add the options for reading and running a lead, and pass them on as one `settings`."""

    @together(lead_options, stream_options, engine_option, port_option)
    @functools.wraps(command)
    def with_settings(*, model: str | None, settings: Options, **others: Any) -> None:
        given = {name: others.pop(name) for name in ("engine", "port", "fs", "channels")}
        check_port(given["engine"], given["port"])
        cleaning = CleaningSettings(model=load_model(model), options=settings, **given)
        command(settings=cleaning, **others)

    return with_settings


def print_note(note: str) -> None:
    print_error(note)


def ignore_lead_warnings() -> None:
    """A command that cleans hundreds of excerpts and mixtures would repeat them for each."""
    warnings.filterwarnings("ignore", module="ecgtm.cleaning.arrays")


def print_notes(path: Path, notes: Iterable[str]) -> None:
    """Tell on stderr what was inferred or left out."""
    for note in notes:
        print_note(f"{path}: note: {note}")


def open_recording(path: Path, fs: float | None, channels: Sequence[str]) -> Recording:
    """Read a recording and print its notes."""
    recording = read_recording(path, fs, channels)
    print_notes(recording.path, recording.notes)
    return recording


def open_first_lead(path: Path, fs: float | None, channels: Sequence[str], model_fs: int) -> Lead:
    """The first ECG lead of a recording. The notes on both are printed."""
    first, *others = open_recording(path, fs, channels).leads
    if others:
        print_notes(path, [f"this is lead {first.name!r}; --channel picks another"])
    with naming(path):
        lead = Lead(first, model_fs)
    print_notes(path, lead.notes)
    return lead
