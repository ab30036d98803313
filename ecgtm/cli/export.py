"""`ecgtm export`."""

import json
from pathlib import Path
from typing import Any

import click

from ecgtm.cli import options
from ecgtm.codegen import cost
from ecgtm.codegen.foreign import Reduction, export_tmu, is_tmu_pickle
from ecgtm.codegen.library import export_library
from ecgtm.codegen.rates import at_rate
from ecgtm.errors import InputError
from ecgtm.firmware.hil import hil_sources
from ecgtm.firmware.project import find_project
from ecgtm.model import Model, load_model
from ecgtm.sentences.denoiser import listed

# `hil` has these too.
tmu_options = options.passed_as(
    "reduction",
    Reduction,
    click.option(
        "--keep-clauses",
        type=click.IntRange(min=1),
        metavar="N",
        help="tmu pickles: prune to N clauses, or N for each class.",
    ),
    click.option("--int8", is_flag=True, help="tmu pickles: round the weights to 8 bits."),
    click.option(
        "--inputs",
        type=options.PATH,
        metavar="FILE",
        help="tmu pickles: typical rows of 0 and 1 (.npy or CSV) to prune by and to measure on.",
    ),
)


@click.command("export")
@click.argument("model", required=False)
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    metavar="DIR",
    help="The library's folder. [default: lib/PREFIX in the PlatformIO project]",
)
@options.option_with_default(
    "--prefix",
    default="ecgtm",
    help="Begins every C name and file name, so that two models can share an image.",
)
@click.option(
    "--fs",
    type=float,
    metavar="HZ",
    help="Your front end's sample rate, a whole number from 100 to 1000. [default: the model's]",
)
@click.option(
    "--hil", is_flag=True, help="Add the device's side of `ecgtm hil`, for your own firmware."
)
@options.parts_option("all that the model has")
@tmu_options
@options.json_option
def command(
    model: str | None,
    output: Path | None,
    prefix: str,
    fs: float | None,
    hil: bool,
    parts: str | None,
    reduction: Reduction,
    as_json: bool,
) -> None:
    """Write MODEL as a C library for PlatformIO, Arduino, CMake, Zephyr and ESP-IDF.

    MODEL is a model file, a shipped model (default, low-latency, tiny), or a pickled tmu machine.
    """
    project = find_project()
    folder = output or (project or Path()) / "lib" / prefix
    if model and is_tmu_pickle(model):
        if parts is not None or fs is not None:
            flag = "--fs" if parts is None else "--with"
            raise InputError(f"{flag} is for ecgtm's own models, not for tmu pickles")
        link = hil_sources("tmu", prefix=prefix) if hil else None
        report = export_tmu(Path(model), folder, prefix=prefix, reduction=reduction, beside=link)
        figures, text = report.as_json(), report.text()
    elif reduction != Reduction():
        raise InputError("--keep-clauses, --int8 and --inputs are for tmu pickles")
    else:
        loaded = load_model(model)
        if parts is not None:
            loaded = options.with_named_parts(loaded, parts)
        if fs is not None:
            loaded = at_rate(loaded, fs)
        link = hil_sources(prefix=prefix) if hil else None
        export_library(loaded, folder, prefix=prefix, beside=link)
        figures, text = _cost(loaded)
    click.echo(json.dumps({"folder": str(folder), **figures}) if as_json else text)
    click.echo(f"Wrote {folder}", err=True)
    if not output and not project and not hil:
        click.echo("`ecgtm project .` adds the firmware that `pio run` builds with it", err=True)


def _cost(model: Model) -> tuple[dict[str, Any], str]:
    flash, ram = cost.flash_estimate(model), cost.ram_estimate(model)
    figures = {
        "model": model.hash,
        "fs": model.fs,
        "flash_bytes": flash,
        "ram_bytes": ram,
        "delay_samples": model.delay_samples,
    }
    held = f", with {listed(model.parts)}" if model.parts else ""
    return figures, (
        f"Model {model.hash}, for {model.fs} Hz{held}\n"
        f"Flash  about {flash:,} bytes on a Cortex-M4\n"
        f"RAM    about {ram:,} bytes for each lead\n"
        f"Delay  {model.delay_samples} samples, {model.delay_samples / model.fs:.2f} s\n"
        "`ecgtm bench` measures these, and the instructions a sample"
    )
