"""Which features matter on a recording, or mattered in training."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import msgspec
import numpy as np

from ecgtm.cleaning.lead import Lead
from ecgtm.explain.watching import boundaries_of
from ecgtm.model import Model
from ecgtm.model.schema import HEADS
from ecgtm.reference.fixed import Ints
from ecgtm.reference.importance import Shares, feature_key, largest_first, permutation_importance
from ecgtm.stream import Options, Samples

MAX_BOUNDARIES = 20_000


@dataclass(frozen=True)
class Importance:
    """`shares` is [head or "gains"][feature]; `source` says what was shuffled."""

    source: str
    shares: Shares


def importance_on_lead(model: Model, options: Options, lead: Lead) -> Shares:
    """On boundaries drawn from the whole lead, but for gaps, flat lines and clipping."""
    boundaries = _draw(-(-lead.length // model.hop), MAX_BOUNDARIES)
    at = lead.input_index(boundaries * model.hop)
    boundaries = boundaries[~lead.marks.lost.overlap(at, at + 1)]
    return _importance(model, options, [(lead.blocks(), boundaries)])


def importance_on_signals(model: Model, options: Options, signals: Sequence[Samples]) -> Shares:
    """On as many boundaries from each signal."""
    most = MAX_BOUNDARIES // len(signals)
    drawn = (([samples], _draw(len(samples) // model.hop, most)) for samples in signals)
    return _importance(model, options, drawn)


def importance_on_data(model: Model, options: Options, data: Path | None) -> Importance | None:
    """On the validation mixtures where the training data is there, else as in training."""
    from ecgtm.signals import datasets

    if data is None and not datasets.holds_data(datasets.cache_folder()):
        stored = stored_importance(model)
        return Importance("the data it was trained with", stored) if stored else None
    from ecgtm.signals.stress import read_cases

    cases = read_cases(datasets.find_data(data), "validation", fs=model.fs)
    shares = importance_on_signals(model, options, [case.samples for case in cases])
    return Importance(f"{len(cases)} validation mixtures", shares)


def stored_importance(model: Model) -> Shares | None:
    """What training left in the provenance, which no check of the model covers."""
    try:
        stored = msgspec.convert(model.provenance.get("importance"), Shares)
    except msgspec.ValidationError:
        return None
    known = {feature_key(feature) for feature in model.features}
    kept = {
        name: largest_first({k: v for k, v in stored[name].items() if k in known and 0 < v <= 1})
        for name in (*HEADS, "gains")
        if name in stored
    }
    return kept or None


def _draw(count: int, most: int) -> Ints:
    return np.sort(np.random.default_rng(0).choice(count, min(count, most), replace=False))


def _importance(
    model: Model, options: Options, drawn: Iterable[tuple[Iterable[Samples], Ints]]
) -> Shares:
    """From the blocks of each signal, and the boundaries that are taken of it."""
    features, is_open = [], []
    for blocks, boundaries in drawn:
        for batch in boundaries_of(model, options, blocks):
            low, high = np.searchsorted(boundaries, [batch.first, batch.stop])
            rows = boundaries[low:high] - batch.first
            features.append(batch.features[rows])
            is_open.append(batch.gate[rows] > 0)
    return permutation_importance(model, np.concatenate(features), acting=np.concatenate(is_open))
