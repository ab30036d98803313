"""The one clause learner: gradient boosting, with a proposer of rules as the weak learner.

Each round, the proposer is given the Newton step that the pool still lacks. Its best rules join the
pool, all weights are refitted, and the pool is pruned. An `Objective` says what is to be learned.
"""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Protocol, TypeVar

import numpy as np
from joblib import Parallel
from numpy.typing import NDArray

from ecgtm.reference.clauses import fires
from ecgtm.trainer.clauses.constraints import FREE, PINNED, Signs, WeightConstraints
from ecgtm.trainer.clauses.proposals import Proposal, propose
from ecgtm.trainer.clauses.residuals import Directions, ResidualSample
from ecgtm.trainer.clauses.rules import ALWAYS, Features, Firing, Floats32, Rule, Rules, by_rule
from ecgtm.trainer.clauses.selection import Array, best_additions, best_survivors, best_weights
from ecgtm.trainer.settings import PoolSettings

Episodes = NDArray[np.int64] | slice
Item = TypeVar("Item")
Result = TypeVar("Result")

SAMPLE_MOMENTS = 50_000
HESSIAN_MOMENTS = 9000
# A round adds this share of the final size, and the pool may exceed that size by as much.
GROWTH = 0.4
STEP_LIMIT_SIGMAS = 1.5
BATCH_EPISODES = 24
MIN_BATCHES = 40
LEARNING_RATE = 0.2
MAX_WEIGHT_STEP = 0.25
PINNING_RIDGE = 1e4


class Objective(Protocol):
    """A loss over votes [episode, output, time], as a mean over episodes."""

    features: Features
    outputs: int
    # For each output, how many of the leading features its rules may test.
    usable_features: list[int]

    def derivatives(self, votes: Floats32, episodes: Episodes) -> tuple[Floats32, Floats32]:
        """Of each episode's loss by each vote: the gradient, and the Hessian's diagonal."""
        ...

    def first_targets(self, output: int, steps: Floats32) -> Floats32:
        """What a machine should answer, from the Newton steps away from votes of zero."""
        ...


class PoolLearner:
    """Holds the rules so far. The ridge pulls each weight to zero, or to where `start` had it.

    With `directions`, the votes of a single output are monotonic in each feature that has one, and
    a rule keeps the sign with which it was proposed. `constraints` limit shared rules.
    """

    def __init__(
        self,
        objective: Objective,
        settings: PoolSettings,
        seed: int,
        *,
        weight_limit: float,
        start: Rules | None = None,
        directions: Directions | None = None,
        constraints: WeightConstraints = WeightConstraints(),  # noqa: B008
        threads: int = 1,
    ) -> None:
        self._objective = objective
        self._settings = settings
        self._rng = np.random.default_rng(seed)
        self._weight_limit = weight_limit
        self._directions = directions
        self._constraints = constraints
        self._threads = threads
        self.rules = start or Rules([ALWAYS], np.zeros((objective.outputs, 1), dtype=np.float32))
        self._anchors = dict(zip(self.rules.rules, self.rules.weights.T, strict=True))
        self._signs: dict[Rule, Signs] = {}
        if constraints.runs is not None:
            for rule, weights in list(self._anchors.items())[1:]:
                self._signs[rule] = np.where(weights, np.sign(weights), PINNED).astype(np.int8)
        self.proposals: list[list[Proposal]] = []
        self._differentiate()

    def grow(self, parallel: Parallel) -> None:
        """Fit the proposer to the residuals, and add its best rules to the pool."""
        seeds = self._rng.integers(1 << 31, size=self._objective.outputs).tolist()
        residuals = map(self._residual_sample, range(self._objective.outputs))
        proposals = propose(residuals, self._settings, seeds, parallel)
        new = [rule for p in proposals for rule in p.rules if rule not in self.rules.rules]
        if self._constraints.runs is not None:
            new = [rule for rule in new if len(rule) <= self._settings.max_literals]
        self._signs |= {rule: self._first_signs(rule) for rule in new}
        self.proposals.append(proposals)
        held = len(self.rules.rules)
        offered = self.rules.extended(new)
        firing = Firing(offered.rules, self._objective.features)
        by_batch = self._each(
            lambda some: by_rule(self._gradient[some], firing.at(some)).sum(axis=0), firing.batches
        )
        by_ridge = self._ridge_gradient(offered.rules)(offered.weights)
        gradients = sum(by_batch) / len(self._gradient) + by_ridge
        hessians = self._hessians(offered.rules)
        added = round(GROWTH * self._settings.keep) + max(self._settings.keep - held, 0) // 3
        limits = (
            self._signs_of(offered.rules),
            self._constraints.runs,
            self._constraints.price_table(offered.rules),
        )
        chosen = best_additions(hessians, np.asarray(gradients, dtype=float), held, added, *limits)
        self._signs = {offered.rules[at]: signs for at, signs in chosen.items()}
        self.rules = Rules(list(self._signs), offered.weights[:, list(chosen)])
        self.refit(epochs=3 if held == 1 else 2)

    def prune(self, clauses: int, *, epochs: int = 0) -> None:
        """Keep the `clauses` most useful rules."""
        if clauses < self.rules.clauses:
            rules = self.rules.rules
            kept, weights = best_survivors(
                self._hessians(rules), self.rules.weights.astype(float), clauses + 1
            )
            self.rules = Rules([rules[at] for at in kept], weights.astype(np.float32))
            self.refit(epochs=max(epochs, 1))
        elif epochs:
            self.refit(epochs=epochs)

    def thin(self, weights_per_clause: float) -> None:
        """Keep only the most useful weights, so many to a clause on average."""
        rules = self.rules.rules
        count = round(weights_per_clause * self.rules.clauses)
        weights = best_weights(self._hessians(rules), self.rules.weights.astype(float), count)
        signs = np.where(weights, self._signs_of(rules), PINNED).astype(np.int8)
        self._signs = dict(zip(rules[1:], signs.T[1:], strict=True))
        self.rules = Rules(rules, weights.astype(np.float32))

    def refit(self, *, epochs: int) -> None:
        """Stochastic gradient descent, preconditioned by each output's Hessian."""
        rules, weights = self.rules.rules, self.rules.weights.copy()
        firing = Firing(rules, self._objective.features)
        inverses = np.linalg.inv(self._hessians(rules)).astype(np.float32)
        ridge_gradient = self._ridge_gradient(rules)
        signs = self._signs_of(rules)[:, 1:]
        low, high = (sign * self._weight_limit * np.isin(signs, (FREE, sign)) for sign in (-1, 1))
        episodes = len(self._gradient)
        size = min(BATCH_EPISODES, episodes)
        count = epochs * max(episodes // size, MIN_BATCHES)
        passes = [self._rng.permutation(episodes) for _ in range(count * size // episodes + 1)]
        batches = np.concatenate(passes)[: count * size].reshape(count, size)
        for rate, batch in zip(np.linspace(LEARNING_RATE, 0, count), batches, strict=True):
            shares = np.array_split(batch, min(self._threads, size))
            by_episode = np.concatenate(self._each(partial(self._slopes, firing, weights), shares))
            gradient = by_episode.sum(axis=0) / size + ridge_gradient(weights)
            step = float(rate) * (inverses @ gradient[..., None])[..., 0]
            # One unusual episode must not throw the weights far.
            weights -= step / np.maximum(
                np.abs(step).max(axis=1, keepdims=True) / MAX_WEIGHT_STEP, 1
            )
            np.clip(weights[:, 1:], low, high, out=weights[:, 1:])
        self.rules = Rules(rules, weights)
        # A weight that is held at 0 wants the other sign, and skews the steps of the rest.
        signs[(signs != FREE) & (weights[:, 1:] == 0)] = PINNED
        self._signs = dict(zip(rules[1:], signs.T, strict=True))
        kept = np.flatnonzero(np.append(True, (signs != PINNED).any(axis=0)))
        if len(kept) < len(rules):
            self.rules = Rules([rules[at] for at in kept], weights[:, kept])
            self.refit(epochs=1)
        else:
            self._differentiate(firing)

    @property
    def _round_sign(self) -> int:
        """tmu's clauses only add, so every other round learns the step's opposite."""
        return -1 if len(self.proposals) % 2 else 1

    def _each(self, work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """In order, and each by itself, so that the number of threads changes no sum."""
        if self._threads == 1:
            return list(map(work, items))
        with ThreadPoolExecutor(self._threads) as threads:
            return list(threads.map(work, items))

    def _slopes(self, firing: Firing, weights: Floats32, episodes: Episodes) -> Floats32:
        """[episode, output, rule]: of the loss, by each weight."""
        fire = firing.at(episodes)
        return by_rule(self._objective.derivatives(weights @ fire, episodes)[0], fire)

    def _first_signs(self, rule: Rule) -> Signs:
        if self._directions is not None:
            return np.array([self._round_sign], dtype=np.int8)
        return self._constraints.signs(rule, self._objective.outputs)

    def _signs_of(self, rules: Sequence[Rule]) -> Signs:
        """[output, rule]. An output has no weight for a rule with a feature that it may not use."""
        free = np.full(self._objective.outputs, FREE, dtype=np.int8)
        signs = np.column_stack([self._signs.get(rule, free) for rule in rules])
        last_tested = [max((condition.feature for condition in rule), default=0) for rule in rules]
        signs[np.less_equal.outer(self._objective.usable_features, last_tested)] = PINNED
        return signs

    def _differentiate(self, firing: Firing | None = None) -> None:
        firing = firing or Firing(self.rules.rules, self._objective.features)
        parts = self._each(
            lambda some: self._objective.derivatives(self.rules.weights @ firing.at(some), some),
            firing.batches,
        )
        self._gradient, self._curvature = (np.concatenate(p) for p in zip(*parts, strict=True))

    def _ridge_gradient(self, rules: Sequence[Rule]) -> Callable[[Floats32], Floats32]:
        zero = np.zeros(self._objective.outputs, dtype=np.float32)
        anchors = np.column_stack([self._anchors.get(rule, zero) for rule in rules])
        ridges = self._ridges(rules)
        return lambda weights: ridges * (weights - anchors)

    def _ridges(self, rules: Sequence[Rule]) -> Floats32:
        """[output, rule]"""
        is_pinned = self._signs_of(rules) == PINNED
        return np.where(is_pinned, PINNING_RIDGE, self._settings.ridge).astype(np.float32)

    def _draw(self, output: int, count: int) -> tuple[Features, tuple[NDArray[np.int64], ...]]:
        """Samples examples in proportion to their curvature, so that they need no weights."""
        curvature = self._curvature[:, output]
        totals = np.cumsum(curvature, dtype=float)
        draws = (np.arange(count) + self._rng.random(count)) * totals[-1] / count
        rows = np.minimum(np.searchsorted(totals, draws), len(totals) - 1)
        episodes, times = np.unravel_index(rows, curvature.shape)
        return self._objective.features[episodes, :, times], (episodes, times)

    def _residual_sample(self, output: int) -> ResidualSample:
        count = max(min(SAMPLE_MOMENTS, self._gradient[:, 0].size), self._settings.examples)
        rows, at = self._draw(output, count)
        steps = -self._gradient[:, output][at] / (self._curvature[:, output][at] + 1e-30)
        if self.rules.clauses:
            limit = STEP_LIMIT_SIGMAS * float(np.percentile(np.abs(steps), 68))
            targets = np.clip(steps, -limit, limit) * self._round_sign
        else:
            targets = self._objective.first_targets(output, steps)
        steps = np.clip(steps, *np.percentile(steps, [0.5, 99.5]))
        order = self._rng.permutation(count)
        usable = rows[order, : self._objective.usable_features[output]]
        directions = self._directions
        if self._constraints.directions is not None:
            directions = self._constraints.directions[output, : usable.shape[1]].tolist()
            usable = usable * np.not_equal(directions, 0)
        directions = directions and [sign * self._round_sign for sign in directions]
        return ResidualSample(
            np.ascontiguousarray(usable.T), targets[order], steps[order], directions
        )

    def _hessians(self, rules: Sequence[Rule]) -> Array:
        """[output, rule, rule], with the ridge."""
        count = min(HESSIAN_MOMENTS, self._gradient[:, 0].size)
        hessians, ridges = (
            np.empty((self._objective.outputs, len(rules), len(rules))),
            self._ridges(rules),
        )
        drawn = [self._draw(output, count)[0] for output in range(len(hessians))]

        def fill(output: int) -> None:
            fire = fires(rules, np.ascontiguousarray(drawn[output].T)).astype(np.float32)
            per_episode = float(self._curvature[:, output].sum(dtype=float)) / len(self._curvature)
            hessians[output] = fire @ fire.T
            hessians[output] *= per_episode / count
            # A rule too rare to be drawn must not look as if it could move for free.
            hessians[output] += np.diag(ridges[output] + 4 * per_episode / count)

        self._each(fill, range(len(hessians)))
        return hessians
