"""Options that several commands share."""

import functools
from collections.abc import Callable, Mapping, Sequence
from inspect import signature
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from ecgtm.errors import InputError
from ecgtm.firmware.protocol import BAUD
from ecgtm.model.schema import PARTS, Model
from ecgtm.stream import Options

Command = Callable[..., None]
Decorator = Callable[[Command], Command]

PATH = click.Path(path_type=Path)
FILE = click.Path(dir_okay=False, path_type=Path)
# A recording's reader says better why it cannot be read.
RECORDING = click.Path(path_type=Path, readable=False)

option_with_default = functools.partial(click.option, show_default=True)


def together(*options: Decorator) -> Decorator:
    """Several options as one decorator, in this order."""
    return lambda command: functools.reduce(lambda done, add: add(done), options[::-1], command)


def passed_as(name: str, factory: Callable[..., object], *options: Decorator) -> Decorator:
    """Add `options`. The command gets one parameter, `name`, in place of those of `factory`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_one_parameter(**given: Any) -> None:
            own = {key: given.pop(key) for key in given.keys() & signature(factory).parameters}
            command(**given, **{name: factory(**own)})

        return together(*options)(with_one_parameter)

    return decorate


def choice_option(*names: str, values: Mapping[str, object], text: str) -> Decorator:
    """The command gets the value of the word that was chosen. The first is the default."""
    return option_with_default(
        *names,
        type=click.Choice(list(values)),
        default=next(iter(values)),
        callback=lambda _, __, word: values[word],
        help=text,
    )


def output_option(default: str, kind: click.Path, text: str) -> Decorator:
    return option_with_default("-o", "--output", type=kind, default=default, help=text)


model_option = click.option(
    "--model",
    metavar="MODEL",
    help="A model file, or a shipped model: default, low-latency or tiny.",
)
data_option = click.option(
    "--data",
    type=PATH,
    envvar="ECGTM_DATA",
    metavar="DIR",
    help="Folder that holds mitdb/, nstdb/ and cudb/. [default: ECGTM_DATA, else the cache]",
)
baud_option = option_with_default(
    "--baud", type=click.IntRange(300, 12_000_000), default=BAUD, help="The firmware's baud rate."
)
port_option = click.option(
    "--port", metavar="PORT", help="Serial port of the device. [default: find it]"
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
gate_option = choice_option(
    "--gate", values={"on": True, "off": False}, text="With off, clean stretches are processed too."
)
mains_option = choice_option(
    "--mains", "mains_hz", values={"auto": None, "50": 50, "60": 60}, text="Mains frequency in Hz."
)
LIMIT_OPTIONS = [
    option_with_default(flag, name, default=getattr(Options, name), metavar=metavar, help=text)
    for flag, name, metavar, text in (
        ("--pause", "pause_s", "SECONDS", "This long without a beat is an episode."),
        ("--bradycardia", "bradycardia_bpm", "BPM", "A slower rate is an episode."),
        ("--tachycardia", "tachycardia_bpm", "BPM", "A faster rate is an episode."),
    )
]
stream_options = passed_as("settings", Options, gate_option, mains_option)


def parts_option(default: str) -> Decorator:
    """`--with`, as the parameter `parts`; `default` says what leaving it out means."""
    text = f"{','.join(PARTS)}, one of them, or none. [default: {default}]"
    return click.option("--with", "parts", metavar="PARTS", help=text)


def part_names(parts: str) -> list[str]:
    """Those that the value of `--with` names."""
    return sorted({name.strip() for name in parts.lower().split(",")} - {"none", ""})


def with_named_parts(model: Model, parts: str) -> Model:
    """The model with just those parts."""
    for name in part_names(parts):
        if name not in PARTS:
            raise InputError(f"--with takes {', '.join(PARTS)} or none, not {name!r}")
        if name not in model.parts:
            advice = f"train one with `ecgtm train --with {name}`"
            raise InputError(f"this model has no {name}: {advice}")
    return model.with_parts(part_names(parts))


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
