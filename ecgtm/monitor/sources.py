"""The three sources: a device that samples for itself, a port that prints numbers, and a file."""

import logging
import math
import re
import time
from collections.abc import Callable, Generator
from contextlib import AbstractContextManager, closing
from dataclasses import replace
from itertools import dropwhile

import numpy as np

from ecgtm.cleaning.lead import Lead
from ecgtm.codegen.rates import HIGHEST_HZ, LOWEST_HZ, at_rate
from ecgtm.engines.padding import CONTEXT_S, lead_out
from ecgtm.errors import DeviceError
from ecgtm.firmware.protocol import MAX_PAYLOAD_BYTES, Message
from ecgtm.host.link import ports
from ecgtm.host.link.device import Device
from ecgtm.layout import status_layout
from ecgtm.model import Model
from ecgtm.monitor.blocks import Blocks, Checker, LiveSource
from ecgtm.recordings import Channel
from ecgtm.reference import Reference
from ecgtm.reference.fixed import ints
from ecgtm.reference.front_end import LEAST_COUNTS_PER_MV, MICROVOLTS_PER_MV, NO_SAMPLE
from ecgtm.report.traces import choose_paper_unit
from ecgtm.stream import Options, Output, Stream

# A call of the reference costs about the same for any block up to a few seconds.
BLOCK_S, LONGEST_BLOCK_S = 0.25, 2.0
# A port that prints is given time to boot, and its rate is then measured.
BOOT_S, MEASURING_S = 5.0, 3.0
RATE_TOLERANCE = 0.03
SILENCE_S = 0.7  # a shorter pause may be the latency of USB or Bluetooth
LONGEST_LINE_BYTES = 64
SAME_AFTER_RESET = ("model", "fs", "counts_per_mv")

log = logging.getLogger(__name__)


def sampling_device(first: Device, reopen: Callable[[], Device]) -> LiveSource:
    """Firmware with ecgtm_hil_live.h, as `first` has described it."""
    model, options, greeting = first.model, first.options, first.link.greeting
    counts_per_mv = max(int(greeting["counts_per_mv"]), LEAST_COUNTS_PER_MV)
    sampled = ("samples", [("reading", "<i4"), ("output", "<i2")], (model.hop,))
    hop = np.dtype([sampled, ("status", "<i2", (len(status_layout(model)),))])

    def connect() -> Blocks:
        with reopen() as device:
            link = device.link
            if any(link.greeting.get(key) != greeting[key] for key in SAME_AFTER_RESET):
                raise link.fault("the firmware has changed: start the monitor again")
            link.request(Message.WATCH, bytes([options.gate, options.mains_hz or 0]))
            checker, received = Checker(model, options, counts_per_mv, wide=True), b""
            sampled_at = time.monotonic()
            while time.monotonic() < sampled_at + BOOT_S:
                reply = link.request(Message.TAKE_SAMPLES)
                received += reply
                is_drained = len(reply) < MAX_PAYLOAD_BYTES
                count = len(received) // hop.itemsize
                if count and (is_drained or count * model.hop > BLOCK_S * model.fs):
                    hops = np.frombuffer(received, hop, count)
                    samples = hops["samples"].ravel()
                    is_gap = samples["output"] == np.iinfo(np.int16).min
                    output = np.where(is_gap, NO_SAMPLE, ints(samples["output"]))
                    yield checker.block(samples["reading"], Output(output, hops["status"]))
                    received, sampled_at = received[hops.nbytes :], time.monotonic()
                time.sleep(BLOCK_S * is_drained)
            raise link.fault("the firmware does not call ecgtm_live_process")

    description = f"Sampled at {model.fs} Hz by {device_name(first)} on {first.link.port}"
    return LiveSource(description, model, connect, counts_per_mv)


def device_name(device: Device) -> str:
    greeting = device.link.greeting
    return f"the {'emulated ' * (greeting.get('emulated') == '1')}{greeting.get('board', 'board')}"


def printing_port(
    model: Model, options: Options, *, port: str, baud: int, fs: float | None, counts_per_mv: float
) -> LiveSource:
    """One number a line. Any other line, such as the `!` for leads off, is a lost sample."""
    model = at_rate(model, fs) if fs else model
    measured_hz = _lines_per_second(port, baud)
    if not fs and LOWEST_HZ <= round(measured_hz) <= HIGHEST_HZ:
        model = at_rate(model, round(measured_hz))
    elif not fs or not measured_hz:
        raise DeviceError(
            f"{port}: {measured_hz:.0f} lines a second arrive at {baud} baud, but {LOWEST_HZ} to "
            f"{HIGHEST_HZ} are needed: is --baud right?"
        )
    elif abs(measured_hz / fs - 1) > RATE_TOLERANCE:
        log.warning("ecgtm: --fs is %g, but %.0f lines a second arrive", fs, measured_hz)

    def connect() -> Blocks:
        checker = Checker(model, options, MICROVOLTS_PER_MV, wide=True)
        heard_at = time.monotonic()
        for lines in _read_lines(port, baud):
            if not lines and time.monotonic() < heard_at + SILENCE_S:
                continue
            texts = lines or [b""] * round((time.monotonic() - heard_at) * model.fs)
            heard_at = time.monotonic()
            readings = ints([_microvolts(text, counts_per_mv) for text in texts])
            block = checker.block(readings)
            if (readings == NO_SAMPLE).all():
                heard = f"prints {lines[-1].decode(errors='replace')!r}" if lines else "is silent"
                block = replace(block, fault=f"{port}: no numbers arrive: the port {heard}")
            yield block

    description = f"Numbers from {port} at {model.fs} Hz, with {counts_per_mv:g} taken as 1 mV"
    return LiveSource(description, model, connect, MICROVOLTS_PER_MV)


def _microvolts(line: bytes, counts_per_mv: float) -> int:
    try:
        microvolts = float(line) * MICROVOLTS_PER_MV / counts_per_mv
    except ValueError:
        return NO_SAMPLE
    return round(microvolts) if abs(microvolts) < -NO_SAMPLE - 1 else NO_SAMPLE


def _read_lines(port: str, baud: int) -> Generator[list[bytes], None, None]:
    """The whole lines of each BLOCK_S. The first line is dropped, since it may be cut."""
    rest, is_first = b"", True
    with ports.open_port(port, baud, read_timeout_s=BLOCK_S) as line, ports.port_faults(port):
        while True:
            *lines, rest = re.split(rb"[\r\n]", rest + line.read(1 << 16))
            rest = rest[:LONGEST_LINE_BYTES]
            yield [text[:LONGEST_LINE_BYTES] for text in lines[is_first:] if text.strip()]
            is_first = is_first and not lines


def _lines_per_second(port: str, baud: int) -> float:
    give_up_at = time.monotonic() + BOOT_S
    with closing(_read_lines(port, baud)) as batches:
        next(dropwhile(lambda lines: not lines and time.monotonic() < give_up_at, batches))
        start = time.monotonic()
        count = sum(len(next(batches)) for _ in range(math.ceil(MEASURING_S / BLOCK_S)))
        return count / (time.monotonic() - start)


def played_lead(
    channel: Channel,
    model: Model,
    options: Options,
    *,
    description: str,
    open_stream: Callable[[Options], AbstractContextManager[Stream]],
    speed: float,
) -> LiveSource:
    """A lead at `speed` times real time. After a fault of the engine it goes on where it was."""
    lead = Lead(channel, model.fs, repeat_beats=False)
    options = lead.scaled(options)
    unit, unit_size, unit_name = choose_paper_unit(channel.unit, lead.scaling.amplitude)
    counts_per_unit, delay = lead.counts_per_unit * unit, model.delay_samples
    tail = lead_out(lead.read(lead.length - CONTEXT_S * model.fs), delay, model.fs)
    step, position = round(min(max(speed, 1) * BLOCK_S, LONGEST_BLOCK_S) * model.fs), 0

    def connect() -> Blocks:
        nonlocal position
        checker = Checker(model, options, counts_per_unit, wide=False)
        with open_stream(options) as stream:
            due = time.monotonic()
            while position < lead.length + delay:
                stop, past_end = position + step, position - lead.length
                padding = tail[max(past_end, 0) : max(past_end + step, 0)]
                samples = np.concatenate([lead.read(position, stop), padding])
                output = None if isinstance(stream, Reference) else stream.process(samples)
                block, is_gap = checker.block(samples, output), lead.marked(position, stop)
                yield replace(block, raw=np.where(is_gap, np.nan, block.raw[: len(is_gap)]))
                position = stop
                # Nothing is shown during the first delay, so that part is not paced.
                due = max(due + step / model.fs / speed * (stop > delay), time.monotonic())
                time.sleep(max(due - time.monotonic(), 0))

    return LiveSource(
        description,
        model,
        connect,
        counts_per_unit,
        unit_size,
        unit_name,
        lead.notes,
        is_live=False,
    )
