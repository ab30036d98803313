"""`ecgtm bench`."""

import json
from pathlib import Path

import click

from ecgtm.cli import options
from ecgtm.cli.recording_options import Reading, reading_options
from ecgtm.codegen.rates import at_rate
from ecgtm.errors import InputError
from ecgtm.host.bench import budget, measure
from ecgtm.host.bench.image import MAX_SIGNAL_SAMPLES
from ecgtm.host.hil.signals import leads_of
from ecgtm.model import load_model
from ecgtm.text import aligned_table


@click.command("bench")
@click.argument("file", required=False, type=options.PATH)
@options.model_option
@options.parts_option("none")
@click.option(
    "--board",
    type=click.Choice(["nucleo_f446re"]),
    help="Flash this board and count its cycles. [default: instructions, on the emulator]",
)
@options.port_option
@reading_options("the rate to export for. [default: the model's]")
@click.option(
    "--budget", "limits", type=options.FILE, help="Exit 1 if a figure is over this file's."
)
@click.option("--write-budget", type=options.FILE, help="Record the figures as a budget.")
@options.json_option
def command(
    file: Path | None,
    model: str | None,
    parts: str | None,
    board: str | None,
    port: str | None,
    reading: Reading,
    limits: Path | None,
    write_budget: Path | None,
    as_json: bool,
) -> None:
    """Build the firmware, and measure the denoiser on a Cortex-M4 with the gate open.

    The input is the beginning of FILE's first lead, else a generated noisy ECG.
    """
    if port and not board:
        raise InputError("--port needs --board: without one, the bench starts its own emulator")
    if not file and reading.channels:
        raise InputError("--channel describes a FILE")
    if write_budget and write_budget.exists():
        budget.read_budget(write_budget)  # only a budget is ever replaced
    allowed = budget.read_budget(limits) if limits else None
    loaded = options.with_named_parts(load_model(model), parts or "none")
    signal = None
    if file:
        signal = leads_of(reading.open(file), loaded.fs, MAX_SIGNAL_SAMPLES / loaded.fs)[0]
    elif reading.fs is not None:
        loaded = at_rate(loaded, reading.fs)

    click.echo(f"Building, and measuring on {board or 'the emulator'}", err=True)
    cost = measure(loaded, signal, board=board, port=port)
    figures = cost.as_json()
    click.echo(json.dumps(figures, indent=2) if as_json else aligned_table(cost.rows(), "<<"))
    if write_budget:
        budget.write_budget(write_budget, figures)
        click.echo(f"Wrote {write_budget}", err=True)
    if allowed and (excesses := allowed.excesses(figures)):
        if allowed.compiler != cost.compiler:
            excesses.append(f"the budget was recorded with {allowed.compiler!r}")
        click.echo("\n".join(excesses), err=True)
        click.get_current_context().exit(1)
