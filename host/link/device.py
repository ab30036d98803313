"""The denoiser on a device, as a stream like the reference."""

import struct
from collections.abc import Iterator
from contextlib import AbstractContextManager
from itertools import combinations
from typing import Any

import numpy as np

from ecgtm.codegen.rates import HIGHEST_HZ, LOWEST_HZ, at_rate
from ecgtm.firmware.protocol import BAUD, MAX_PAYLOAD_BYTES, Message, Trace
from ecgtm.host.link.requests import Link
from ecgtm.layout import status_layout, trace_layout
from ecgtm.model import Model
from ecgtm.reference.fixed import Ints, ints
from ecgtm.reference.front_end import MICROVOLTS_PER_MV
from ecgtm.sentences.denoiser import listed
from ecgtm.stream import Options, Output, Samples

# Short frames get through a noisy cable; this length still spends only 5 % on the header.
REQUEST_BYTES = 256
_SAMPLE = np.dtype("<i2")
_READING = np.dtype("<i4")
_CHANGE = struct.Struct("<Bh")  # a place among the values of a probe, and its new value


class Device(AbstractContextManager["Device"]):
    """A `Stream` through the firmware at `port`, which must hold `model`. Use it in a `with`.

    With `any_parts`, the export may have left out some parts. `self.model` is then the model
    without them, and the rows are that model's. With `any_rate`, the same goes for `export --fs`.
    """

    def __init__(
        self,
        model: Model,
        options: Options | None = None,
        *,
        port: str | None = None,
        trace: bool = False,
        baud: int = BAUD,
        any_parts: bool = False,
        any_rate: bool = False,
    ) -> None:
        self.options = options or Options()
        self._trace = Trace.FULL if trace else Trace.NONE
        self._samples_into_hop = 0
        self.counts_per_mv: int | None = None
        self.link = Link(port, baud=baud)
        try:
            self.model = _held_model(self.link, model, any_parts, any_rate)
            self._status_words = len(status_layout(self.model))
            trace_words = len(trace_layout(self.model))
            # A library of another version may give the same output, and trace other values.
            self.has_trace = self.link.greeting.get("trace_words") == str(trace_words)
            has_status = self.link.greeting.get("status_words") == str(self._status_words)
            if not has_status or (trace and not self.has_trace):
                cause = "another version of ecgtm exported the device's library"
                raise self.link.fault(f"{cause}: export and upload again")
            self._trace_words = {Trace.NONE: 0, Trace.CRC: 1, Trace.FULL: trace_words}
            self.link.begin(Message.START, self._settings())
        except BaseException:
            self.close()
            raise

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.link.close()

    def restart(self, options: Options | None = None, counts_per_mv: int | None = None) -> None:
        """Forget the signal so far, to begin another; with `options`, under those from now on.

        With `counts_per_mv`, that signal goes through `ecgtm_process32`.
        """
        self.counts_per_mv = counts_per_mv
        self.options = options or self.options
        self.link.request(Message.START, self._settings())
        self._samples_into_hop = 0

    def process(self, block: Samples) -> Output:
        """Take new samples; give as many cleaned ones, `model.delay_samples` late."""
        return self.process_tracing(block, self._trace)

    def process_tracing(self, block: Samples, trace: Trace) -> Output:
        """`process`, with this much trace. With Trace.CRC a row is one word: the row's CRC-32."""
        traced = ("trace", "<i4", (self._trace_words[trace],))
        row = np.dtype([("status", "<i2", (self._status_words,)), traced])
        message = Message.PROCESS32 if self.counts_per_mv else Message.PROCESS
        kind: np.dtype[Any] = _READING if self.counts_per_mv else _SAMPLE
        hop = self.model.hop
        hops_per_reply = MAX_PAYLOAD_BYTES // (row.itemsize + hop * kind.itemsize)
        step = min(REQUEST_BYTES // kind.itemsize, hops_per_reply * hop)
        samples, rows = bytearray(), bytearray()
        for first in range(0, len(block), step):
            piece = block[first : first + step].astype(kind, casting="safe").tobytes()
            count = self._samples_into_hop + len(piece) // kind.itemsize
            hops, self._samples_into_hop = divmod(count, hop)
            rows_end = hops * row.itemsize
            reply = self._request(message, bytes([trace]) + piece, rows_end + len(piece))
            rows += reply[:rows_end]
            samples += reply[rows_end:]
        table = np.frombuffer(rows, row)
        return Output(
            np.frombuffer(samples, kind).astype(kind.type),
            table["status"].astype(np.int16),
            None if trace == Trace.NONE else table["trace"].astype(np.int32),
        )

    def probe(self, pool: int, values: Ints, results: int) -> Ints:
        """From [row, place] to [row, result], as `ecgtm.reference.probe` says. Ends the signal."""
        self.restart()
        reply = b""
        for payload, rows in _probe_requests(pool, values, results * _SAMPLE.itemsize):
            reply += self._request(Message.PROBE, payload, rows * results * _SAMPLE.itemsize)
        self.restart()
        return ints(np.frombuffer(reply, _SAMPLE)).reshape(-1, results)

    def _request(self, message: Message, payload: bytes, reply_bytes: int) -> bytes:
        reply = self.link.request(message, payload)
        if len(reply) != reply_bytes:
            cause = f"the device answered {len(reply)} bytes where {reply_bytes} were due"
            raise self.link.fault(f"{cause}: its firmware does not fit the model")
        return reply

    def _settings(self) -> bytes:
        # What is left out has the library's own default, which is then compared too.
        is_given = self.counts_per_mv not in (None, MICROVOLTS_PER_MV)
        scale = struct.pack("<I", self.counts_per_mv) if is_given else b""
        quality, of_16_bits = self.model.quality, self.options.counts_per_mv
        if of_16_bits and not self.counts_per_mv and quality and quality.good_limits:
            scale = struct.pack("<I", int(of_16_bits))
        is_set = self.model.arrhythmia and self.options.limits != Options().limits
        limits = struct.pack("<3H", *self.options.limits) if is_set else b""
        return bytes([self.options.gate, self.options.mains_hz or 0]) + scale + limits


def _probe_requests(pool: int, values: Ints, reply_bytes: int) -> Iterator[tuple[bytes, int]]:
    """Each request and its number of rows. A row is sent as its changes from the one before."""

    def changes(row: Ints, before: Ints | int) -> bytes:
        places = np.flatnonzero(row != before)
        return bytes([len(places)]) + b"".join(_CHANGE.pack(at, row[at]) for at in places)

    first = 0
    while first < len(values):
        payload, end = bytes([pool]) + changes(values[first], 0), first + 1
        while end < min(len(values), first + MAX_PAYLOAD_BYTES // reply_bytes):
            longer = payload + changes(values[end], values[end - 1])
            if len(longer) > REQUEST_BYTES:
                break
            payload, end = longer, end + 1
        yield payload, end - first
        first = end


def _held_model(link: Link, model: Model, any_parts: bool, any_rate: bool) -> Model:
    # Firmware of ecgtm 0.1.0 states no rate, and has the model's.
    rates = {str(fs): fs for fs in range(LOWEST_HZ, HIGHEST_HZ + 1)}
    whole, parts = at_rate(model, rates.get(link.greeting.get("fs", ""), model.fs)), model.parts
    choices = (chosen for size in range(len(parts)) for chosen in combinations(parts, size))
    smaller = {fewer.hash: fewer for fewer in map(whole.with_parts, choices)}
    held = smaller.get(link.greeting.get("model", ""), whole)
    link.expect(application="denoiser", model_hash=held.hash)
    if held is not whole and not any_parts:
        missing = listed([part for part in parts if part not in held.parts])
        cause = f"without {missing}: export all of it"
    elif held.fs != model.fs and not any_rate:
        cause = f"for {held.fs} Hz: export it without --fs"
    else:
        return held
    raise link.fault(f"the device holds this model {cause}, and upload again")
