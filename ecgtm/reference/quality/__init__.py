"""The stages that grade the signal."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ecgtm.model.quality import Quality
from ecgtm.model.quality.features import RHYTHM, UNUSABLE
from ecgtm.model.schema import Model, SignalPath
from ecgtm.reference.denoiser.peaks import PeakFeatures
from ecgtm.reference.fixed import Ints, digest
from ecgtm.reference.memory import Held
from ecgtm.reference.parts import Front, PartRows, PartStages
from ecgtm.reference.quality.good_limits import Limits
from ecgtm.reference.quality.grades import Grades, QualityFeatures, quality_of
from ecgtm.stream import Options


class Stages(PartStages):
    def __init__(self, path: SignalPath, quality: Quality) -> None:
        self._features = QualityFeatures(path, quality.features, extended=quality.extended)
        self._grades = Grades(quality)
        self._held, self._held_features = Held(), Held()
        self._path, self._quality = path, quality
        self.configure(Options())

    def configure(self, options: Options) -> None:
        limits, scale = self._quality.good_limits, options.counts_per_mv
        self._limits = limits and Limits(self._path, limits, scale)

    def process(self, front: Front, found: PeakFeatures, status: Mapping[str, Ints]) -> PartRows:
        groups = self._features.process(front, found)
        words = np.column_stack([digest(groups.features), self._grades.process(groups)])
        words = self._held.process(groups.rows, words, len(front.wave))
        # The last two are for the parts that read this one.
        features = self._held_features.process(groups.rows, groups.features, len(front.wave))
        shared = {"quality tallies": words[:, 1:], "quality features": features}
        grades = quality_of(words[:, 1:])
        if self._limits:
            removed, is_passed = self._limits.process(front)
            grades, words = (
                np.maximum(grades, RHYTHM * is_passed),
                np.column_stack([words, removed]),
            )
        return PartRows({"quality": grades, **shared}, words)

    @staticmethod
    def mark_gaps(model: Model, status: Mapping[str, Ints], gaps: NDArray[np.bool_]) -> None:
        status["quality"][gaps[:, model.delay_samples // model.hop]] = UNUSABLE
