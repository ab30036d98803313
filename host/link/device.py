"""The denoiser on a device, as a stream like the reference."""

import struct
from collections.abc import Iterator
from contextlib import AbstractContextManager
from itertools import combinations
from typing import Any

import numpy as np

from ecgtm.codegen.rates import HIGHEST_HZ, LOWEST_HZ, at_rate
from ecgtm.errors import DeviceError
from ecgtm.firmware.protocol import BAUD, MAX_PAYLOAD_BYTES, Message, Trace
from ecgtm.host.link.requests import Link
from ecgtm.layout import status_layout, trace_layout
from ecgtm.model import Model
from ecgtm.reference.fixed import Ints, ints
from ecgtm.reference.front_end import MICROVOLTS_PER_MV
from ecgtm.sentences.denoiser import listed
from ecgtm.stream import Options, Output, Samples

APPLICATION = "denoiser"
# Short frames get through a noisy cable; this length still spends only 5 % on the header.
REQUEST_SAMPLES = 128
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
            self.model = _held_model(self.link, _at_its_rate(self.link, model), any_parts)
            if self.model.fs != model.fs and not any_rate:
                raise DeviceError(
                    f"{self.link.port}: the device holds this model for {self.model.fs} Hz: "
                    "export it without --fs, and upload again"
                )
            self._status_words = len(status_layout(self.model))
            trace_words = len(trace_layout(self.model))
            # A library of another version may give the same output, and trace other values.
            self.has_trace = self.link.greeting.get("trace_words") == str(trace_words)
            has_status = self.link.greeting.get("status_words") == str(self._status_words)
            if not has_status or (trace and not self.has_trace):
                raise DeviceError(
                    f"{self.link.port}: another version of ecgtm exported the device's library: "
                    "export and upload again"
                )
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
        row = np.dtype(
            [
                ("status", "<i2", (self._status_words,)),
                ("trace", "<i4", (self._trace_words[trace],)),
            ]
        )
        message = Message.PROCESS32 if self.counts_per_mv else Message.PROCESS
        kind: np.dtype[Any] = _READING if self.counts_per_mv else _SAMPLE
        step = self._samples_per_request(row.itemsize, kind.itemsize)
        samples, rows = bytearray(), bytearray()
        for first in range(0, len(block), step):
            piece = block[first : first + step].astype(kind, casting="safe").tobytes()
            hops, self._samples_into_hop = divmod(
                self._samples_into_hop + len(piece) // kind.itemsize, self.model.hop
            )
            reply = self.link.request(message, bytes([trace]) + piece)
            rows_end = hops * row.itemsize
            if len(reply) != rows_end + len(piece):
                raise DeviceError(
                    f"{self.link.port}: the device answered {len(reply)} bytes where "
                    f"{rows_end + len(piece)} were due: its firmware does not fit the model"
                )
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
            answer = self.link.request(Message.PROBE, payload)
            if len(answer) != rows * results * _SAMPLE.itemsize:
                raise DeviceError(f"{self.link.port}: its firmware does not fit the model")
            reply += answer
        self.restart()
        return ints(np.frombuffer(reply, _SAMPLE)).reshape(-1, results)

    def _samples_per_request(self, row_bytes: int, sample_bytes: int) -> int:
        hop = self.model.hop
        hops_per_reply = MAX_PAYLOAD_BYTES // (row_bytes + hop * sample_bytes)
        return min(REQUEST_SAMPLES * _SAMPLE.itemsize // sample_bytes, hops_per_reply * hop)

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
            if len(longer) > REQUEST_SAMPLES * _SAMPLE.itemsize:
                break
            payload, end = longer, end + 1
        yield payload, end - first
        first = end


def _at_its_rate(link: Link, model: Model) -> Model:
    """Firmware of ecgtm 0.1.0 states no rate, and has the model's."""
    rates = {str(fs): fs for fs in range(LOWEST_HZ, HIGHEST_HZ + 1)}
    return at_rate(model, rates.get(link.greeting.get("fs", ""), model.fs))


def _held_model(link: Link, model: Model, any_parts: bool) -> Model:
    parts = model.parts
    choices = (chosen for size in range(len(parts)) for chosen in combinations(parts, size))
    smaller = {fewer.hash: fewer for fewer in map(model.with_parts, choices)}
    held = smaller.get(link.greeting.get("model", ""), model)
    link.expect(application=APPLICATION, model_hash=held.hash)
    if held is not model and not any_parts:
        missing = listed([part for part in parts if part not in held.parts])
        raise DeviceError(
            f"{link.port}: the device holds this model without {missing}: "
            "export all of it, and upload again"
        )
    return held
