"""`ecgtm evaluate`: every quality figure, as Markdown, JSON and a page."""

from functools import partial
from pathlib import Path

import click

from ecgtm.atomic import write_text
from ecgtm.cli import print_error
from ecgtm.cli.options import PATH, data_option, json_option, option_with_default, output_option
from ecgtm.cli.recording_options import Reading, ignore_lead_warnings, reading_options
from ecgtm.evaluation.baselines.filters import fixed_baselines
from ecgtm.evaluation.page import prepare_page, render_page
from ecgtm.evaluation.sections import ALL_SECTIONS, OWN_SECTIONS, SECTIONS, SLOW_SECTIONS, evaluate
from ecgtm.evaluation.study import Study
from ecgtm.model import load_model
from ecgtm.signals import datasets, stress
from ecgtm.trainer.adaptation.recordings import OwnFiles, quiet_patients, unbroken_patients


@click.command("evaluate")
@click.argument("files", metavar="[FILE]...", nargs=-1, type=PATH)
@output_option("evaluation.html", PATH, "The page, or a folder for it. The JSON goes beside it.")
@click.option(
    "--model",
    "models",
    metavar="MODEL",
    multiple=True,
    help="A model file, or default, low-latency or tiny. Repeat it to compare models.",
)
@data_option
@option_with_default(
    "--split",
    type=click.Choice(["validation", "test"]),
    default="test",
    help="Choose on validation; run test to report.",
)
@click.option(
    "--only",
    type=click.Choice(ALL_SECTIONS),
    multiple=True,
    help="Measure this section alone; may be repeated.",
)
@click.option("--all", "with_slow", is_flag=True, help="Add the slow sections, which train.")
@click.option("--thesis", is_flag=True, help="Add the thesis as written. Trains once, slowly.")
@click.option("--autoencoder", is_flag=True, help="Add the neural baseline. Needs its extra.")
@reading_options()
@json_option
def command(
    files: tuple[Path, ...],
    output: Path,
    models: tuple[str, ...],
    data: Path | None,
    split: datasets.Split,
    only: tuple[str, ...],
    with_slow: bool,
    thesis: bool,
    autoencoder: bool,
    reading: Reading,
    as_json: bool,
) -> None:
    """Measure a model's quality beside other methods, and print the tables as Markdown.

    Without FILEs, it uses the public recordings. With FILEs, every figure is of those files; beats
    and episodes are scored where WFDB annotations lie beside them, as NAME.atr.
    """
    ignore_lead_warnings()
    progress = partial(click.echo, err=True)
    (title, model), *others = [(name, load_model(name)) for name in models or ["default"]]
    own = OwnFiles(files, reading.fs, reading.channels, print_error) if files else None
    folder = datasets.cache_folder() if own and not data else datasets.find_data(data)
    if own:
        patients = quiet_patients(own.surveys, print_error)
        patients = patients or unbroken_patients(own.surveys, print_error)
    else:
        patients = stress.read_patients(folder, split)
    page = prepare_page(output, files)
    study = Study(model, folder, split, patients, fixed_baselines(), progress, own, others=others)
    study.title = title if others else study.title
    usual = SECTIONS | OWN_SECTIONS if own else SECTIONS
    sections = only or (usual | SLOW_SECTIONS if with_slow else usual)
    findings = evaluate(study, sections, thesis=thesis, autoencoder=autoencoder)
    click.echo(findings.as_json() if as_json else findings.as_markdown(), nl=False)
    write_text(page.with_suffix(".json"), findings.as_json())
    write_text(page, render_page(findings))
    progress(f"wrote {page} and {page.with_suffix('.json')}")
