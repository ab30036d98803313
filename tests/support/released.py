"""What a program can rely on, as lines of text that a later release may add to but not take from.

Run as a script in an empty folder, this prints the lines of the ecgtm that is installed. Each
release keeps its own in tests/released/, beside its shipped models.
"""

import configparser
import gzip
import inspect
import json
import pkgutil
import re
import subprocess
import sys
import zlib
from pathlib import Path

import click
import numpy as np
from click.testing import CliRunner

from ecgtm.cli import COMMANDS, main
from ecgtm.engines import open_engine
from ecgtm.model import load_model
from ecgtm.stream import Options
from ecgtm.trainer.settings import PRESETS

RELEASES = Path(__file__).parents[1] / "released"
PYTHON_NAMES = """
    denoise detect_beats noise_timeline load_model Options EcgtmError InputError DeviceError
    recordings.read_recording recordings.Recording recordings.Channel
    beats.find_beats beats.FoundBeats model.load_model model.save_model model.Model
    layout.status_layout layout.status_column layout.trace_layout
    alignment.aligned alignment.run_aligned host.bench.measure
    codegen.foreign.export_tmu codegen.foreign.Reduction codegen.foreign.Report
"""
MADE_BY_USERS = ("Options", "codegen.foreign.Reduction")
CLOSED_KEYS = re.compile(
    # Under these stand a model's own features, components or stages, or a run's patients.
    r"shares|kept|stages|votes|bias|weights|.*_by_(patient|stage)"
    # Under these stand the same keys as under `model`.
    r"|model_gate_off|causal|zero_phase|wavelet"
)


def missing(kind, lines):
    """The released lines that begin with `kind`, and are not among `lines`."""
    released = [line for file in RELEASES.glob("*.txt") for line in file.read_text().splitlines()]
    own = {line for line in released if line.startswith(f"{kind} ")}
    assert own, kind
    return sorted(own - set(lines))


def missing_keys(command, printed):
    """The keys that a release printed for `ecgtm COMMAND --json`, and `printed` lacks."""
    return missing(f"json {command}", key_lines(f"json {command}", printed))


def python_lines():
    for name in PYTHON_NAMES.split():
        thing = pkgutil.resolve_name(f"ecgtm.{name}")
        if isinstance(thing, type) and issubclass(thing, Exception):
            yield from (f"python {name} is a {base.__name__}" for base in thing.__mro__)
            continue
        if isinstance(thing, type):
            members = {*dir(thing), *getattr(thing, "__dataclass_fields__", ())}
            yield from (f"python {name}.{one}" for one in sorted(members) if one[0] != "_")
            if name not in MADE_BY_USERS:
                continue
        parameters = inspect.signature(thing).parameters.values()
        yield f"python {name} needs {[one.name for one in parameters if one.default is one.empty]}"
        for place, one in enumerate(parameters):
            yield f"python {name} takes {one.name}"
            if one.kind != one.KEYWORD_ONLY:
                yield f"python {name} takes {one.name} at {place}"


def command_lines():
    for name in COMMANDS:
        command = main.get_command(click.Context(main), name)
        yield f"command {name} needs {sum(one.required for one in command.params)}"
        yield from (f"command {name} {action}" for action in getattr(command, "commands", ()))
        for one in command.params:
            for flag in one.opts + one.secondary_opts if isinstance(one, click.Option) else [""]:
                takes = getattr(one.type, "choices", ["" if getattr(one, "is_flag", 0) else "X"])
                yield from (" ".join(f"command {name} {flag} {each}".split()) for each in takes)


def setting_lines():
    return key_lines("setting", PRESETS["default"].as_tables())


def key_lines(start, value, path=""):
    if isinstance(value, list | tuple):
        for each in value:
            yield from key_lines(start, each, path)
    elif isinstance(value, dict):
        for key, each in value.items():
            yield f"{start} {path}{key}"
            if not CLOSED_KEYS.fullmatch(key):
                yield from key_lines(start, each, f"{path}{key}.")


def printed(*arguments):
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def json_lines(command, *arguments):
    return key_lines(f"json {command}", json.loads(printed(command, *arguments, "--json")))


def output_lines():
    """What the commands that need no device print, and write into the working folder."""
    seconds = np.arange(20 * 360) / 360
    lead = np.exp(-(((seconds % 0.8 - 0.4) / 0.012) ** 2)) + 0.1 * np.sin(100 * np.pi * seconds)
    np.savetxt("lead.csv", np.c_[seconds, lead], "%.5f", ",", header="time,ECG (mV)", comments="")
    yield from json_lines("info", "lead.csv")
    yield from json_lines("beats", "lead.csv", "-o", "beats")
    yield from json_lines("explain")
    yield from json_lines("explain", "lead.csv", "--at", "10")
    yield from json_lines("export", "-o", "lib/ecgtm")
    for place, title in enumerate(printed("noise", "lead.csv").splitlines()[0].split(",")):
        yield f"column noise {title} at {place}"
    printed("denoise", "lead.csv", "-o", "clean")
    for pattern in ("beats/*", "clean/*", "lib/ecgtm/*", "lib/ecgtm/src/ecgtm.h"):
        yield from (f"file {path.as_posix()}" for path in sorted(Path().glob(pattern)))
    printed("project", ".")
    project = configparser.ConfigParser()
    project.read("platformio.ini")
    yield from (f"environment {name}" for name in project if name.startswith("env:"))


def integer_lines(engine):
    """Checksums of what each released model makes of pulses that turn noisy, with hum and drift."""
    t = np.arange(14400)
    noise = (t * t * 7919) % 601 - 300 + np.abs(t % 1700 - 850) + 40 * np.abs(t % 6 - 3)
    samples = (1500 * (t % 290 < 12) + noise * (t > 5000)).astype(np.int16)
    for packed in sorted(RELEASES.glob("*.gz")):
        Path(packed.stem).write_bytes(gzip.decompress(packed.read_bytes()))
        model = load_model(packed.stem)
        for options in (Options(), Options(gate=False, mains_hz=50)):
            with open_engine(engine, model, options) as stream:
                output = stream.process(samples)
            sums = [
                zlib.crc32(one.astype("<i2").tobytes()) for one in (output.samples, output.status)
            ]
            yield f"integers {packed.stem} {model.hash} gate={options.gate} {sums}"


if __name__ == "__main__":
    lines = [*python_lines(), *command_lines(), *setting_lines(), *output_lines()]
    lines += integer_lines("reference")
    sections = (f"--only={name}" for name in ("denoising", "heads"))
    lines += json_lines("evaluate", "lead.csv", *sections)
    upload = [sys.executable, "-m", "platformio", "run", "-t", "upload"]
    subprocess.run(upload, check=True, stdout=sys.stderr)
    try:
        lines += json_lines("hil", "--seconds", "15", "--snr", "0")
    finally:
        printed("emulator", "stop")
    print(*dict.fromkeys([*lines, *json_lines("bench")]), sep="\n")
