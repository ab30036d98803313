"""`ecgtm denoise`: clean recordings."""

import signal
import sys
from contextlib import ExitStack, closing
from pathlib import Path

import click
from tqdm import tqdm

from ecgtm.cleaning.batch import Result, clean_files, plan
from ecgtm.cleaning.files import CleaningSettings
from ecgtm.cli import print_error
from ecgtm.cli.recording_options import cleaning_options, files_argument, folder_option, print_notes
from ecgtm.errors import InputError

_BAR = "{percentage:3.0f}%|{bar}| {n:.1f}/{total} recordings [{elapsed}<{remaining}]"


@click.command("denoise")
@files_argument
@folder_option("Folder for the cleaned recordings.")
@cleaning_options
@click.option(
    "-j",
    "--jobs",
    type=click.IntRange(min=1),
    metavar="N",
    help="Recordings to clean at once. [default: one on each core]",
)
def command(
    files: tuple[Path, ...], folder: Path, settings: CleaningSettings, jobs: int | None
) -> None:
    """Clean every ECG lead of each FILE, and print the names of the files written.

    WFDB, EDF, WAV, NumPy, MATLAB, HDF5 and Parquet come back as such, under the same name. Text
    and spreadsheets come back as NAME.csv: time in seconds, the ECG, then any other columns. What
    is in a gzip or zip file comes back unpacked.
    """
    sources, results = plan(files, folder, fs=settings.fs, channels=settings.channels)
    for result in results:
        _print(result)
    bar = tqdm(total=len(sources), bar_format=_BAR, disable=None, leave=False)

    def progress(share: float) -> None:
        bar.update(min(share, len(sources) - bar.n))

    batch = clean_files(sources, folder, settings, jobs, progress)
    with ExitStack() as stack, bar, closing(batch):
        # Unwind on `kill` as on Ctrl-C, so that what is half written is removed.
        previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
        stack.callback(signal.signal, signal.SIGTERM, previous)
        for done, result in enumerate(batch, start=1):
            progress(done - bar.n)
            results.append(result)
            with tqdm.external_write_mode():
                _print(result)
    if any(result.error for result in results):
        sys.exit(InputError.exit_code)


def _print(result: Result) -> None:
    print_notes(result.path, result.notes)
    if result.error:
        print_error(result.error)
    elif result.output:
        click.echo(click.format_filename(str(result.output)))
