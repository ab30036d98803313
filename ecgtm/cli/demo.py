"""`ecgtm demo`."""

import tempfile
from pathlib import Path

import click

from ecgtm.atomic import replacing
from ecgtm.cli.options import FILE, data_option, output_option
from ecgtm.codegen.library import export_library
from ecgtm.firmware.project import write_project
from ecgtm.host import emulator, tools
from ecgtm.host.hil import comparison, plots, signals, summaries
from ecgtm.host.link.device import Device
from ecgtm.model import load_model
from ecgtm.outputs import refuse_to_replace


@click.command("demo")
@output_option("demo.png", FILE, "Where the before-and-after plot goes, as a PNG.")
@data_option
@click.pass_context
def command(ctx: click.Context, output: Path, data: Path | None) -> None:
    """Export the shipped model, upload it to the emulator, compare, and plot.

    It works in a project of its own, so your export and your emulator stay as they are.
    """
    refuse_to_replace(output, (".png",))
    model = load_model()
    source = signals.default_mixtures(model.fs, data)
    with tempfile.TemporaryDirectory(prefix="ecgtm-demo-") as folder:
        project = Path(folder)
        click.echo("1/3 Exporting the shipped model as C (ecgtm export)", err=True)
        write_project(project)
        export_library(model, project / "lib" / "ecgtm")
        click.echo("2/3 Building, and flashing an emulated Cortex-M4 (pio run -t upload)", err=True)
        with emulator.running(tools.build(project)) as board:
            click.echo("3/3 Streaming noisy ECG and comparing with Python (ecgtm hil)\n", err=True)
            with Device(model, port=board.port) as device:
                run = comparison.verify(device, source, thorough=True, progress=True)
    click.echo(summaries.as_text(run))
    if figure := plots.before_and_after(run):
        with replacing(output) as scratch:
            figure.savefig(scratch, format="png")
        click.echo(f"Before and after: {output}")
    ctx.exit(1 if run.failed else 0)
