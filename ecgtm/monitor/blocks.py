"""What a source gives: blocks of one signal, each run through the reference beside its engine."""

import time
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgtm.errors import DeviceError
from ecgtm.layout import status_columns
from ecgtm.model import Model
from ecgtm.recordings.recording import Floats
from ecgtm.reference import Reference
from ecgtm.reference.clauses import Calls, watching_votes
from ecgtm.reference.fixed import ints
from ecgtm.reference.front_end import MICROVOLTS_PER_MV, NO_SAMPLE
from ecgtm.reference.wide import WideReference
from ecgtm.stream import Options, Output

RETRY_S = 0.5


@dataclass(frozen=True)
class Block:
    """`raw` and `cleaned` are in the source's unit, with NaN in gaps. `cleaned` has the delay."""

    raw: Floats
    cleaned: Floats
    status: dict[str, NDArray[np.int64]] = field(default_factory=dict)  # by word, then hop
    samples_after_status: int = 0  # those of a hop that is not yet complete
    votes: Calls = field(default_factory=list)
    compared: int = 0
    mismatches: int = 0  # samples and status rows
    fault: str = ""


Blocks = Generator[Block, None, None]


@dataclass(frozen=True)
class LiveSource:
    """`connect` gives blocks until the signal ends, or raises DeviceError and can be called again.

    One unit is drawn like a millivolt. It is `unit_size` of `unit_name`.
    """

    description: str
    model: Model
    connect: Callable[[], Blocks]
    counts_per_unit: float
    unit_size: float = 1
    unit_name: str = "mV"
    notes: Sequence[str] = ()  # on a played lead
    is_live: bool = True

    def blocks(self) -> Blocks:
        """Reconnects after each fault. A live signal has a gap for the time that this takes."""
        covered_until = time.monotonic()

        def gap(fault: str) -> Block:
            nonlocal covered_until
            count = round(max(time.monotonic() - covered_until, 0) * self.model.fs) * self.is_live
            covered_until += count / self.model.fs
            return Block(np.full(count, np.nan), np.full(count, np.nan), fault=fault)

        fault = ""
        while True:
            try:
                for block in self.connect():
                    if fault:
                        covered_until += len(block.raw) / self.model.fs
                        yield gap(fault)
                    covered_until, fault = time.monotonic(), ""
                    yield block
                return
            except DeviceError as error:
                fault = str(error)
                yield gap(fault)
                time.sleep(RETRY_S)


class Checker:
    """The reference for one stream from its first sample on. It also tells which clauses fire.

    A `wide` stream is that of `ecgtm_process32`: its input is in counts, its output in microvolts.
    """

    def __init__(self, model: Model, options: Options, counts_per_unit: float, wide: bool) -> None:
        self._model, self._input_scale = model, counts_per_unit
        self._output_scale = MICROVOLTS_PER_MV if wide else counts_per_unit
        self._reference = (
            WideReference(model, options, int(counts_per_unit))
            if wide
            else Reference(model, options)
        )
        self._count = 0

    def block(self, readings: NDArray[Any], output: Output | None = None) -> Block:
        """Shows and compares an engine's `output`, or shows the reference's if there is none."""
        with watching_votes() as votes:
            expected = self._reference.process(readings)
        shown = output or expected
        mismatches = np.sum(shown.samples != expected.samples)
        mismatches += np.sum((shown.status != expected.status).any(axis=1))
        cleaned = _scaled(shown.samples, self._output_scale)
        cleaned[: max(self._model.delay_samples - self._count, 0)] = np.nan
        self._count += len(readings)
        return Block(
            raw=_scaled(readings, self._input_scale),
            cleaned=cleaned,
            status=status_columns(self._model, shown.status) if len(shown.status) else {},
            samples_after_status=self._count % self._model.hop,
            votes=votes,
            compared=len(readings) if output else 0,
            mismatches=int(mismatches),
        )


def _scaled(counts: NDArray[Any], counts_per_unit: float) -> Floats:
    return np.where(ints(counts) == NO_SAMPLE, np.nan, counts / counts_per_unit)
