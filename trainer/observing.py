"""Runs the fixed stages of the reference over a signal, to give the features of the device."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ecgtm.model.schema import SignalPath
from ecgtm.reference.beats.pvc import WAIT_HOPS
from ecgtm.reference.beats.qrs import qrs_lag_hops
from ecgtm.reference.denoiser.components import Splitter
from ecgtm.reference.denoiser.features import Meter
from ecgtm.reference.denoiser.peaks import PeakFeatures
from ecgtm.reference.fixed import ints
from ecgtm.reference.parts import Front, front_of
from ecgtm.reference.pipeline import HOPS_AT_ONCE
from ecgtm.signals.datasets import Floats
from ecgtm.signals.stress import to_counts

Rows = TypeVar("Rows", bound=tuple[Any, ...])


def observe(
    path: SignalPath, millivolts: Floats, stage: Callable[[Front, PeakFeatures], Rows]
) -> Rows:
    """All that `stage` gives, on past the end until the last beat has been decided.

    It gives a named tuple of arrays, the first of which counts hops.
    """
    samples = ints(to_counts(millivolts))
    tail = (
        path.delay_samples + (qrs_lag_hops(path) + WAIT_HOPS) * path.hop + -len(samples) % path.hop
    )
    hops = np.pad(samples, (0, tail), mode="reflect").reshape(-1, path.hop)
    start = int(samples[0])
    splitter, meter = Splitter(path, None, start), Meter(path, start, for_parts=True)
    blocks = []
    for first in range(0, len(hops), HOPS_AT_ONCE):
        block = hops[first : first + HOPS_AT_ONCE]
        components = splitter.process(block)
        measures = meter.process(components)
        assert measures.found
        given = stage(front_of(path, block, components, measures), measures.found)
        blocks.append((given[0] + first, *given[1:]))
    return type(given)(*map(np.concatenate, zip(*blocks, strict=True)))
