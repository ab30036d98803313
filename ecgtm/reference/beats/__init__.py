"""The stages that find beats and label PVCs."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ecgtm.model.beats import Beats
from ecgtm.model.beats.features import FEATURES_PER_WORD, UPWARD
from ecgtm.model.quality.features import RHYTHM, UNUSABLE
from ecgtm.model.schema import Model, SignalPath
from ecgtm.reference.beats.pvc import WAIT_HOPS, BeatFeatures, pvc_lag_hops
from ecgtm.reference.beats.qrs import Detector, QrsFeatures, qrs_lag_hops
from ecgtm.reference.clauses import votes
from ecgtm.reference.denoiser.peaks import PeakFeatures
from ecgtm.reference.fixed import Ints, digest, ints, packed, unpacked
from ecgtm.reference.memory import Held, Memory
from ecgtm.reference.parts import Front, History, PartRows, PartStages

GAP_BEFORE_HOPS = 5  #: hops: before an R peak, in which a gap spoils the beat's shape
GAP_AFTER_HOPS = 9  #: hops: after an R peak, in which a gap spoils the beat's shape


class Stages(PartStages):
    def __init__(self, path: SignalPath, beats: Beats) -> None:
        self._path = path
        self._beats = beats
        self._qrs_features = QrsFeatures(path)
        self._detector = Detector(path)
        self._beat_features = BeatFeatures(path, extended=beats.extended)
        self._held_peak, self._held_beat = Held(), Held()
        self._lag = pvc_lag_hops(path)
        self._late_status, self._late_trace = Memory(self._lag), Memory(self._lag)
        self._late_detections = Memory(self._lag)
        self._qrs_count = beats.feature_counts().get("detector")
        self._hops = 0

    def process(self, front: Front, found: PeakFeatures, status: Mapping[str, Ints]) -> PartRows:
        path, hops = self._path, len(front.wave)
        candidates = self._qrs_features.process(front, found)
        evidence = votes(self._beats.detector, candidates.features)[:, 0]
        beats = self._detector.process(candidates, evidence)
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
        lead = class_votes[:, 1:].max(axis=1) - class_votes[:, 0]
        if self._beats.sure_votes:
            sure = measured.rows[lead >= self._beats.sure_votes]
            quality[sure] = np.minimum(quality[sure], RHYTHM)
        detected, (rows, places) = np.zeros(hops, dtype=np.int64), measured.detections.T
        detected[rows] = (self._hops + rows + self._lag) * path.hop - places
        beat, age, quality = self._late_status.delay(np.column_stack([beat, age, quality])).T
        self._hops += hops

        of_peak = np.column_stack([digest(candidates.features[:, : self._qrs_count]), evidence])
        words_of_features = packed(measured.features[:, : self._beats.traced_features(path)])
        of_beat = np.column_stack([words_of_features, class_votes])
        trace = [
            self._held_peak.process(candidates.rows, of_peak, hops),
            self._late_trace.delay(self._held_beat.process(measured.rows, of_beat, hops)),
        ]
        words = {"beat": beat, "beat_age": age, "beat_quality": quality}
        # For the parts that read this one. The age counts to the front hop's first sample.
        words["detected age"] = self._late_detections.delay(detected)
        of_features, words["class votes"] = np.hsplit(trace[1], [-class_votes.shape[1]])
        words["beat features"] = ints(unpacked(of_features))
        return PartRows(words, np.hstack(trace))

    @staticmethod
    def gap_memory_hops(model: Model) -> int:
        oldest_beat = model.path.front_hops + qrs_lag_hops(model.path) + WAIT_HOPS + 6
        return oldest_beat + GAP_BEFORE_HOPS if model.quality else 0

    @staticmethod
    def mark_gaps(model: Model, status: Mapping[str, Ints], gaps: NDArray[np.bool_]) -> None:
        """A beat is unusable if a gap may have cut its shape."""
        if not model.quality:
            return
        for row in np.flatnonzero(status["beat"]):
            hops = (status["beat_age"][row] + model.delay_samples - 1) // model.hop
            age = 1 + min(max(hops, GAP_AFTER_HOPS), gaps.shape[1] - 2 - GAP_BEFORE_HOPS)
            if gaps[row, age - GAP_AFTER_HOPS : age + GAP_BEFORE_HOPS + 1].any():
                status["beat_quality"][row] = UNUSABLE

    @staticmethod
    def waiting(model: Model, history: History) -> Ints:
        status = history.status
        labels = np.where(status["beat"] > 1, ord("V"), ord("N"))
        if model.quality:
            labels[status["beat_quality"] == UNUSABLE] = ord("Q")
        byte = UPWARD % FEATURES_PER_WORD
        is_upward = history.trace[f"beat features from {UPWARD - byte}"] >> 8 * byte & 0xFF
        entries = np.column_stack([history.ages + status["beat_age"], labels, is_upward])
        return ints(entries[status["beat"] > 0])
