"""From rules with floating-point weights to a model's int8 pools, and back."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from ecgtm.model.schema import (
    GAIN_ONE,
    GAIN_TABLE_SIZE,
    Clause,
    Feature,
    Model,
    Pool,
)
from ecgtm.reference.clauses import HIGHEST, fires
from ecgtm.reference.denoiser.gains import GAIN_VOTES_MAX, VOTES_PER_ENTRY_BITS
from ecgtm.reference.denoiser.heads import HEAD_VOTES_MAX
from ecgtm.trainer.clauses.rules import ALWAYS, Features, Rules, rarest_first
from ecgtm.trainer.denoiser.feature_set import renumbered
from ecgtm.trainer.denoiser.objectives import DB_PER_HEAD_UNIT, gain_of

GAIN_VOTES_PER_LOGIT = 24
GATE_VOTES_PER_LOGIT = 32
VOTES_PER_DB = 16
SAMPLED_EPISODES = 200


class VoteScale:
    """votes = zero + per_unit x the floating-point value, for each output."""

    def __init__(self, per_unit: float | list[float], zero: int) -> None:
        self.per_unit = np.array(per_unit, dtype=np.float32).reshape(-1, 1)
        self.zero = zero
        self.weight_limit = HIGHEST / float(self.per_unit.max())


GAIN_SCALE = VoteScale(GAIN_VOTES_PER_LOGIT, 0)
HEAD_SCALE = VoteScale(
    [VOTES_PER_DB * DB_PER_HEAD_UNIT] * 4 + [GATE_VOTES_PER_LOGIT], (HEAD_VOTES_MAX + 1) // 2
)


def gain_table_q8() -> tuple[int, ...]:
    """The sigmoid that training used, at the middle of each entry's votes."""
    width = 1 << VOTES_PER_ENTRY_BITS
    votes = width * np.arange(GAIN_TABLE_SIZE) - GAIN_VOTES_MAX - 1 + (width - 1) / 2
    gains = gain_of((votes / GAIN_VOTES_PER_LOGIT).astype(np.float32))
    return tuple(round(GAIN_ONE * gain) for gain in gains.tolist())


def quantized(rules: Rules, scale: VoteScale, features: Features) -> Pool:
    """Round the weights, strongest clause first. The bias takes up the mean rounding error."""
    sample = features[:: len(features) // SAMPLED_EPISODES + 1].transpose(1, 0, 2)
    sample = sample.reshape(len(sample), -1)
    rates = fires(rules.rules, sample).mean(axis=1)
    exact = rules.weights * scale.per_unit
    rounded = np.clip(np.round(exact[:, 1:]), -HIGHEST, HIGHEST).astype(int)
    bias = scale.zero + exact[:, 0] + (exact[:, 1:] - rounded) @ rates[1:]
    clauses = [
        Clause(
            conditions=rarest_first(rule, sample),
            weights=tuple(weights),
            fires_percent=round(100 * rate, 1),
        )
        for rule, weights, rate in zip(
            rules.rules[1:], rounded.T.tolist(), rates[1:].tolist(), strict=True
        )
        if any(weights)
    ]
    clauses.sort(key=lambda clause: -sum(map(abs, clause.weights)))
    return Pool(bias=tuple(round(value) for value in bias.tolist()), clauses=tuple(clauses))


def rules_of(pool: Pool, scale: VoteScale, model: Model, features: Sequence[Feature]) -> Rules:
    """A pool of `model` as rules over `features`, to go on learning from."""
    place = [features.index(feature) for feature in model.features]
    weights = {ALWAYS: np.array(pool.bias) - scale.zero}
    for clause in pool.clauses:
        rule = tuple(sorted(renumbered(clause.conditions, place), key=lambda c: c.feature))
        weights[rule] = weights.get(rule, 0) + np.array(clause.weights)
    return Rules(
        list(weights), (np.array(list(weights.values())).T / scale.per_unit).astype(np.float32)
    )


def without_unused_features(model: Model) -> Model:
    """The same model, with only the features that some condition tests."""
    rules = [*model.heads.clauses, *model.gains.clauses]
    tested = [*(c.conditions for c in rules), *(guard.conditions for guard in model.guards)]
    used = sorted({condition.feature for conditions in tested for condition in conditions})
    place = np.searchsorted(used, np.arange(len(model.features))).tolist()

    def packed(pool: Pool) -> Pool:
        clauses = (replace(c, conditions=renumbered(c.conditions, place)) for c in pool.clauses)
        return replace(pool, clauses=tuple(clauses))

    return replace(
        model,
        features=tuple(model.features[index] for index in used),
        heads=packed(model.heads),
        gains=packed(model.gains),
        guards=tuple(replace(g, conditions=renumbered(g.conditions, place)) for g in model.guards),
    )
