"""Counts what a comparison has exercised, from what the reference saw of the same input."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from ecgtm.host.hil.bounds import Seen
from ecgtm.host.hil.results import Exercised, Reach
from ecgtm.host.link.device import Device
from ecgtm.layout import status_columns, trace_layout
from ecgtm.model import Model
from ecgtm.model.part import Status
from ecgtm.reference import Reference
from ecgtm.reference.clauses import watching_votes
from ecgtm.reference.fixed import Ints
from ecgtm.reference.probe import probes
from ecgtm.reference.wide import WideReference
from ecgtm.stream import GATE_OPEN, MAINS_HZ, Output, Samples, Stream, Word

# Bounds the memory that a long record's features take.
BLOCK_HOPS = 1 << 12


def reference_for(device: Device) -> Stream:
    """A fresh, traced stream that must answer as the device does after its latest `restart`."""
    model, options, scale = device.model, device.options, device.counts_per_mv
    if not scale:
        return Reference(model, options, trace=True)
    keeps_spikes = "keeps_spikes" in device.link.greeting
    return WideReference(model, options, scale, trace=True, keeps_spikes=keeps_spikes)


class Exercise:
    """Runs the reference on each signal, and keeps count."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._probes = probes(model)
        self._in_signals = [Seen(probe.rules) for probe in self._probes]
        self._in_rows = [Seen(probe.rules) for probe in self._probes]
        self._outcomes: dict[str, Counter[str]] = defaultdict(Counter)

    def run_reference(self, device: Device, samples: Samples) -> Iterator[Output]:
        """Its traced answer to a whole signal, in blocks."""
        reference = reference_for(device)
        gate = trace_layout(self._model).index(Word("gate", "gate level"))
        step = BLOCK_HOPS * self._model.hop
        for first in range(0, len(samples), step):
            with watching_votes() as calls:
                output = reference.process(samples[first : first + step])
            assert output.trace is not None
            for probe, seen in zip(self._probes, self._in_signals, strict=True):
                if blocks := [features for pool, features in calls if pool is probe.pool]:
                    rows = np.vstack(blocks)
                    # A device evaluates the gain clauses and guards only while the gate is open.
                    is_gated = probe.pool is self._model.gains
                    seen.add(rows[output.trace[:, gate] > 0] if is_gated else rows)
            self._count_outcomes(status_columns(self._model, output.status))
            yield output

    def add_rows(self, pool: int, features: Ints) -> None:
        self._in_rows[pool].add(features)

    def result(self) -> Exercised:
        seen = zip(self._probes, self._in_signals, self._in_rows, strict=True)
        return Exercised(
            pools={probe.name: _reach(*both) for probe, *both in seen if probe.rules},
            outcomes={kind: dict(counts) for kind, counts in self._outcomes.items()},
        )

    def _count_outcomes(self, status: Status) -> None:
        gate = status["gate"]
        outcomes = {
            "gate": {"shut": gate == 0, "open": gate == GATE_OPEN},
            "mains": {f"{hz} Hz": status["mains_hz"] == hz for hz in MAINS_HZ},
        }
        for part in self._model.running_parts.values():
            outcomes |= part.outcomes(status)
        is_real = status["mains_hz"] > 0  # a stream's first row is all 0
        for kind, cases in outcomes.items():
            self._outcomes[kind].update({k: int(hops[is_real].sum()) for k, hops in cases.items()})


def _reach(in_signals: Seen, in_rows: Seen) -> Reach:
    return Reach(
        rules=len(in_rows.states),
        on_and_off=int((in_signals.states | in_rows.states).all(axis=1).sum()),
        on_and_off_in_signals=int(in_signals.states.all(axis=1).sum()),
        bounds=len(in_rows.sides),
        crossed=int((in_signals.sides | in_rows.sides).all(axis=1).sum()),
        crossed_in_signals=int(in_signals.sides.all(axis=1).sum()),
    )
