"""Runs a lead through an engine, and gathers the beats from its status words."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgtm.cleaning.cleaned import clean_lead
from ecgtm.cleaning.lead import Lead
from ecgtm.cleaning.timeline import timeline
from ecgtm.engines import open_engine
from ecgtm.engines.padding import CONTEXT_S, lead_out, pads_with_copy
from ecgtm.errors import InputError
from ecgtm.layout import status_column, trace_layout
from ecgtm.model import Model
from ecgtm.model.beats.features import FEATURES_PER_WORD, traced_features
from ecgtm.model.quality.features import QUALITIES
from ecgtm.model.trigger import TOO_HIGH_BPM
from ecgtm.recordings.behaviour import are_heartbeats
from ecgtm.reference.beats.pvc import WAIT_HOPS
from ecgtm.reference.beats.qrs import qrs_lag_hops
from ecgtm.reference.fixed import Ints, ints
from ecgtm.stream import Options, Samples, Stream

# The stream first hears the lead's beginning, so that it knows the beat template from the start.
WARM_UP_S = 30
FADE_S = 0.3
# A beat this near the start or the end is partly padding, so an odd shape there proves nothing.
EDGES_S = (0.15, 0.3)


@dataclass(frozen=True)
class FoundBeats:
    """An entry per beat, in the order of time."""

    fs: float
    samples: Ints  # of the R peaks, at the recording's own rate
    labels: NDArray[np.str_]  # N, V, or Q: unusable, heartless, or odd and cut by an end
    classes: Ints  # places in `PVC_CLASSES`, whatever the quality
    features: NDArray[np.int8] | None  # [beat, `traced_features`]
    unusable: NDArray[np.bool_]  # an entry per second
    is_too_fast: bool = False  # for most of the time, by the trigger

    def summary(self) -> dict[str, float | None]:
        """Rate and burden leave out what is unusable, and are None where that leaves nothing."""
        readable, pvcs = int((self.labels != "Q").sum()), int((self.labels == "V").sum())
        seconds = _seconds(self.samples, self.fs)
        unusable_before = np.append(0, np.cumsum(self.unusable))
        is_whole = unusable_before[seconds[1:] + 1] == unusable_before[seconds[:-1]]
        is_whole &= self.labels[1:] != "Q"
        intervals_s = np.diff(self.samples)[is_whole & (not self.is_too_fast)] / self.fs
        return {
            "beats": len(self.samples),
            "unreadable_beats": len(self.samples) - readable,
            "pvcs": pvcs,
            "heart_rate_bpm": 60 / float(intervals_s.mean()) if len(intervals_s) else None,
            "pvc_burden_percent": 100 * pvcs / readable if readable else None,
            "unusable_percent": 100 * float(self.unusable.mean()),
            "heart_rate_out_of_range": self.is_too_fast,
        }


def require_beats(model: Model) -> None:
    if not model.beats:
        raise InputError("this model has no beats: train one with `ecgtm train --with beats`")


def find_beats(
    lead: Lead,
    model: Model,
    *,
    engine: str = "native",
    options: Options | None = None,
    port: str | None = None,
    with_features: bool = False,
    unusable: NDArray[np.bool_] | None = None,
) -> FoundBeats:
    """The lead is run for its beats and, unless `unusable` seconds are given, again for those."""
    require_beats(model)
    options = options or Options()
    with open_engine(engine, model, options, port=port, trace=with_features) as stream:
        places, classes, features, is_too_fast = _listen(lead, model, stream)
    if unusable is None:
        unusable = unusable_seconds(lead, model, engine=engine, options=options, port=port)

    samples = lead.input_index(places)
    kept = (places >= 0) & (places < lead.length) & ~lead.marks.lost.overlap(samples, samples + 1)
    is_whole = (places >= EDGES_S[0] * model.fs) & (places < lead.length - EDGES_S[1] * model.fs)
    samples, classes, fs = samples[kept], classes[kept], lead.channel.fs
    is_readable = ~unusable[_seconds(samples, fs)] & (is_whole[kept] | (classes == 0))
    is_readable &= are_heartbeats(lead.channel, samples[is_readable])
    labels = np.where(is_readable, np.where(classes > 0, "V", "N"), "Q")
    own_features = features[kept] if with_features else None
    return FoundBeats(fs, samples, labels, classes, own_features, unusable, is_too_fast)


def unusable_seconds(
    lead: Lead,
    model: Model,
    *,
    engine: str = "native",
    options: Options | None = None,
    port: str | None = None,
) -> NDArray[np.bool_]:
    """An entry per row of `ecgtm noise`."""
    with (
        open_engine(engine, model, options or Options(), port=port) as stream,
        clean_lead(lead, model, stream) as cleaned,
    ):
        return np.array([second.quality == QUALITIES[-1] for second in timeline(cleaned)])


def _seconds(samples: Ints, fs: float) -> Ints:
    return ints(samples / fs)


class _Detections(NamedTuple):
    places: Ints  # of each beat in the lead, at the model's rate
    classes: Ints
    features: NDArray[np.int8]  # if traced
    is_too_fast: bool


def _listen(lead: Lead, model: Model, stream: Stream) -> _Detections:
    beat, age = status_column(model, "beat"), status_column(model, "beat_age")
    first = next(at for at, word in enumerate(trace_layout(model)) if word.stage == "pvc")
    count = traced_features(model.path)
    packed = slice(first, first - -count // FEATURES_PER_WORD)
    warm_up = _warm_up(lead, model.fs)
    places, classes, features, hops = [], [], [np.zeros((0, count), np.int8)], 0
    too_fast = 0
    for block in _blocks(lead, model, warm_up):
        output = stream.process(block)
        rows = np.flatnonzero(output.status[:, beat])
        places.append((hops + rows) * model.hop - output.status[rows, age])
        classes.append(ints(output.status[rows, beat]) - 1)
        if output.trace is not None:
            words = np.ascontiguousarray(output.trace[rows, packed], dtype="<i4")
            features.append(words.view(np.int8)[:, :count])
        if model.trigger:
            rates = output.status[:, status_column(model, "heart_rate_bpm")]
            too_fast += int(np.sum(rates == TOO_HIGH_BPM))
        hops += len(output.status)
    start = model.delay_samples + len(warm_up)
    found = np.concatenate(places) - start, np.concatenate(classes), np.concatenate(features)
    return _Detections(*found, is_too_fast=too_fast > hops / 2)


def _warm_up(lead: Lead, fs: int) -> Samples:
    """The beginning, as often as it takes, each time fading to the first sample."""
    beginning = lead.read(0, WARM_UP_S * fs).astype(np.float64)
    share = np.minimum(np.arange(len(beginning))[::-1] / (FADE_S * fs), 1)
    faded = np.rint(beginning[0] + share * (beginning - beginning[0])).astype(np.int16)
    return np.tile(faded, -(-WARM_UP_S * fs // len(faded)))


def _blocks(lead: Lead, model: Model, warm_up: Samples) -> Iterator[Samples]:
    """After the lead comes as much as its last beat may have to wait."""
    yield warm_up
    yield from lead.blocks()
    tail = model.delay_samples + (qrs_lag_hops(model.path) + WAIT_HOPS + 4) * model.hop
    is_copy = pads_with_copy(model.path)
    context = CONTEXT_S * model.fs if is_copy else tail + 1
    yield lead_out(lead.read(max(lead.length - context, 0)), tail, model.fs, is_copy=is_copy)
