"""Options that several commands share."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from ecgtm.errors import InputError
from ecgtm.firmware.protocol import BAUD
from ecgtm.model.schema import PARTS, Model
from ecgtm.stream import Options

model_option = click.option(
    "--model",
    metavar="MODEL",
    help="A model file, or a shipped model: default, low-latency or tiny.",
)
data_option = click.option(
    "--data",
    type=click.Path(path_type=Path),
    envvar="ECGTM_DATA",
    metavar="DIR",
    help="Folder that holds mitdb/, nstdb/ and cudb/. [default: ECGTM_DATA, else the cache]",
)
gate_option = click.option(
    "--gate",
    type=click.Choice(["on", "off"]),
    default="on",
    show_default=True,
    help="With off, clean stretches are processed too.",
)
mains_option = click.option(
    "--mains",
    type=click.Choice(["auto", "50", "60"]),
    default="auto",
    show_default=True,
    help="Mains frequency in Hz.",
)
baud_option = click.option(
    "--baud",
    type=click.IntRange(300, 12_000_000),
    default=BAUD,
    show_default=True,
    help="The firmware's baud rate.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")


def limit_options(command: Callable[..., None]) -> Callable[..., None]:
    """The limits of the episodes, as parameters that are named as in `Options`."""
    for flag, name, metavar, text in (
        ("--tachycardia", "tachycardia_bpm", "BPM", "A faster rate is an episode."),
        ("--bradycardia", "bradycardia_bpm", "BPM", "A slower rate is an episode."),
        ("--pause", "pause_s", "SECONDS", "This long without a beat is an episode."),
    ):
        default = getattr(Options, name)
        option = click.option(
            flag, name, default=default, metavar=metavar, help=text, show_default=True
        )
        command = option(command)
    return command


def parts_option(default: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """`--with`, as the parameter `parts`; `default` says what leaving it out means."""
    text = f"{','.join(PARTS)}, one of them, or none. [default: {default}]"
    return click.option("--with", "parts", metavar="PARTS", help=text)


def with_named_parts(model: Model, parts: str) -> Model:
    """The model with just the parts that the value of `--with` names."""
    names = sorted({name.strip() for name in parts.lower().split(",")} - {"none", ""})
    for name in names:
        if name not in PARTS:
            raise InputError(f"--with takes {', '.join(PARTS)} or none, not {name!r}")
        if name not in model.parts:
            raise InputError(
                f"this model has no {name}: train one with `ecgtm train --with {name}`"
            )
    return model.with_parts(names)


def stream_options(gate: str, mains: str, **limits: Any) -> Options:
    """The values of `--gate`, `--mains` and the limits as the engines take them."""
    return Options(gate=gate == "on", mains_hz=None if mains == "auto" else int(mains), **limits)


def refuse_options(names: Sequence[str], subject: str) -> None:
    """An option that changed nothing would make the run seem to cover more than it did."""
    for flag in given_flags(names):
        raise InputError(f"{flag} does not apply to {subject}")


def given_flags(names: Sequence[str]) -> list[str]:
    """The flags of those of these options that are on the command line."""
    ctx = click.get_current_context()
    return [
        option.opts[0]
        for option in ctx.command.params
        if option.name in names
        and ctx.get_parameter_source(option.name) == ParameterSource.COMMANDLINE
    ]
