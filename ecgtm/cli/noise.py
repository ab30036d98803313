"""`ecgtm noise`: a recording's noise timeline as CSV."""

import math
from pathlib import Path

import click

from ecgtm.cleaning.files import CleaningSettings
from ecgtm.cleaning.timeline import Second, timeline
from ecgtm.cli.options import RECORDING
from ecgtm.cli.recording_options import Reading, cleaning_options
from ecgtm.stream import NOISE_KINDS


@click.command("noise")
@click.argument("file", type=RECORDING)
@cleaning_options
def command(file: Path, settings: CleaningSettings) -> None:
    """Print a row for each second of the first ECG lead in FILE.

    The columns are the time, each kind of noise in dB against the signal, the gate from 0 (shut) to
    1 (open), and the quality: good, rhythm (beats are readable, their shape is not) or unusable.
    """
    lead = Reading(settings.fs, settings.channels).first_lead(file, settings.model.fs)
    with settings.run(lead) as cleaned:
        click.echo(",".join(["time_s", *(f"{kind}_db" for kind in NOISE_KINDS), "gate", "quality"]))
        for second in timeline(cleaned):
            click.echo(_row(second))


def _row(second: Second) -> str:
    intensities = (second.intensity_db[kind] for kind in NOISE_KINDS)
    cells = ("NaN" if math.isnan(value) else f"{value:.1f}" for value in intensities)
    return f"{second.time_s},{','.join(cells)},{second.gate:.2f},{second.quality}"
