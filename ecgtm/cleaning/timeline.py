"""How noisy each second of a lead is, and what the gate did in it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ecgtm.cleaning.cleaned import Cleaned
from ecgtm.model.quality.features import QUALITIES
from ecgtm.recordings.recording import spans
from ecgtm.stream import GATE_OPEN, INTENSITY_STEPS_PER_DB, NOISE_KINDS

_SECONDS_AT_A_TIME = 600


@dataclass(frozen=True)
class Second:
    """Means over the second that starts at `time_s`, and its worst quality.

    `intensity_db` is noise against signal; NaN if all of it is missing. `gate` runs from 0,
    shut, to 1. `quality` is empty where the model does not judge it and nothing is lost.
    """

    time_s: int
    intensity_db: dict[str, float]
    gate: float
    quality: str


def timeline(cleaned: Cleaned) -> Iterator[Second]:
    """A row for each second that the lead has a sample in."""
    channel = cleaned.lead.channel
    for first, last in spans(int((channel.length - 1) / channel.fs) + 1, _SECONDS_AT_A_TIME):
        yield from _seconds(cleaned, first, last)


def _seconds(cleaned: Cleaned, first: int, last: int) -> Iterator[Second]:
    lead, hop, names = cleaned.lead, cleaned.model.hop, cleaned.status_names
    edges = np.ceil(np.arange(first, last + 1) * lead.channel.fs).astype(np.int64)
    is_lost = lead.marks.lost.overlap(edges[:-1], edges[1:])
    # A hop belongs to the second that holds its middle; the last second has at least the last hop.
    hop_count = -(-lead.length // hop)
    hops = np.rint(edges * float(lead.ratio) / hop).astype(np.int64)
    starts, stops = hops[:-1].clip(max=hop_count - 1), hops[1:].clip(max=hop_count)
    status = cleaned.status(starts[0], stops[-1])
    hop_edges = lead.input_index(np.arange(starts[0], stops[-1] + 1) * hop)
    is_signal = ~lead.marks.missing.overlap(hop_edges[:-1], hop_edges[1:] + 1)
    kinds = [names.index(kind) for kind in NOISE_KINDS]
    for index, (start, stop) in enumerate(zip(starts - starts[0], stops - starts[0], strict=True)):
        rows = status[start:stop][is_signal[start:stop]]
        means = rows.mean(axis=0).tolist() if len(rows) else [math.nan] * len(names)
        quality = QUALITIES[-1] if is_lost[index] else ""
        if not quality and "quality" in names:
            quality = QUALITIES[status[start:stop, names.index("quality")].max()]
        yield Second(
            first + index,
            {names[kind]: means[kind] / INTENSITY_STEPS_PER_DB for kind in kinds},
            means[names.index("gate")] / GATE_OPEN if len(rows) else 0.0,
            quality,
        )
