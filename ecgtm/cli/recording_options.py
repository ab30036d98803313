"""Options of the commands that read recordings."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import click

from ecgtm.cleaning.files import CleaningSettings
from ecgtm.cleaning.lead import Lead
from ecgtm.cli import options, print_error
from ecgtm.cli.options import PATH, RECORDING, Decorator, passed_as
from ecgtm.engines import ENGINES
from ecgtm.errors import InputError
from ecgtm.model import load_model
from ecgtm.recordings import Recording, read_recording
from ecgtm.recordings.checks import naming
from ecgtm.stream import Options


@dataclass(frozen=True)
class Reading:
    """How the user wants files to be read. Notes on them are printed."""

    fs: float | None
    channels: Sequence[str]

    def open(self, path: Path) -> Recording:
        recording = read_recording(path, self.fs, self.channels)
        print_notes(recording.path, recording.notes)
        return recording

    def first_lead(self, path: Path, model_fs: int) -> Lead:
        first, *others = self.open(path).leads
        if others:
            print_notes(path, [f"this is lead {first.name!r}; --channel picks another"])
        with naming(path):
            lead = Lead(first, model_fs)
        print_notes(path, lead.notes)
        return lead


def reading_options(without_file: str = "") -> Decorator:
    """`--fs` and `--channel`, as `reading`. `without_file` is what `--fs` means with no FILE."""
    text = "Sample rate, where the file states none or a wrong one."
    if without_file:
        text = "FILE's sample rate, where it states none or a wrong one. Without FILE, "
    fs = click.option("--fs", type=float, metavar="HZ", help=text + without_file)
    text = "A channel that is ECG, as `ecgtm info` names it, or all. May be repeated."
    channel = click.option("--channel", "channels", multiple=True, metavar="NAME", help=text)
    return passed_as("reading", Reading, fs, channel)


files_argument = click.argument("files", metavar="FILE...", nargs=-1, required=True, type=RECORDING)
engine_option = options.option_with_default(
    "--engine",
    type=click.Choice(ENGINES),
    default="native",
    help="The exported C on this machine, the Python reference, or a board. All give the same.",
)
lead_options = options.together(reading_options(), options.model_option)


def folder_option(text: str) -> Decorator:
    """`-o DIR`, as the parameter `folder`."""
    return click.option(
        "-o", "--output", "folder", required=True, metavar="DIR", type=PATH, help=text
    )


def check_port(engine: str, port: str | None) -> None:
    """A port without the device engine would be ignored, and the user none the wiser."""
    if port is not None and engine != "device":
        raise InputError("--port goes with --engine device")


def _cleaning(
    reading: Reading, model: str | None, settings: Options, engine: str, port: str | None
) -> CleaningSettings:
    check_port(engine, port)
    given = {"engine": engine, "port": port, **vars(reading)}
    return CleaningSettings(model=load_model(model), options=settings, **given)


# Those for reading and running a lead, as one `settings`.
cleaning_options = passed_as(
    "settings", _cleaning, lead_options, options.stream_options, engine_option, options.port_option
)


def ignore_lead_warnings() -> None:
    """A command that cleans hundreds of excerpts and mixtures would repeat them for each."""
    warnings.filterwarnings("ignore", module="ecgtm.cleaning.arrays")


def print_notes(path: Path, notes: Iterable[str]) -> None:
    """Tell on stderr what was inferred or left out."""
    for note in notes:
        print_error(f"{path}: note: {note}")
