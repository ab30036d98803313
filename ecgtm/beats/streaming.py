"""Runs a lead through a stream, and gathers beats and episodes from its status words."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgtm.beats.episodes import Episode, paired, within_recording
from ecgtm.cleaning.lead import Lead
from ecgtm.engines.padding import CONTEXT_S, lead_out, pads_with_copy
from ecgtm.layout import status_columns, trace_layout
from ecgtm.model import Model
from ecgtm.model.arrhythmia import EPISODE_KINDS
from ecgtm.model.quality.features import UNUSABLE
from ecgtm.model.trigger import TOO_HIGH_BPM
from ecgtm.reference.arrhythmia.features import BEAT_DELAY_HOPS
from ecgtm.reference.beats.pvc import WAIT_HOPS
from ecgtm.reference.beats.qrs import qrs_lag_hops
from ecgtm.reference.fixed import Ints, ints, unpacked
from ecgtm.reference.memory import Memory
from ecgtm.stream import Options, Samples, Stream

# The stream first gets the lead's beginning, so that it knows the beat template from the start.
WARM_UP_S = 30
FADE_S = 0.3


class Evidence(NamedTuple):
    """The pool that had just been asked when an episode was reported, and its features."""

    kind: str
    start_s: float
    pool: str
    features: NDArray[np.int8]


class Detections(NamedTuple):
    """The arrays have an entry for each beat that lies in the lead."""

    places: Ints  # at the model's rate
    classes: Ints
    is_unreadable: NDArray[np.bool_]  # as the device says
    features: NDArray[np.int8]  # if traced
    is_too_fast: bool
    episodes: tuple[Episode, ...]
    evidence: tuple[Evidence, ...]  # if traced


def detections_of(lead: Lead, model: Model, stream: Stream, options: Options) -> Detections:
    assert model.beats
    count = model.beats.traced_features(model.path)
    warm_up = _warm_up(lead, model.fs)
    beats, features = [], [np.zeros((0, count), np.int8)]
    changes: list[tuple[int, float]] = []
    hops = too_fast = 0
    evidence: list[Evidence] = []
    late = Memory(BEAT_DELAY_HOPS)
    earlier = np.zeros((1, len(trace_layout(model))), np.int32)
    for block in _blocks(lead, model, warm_up):
        output = stream.process(block)
        status, rows = status_columns(model, output.status), np.arange(len(output.status))
        starts = (hops + rows) * model.hop - model.delay_samples - len(warm_up)
        is_beat = status["beat"] > 0
        words = starts - status["beat_age"], status["beat"], status.get("beat_quality", 0 * rows)
        beats.append(np.column_stack(words)[is_beat])
        if output.trace is not None:
            features.append(_traced(model, output.trace[is_beat], "beat")[:, :count])
            # A status row tells what the hop before it decided.
            earlier = np.vstack([earlier[-1:], output.trace])
        if model.arrhythmia:
            kinds, is_voted = status["episode_change"], late.delay(status["beat"]) > 0
            changed = starts - model.hop * status["episode_age_hops"]
            times_s = changed[kinds > 0] / float(lead.ratio) / lead.channel.fs
            changes += zip((kinds[kinds > 0] - 1).tolist(), times_s.tolist(), strict=True)
            for row, at_s in zip(np.flatnonzero(kinds), times_s.tolist(), strict=True):
                if len(earlier) > 1 and status["episodes"][row] >> kinds[row] - 1 & 1:
                    kind = EPISODE_KINDS[kinds[row] - 1]
                    pool = ("run" if is_voted[row] else "sustained") if kind == "vt" else kind
                    own = _traced(model, earlier[row, None], "AF" if kind == "af" else "VT")
                    evidence.append(Evidence(kind, at_s, pool, own[0]))
        too_fast += int(np.sum(status.get("heart_rate_bpm") == TOO_HIGH_BPM))
        hops += len(rows)
    places, labels, grades = ints(np.concatenate(beats)).T
    inside, fs, lost = (places >= 0) & (places < lead.length), lead.channel.fs, lead.marks.lost
    episodes = within_recording(
        paired(changes),
        lead.input_index(places[inside]) / fs,
        np.column_stack([lost.starts, lost.stops]) / fs,
        lead.channel.length / fs,
        options,
    )
    traced = np.concatenate(features)
    return Detections(
        places[inside],
        labels[inside] - 1,
        grades[inside] == UNUSABLE,
        traced[inside[: len(traced)]],
        too_fast > hops / 2,
        episodes,
        tuple(evidence),
    )


def _traced(model: Model, trace: NDArray[np.int32], owner: str) -> NDArray[np.int8]:
    names = [word.name for word in trace_layout(model)]
    return unpacked(trace[:, np.char.startswith(names, f"{owner} features from")])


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
