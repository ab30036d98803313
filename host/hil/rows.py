"""Hands a device rows of features that cross every bound of every rule, and compares the votes."""

from collections.abc import Iterator

import numpy as np

from ecgtm.host.hil.bounds import crossing_rows
from ecgtm.host.hil.results import RecordResult
from ecgtm.host.link.device import Device
from ecgtm.reference.fixed import Ints
from ecgtm.reference.probe import GUARDS, Probe, probes
from ecgtm.stream import Word


def compare_rows(device: Device) -> Iterator[tuple[RecordResult, Ints]]:
    """For each pool, the result, where a "sample" is a row, and the features that were tried."""
    for number, probe in enumerate(probes(device.model)):
        values = rows_for(probe)
        features = probe.features(values)
        found = device.probe(number, values, len(probe.results))
        name, columns = f"rows for the {probe.name}", [Word(probe.name, r) for r in probe.results]
        yield RecordResult.of_rows(name, columns, found, probe.answer(features)), features


def rows_for(probe: Probe) -> Ints:
    """[row, place]. Votes add up, but one guard that holds may hide another."""
    rows = crossing_rows(probe.rules, probe.terms, alone=probe.name == GUARDS)
    values = np.zeros((len(rows), probe.values), dtype=np.int64)
    for dense, row in zip(values, rows, strict=True):
        dense[list(row)] = list(row.values())
    return values
