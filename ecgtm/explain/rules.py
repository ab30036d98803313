"""A model's clauses and guards with their names, and how concentrated their weights are."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ecgtm.model import Model
from ecgtm.model.measures import component_names
from ecgtm.model.part import PartPool
from ecgtm.model.schema import HEADS, Clause, Pool, SignalPath
from ecgtm.sentences.denoiser import gain_sentence, guard_sentence, head_sentence
from ecgtm.sentences.parts import part_sentence

TOP_CLAUSES = 20


@dataclass(frozen=True)
class Rule:
    """A clause. `id` is a letter for its pool, then its place there, counted from 0."""

    id: str
    sentence: str
    weights: dict[str, int]
    fires_percent: float

    @property
    def strength(self) -> int:
        """How many votes it casts, for or against, over all outputs."""
        return sum(map(abs, self.weights.values()))

    @property
    def rarity(self) -> float:
        """The share of its votes that is informative: the rest is cast on average anyway."""
        return 1 - self.fires_percent / 100


@dataclass(frozen=True)
class GuardRule:
    """A guard: it casts no votes, and overrides them."""

    name: str
    sentence: str


@dataclass(frozen=True)
class Concentration:
    """Of the sizes of a set of weights. A Gini of 0 is all equal; towards 1, a few hold all."""

    clauses: int
    gini: float
    top20_share: float


def pool_rules(
    pool: Pool, letter: str, outputs: Sequence[str], sentence: Callable[[Clause], str]
) -> list[Rule]:
    """In the pool's own order."""
    weights = (dict(zip(outputs, clause.weights, strict=True)) for clause in pool.clauses)
    return [
        Rule(f"{letter}{index}", sentence(clause), own, clause.fires_percent)
        for index, (clause, own) in enumerate(zip(pool.clauses, weights, strict=True))
    ]


def head_rules(model: Model) -> list[Rule]:
    return pool_rules(model.heads, "H", HEADS, partial(head_sentence, model))


def gain_rules(model: Model) -> list[Rule]:
    return pool_rules(model.gains, "G", component_names(model.path), partial(gain_sentence, model))


def part_rules(path: SignalPath, pool: PartPool) -> list[Rule]:
    role = pool.role
    return pool_rules(pool.pool, role.letter, role.outputs, partial(part_sentence, path, pool))


def guard_rules(model: Model) -> list[GuardRule]:
    return [GuardRule(guard.name, guard_sentence(model, guard)) for guard in model.guards]


def most_informative_first(rules: Sequence[Rule]) -> list[Rule]:
    """By how far each, in firing, moves the votes from their average."""
    return sorted(rules, key=lambda rule: -rule.strength * rule.rarity)


def concentration(weights: Sequence[int]) -> Concentration:
    """Weights of 0 are left out: such a clause is in the pool for another output."""
    sizes = np.sort([abs(weight) for weight in weights if weight])
    count = len(sizes)
    if not count:
        return Concentration(0, 0.0, 0.0)
    gini = (2 * np.arange(1, count + 1) - count - 1) @ sizes / (count * sizes.sum())
    return Concentration(count, float(gini), float(sizes[-TOP_CLAUSES:].sum() / sizes.sum()))


def concentrations(model: Model) -> dict[str, Concentration]:
    """For each head, and for the gains, where a clause's strength stands for its weight."""
    heads = {
        head: concentration([clause.weights[index] for clause in model.heads.clauses])
        for index, head in enumerate(HEADS)
    }
    return {**heads, "gains": concentration([rule.strength for rule in gain_rules(model)])}
