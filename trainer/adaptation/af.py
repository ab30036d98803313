"""Tunes the decision on AF to the rhythm annotations of a user's recordings."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np
from msgspec.structs import replace

from ecgtm.model.arrhythmia import Arrhythmia
from ecgtm.model.schema import Model
from ecgtm.reference.clauses import votes
from ecgtm.reference.fixed import Ints, ints
from ecgtm.signals import rhythm_data
from ecgtm.signals.datasets import MITDB_FS, at_360
from ecgtm.trainer.adaptation.annotations import AnnotatedLead
from ecgtm.trainer.adaptation.comparison import Figure
from ecgtm.trainer.adaptation.recordings import Excerpts
from ecgtm.trainer.adaptation.reweighting import reweighted
from ecgtm.trainer.arrhythmia.examples import ReadParts, Rows, examples_of
from ecgtm.trainer.arrhythmia.recordings import RhythmRecording, with_af
from ecgtm.trainer.quality.labels import UNKNOWN
from ecgtm.trainer.workspace import Workspace

PUBLIC_STRIPS = 400
# What the public strips may lose, in points of sensitivity and specificity.
SENSITIVITY_LOSS, SPECIFICITY_LOSS = 3.0, 1.0


def own_recordings(record: AnnotatedLead, survey: Excerpts) -> Iterator[RhythmRecording]:
    """Flutter, and the time before the first rhythm annotation, teach nothing."""
    for first, lead in record.leads(survey):
        lead = at_360(lead, survey.fs)
        samples = first + np.arange(len(lead)) * survey.fs / MITDB_FS
        is_af = np.full(len(lead), UNKNOWN)
        for start, end, name in record.rhythms:
            if name != rhythm_data.FLUTTER:
                is_af[slice(*np.searchsorted(samples, (start, end)))] = name == rhythm_data.AF
        yield with_af(survey.name, lead, is_af)


def public_recordings(workspace: Workspace) -> Iterator[RhythmRecording]:
    for name, lead, label in islice(rhythm_data.training_strips(workspace.data), PUBLIC_STRIPS):
        yield with_af(name, lead, label == "A")


def af_examples(
    model: Model, recordings: Iterable[RhythmRecording], workspace: Workspace
) -> list[Rows]:
    assert model.beats
    assert model.quality
    calls = [(ReadParts(model.path, model.beats, model.quality), each) for each in recordings]
    return [each.pools["af"] for each in workspace.map(examples_of, calls, "AF")]


def tuned_af(start: Arrhythmia, own: Sequence[Rows], public: Sequence[Rows]) -> Arrhythmia:
    return replace(start, af=reweighted(start.af, own, public))


def af_figures(part: Arrhythmia, held: Sequence[Rows], public: Sequence[Rows]) -> list[Figure]:
    """Of the votes at single beats, before their hysteresis."""
    (_, false), (missed, _) = _confusion(part, held).tolist()
    counts = _confusion(part, public)
    specificity, sensitivity = 100 * np.diag(counts) / np.maximum(counts.sum(axis=1), 1)
    return [
        Figure("held-back beats with a wrong vote on AF", missed + false, slack=-1, sign=-1),
        Figure("public strips, AF Se, %", sensitivity, SENSITIVITY_LOSS),
        Figure("public strips, AF specificity, %", specificity, SPECIFICITY_LOSS),
    ]


def _confusion(part: Arrhythmia, examples: Sequence[Rows]) -> Ints:
    """[is AF, is said to be]"""
    counts = np.zeros((2, 2), dtype=np.int64)
    for features, is_af in examples:
        np.add.at(counts, (ints(is_af), ints(votes(part.af, ints(features))[:, 0] > 0)), 1)
    return counts
