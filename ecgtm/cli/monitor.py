"""`ecgtm monitor`."""

import math
import signal
import tempfile
import time
import webbrowser
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

import click

from ecgtm.cli import options, print_error
from ecgtm.cli.recording_options import Reading, check_port, print_notes, reading_options
from ecgtm.codegen.library import export_library
from ecgtm.engines import ENGINES, open_engine
from ecgtm.errors import DeviceError
from ecgtm.firmware.project import write_project
from ecgtm.host import emulator, tools
from ecgtm.host.hil import signals
from ecgtm.host.link import ports
from ecgtm.host.link.device import Device
from ecgtm.model import Model, load_model
from ecgtm.monitor import recorder, server, sources
from ecgtm.monitor.blocks import LiveSource
from ecgtm.monitor.feed import Feed
from ecgtm.recordings import Channel
from ecgtm.stream import Options

SAMPLE_SECONDS, SAMPLE_SNR_DB = 240, 6
# An AD8232 board, whose gain is 1100, on a 10-bit converter with a range of 5 V.
AD8232_COUNTS_PER_MV = 225


def positive(text: str) -> float:
    """As an option's type. click's FloatRange would let NaN through."""
    if not 0 < float(text) < math.inf:
        raise ValueError(f"{text} is not a number above 0")
    return float(text)


@click.command("monitor")
@click.argument("file", required=False, type=options.PATH)
@options.model_option
@options.port_option
@options.baud_option
@click.option("--text", is_flag=True, help="The port prints one number a line.")
@click.option(
    "--counts-per-mv",
    "text_scale",
    type=positive,
    default=AD8232_COUNTS_PER_MV,
    metavar="N",
    help=f"With --text, what 1 mV reads as. [default: {AD8232_COUNTS_PER_MV}, an AD8232 on an Uno]",
)
@reading_options("the lines a second of --text. [default: measure it]")
@click.option(
    "--engine",
    type=click.Choice(ENGINES),
    help="What cleans FILE or the sample. [default: native for FILE without --port, else device]",
)
@click.option("--speed", type=positive, default=1, metavar="N", help="Play N times as fast.")
@options.stream_options
@click.option(
    "--record",
    type=options.PATH,
    metavar="FILE",
    help="Save the raw signal, to NAME.edf or to the WFDB record NAME.hea.",
)
@click.option("--seconds", type=positive, metavar="N", help="Stop after N seconds of signal.")
@click.option(
    "--http-port",
    type=click.IntRange(0, 65535),
    default=0,
    metavar="N",
    help="The page's port on 127.0.0.1. [default: a free one]",
)
@click.option("--no-browser", is_flag=True, help="Only print the page's address.")
def command(
    model: str | None,
    settings: Options,
    record: Path | None,
    seconds: float | None,
    http_port: int,
    no_browser: bool,
    **asked: Any,
) -> None:
    """Show a signal live in the browser, until Ctrl-C. It is no medical device and no alarm.

    The signal is FILE, the numbers that a port prints, or what a device samples itself. Without
    any of those, a sample is played, through the emulator if no board is found.
    Exit 1 means that the engine's output differed from the reference.
    """
    if record:
        recorder.check_target(record)
    with ExitStack() as stack:
        # A closed terminal and `kill` end the run as Ctrl-C does, so the emulator stops too.
        for ending in {signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)}:
            if signal.getsignal(ending) != signal.SIG_IGN:
                stack.callback(signal.signal, ending, signal.getsignal(ending))
                signal.signal(ending, signal.default_int_handler)
        listener = stack.enter_context(server.listen(http_port))
        source = _source(stack, load_model(model), settings, **asked)
        if file := asked["file"]:
            print_notes(file, source.notes)
        append = stack.enter_context(recorder.recording(record, source)) if record else None
        feed = Feed(source)
        address = stack.enter_context(server.serving(feed, listener))
        click.echo(f"{source.description}\nThe page is at {address} (Ctrl-C stops)", err=True)
        if not no_browser:
            webbrowser.open(address)
        with suppress(KeyboardInterrupt), closing(source.blocks()) as blocks:
            for block in blocks:
                if append:
                    append(block.raw)
                if block.fault and not feed.fault:
                    print_error(block.fault)
                feed.add(block)
                if seconds and feed.seconds >= seconds:
                    break
            feed.has_ended = True
            while not seconds:
                time.sleep(1)
    compared = f"; mismatches with the reference: {feed.mismatches}" * bool(feed.compared)
    lost = f", of which {feed.lost_s:.1f} s are gaps" * bool(feed.lost_s)
    saved = f", saved in {record}" * bool(record)
    click.echo(f"{feed.seconds:.0f} s of signal{lost}{saved}{compared}")
    click.get_current_context().exit(1 if feed.mismatches else 0)


def _source(
    stack: ExitStack,
    model: Model,
    settings: Options,
    *,
    file: Path | None,
    port: str | None,
    baud: int,
    text: bool,
    text_scale: float,
    reading: Reading,
    engine: str | None,
    speed: float,
) -> LiveSource:
    if text:
        if file or not port:
            raise click.UsageError("--text goes with --port, and without FILE")
        options.refuse_options(["engine", "speed", "channels"], "--text")
        return sources.printing_port(
            model, settings, port=port, baud=baud, fs=reading.fs, counts_per_mv=text_scale
        )
    options.refuse_options(["text_scale"], "a file or a device, only to --text")
    if not file:
        options.refuse_options(["fs", "channels"], "a device or the sample")
    lead = reading.open(file).leads[0] if file else None
    engine = engine or ("native" if file and not port else "device")
    check_port(engine, port)
    open_stream: Any = partial(open_engine, engine, model)
    through = f"the {engine} engine"
    if engine == "device":
        port = port or (ports.find_port() if file else _board_or_emulator(stack, model))
        open_stream = partial(Device, model, port=port, baud=baud, any_parts=True, any_rate=True)
        with open_stream(settings) as device:
            if not file and "counts_per_mv" in device.link.greeting:
                options.refuse_options(["speed"], "a device that samples for itself")
                return sources.sampling_device(device, partial(open_stream, settings))
            model, through = device.model, sources.device_name(device)
    name, lead = (f"{file.name}, {lead.name}", lead) if file and lead else _sample(model.fs)
    description = f"{name}, played through {through}"
    return sources.played_lead(
        lead, model, settings, description=description, open_stream=open_stream, speed=speed
    )


def _sample(fs: int) -> tuple[str, Channel]:
    mixed = signals.mixtures(fs, seconds=SAMPLE_SECONDS, snrs_db=[SAMPLE_SNR_DB])
    first = mixed.signals[0]
    lead = Channel.from_array(first.samples / first.counts_per_unit, fs)
    return f"A sample: {mixed.description}", lead


def _board_or_emulator(stack: ExitStack, model: Model) -> str:
    """The port of the board that is found, else of an emulator that ends with `stack`."""
    with suppress(ports.NoDevice):
        return ports.find_port()
    click.echo("No board was found, so the model is built for an emulated Cortex-M4", err=True)
    project = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ecgtm-monitor-")))
    write_project(project)
    export_library(model, project / "lib" / "ecgtm")
    try:
        return stack.enter_context(emulator.running(tools.build(project))).port
    except DeviceError as error:
        raise DeviceError(f"{error}; `--engine native` needs no emulator") from error
