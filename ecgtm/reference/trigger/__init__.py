"""The stages that report each QRS at once."""

from collections.abc import Mapping

import numpy as np

from ecgtm.model.conversion import conversion_of
from ecgtm.model.schema import Model, SignalPath
from ecgtm.model.trigger import Trigger
from ecgtm.reference.clauses import votes
from ecgtm.reference.denoiser.peaks import PeakFeatures
from ecgtm.reference.fixed import Ints, digest
from ecgtm.reference.memory import Held
from ecgtm.reference.parts import Front, History, PartRows, PartStages
from ecgtm.reference.trigger.heart_rate import SILENT_HOPS, HeartRate
from ecgtm.reference.trigger.newest_peaks import NewestPeaks


class Stages(PartStages):
    def __init__(self, path: SignalPath, trigger: Trigger) -> None:
        self._pool = trigger.pool
        self._peaks, self._rate = NewestPeaks(path.hop), HeartRate(path.fs, path.hop)
        self._held = Held()

    def process(self, front: Front, found: PeakFeatures, status: Mapping[str, Ints]) -> PartRows:
        peaks = self._peaks.process(front.newest)
        tallies = votes(self._pool, peaks.features)
        reported = self._rate.process(peaks, tallies[:, 0] > 0, front.gaps)
        words = np.column_stack([digest(peaks.features), tallies])
        words = self._held.process(peaks.rows, words, len(front.newest))
        return PartRows(
            {"heart_rate_bpm": reported.heart_rate_bpm},
            np.column_stack([words, digest(reported.kept), reported.qrs_age]),
        )

    @staticmethod
    def waiting(model: Model, history: History) -> Ints:
        """A QRS waits for `SILENT_HOPS` at most."""
        reported, hop = history.trace["QRS age"][:-1], model.path.hop
        rows = np.flatnonzero(reported)
        ages = reported[rows] + (len(reported) - 1 - rows) * hop
        ages = ages[ages <= SILENT_HOPS * hop]
        if conversion := conversion_of(model):
            ages = conversion.given_samples(ages) + conversion.lag
        return ages[:, None] + model.hop - 1
