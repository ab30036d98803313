"""What the two pools are trained to minimize, with its first and second derivatives."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from ecgtm.model.schema import GAIN_ONE, HEADS, Guard
from ecgtm.reference.clauses import fires
from ecgtm.reference.denoiser.gains import RESIDUAL_SHARE_BITS
from ecgtm.signals.datasets import Floats
from ecgtm.signals.intensities import CEILING_DB, FLOOR_DB
from ecgtm.stream import NOISE_KINDS
from ecgtm.trainer.clauses.pools import Episodes
from ecgtm.trainer.clauses.rules import Floats32
from ecgtm.trainer.denoiser.examples import GainExamples, HeadExamples

Value = TypeVar("Value", bound=np.generic)

# The sigmoid is stretched by this much at each end, so that a gain can be exactly 0 or 1.
GAIN_OVERSHOOT = 0.006
# An error this far under the signal's power is as good as none.
GOOD_ENOUGH = 10 ** (-40 / 10)
# In times the error. Far above the noise nothing is uncertain, and more would only keep noise.
MOST_EMPHASIS = 13.0
# Clean episodes count for little, since the gate is shut for them.
GATED_WEIGHT = 0.15
DB_PER_HEAD_UNIT = 5.0
GATE_WEIGHT = 12.0
# A shut gate costs more the louder the noise is. Drift and hum count as louder, since they can be
# taken out nearly whole, however faint.
MISSED_NOISE_DB, MISSED_NOISE_WEIGHTS = (-24.0, -18.0, -12.0, -6.0), (0.03, 0.15, 1.2, 2.5)
BONUS_DB = {"drift": 16.0, "mains": 18.0}
# Drift makes most noise easy to detect, so noise above this level without drift counts more.
DRIFTLESS_DB, DRIFTLESS_WEIGHT = -16.0, 3.0
# Other mixtures have far more unusual beats and noisy leads than real recordings.
UNSTEADY_WEIGHT = 0.15


def gain_of(votes: Floats32) -> Floats32:
    """The share of a component that is kept."""
    gains: Floats32 = (1 + 2 * GAIN_OVERSHOOT) * expit(votes) - GAIN_OVERSHOOT
    return gains.clip(0, 1)


class GainObjective:
    """The log of the variance of the output's error: minus the SNR gain, but for a constant."""

    def __init__(
        self,
        examples: GainExamples,
        guards: Sequence[Guard],
        slow_features: int,
        rhythm_weight: float = 1.0,
        emphasis: float = 1.0,
        drift_weight: float = 1.0,
    ) -> None:
        self.features = examples.features
        self.outputs = examples.fast.shape[1] + examples.slow.shape[1]
        # A share of the drift's movement that changed with each beat would add up to new drift.
        self.usable_features = [self.features.shape[1]] * (self.outputs - 1) + [slow_features]
        self._examples, self._emphasis = examples, np.float32(emphasis)
        hop = examples.fast.shape[2]
        self._ramp = ((np.arange(hop, dtype=np.float32) + 0.5) / hop)[:, None]
        has_drift = examples.intensities_db[:, 0].mean(axis=-1) > FLOOR_DB + 0.1
        weights = np.where(examples.is_noisy, np.where(has_drift, drift_weight, 1), GATED_WEIGHT)
        self._weights = np.where(examples.is_rhythm, rhythm_weight, weights).astype(np.float32)
        self._floors = [np.array(g.floors_q8, dtype=np.float32)[:, None] / GAIN_ONE for g in guards]
        self._guarded = fires([g.conditions for g in guards], self.features.transpose(1, 0, 2))

    def snr_gains_db(self, gains: Floats32) -> Floats32:
        """Each episode's gain in SNR, from gains [episode, component, boundary]."""
        everything = slice(None)
        shares = (
            (1 - np.maximum(gains, self._floor(everything))) * self._residual_share(everything)
        ).clip(max=1)
        after = self._errors(shares, self._examples.fast.astype(np.float32), everything)
        before = self._examples.noise.var(axis=(1, 2))
        return np.asarray(10 * np.log10((before + 1e-3) / (after.var(axis=(1, 2)) + 1e-3)))

    def derivatives(self, votes: Floats32, episodes: Episodes) -> tuple[Floats32, Floats32]:
        fast, slow = self._examples.fast[episodes].astype(np.float32), self._examples.slow[episodes]
        sigmoid, gains, floor = expit(votes), gain_of(votes), self._floor(episodes)
        residual_share = self._residual_share(episodes)
        shares = (1 - np.maximum(gains, floor)) * residual_share
        errors = self._errors(shares.clip(max=1), fast, episodes)
        power = errors.var(axis=(1, 2)) + GOOD_ENOUGH * self._examples.signal_power[episodes] + 0.1
        scale = (2 * self._weights[episodes] / power / errors[0].size)[:, None, None]

        emphasis = self._emphasis * self._examples.emphasis[episodes].astype(np.float32)
        reach = np.where(self._examples.is_rhythm[episodes], np.inf, MOST_EMPHASIS * np.sqrt(power))
        emphasis.clip(-reach[:, None, None], reach[:, None, None], out=emphasis)
        errors -= emphasis - emphasis.mean(axis=(1, 2), keepdims=True)
        late = errors * self._ramp
        early = errors - late
        by_fast = _at_boundaries(
            *(np.einsum("est,ecst->ect", part, fast) for part in (early, late))
        )
        by_boundary = _at_boundaries(early.sum(axis=1), late.sum(axis=1))
        by_slow = slow * by_boundary[:, None]
        # A share of the drift's movement stays in the output from its boundary on.
        by_slow[:, -1] = _movement(slow) * np.cumsum(by_boundary[:, ::-1], axis=-1)[:, ::-1]

        energy = np.einsum("ecst,ecst->ect", fast, fast) / 2
        centred = slow.copy()
        centred[:, -1] -= centred[:, -1].mean(axis=-1, keepdims=True)
        energies = np.concatenate(
            [_at_boundaries(energy, energy), len(self._ramp) * centred**2], axis=1
        )
        slope = sigmoid * (1 - sigmoid) * ((gains >= floor) & (shares <= 1)) * residual_share
        by_share = np.concatenate([by_fast, by_slow], axis=1)
        return scale * slope * by_share, scale * slope**2 * energies

    def first_targets(self, output: int, steps: Floats32) -> Floats32:
        """The ideal gain at each moment; the sigmoid's slope at zero is a quarter."""
        return (0.5 + steps / 4).clip(0, 1).astype(np.float32)

    def _residual_share(self, episodes: Episodes) -> Floats32:
        return self._examples.residual_share_q6[episodes] * np.float32(2**-RESIDUAL_SHARE_BITS)

    def _floor(self, episodes: Episodes) -> Floats32:
        floor = np.zeros((1, 1, 1), dtype=np.float32)
        for holds, floors in zip(self._guarded, self._floors, strict=True):
            floor = np.maximum(floor, holds[episodes][:, None] * floors)
        return floor

    def _errors(self, shares: Floats32, fast: Floats32, episodes: Episodes) -> Floats32:
        """[episode, sample of the hop, hop], less each episode's mean: the mixer in floats."""
        slow = self._examples.slow[episodes]
        fast_shares, slow_shares = np.split(shares, [fast.shape[1]], axis=1)
        slow_taken = (slow_shares[:, :-1] * slow[:, :-1]).sum(axis=1)
        slow_taken += np.cumsum(slow_shares[:, -1] * _movement(slow), axis=-1)
        start, end = (
            np.einsum("ect,ecst->est", fast_shares[..., boundaries], fast)
            + slow_taken[:, None, boundaries]
            for boundaries in (slice(None, -1), slice(1, None))
        )
        errors: Floats32 = self._examples.noise[episodes] - start - (end - start) * self._ramp
        errors -= errors.mean(axis=(1, 2), keepdims=True)
        return errors


def _movement(slow: Floats32) -> Floats32:
    return np.diff(slow[:, -1], axis=-1, prepend=slow[:, -1, :1])


def _at_boundaries(after: Floats32, before: Floats32) -> Floats32:
    """For each boundary, a value of the hop after it plus one of the hop before it."""
    boundaries = np.zeros((*after.shape[:-1], after.shape[-1] + 1), dtype=np.float32)
    boundaries[..., :-1] = after
    boundaries[..., 1:] += before
    return boundaries


class HeadObjective:
    """Squared error in dB for the intensities, and log loss for the gate's "there is noise".

    Votes of zero are the middle of the intensities' range, and a unit is `DB_PER_HEAD_UNIT`.
    """

    outputs = len(HEADS)
    middle_db = (FLOOR_DB + CEILING_DB) / 2
    reach = (CEILING_DB - middle_db) / DB_PER_HEAD_UNIT

    def __init__(self, examples: HeadExamples) -> None:
        is_noisy = examples.should_open[:, None]
        missed = _missed_noise_weights(examples.intensities_db)[:, None, None]
        weights = GATE_WEIGHT * np.where(examples.is_steady, 1, UNSTEADY_WEIGHT)[:, None, None]
        self.features = _interleaved(examples.features)
        self.usable_features = [self.features.shape[1]] * self.outputs
        self._targets = _interleaved((examples.intensities_db - self.middle_db) / DB_PER_HEAD_UNIT)
        self._is_noisy = _interleaved(is_noisy.astype(np.float32))
        self._gate_weights = _interleaved(
            (weights * np.where(is_noisy, missed, 1)).astype(np.float32)
        )

    def derivatives(self, votes: Floats32, episodes: Episodes) -> tuple[Floats32, Floats32]:
        targets, is_noisy = self._targets[episodes], self._is_noisy[episodes]
        errors = votes[:, :-1] - targets
        # Past a target that was clipped, any answer is right.
        counts = (np.abs(targets) < self.reach - 1e-3) | (errors * targets <= 0)
        probability, weights = expit(votes[:, -1:]), self._gate_weights[episodes]
        by_gate = weights * (probability - is_noisy)
        gradient = np.concatenate([errors * counts, by_gate], axis=1)
        variance = probability * (1 - probability) + 0.01
        curvature = np.concatenate([counts + 0.1, weights * variance], axis=1)
        return gradient / votes.shape[-1], (curvature / votes.shape[-1]).astype(np.float32)

    def first_targets(self, output: int, steps: Floats32) -> Floats32:
        return steps


def _interleaved(values: NDArray[Value]) -> NDArray[Value]:
    """[episode, :, group], each group from another episode.

    An episode's groups are so alike that a batch of whole ones gives a poor gradient.
    """
    episodes, groups = len(values), values.shape[-1]
    turns = (np.roll(values[..., at], at * episodes // groups, axis=0) for at in range(groups))
    return np.stack(list(turns), axis=-1)


def _missed_noise_weights(intensities_db: Floats32) -> Floats:
    """What a shut gate costs in each episode, against one that opens on a clean signal."""
    bonus = np.array([BONUS_DB.get(kind, 0) for kind in NOISE_KINDS])[:, None]
    powers = 10 ** ((intensities_db + bonus) / 10) * (intensities_db > FLOOR_DB)
    loudness_db = 10 * np.log10(powers.sum(axis=1).mean(axis=-1) + 1e-9)
    drift, motion, muscle, _ = intensities_db.transpose(1, 0, 2)
    is_loud = np.maximum(motion, muscle).mean(axis=-1) > DRIFTLESS_DB
    times = np.where(is_loud & (drift.mean(axis=-1) < FLOOR_DB + 0.1), DRIFTLESS_WEIGHT, 1)
    return np.asarray(times * np.interp(loudness_db, MISSED_NOISE_DB, MISSED_NOISE_WEIGHTS))
