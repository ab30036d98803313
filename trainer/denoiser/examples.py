"""Mixtures, run through the integer reference and cut into episodes to learn from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ecgtm.alignment import LEAD_IN_HOPS, padded
from ecgtm.model.schema import GROUP_HOPS, Feature, SignalPath
from ecgtm.reference.denoiser.components import Splitter
from ecgtm.reference.denoiser.features import Meter, feature_values
from ecgtm.reference.denoiser.gains import residual_share_q6
from ecgtm.reference.fixed import ints
from ecgtm.signals.intensities import intensity_targets_db
from ecgtm.signals.stress import EPISODE_SECONDS
from ecgtm.trainer.clauses.rules import Features, Floats32
from ecgtm.trainer.denoiser.mixtures import Mixture

# The middle of an episode, clear of the fades at its ends.
USED_SECONDS = 12.5


@dataclass(frozen=True)
class HeadExamples:
    """What the heads need. Each array has an episode on its first axis, and time on its last."""

    features: Features  # [episode, slow feature, group]
    intensities_db: Floats32  # [episode, kind, group]
    should_open: NDArray[np.bool_]  # [episode, group], of the gate
    is_steady: NDArray[np.bool_]

    @property
    def is_noisy(self) -> NDArray[np.bool_]:
        return np.asarray(self.should_open.any(axis=1))


@dataclass(frozen=True)
class GainExamples(HeadExamples):
    """Here `features` is [episode, feature, boundary]."""

    fast: NDArray[np.int16]  # [episode, component, sample of the hop, hop]
    slow: Floats32  # [episode, component, boundary]; the last is the drift
    noise: Floats32  # [episode, sample of the hop, hop]: all that should be taken away
    emphasis: NDArray[np.float16]  # likewise: see `Mixture`
    residual_share_q6: NDArray[np.uint8]  # [episode, component, boundary]
    signal_power: Floats32
    is_rhythm: NDArray[np.bool_]

    def __len__(self) -> int:
        return len(self.features)

    def for_heads(self, slow_features: int) -> HeadExamples:
        features = np.ascontiguousarray(self.features[:, :slow_features, ::GROUP_HOPS])
        return HeadExamples(features, self.intensities_db, self.should_open, self.is_steady)


AnyExamples = TypeVar("AnyExamples", bound=HeadExamples)


def _arrays(examples: HeadExamples) -> list[NDArray[Any]]:
    return [getattr(examples, field.name) for field in fields(examples)]


def subset(examples: AnyExamples, chosen: NDArray[np.bool_] | slice) -> AnyExamples:
    """Some of the episodes. A slice shares their memory."""
    return type(examples)(*(array[chosen] for array in _arrays(examples)))


def join(parts: Iterable[AnyExamples]) -> AnyExamples:
    """One set of all the episodes. It grows in place, so as not to hold everything twice."""
    arrays: list[NDArray[Any]] = []
    for part in parts:
        added = _arrays(part)
        arrays = arrays or [np.empty((0, *each.shape[1:]), each.dtype) for each in added]
        for array, each in zip(arrays, added, strict=True):
            array.resize((len(array) + len(each), *each.shape[1:]), refcheck=False)
            array[len(array) - len(each) :] = each
    return type(part)(*arrays)


def examples_of(mixture: Mixture, path: SignalPath, features: Sequence[Feature]) -> GainExamples:
    """Exactly the components and features that the device would compute."""
    hop, fs = path.hop, path.fs
    samples = padded(path, mixture.samples)
    flat = round(mixture.flat_share * LEAD_IN_HOPS * hop)
    samples[:flat] = samples[flat]
    hops = ints(samples).reshape(-1, hop)
    components = Splitter(path, None, int(hops[0, 0])).process(hops)
    measures = Meter(path, int(hops[0, 0])).process(components).values

    groups = int(USED_SECONDS * fs / hop) // GROUP_HOPS
    middles = (
        (np.arange(len(mixture.samples) // (EPISODE_SECONDS * fs)) + 0.5)
        * EPISODE_SECONDS
        * fs
        // hop
    )
    boundaries = ints(middles)[:, None] + np.arange(groups * GROUP_HOPS) - groups * GROUP_HOPS // 2
    front = boundaries + LEAD_IN_HOPS + path.front_hops
    deciding = front + path.lookahead_hops
    values = feature_values(path, features, measures).astype(np.int8)[deciding]
    residual_share = residual_share_q6(path, measures).clip(max=255)[deciding]
    slow = np.column_stack([components.slow, components.drift])[front]
    at = boundaries[:, None, :-1] * hop + np.arange(hop)[:, None]
    # Smoothing makes a head's answer late by a few hops, so its target is taken that much later.
    moments = (boundaries[:, ::GROUP_HOPS] + GROUP_HOPS // 2) * hop
    intensities = intensity_targets_db(
        mixture.clean, mixture.noise, mixture.hum, fs, moments.ravel()
    )
    return GainExamples(
        features=np.ascontiguousarray(values.transpose(0, 2, 1)),
        fast=components.fast[front[:, :-1]].transpose(0, 2, 3, 1).astype(np.int16, order="C"),
        slow=slow.transpose(0, 2, 1).astype(np.float32, order="C"),
        noise=(mixture.samples - mixture.clean)[at].astype(np.float32),
        emphasis=mixture.emphasis[at].astype(np.float16),
        residual_share_q6=residual_share.transpose(0, 2, 1).astype(np.uint8, order="C"),
        signal_power=mixture.clean[at].var(axis=(1, 2)).astype(np.float32),
        intensities_db=intensities.reshape(*moments.shape, -1)
        .transpose(0, 2, 1)
        .astype(np.float32),
        should_open=mixture.is_noisy[moments],
        is_rhythm=np.full(len(boundaries), mixture.is_rhythm),
        is_steady=np.full(len(boundaries), mixture.is_steady),
    )
