"""The stages that find beats and label PVCs."""

from collections.abc import Mapping

import numpy as np

from ecgtm.model.beats import Beats
from ecgtm.model.beats.features import FEATURES_PER_WORD, traced_features
from ecgtm.model.schema import SignalPath
from ecgtm.reference.beats.pvc import BeatFeatures, pvc_lag_hops
from ecgtm.reference.beats.qrs import Detector, QrsFeatures
from ecgtm.reference.clauses import votes
from ecgtm.reference.denoiser.peaks import PeakFeatures
from ecgtm.reference.fixed import Ints, digest, ints
from ecgtm.reference.memory import Held, Memory
from ecgtm.reference.parts import Front, PartRows


class Stages:
    def __init__(self, path: SignalPath, beats: Beats) -> None:
        self._path = path
        self._beats = beats
        self._qrs_features = QrsFeatures(path)
        self._detector = Detector(path)
        self._beat_features = BeatFeatures(path)
        self._held_peak, self._held_beat = Held(), Held()
        self._lag = pvc_lag_hops(path)
        self._late_status, self._late_trace = Memory(self._lag), Memory(self._lag)
        self._hops = 0

    def process(self, front: Front, found: PeakFeatures, status: Mapping[str, Ints]) -> PartRows:
        path, hops = self._path, len(front.wave)
        candidates = self._qrs_features.process(front, found)
        evidence = votes(self._beats.detector, candidates.features)[:, 0]
        beats = self._detector.process(candidates, evidence > 0)
        qualities = status.get("quality", np.zeros(hops, dtype=np.int64))
        measured = self._beat_features.process(front.wave, beats, qualities)
        class_votes = votes(self._beats.classifier, measured.features)

        beat, age, quality = np.zeros((3, hops), dtype=np.int64)
        output_starts = (
            self._hops + measured.rows + self._lag - path.lookahead_hops - 1
        ) * path.hop
        beat[measured.rows] = 1 + class_votes.argmax(axis=1)
        age[measured.rows] = output_starts - measured.places
        quality[measured.rows] = measured.qualities
        beat, age, quality = self._late_status.delay(np.column_stack([beat, age, quality])).T
        self._hops += hops

        of_peak = np.column_stack([digest(candidates.features), evidence])
        packed = _packed(measured.features[:, : traced_features(path)])
        of_beat = np.column_stack([packed, class_votes])
        trace = [
            self._held_peak.process(candidates.rows, of_peak, hops),
            self._late_trace.delay(self._held_beat.process(measured.rows, of_beat, hops)),
        ]
        return PartRows({"beat": beat, "beat_age": age, "beat_quality": quality}, np.hstack(trace))


def _packed(features: Ints) -> Ints:
    """int8 features, the first in each word's lowest byte."""
    padded = np.pad(features, [(0, 0), (0, -features.shape[1] % FEATURES_PER_WORD)])
    return ints(np.ascontiguousarray(padded, dtype=np.int8).view("<i4"))
