"""The two pools of a denoiser, learned side by side."""

from typing import Any

import numpy as np
from joblib import Parallel

from ecgtm.model.measures import component_names
from ecgtm.model.schema import HEADS, Model
from ecgtm.signals.datasets import Floats
from ecgtm.trainer.clauses.constraints import WeightConstraints, neighbours
from ecgtm.trainer.clauses.pools import PoolLearner
from ecgtm.trainer.clauses.proposals import Regressor
from ecgtm.trainer.clauses.rules import Rules
from ecgtm.trainer.denoiser import physics
from ecgtm.trainer.denoiser.assembly import ValidationScorer, assemble
from ecgtm.trainer.denoiser.guards import with_gain_bonus, with_gate_bonus
from ecgtm.trainer.denoiser.objectives import GainObjective, HeadObjective
from ecgtm.trainer.denoiser.quantize import GAIN_SCALE, HEAD_SCALE
from ecgtm.trainer.denoiser.steps import WORD_BYTES, TrainingStep, pooled_step, tmu_step
from ecgtm.trainer.denoiser.training_set import TrainingSet
from ecgtm.trainer.settings import PoolSettings, Recipe
from ecgtm.trainer.workspace import Workspace

FINAL_EPOCHS = 4
# A device follows a slow feature once a group, but stores it all the same.
SLOW_PRICE_SHARE = 0.25


def head_learner(
    training_set: TrainingSet, settings: PoolSettings, seed: int, start: Rules | None = None
) -> PoolLearner:
    objective = HeadObjective(training_set.for_heads)
    slow = training_set.features[: training_set.slow_features]
    constraints = WeightConstraints(
        runs=physics.head_runs() if settings.reach else None,
        directions=physics.head_directions(training_set.path, slow) if settings.physical else None,
        prices=_prices(training_set, settings),
    )
    limit = HEAD_SCALE.weight_limit
    return PoolLearner(
        objective, settings, seed, weight_limit=limit, start=start, constraints=constraints
    )


def gain_learner(
    training_set: TrainingSet,
    settings: PoolSettings,
    seed: int,
    start: Rules | None = None,
    jobs: int = 1,
) -> PoolLearner:
    objective = GainObjective(
        training_set.training,
        training_set.guards,
        training_set.slow_features,
        settings.rhythm_weight,
        settings.emphasis,
        settings.drift_weight,
    )
    constraints = WeightConstraints(
        runs=neighbours(objective.outputs, settings.reach) if settings.reach else None,
        directions=physics.gain_directions(training_set.path, training_set.features)
        if settings.physical
        else None,
        prices=_prices(training_set, settings),
    )
    limit = GAIN_SCALE.weight_limit
    return PoolLearner(
        objective,
        settings,
        seed,
        weight_limit=limit,
        start=start,
        constraints=constraints,
        threads=jobs,
    )


def _prices(training_set: TrainingSet, settings: PoolSettings) -> Floats:
    is_slow = np.arange(len(training_set.features)) < training_set.slow_features
    return settings.feature_price * np.where(is_slow, SLOW_PRICE_SHARE, 1.0)


class Learning:
    """Starts from nothing, or from the heads and gains of `start`."""

    def __init__(
        self,
        training_set: TrainingSet,
        settings: Recipe,
        workspace: Workspace,
        start: Model | None = None,
    ) -> None:
        self._training_set = training_set
        self._settings = settings
        self._workspace = workspace
        self._is_fresh = start is None
        self.scorer = ValidationScorer(training_set)
        heads, gains = self.scorer.rules_in(start) if start else (None, None)
        if heads and gains:
            heads = with_gate_bonus(heads, training_set.path, training_set.features, times=-1)
            gains = with_gain_bonus(gains, training_set.path, training_set.features, times=-1)
        self.heads = head_learner(training_set, settings.heads, settings.seed, heads)
        self.gains = gain_learner(
            training_set, settings.gains, settings.seed, gains, workspace.jobs
        )
        self.steps: list[TrainingStep] = []

    def run(self) -> None:
        """Grow both pools, then prune them to the sizes in the settings."""
        progress = self._workspace.progress
        pools = (
            ("head", self.heads, self._settings.heads),
            ("gain", self.gains, self._settings.gains),
        )
        if not self._is_fresh:
            self.note("start", *self.rules, weight_bytes=1)
        for name, learner, settings in pools:
            for _ in progress(range(settings.rounds), f"{settings.proposer}, {name} clauses"):
                learner.prune(settings.keep)
                learner.grow(Parallel(self._workspace.jobs))
        if self._is_fresh and all(regressors := self._first_regressors()):
            self.steps.append(tmu_step(self.scorer, *regressors))
        self.note("pooled", *self.rules)
        for _, learner, settings in progress(pools, "pruning"):
            if settings.mean_weights:
                learner.prune(settings.keep)
                learner.thin(settings.mean_weights)
            learner.prune(settings.keep, epochs=FINAL_EPOCHS)

    @property
    def rules(self) -> tuple[Rules, Rules]:
        return self.heads.rules, self.gains.rules

    def model(self) -> Model:
        """The pools as they stand, quantized and calibrated."""
        return assemble(self._training_set, *self.rules, self._settings.untouched_percent)

    def note(self, step: str, heads: Rules, gains: Rules, weight_bytes: int = WORD_BYTES) -> None:
        self.steps.append(pooled_step(step, self.scorer, heads, gains, weight_bytes))

    def first_machines(self) -> list[dict[str, Any]]:
        """The shapes of the first round's machines, for `ecgtm bench` to compare with."""
        names = [f"{head} head" for head in HEADS]
        names += [f"{component} gain" for component in component_names(self._training_set.path)]
        heads, gains = self._first_regressors()
        if not (heads and gains):
            return []
        return [
            {
                "name": name,
                "clauses": machine.clauses,
                "features": machine.inputs,
                "included_literals": machine.included_literals,
            }
            for name, machine in zip(names, heads + gains, strict=True)
        ]

    def _first_regressors(self) -> tuple[list[Regressor], ...]:
        return tuple(
            [proposal.regressor for proposal in pool.proposals[0] if proposal.regressor]
            for pool in (self.heads, self.gains)
        )
