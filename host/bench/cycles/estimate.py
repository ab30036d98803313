"""Replays the bench's tuned run under the tracer, and sums its cycles."""

from contextlib import nullcontext

import numpy as np
from numpy.typing import NDArray

from ecgtm.errors import DeviceError
from ecgtm.host.bench.cycles import Cycles, Estimate
from ecgtm.host.bench.cycles.tracing import Core, ExecutedBlocks
from ecgtm.host.bench.image import Image
from ecgtm.host.bench.session import Run
from ecgtm.stream import Samples

# Several groups, and each parity of the lines that slide.
WATCHED_HOPS = 48


def estimate_cycles(image: Image, hops: Samples, warm_up_hops: int, counted: Run) -> Estimate:
    """`hops` has a row for each. The trace must be as long as the run that QEMU counted."""
    trace, entries = _replay(image, hops, warm_up_hops)
    first_hop, steady = trace.first_rows[1], trace.first_rows[1 + warm_up_hops]
    traced = trace.instructions[first_hop:].sum()
    if traced != counted.every.total:
        raise DeviceError(
            f"the trace has {traced} instructions, where the emulator counted {counted.every.total}"
        )
    samples = hops[warm_up_hops:].size
    by_hop = np.add.reduceat(trace.cycles, trace.first_rows[1:])
    names = [*image.stages, "buffering"]
    by_stage = np.bincount(_stages(trace, entries)[steady:], trace.cycles[steady:, 1], len(names))
    return Estimate(
        per_sample=Cycles(*(by_hop[warm_up_hops:].sum(axis=0) / samples).tolist()),
        per_sample_by_stage=dict(zip(names, (by_stage / samples).tolist(), strict=True)),
        worst_block=Cycles(*by_hop.max(axis=0).tolist()),
    )


def _replay(image: Image, hops: Samples, warm_up_hops: int) -> tuple[ExecutedBlocks, list[int]]:
    """The trace, and where each stage begins. The names are those of firmware/bench/main.c."""
    core = Core(image.elf)
    signal = core.addresses["signal"]
    core.call("ecgtm_init", core.addresses["state"], signal)  # zeros: the gate is forced open
    core.write(signal, hops.astype("<i2").tobytes())
    numbers = np.split(np.arange(len(hops)), [warm_up_hops, warm_up_hops + WATCHED_HOPS])
    for stretch, is_watched in zip(numbers, (False, True, False), strict=True):
        with core.watching_memory() if is_watched else nullcontext():
            for hop in stretch.tolist():
                core.call("hop_tuned", signal + hop * hops[0].nbytes)
    return core.trace(), [core.addresses[f"ecgtm_{stage}"] for stage in image.stages]


def _stages(trace: ExecutedBlocks, entries: list[int]) -> NDArray[np.int64]:
    """Each block's stage, which lasts from its entry to its return. Between them, one more."""
    calls = np.flatnonzero(np.isin(trace.starts, entries))
    marks = np.full(len(trace.starts), -1)
    marks[np.isin(trace.starts, trace.ends[calls - 1])] = len(entries)
    marks[trace.first_rows] = len(entries)
    marks[calls] = [entries.index(start) for start in trace.starts[calls].tolist()]
    latest_mark = np.maximum.accumulate(np.where(marks >= 0, np.arange(len(marks)), 0))
    return marks[latest_mark]
