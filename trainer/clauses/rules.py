"""Clauses while they are being learned: conditions, with weights still in floating point."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from ecgtm.model.schema import Condition, Pool
from ecgtm.reference.clauses import HIGHEST, LOWEST, fires
from ecgtm.trainer.written import Bounds

Floats32 = NDArray[np.float32]
Features = NDArray[np.int8]
Rule = tuple[Condition, ...]
# A rule without conditions always fires, so its weights are the bias.
ALWAYS: Rule = ()
EPISODES_AT_ONCE = 16


@dataclass(frozen=True)
class Rules:
    """The first rule is `ALWAYS`."""

    rules: list[Rule]
    weights: Floats32  # [output, rule]

    @property
    def clauses(self) -> int:
        return len(self.rules) - 1

    def extended(self, rules: Sequence[Rule]) -> "Rules":
        """With those of `rules` that are new, at weight zero."""
        joined = list(dict.fromkeys([*self.rules, *rules]))
        return Rules(joined, np.pad(self.weights, [(0, 0), (0, len(joined) - len(self.rules))]))

    def biased(self, rule: Rule, outputs: int | NDArray[np.bool_], weight: float) -> "Rules":
        """With so much more weight for `rule`, which may be new, on these outputs."""
        biased = self.extended([rule])
        biased.weights[outputs, biased.rules.index(rule)] += weight
        return biased

    def votes(self, features: Features) -> Floats32:
        """[episode, output, time]."""
        firing = Firing(self.rules, features)
        return np.concatenate([self.weights @ firing.at(some) for some in firing.batches])


def rule_of(bounds: Mapping[str, Bounds], names: Sequence[str], step: float = 1) -> Rule:
    """From bounds by the names of their features, in units of which one step is `step`."""
    conditions = (
        Condition(
            names.index(name),
            LOWEST if low is None else round(low / step),
            HIGHEST if high is None else round(high / step),
        )
        for name, (low, high) in bounds.items()
    )
    return tuple(sorted(conditions, key=lambda condition: condition.feature))


def marked_as_written(pool: Pool, rules: Iterable[Rule]) -> Pool:
    written = set(map(frozenset, rules))
    clauses = (replace(c, written=frozenset(c.conditions) in written) for c in pool.clauses)
    return replace(pool, clauses=tuple(clauses))


def rarest_first(rule: Rule, columns: Features) -> Rule:
    """The condition that fails most often goes first, which saves a device the others."""
    return tuple(sorted(rule, key=lambda condition: fires([(condition,)], columns).sum()))


class Firing:
    """Where each rule fires in [episode, feature, time], kept as bits."""

    def __init__(self, rules: Sequence[Rule], features: Features) -> None:
        self._length = features.shape[-1]
        blocks = np.array_split(features, len(features) // 256 + 1)
        columns = (np.ascontiguousarray(block.transpose(1, 0, 2)) for block in blocks)
        packed = [np.packbits(fires(rules, each), axis=-1) for each in columns]
        self._bits = np.concatenate(packed, axis=1).transpose(1, 0, 2).copy()

    def at(self, episodes: NDArray[np.int64] | slice) -> Floats32:
        """[episode, rule, time] as zeros and ones."""
        return np.unpackbits(self._bits[episodes], axis=-1, count=self._length).astype(np.float32)

    @property
    def batches(self) -> list[slice]:
        """All episodes, a few at a time."""
        firsts = range(0, len(self._bits), EPISODES_AT_ONCE)
        return [slice(first, first + EPISODES_AT_ONCE) for first in firsts]


def by_rule(values: Floats32, fire: Floats32) -> Floats32:
    """[episode, output, rule]: the sum of `values` [episode, output, time] where a rule fires."""
    return values @ fire.transpose(0, 2, 1)
