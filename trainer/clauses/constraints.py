"""Which outputs a rule may move, which way, and what its features cost."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgtm.reference.clauses import HIGHEST, LOWEST
from ecgtm.trainer.clauses.rules import Rule

# For an output and a rule: 1 or -1 where its weight must have that sign, or one of these.
Signs = NDArray[np.int8]
FREE, PINNED = 0, 2


@dataclass(frozen=True)
class WeightConstraints:
    """Each limit is optional.

    `runs` is [run, output]: a rule moves the outputs of one run, all the same way.
    `directions` is [output, feature]: 1 where more of it may only raise the output, -1 lower it,
    and 0 where it may not be tested.
    `prices` is by feature: how many times its merit a rule must bring on top, to be the first that
    tests it.
    """

    runs: NDArray[np.bool_] | None = None
    directions: NDArray[np.int8] | None = None
    prices: NDArray[np.float64] | None = None

    def signs(self, rule: Rule, outputs: int) -> Signs:
        """Pinned where its bounds do not all point the same way."""
        if self.directions is None:
            return np.full(outputs, FREE, dtype=np.int8)
        sides = [(c.low > LOWEST) - (c.high < HIGHEST) for c in rule]
        directions = self.directions[:, [c.feature for c in rule]] * sides
        agree = np.abs(directions.sum(axis=1)) == len(rule)
        return np.where(agree, directions[:, 0], PINNED).astype(np.int8)

    def price_table(self, rules: Sequence[Rule]) -> NDArray[np.float64]:
        """[rule, feature], 0 for a feature that the rule does not test."""
        if self.prices is None:
            return np.zeros((len(rules), 0))
        table = np.zeros((len(rules), len(self.prices)))
        for row, rule in zip(table, rules, strict=True):
            row[[condition.feature for condition in rule]] = 1
        return table * self.prices


def neighbours(outputs: int, most: int) -> NDArray[np.bool_]:
    """Every run of up to `most` outputs in a row."""
    places = np.arange(outputs)
    return np.array(
        [
            (places >= first) & (places < first + length)
            for length in range(1, most + 1)
            for first in range(outputs - length + 1)
        ]
    )
