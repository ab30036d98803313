"""The stages that grade the signal."""

from collections.abc import Mapping

import numpy as np

from ecgtm.model.quality import Quality
from ecgtm.model.schema import SignalPath
from ecgtm.reference.denoiser.peaks import PeakFeatures
from ecgtm.reference.fixed import Ints, digest
from ecgtm.reference.memory import Held
from ecgtm.reference.parts import Front, PartRows
from ecgtm.reference.quality.grades import Grades, QualityFeatures, quality_of


class Stages:
    def __init__(self, path: SignalPath, quality: Quality) -> None:
        self._features = QualityFeatures(path, quality.features)
        self._grades = Grades(quality)
        self._held = Held()

    def process(self, front: Front, found: PeakFeatures, status: Mapping[str, Ints]) -> PartRows:
        groups = self._features.process(front, found)
        words = np.column_stack([digest(groups.features), self._grades.process(groups)])
        words = self._held.process(groups.rows, words, len(front.wave))
        return PartRows({"quality": quality_of(words[:, 1:])}, words)
