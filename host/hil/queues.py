"""Compares what each part's `ecgtm_next_...` gives with what the reference says is waiting."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ecgtm.firmware.protocol import Message
from ecgtm.host.hil.results import Difference, Mismatch
from ecgtm.host.link.device import Device
from ecgtm.host.link.requests import UnknownMessage
from ecgtm.layout import status_columns, trace_layout
from ecgtm.model import Model
from ecgtm.model.schema import QUEUES
from ecgtm.reference.fixed import Ints, ints
from ecgtm.reference.parts import History, stages_of
from ecgtm.stream import Output


def drain(device: Device) -> dict[str, Ints]:
    """[entry, field] of each queue, by its part. Older firmware does not show them all."""
    taken = {}
    for name in filter(QUEUES.__contains__, device.model.parts):
        entry = np.dtype(list(QUEUES[name].fields.items()))
        with suppress(UnknownMessage):
            reply = device.link.request(Message.TAKE_BEATS + QUEUES[name].number)
            entries = np.frombuffer(reply, entry, len(reply) // entry.itemsize)
            taken[name] = ints(entries.tolist()).reshape(-1, len(QUEUES[name].fields))
    return taken


def unshown_queues(device: Device) -> list[str]:
    """A note on each queue that cannot be compared. It empties the others."""
    hidden = set(device.model.parts) - set(drain(device))
    return [
        f"This firmware does not show what {queue.function} gives, only the words behind it."
        for name, queue in QUEUES.items()
        if name in hidden
    ]


def mismatches(model: Model, taken: dict[str, Ints], expected: Output) -> Iterator[Mismatch]:
    """The first of each queue that was drained one sample before the end of `expected`.

    That holds whole hops, and a trace of at least the last columns, which are the parts'.
    """
    assert expected.trace is not None
    now, status = len(expected.samples) - 1, status_columns(model, expected.status)
    ages = now + model.delay_samples - model.hop * np.arange(len(expected.status))
    columns = dict(zip(trace_layout(model)[::-1], expected.trace.T[::-1], strict=False))
    for name, found in taken.items():
        queue, words = QUEUES[name], model.running_parts[name].trace_words(model.path)
        history = History(status, {word.name: ints(columns[word]) for word in words}, ages)
        waiting = stages_of(model)[name].waiting(model, history)[-queue.kept :]
        pairs = [(f"the count of waiting {queue.entries}", len(found), len(waiting))]
        names = [f"a waiting {queue.entry}'s {field}" for field in queue.fields]
        for entry, wanted in zip(found.tolist(), waiting.tolist(), strict=False):
            pairs += zip(names, entry, wanted, strict=True)
        for what, device, reference in [pair for pair in pairs if pair[1] != pair[2]][:1]:
            first = Difference(now, what, device, reference)
            yield Mismatch(first=first, stage=f"{queue.entry} queue")
