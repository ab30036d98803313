"""The command line. A command's module is imported only when it runs, so `--help` is quick."""

import importlib
import io
import os
import sys
from contextlib import suppress
from typing import Any

import click

from ecgtm.errors import EcgtmError
from ecgtm.text import printable

# What a shell reports for SIGINT and SIGPIPE.
INTERRUPTED, BROKEN_PIPE = 130, 141
COMMANDS = {
    "download": "Fetch the training data from PhysioNet.",
    "train": "Train, prune, quantize and calibrate a model.",
    "export": "Write a model as a C library.",
    "project": "Write the PlatformIO project for the test firmware.",
    "emulator": "Show or stop the emulated board.",
    "hil": "Compare a device with the reference, bit for bit.",
    "monitor": "Show a device's signal or a file live in the browser.",
    "bench": "Measure instructions, flash, RAM and delay.",
    "demo": "Export, upload, compare and plot.",
    "denoise": "Clean recordings.",
    "info": "Show how a recording is understood.",
    "noise": "Print a recording's noise timeline as CSV.",
    "beats": "Find and classify beats.",
    "arrhythmia": "Find pauses, VT, VF, AF and extreme rates.",
    "report": "Write a page on one recording.",
    "explain": "Print the model's rules, or those behind one moment.",
    "evaluate": "Measure a model's quality beside other methods.",
}


class _Commands(click.Group):
    def main(self, *args: Any, **kwargs: Any) -> Any:
        if sys.stdout is None:  # it is closed, which joblib does not expect
            sys.stdout = io.StringIO()
        _let_any_name_be_printed()
        return super().main(*args, **kwargs)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"ecgtm.cli.{cmd_name}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except OSError as error:  # from --help or --version
            ctx.exit(_report_os_error(error))

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except OSError as error:
            ctx.exit(_report_os_error(error))
        except EcgtmError as error:
            print_error(error)
            ctx.exit(error.exit_code)
        except click.UsageError as error:
            print_error(error.format_message())
            ctx.exit(error.exit_code)
        except KeyboardInterrupt:  # click would exit with 1, which means a failed comparison
            print_error("interrupted")
            ctx.exit(INTERRUPTED)


def _report_os_error(error: OSError) -> int:
    """Name a full disk or the like, and return the exit code. A closed pipe needs no message."""
    is_pipe = isinstance(error, BrokenPipeError)
    if not is_pipe:
        with suppress(OSError):
            print_error(f"{error.filename or 'output'}: {error.strerror or error}")
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:  # or Python would try again on its way out, and complain
            with suppress(OSError):
                stream.close()
    return BROKEN_PIPE if is_pipe else EcgtmError.exit_code


def _let_any_name_be_printed() -> None:
    """Windows gives redirected output a code page, which lacks most of the world's letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            use_utf8 = sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ
            stream.reconfigure(encoding="utf-8" if use_utf8 else None, errors="backslashreplace")


def print_error(error: Exception | str) -> None:
    """Print one line on stderr, whatever text from a file the message quotes."""
    click.echo(f"ecgtm: {printable(str(error))}", err=True)


@click.group("ecgtm", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="ecgtm")
def main() -> None:
    """An interpretable ECG denoiser for microcontrollers. Not a medical device.

    Exit codes: 0 success, 1 failed comparison, 2 bad input or output, 3 device or toolchain fault.
    """
