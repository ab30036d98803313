"""`ecgtm info`: how a recording is understood."""

import json
from pathlib import Path

import click

from ecgtm.cli.options import RECORDING, json_option
from ecgtm.cli.recording_options import channel_option, fs_option, open_recording
from ecgtm.recordings.summary import summarize, summary_text


@click.command("info")
@click.argument("file", type=RECORDING)
@fs_option
@channel_option
@json_option
def command(file: Path, fs: float | None, channels: tuple[str, ...], as_json: bool) -> None:
    """Show the rate, length and channels that were read from FILE, and which are ECG."""
    recording = open_recording(file, fs, channels)
    click.echo(json.dumps(summarize(recording), indent=2) if as_json else summary_text(recording))
