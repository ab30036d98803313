"""Runs the fixed stages of the reference over a signal, to give the features of the device."""

from collections.abc import Iterator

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


def observe(path: SignalPath, millivolts: Floats) -> Iterator[tuple[Front, PeakFeatures]]:
    """Blocks of hops, which go on past the end until its last beat has been decided."""
    samples = ints(to_counts(millivolts))
    tail = (
        path.delay_samples + (qrs_lag_hops(path) + WAIT_HOPS) * path.hop + -len(samples) % path.hop
    )
    hops = np.pad(samples, (0, tail), mode="reflect").reshape(-1, path.hop)
    start = int(samples[0])
    splitter, meter = Splitter(path, None, start), Meter(path, start, for_parts=True)
    for first in range(0, len(hops), HOPS_AT_ONCE):
        block = hops[first : first + HOPS_AT_ONCE]
        components = splitter.process(block)
        measures = meter.process(components)
        assert measures.found
        yield front_of(path, block, components, measures), measures.found
