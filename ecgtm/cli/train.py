"""`ecgtm train`."""

import re
from pathlib import Path
from typing import Any, get_args

import click
from joblib import cpu_count

from ecgtm.cli import print_error
from ecgtm.cli.options import PATH, data_option, given_flags, part_names
from ecgtm.cli.recording_options import ignore_lead_warnings
from ecgtm.codegen.cost import flash_estimate
from ecgtm.errors import InputError
from ecgtm.model import Model, load_model, save_model
from ecgtm.model.schema import PARTS
from ecgtm.outputs import refuse_to_replace
from ecgtm.signals import more_data
from ecgtm.signals.datasets import cache_folder, find_data
from ecgtm.trainer.adaptation import comparison
from ecgtm.trainer.adaptation.adapting import MIXTURES, Adaptation
from ecgtm.trainer.adaptation.comparison import DenoiserChecks
from ecgtm.trainer.adaptation.recordings import OwnFiles
from ecgtm.trainer.clauses.machines import has_tmu
from ecgtm.trainer.denoiser import training
from ecgtm.trainer.denoiser.budget import plot_sizes
from ecgtm.trainer.denoiser.steps import steps_table
from ecgtm.trainer.own_recordings import checks_of, heartbeat_warnings, own_corpora
from ecgtm.trainer.parts import part_settings, with_trained_parts
from ecgtm.trainer.settings import (
    PRESETS,
    Proposer,
    Recipe,
    changed,
    for_fine_tuning,
    read_settings,
)
from ecgtm.trainer.workspace import Workspace

MAX_DEFAULT_JOBS = 4
MACHINE_FLAGS = ("proposer", "clauses", "threshold", "specificity")
NOT_WITH_ADAPT = ("clean", "noise", "accelerometer", "search", "parts", "flash_budget")
MODEL_SUFFIXES = (".pkl", ".pickle", ".json")


@click.command()
@click.argument("files", metavar="[--adapt FILE...]", nargs=-1, type=PATH)
@click.option("-o", "--output", type=PATH, required=True, help="The model file: .pkl or .json.")
@data_option
@click.option("--preset", type=click.Choice(list(PRESETS)), default="default", show_default=True)
@click.option("--config", type=PATH, help="A TOML file of settings, over the preset.")
@click.option("--seed", type=int, help="The same seed gives the same model.")
@click.option("--fs", type=int, metavar="HZ", help="The model's sample rate. [default: 360]")
@click.option("--delay", type=float, metavar="SECONDS", help="The longest delay allowed.")
@click.option("--mixtures", "--takes", type=int, help="How many mixtures of 90 s to learn from.")
@click.option(
    "--proposer",
    type=click.Choice(get_args(Proposer)),
    help="What proposes the denoiser's clauses. [default: tmu; without tmu, always random]",
)
@click.option("--clauses", type=int, help="Clauses in each tmu machine.")
@click.option("--threshold", "-T", type=int, help="tmu's T.")
@click.option("--specificity", "-s", type=float, help="tmu's s.")
@click.option("--search", is_flag=True, help="Choose the three above on validation.")
@click.option(
    "--flash-budget", metavar="BYTES", help="Prune until it fits, as in 12k; with a plot."
)
@click.option("--with", "parts", metavar="PARTS", help=f"{','.join(PARTS)}, one of them, or none.")
@click.option(
    "--accelerometer",
    type=PATH,
    multiple=True,
    help="A recording with an ECG and an accelerometer, to teach the quality; repeatable.",
)
@click.option(
    "--fine-tune",
    "start",
    metavar="[MODEL]",
    is_flag=False,
    flag_value="default",
    help="Go on from this model. [default with your own files: the shipped one]",
)
@click.option("--adapt", is_flag=True, help="Tune to the FILEs, and keep only what is better.")
@click.option(
    "--clean", type=PATH, multiple=True, help="A clean recording of your own; repeatable."
)
@click.option("--noise", type=PATH, multiple=True, help="A recording of noise alone; repeatable.")
@click.option("--recording-fs", type=float, metavar="HZ", help="Their rate, if they state none.")
@click.option("--channel", "channels", multiple=True, metavar="NAME", help="Their channel to use.")
@click.option("--jobs", "-j", type=click.IntRange(1), help="Processes. [default: the cores, to 4]")
@click.option("--no-cache", is_flag=True, help="Repeat every step, and store no result.")
@click.option("--quiet", "-q", is_flag=True, help="No progress bars.")
def command(files: tuple[Path, ...], output: Path, data: Path | None, **flags: Any) -> None:
    """Train, prune, quantize and calibrate a model; or tune one to your device's recordings."""
    if flags["adapt"] != bool(files):
        raise InputError("--adapt and FILEs go together, as in --adapt day1.edf day2.edf")
    for flag in given_flags((*NOT_WITH_ADAPT, *MACHINE_FLAGS)) if files else ():
        raise InputError(f"--adapt only refits the model's weights, so it takes no {flag}")
    ignore_lead_warnings()
    clean, noise = flags["clean"], flags["noise"]
    motion = flags["accelerometer"]
    inputs = [*files, *clean, *noise, *motion, flags["config"], flags["start"]]
    refuse_to_replace(output, MODEL_SUFFIXES, inputs)
    start = load_model(flags["start"]) if flags["start"] or files or clean or noise else None
    settings = _settings(flags, start)
    if motion and "quality" not in settings.parts:
        raise InputError("--accelerometer teaches the quality: add --with quality")
    jobs = flags["jobs"] or min(cpu_count(), MAX_DEFAULT_JOBS)
    plan = settings, start, flags["search"], flash_estimate
    training.planned_path(settings, start, flash_estimate)  # refuses before any data is read
    needs_data = settings.parts or not (clean and noise)
    folder = find_data(data) if needs_data else data or cache_folder()
    workspace = Workspace(folder, jobs, not flags["quiet"], not flags["no_cache"], motion)
    fs, channels = flags["recording_fs"], flags["channels"]
    if start and files:
        own = OwnFiles(files, fs, channels, print_error)
        model = Adaptation(own, settings, workspace, click.echo).adapted(start)
        save_model(model, output)
        click.echo(f"{output}: model {model.hash}{', the starting model' * (model is start)}")
        return
    corpora = own_corpora(clean, noise, settings, folder, fs, channels) if clean or noise else None
    for warning in heartbeat_warnings(OwnFiles(noise, fs, channels)) if noise else ():
        print_error(warning)
    _say_what_is_missing(None if corpora else folder)
    if corpora:
        model = training.train_denoiser(*plan, workspace, corpora)
    else:
        model = training.cached_denoiser(*plan, workspace)
    model = with_trained_parts(model, settings, workspace)
    save_model(model, output)
    _print_result(model, output, settings)
    if start:
        _print_comparison(start, model, checks_of(corpora, folder, settings))


def _print_comparison(start: Model, tuned: Model, checks: DenoiserChecks) -> None:
    rows = comparison.compared(checks.figures(start), checks.figures(tuned))
    click.echo(comparison.table(rows))
    if not checks.data:
        print_error("warning: without `ecgtm download`, harm and other noise were not checked")
    if failures := comparison.failures(rows):
        print_error(f"warning: this model fails its checks, so consider --adapt: {failures}")


def _say_what_is_missing(data: Path | None) -> None:
    if data and (lacking := ", ".join(more_data.absent(data))):
        click.echo(
            f"the data lacks {lacking}, which `ecgtm download` adds: expect less on wearables",
            err=True,
        )
    if not has_tmu():
        click.echo("ecgtm: tmu is missing here, so all clauses are proposed at random", err=True)


def _settings(flags: dict[str, Any], start: Model | None) -> Recipe:
    def given(**values: Any) -> dict[str, Any]:
        return {key: value for key, value in values.items() if value is not None}

    preset = PRESETS[flags["preset"]]
    settings = for_fine_tuning(preset, start) if start else preset
    if flags["adapt"]:
        settings = changed(settings, {"mixtures": min(preset.mixtures, MIXTURES)}, "--adapt")
    before = settings.path
    if flags["config"]:
        settings = read_settings(settings, flags["config"])
        for name in settings.sections:
            part_settings(settings, name, str(flags["config"]))
    machines = given(**{name: flags[name] for name in MACHINE_FLAGS})
    changes = given(
        seed=flags["seed"],
        takes=flags["mixtures"],
        flash_budget=flags["flash_budget"] and _bytes(flags["flash_budget"]),
        parts=None if flags["parts"] is None else part_names(flags["parts"]),
        path=given(fs=flags["fs"], delay_s=flags["delay"]),
        heads=machines,
        gains=machines,
    )
    settings = changed(settings, changes, "a flag is out of range")
    if start and settings.path != before:
        raise InputError(
            "fine-tuning keeps the model's rate and signal path: train a model with those first, "
            "and name it with --fine-tune"
        )
    return settings


def _bytes(text: str) -> int:
    size = re.fullmatch(r"\s*(\d{1,9}(?:\.\d+)?)\s*(k|kb|kib|b|)\s*", text.lower())
    if not size or not float(size[1]):
        raise InputError(f"--flash-budget takes a size such as 12k or 12288, not {text!r}")
    return max(int(float(size[1]) * (1024 if size[2].startswith("k") else 1)), 1)


def _print_result(model: Model, output: Path, settings: Recipe) -> None:
    for trial in model.provenance.get("search", []):
        click.echo(
            "search {pool}: {clauses} clauses, T {threshold}, s {specificity:g}: "
            "{score:.3f} after {rounds} round(s)".format(**trial)
            + (", chosen" if trial["chosen"] else "")
        )
    click.echo(steps_table(model.provenance["steps"]))
    flash_kb = flash_estimate(model.with_parts(())) / 1024
    click.echo(
        f"{output}: model {model.hash}, {model.fs} Hz, {model.delay_samples / model.fs:.2f} s of "
        f"delay, about {flash_kb:.1f} KB of flash for the denoiser"
        + "".join(f", with {part}" for part in model.parts)
    )
    if model.compact:
        click.echo("To fit, it exports compact C, which takes about three times the instructions")
    if settings.flash_budget:
        plot = output.with_suffix(".flash.png")
        plot_sizes(model.provenance["sizes"], settings.flash_budget, plot)
        click.echo(f"{plot}: gain against flash")
