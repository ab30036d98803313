"""The stages that compare the signal with earlier beats: the tracker, then the beat template."""

from typing import NamedTuple, Protocol

import numpy as np

from ecgtm.model.schema import SignalPath
from ecgtm.model.versions import versioned
from ecgtm.reference.denoiser.beat_template import BeatTemplates
from ecgtm.reference.denoiser.components import Components
from ecgtm.reference.denoiser.peaks import PeakFeatures
from ecgtm.reference.denoiser.tracker import Tracker
from ecgtm.reference.fixed import Ints


class EarlierBeatMeasures(NamedTuple):
    """A row per hop. The measures are those of `earlier_beat_measures`."""

    slow: Ints
    fast: Ints
    tracked: Ints
    found: PeakFeatures | None


class EarlierBeats(Protocol):
    def process(self, components: Components, levels: Ints, of_qrs: Ints) -> EarlierBeatMeasures:
        """Take the front's levels, and the QRS bands' peak, floor and reference in the window."""
        ...


@versioned
def earlier_beats(path: SignalPath, for_parts: bool) -> EarlierBeats:
    return _TrackedTemplate(path, for_parts)


class _TrackedTemplate:
    def __init__(self, path: SignalPath, for_parts: bool) -> None:
        self._tracker, self._template = Tracker(path, for_parts), BeatTemplates(path)

    def process(self, components: Components, levels: Ints, of_qrs: Ints) -> EarlierBeatMeasures:
        peak, floor, reference = of_qrs
        track, found = self._tracker.process(components.fast, levels, peak, floor)
        slow, fast = self._template.process(components, track, reference)
        kept = track.slot, track.place, track.usual_mismatch, track.pace, track.since, track.counts
        return EarlierBeatMeasures(slow, fast, np.column_stack(kept), found)
