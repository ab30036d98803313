"""The WFDB annotations that lie beside a user's recordings, as NAME.atr."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecgtm.beats import FoundBeats, find_beats
from ecgtm.cleaning.lead import Lead
from ecgtm.errors import InputError
from ecgtm.model import Model
from ecgtm.recordings import Channel
from ecgtm.signals.beat_scores import LEARNING_S, Score, score
from ecgtm.signals.datasets import Floats, read_annotations, without_drift
from ecgtm.signals.labelled import Labelled, rhythm_spans, with_labels
from ecgtm.trainer.adaptation.recordings import Excerpts, OwnFiles, scale_to_mv


class AnnotatedLead(NamedTuple):
    """`labels` holds no samples: they stay in the file, however long it is."""

    path: Path
    lead: Channel
    labels: Labelled
    rhythms: list[tuple[int, int, str]]

    @property
    def from_s(self) -> int:
        """EC57 does not score a learning period, which a short record cannot spare."""
        return LEARNING_S * (self.lead.length >= 2 * LEARNING_S * self.lead.fs)

    def found_by(self, model: Model) -> FoundBeats:
        return find_beats(Lead(self.lead, model.fs), model)

    def beat_score(self, model: Model) -> Score:
        found = self.found_by(model)
        return score(self.labels, found.samples, found.labels == "V", from_s=self.from_s)

    def leads(self, survey: Excerpts) -> Iterator[tuple[int, Floats]]:
        """Each excerpt's first sample, and its values in millivolts with any gap bridged."""
        for first, values in survey.excerpts.items():
            if len(np.unique(values[known := np.isfinite(values)])) > 1:
                lead = np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])
                scale, _ = scale_to_mv(without_drift(lead, survey.fs), survey.unit)
                yield first, scale * (lead - lead.mean())

    def excerpts(self, survey: Excerpts) -> Iterator[Labelled]:
        """Those that have labelled beats."""
        for first, lead in self.leads(survey):
            if len((labels := self.labels.cut(first, first + len(lead))).beats):
                yield replace(labels, leads=lead[None])


def annotated(files: OwnFiles, paths: Sequence[Path]) -> Iterator[AnnotatedLead]:
    paths = [path for path in paths if path.with_suffix(".atr").exists()]
    for name, recording in files.opened(paths):
        lead, labels = recording.leads[0], read_annotations(recording.path.with_suffix(""))
        # Annotations may count frames, or finer ticks, and then state that rate.
        if labels.fs and not files.fs and not 0.9 < lead.fs / labels.fs < 1.1:
            labels.sample = np.rint(labels.sample * lead.fs / labels.fs).astype(np.int64)
        if not len(labels.sample) or labels.sample.min() >= lead.length:
            raise InputError(f"{recording.path}: its .atr file has no annotation within the signal")
        beats = with_labels(name, round(lead.fs), np.empty((0, lead.length)), labels)
        yield AnnotatedLead(recording.path, lead, beats, rhythm_spans(labels, lead.length))
