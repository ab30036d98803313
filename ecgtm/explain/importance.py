"""Which features matter on a recording, or mattered in training."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import msgspec
import numpy as np
from numpy.typing import NDArray

from ecgtm.cleaning.lead import Lead
from ecgtm.engines import open_engine
from ecgtm.explain.watching import Boundaries, boundaries_of
from ecgtm.model import Model
from ecgtm.model.schema import HEADS
from ecgtm.reference.fixed import Ints
from ecgtm.reference.importance import (
    Features,
    Shares,
    feature_key,
    largest_first,
    permutation_importance,
)
from ecgtm.stream import Options, Samples, Stream

MAX_BOUNDARIES = 20_000
Rows = tuple[Features, NDArray[np.bool_]]  # with whether the gate was open


@dataclass(frozen=True)
class Importance:
    """`shares` is [head or "gains"][feature]; `source` says what was shuffled."""

    source: str
    shares: Shares


def importance_on_lead(model: Model, options: Options, stream: Stream, lead: Lead) -> Shares:
    """On boundaries drawn from the whole lead, but for gaps, flat lines and clipping."""
    boundaries = _draw(-(-lead.length // model.hop), MAX_BOUNDARIES)
    at = lead.input_index(boundaries * model.hop)
    boundaries = boundaries[~lead.marks.lost.overlap(at, at + 1)]
    batches = boundaries_of(model, options, stream, lead.blocks())
    return _importance(model, _picked(batches, boundaries))


def importance_on_signals(model: Model, options: Options, signals: Sequence[Samples]) -> Shares:
    """On as many boundaries from each signal."""
    rows: list[Rows] = []
    for samples in signals:
        boundaries = _draw(len(samples) // model.hop, MAX_BOUNDARIES // len(signals))
        with open_engine("native", model, options) as stream:
            rows += _picked(boundaries_of(model, options, stream, [samples]), boundaries)
    return _importance(model, rows)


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


def _picked(batches: Iterable[Boundaries], boundaries: Ints) -> Iterator[Rows]:
    for batch in batches:
        low, high = np.searchsorted(boundaries, [batch.first, batch.stop])
        rows = boundaries[low:high] - batch.first
        yield batch.features[rows], batch.gate[rows] > 0


def _importance(model: Model, rows: Iterable[Rows]) -> Shares:
    features, acting = (np.concatenate(parts) for parts in zip(*rows, strict=True))
    return permutation_importance(model, features, acting=acting)
