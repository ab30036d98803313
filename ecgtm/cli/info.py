"""`ecgtm info`: how a recording is understood."""

import json
from pathlib import Path

import click

from ecgtm.cli.options import RECORDING, json_option
from ecgtm.cli.recording_options import Reading, reading_options
from ecgtm.recordings.summary import summarize, summary_text


@click.command("info")
@click.argument("file", type=RECORDING)
@reading_options()
@json_option
def command(file: Path, reading: Reading, as_json: bool) -> None:
    """Show the rate, length and channels that were read from FILE, and which are ECG."""
    recording = reading.open(file)
    click.echo(json.dumps(summarize(recording), indent=2) if as_json else summary_text(recording))
