"""`ecgtm report`: a page on one recording."""

import math
from pathlib import Path

import click
from tqdm import tqdm

from ecgtm.cli.options import LIMIT_OPTIONS, RECORDING, gate_option, mains_option, passed_as
from ecgtm.cli.recording_options import Reading, lead_options, print_notes
from ecgtm.explain.times import parse_time
from ecgtm.model import load_model
from ecgtm.outputs import PAGE_SUFFIXES, refuse_to_replace
from ecgtm.recordings.formats import identify
from ecgtm.report import write_report
from ecgtm.stream import Options

_BAR = "{percentage:3.0f}%|{bar}| [{elapsed}<{remaining}]"


@click.command("report")
@click.argument("file", type=RECORDING)
@click.option(
    "-o",
    "--output",
    type=RECORDING,
    default=".",
    metavar="PAGE",
    help="The page, or a folder for it. [default: NAME.html]",
)
@click.option("--from", "start", metavar="TIME", help="Leave out the traces before this time.")
@click.option("--to", "stop", metavar="TIME", help="Leave out the traces after this time.")
@lead_options
@passed_as("options", Options, gate_option, mains_option, *LIMIT_OPTIONS)
def command(
    file: Path,
    output: Path,
    start: str | None,
    stop: str | None,
    reading: Reading,
    model: str | None,
    options: Options,
) -> None:
    """Write one HTML page on FILE that works offline, and print its name.

    It opens with rates, burdens and episodes, as a Holter report does. Then it shows the noise and
    what to do about it, each lead on ECG paper, and the rules behind any moment that you click.
    TIME is in seconds, or H:MM:SS.
    """
    from_s = 0.0 if start is None else parse_time(start)
    to_s = math.inf if stop is None else parse_time(stop)
    loaded, recording = load_model(model), reading.open(file)
    is_folder = output.is_dir() or (not output.suffix and not output.exists())
    page = output / f"{recording.name}.html" if is_folder else output
    refuse_to_replace(page, PAGE_SUFFIXES, [file, *identify(file).files, model])
    leads = len(recording.leads)
    with tqdm(total=leads, bar_format=_BAR, disable=None, leave=False, delay=1) as bar:

        def progress(share: float) -> None:
            bar.update(min(share, leads - bar.n))

        notes = write_report(
            recording, page, loaded, options, from_s=from_s, to_s=to_s, progress=progress
        )
    print_notes(recording.path, notes)
    click.echo(click.format_filename(page))
