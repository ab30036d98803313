"""`ecgtm noise`: a recording's noise timeline as CSV."""

import math
from pathlib import Path

import click

from ecgtm.cleaning.cleaned import clean_lead
from ecgtm.cleaning.timeline import Second, timeline
from ecgtm.cli.options import gate_option, mains_option, model_option, stream_options
from ecgtm.cli.recording_options import (
    channel_option,
    check_port,
    engine_option,
    fs_option,
    open_first_lead,
    port_option,
)
from ecgtm.engines import open_engine
from ecgtm.model import load_model
from ecgtm.stream import NOISE_KINDS


@click.command("noise")
@click.argument("file", type=click.Path(path_type=Path, readable=False))
@fs_option
@channel_option
@model_option
@gate_option
@mains_option
@engine_option
@port_option
def command(
    file: Path,
    fs: float | None,
    channels: tuple[str, ...],
    model: str | None,
    gate: str,
    mains: str,
    engine: str,
    port: str | None,
) -> None:
    """Print a row for each second of the first ECG lead in FILE.

    The columns are the time, each kind of noise in dB against the signal, the gate from 0 (shut) to
    1 (open), and the quality: good, rhythm (beats are readable, their shape is not) or unusable.
    """
    check_port(engine, port)
    loaded = load_model(model)
    lead = open_first_lead(file, fs, channels, loaded.fs)
    with (
        open_engine(engine, loaded, stream_options(gate, mains), port=port) as stream,
        clean_lead(lead, loaded, stream) as cleaned,
    ):
        click.echo(",".join(["time_s", *(f"{kind}_db" for kind in NOISE_KINDS), "gate", "quality"]))
        for second in timeline(cleaned):
            click.echo(_row(second))


def _row(second: Second) -> str:
    intensities = (second.intensity_db[kind] for kind in NOISE_KINDS)
    cells = ("NaN" if math.isnan(value) else f"{value:.1f}" for value in intensities)
    return f"{second.time_s},{','.join(cells)},{second.gate:.2f},{second.quality}"
