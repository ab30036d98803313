"""Which clauses fired at each boundary, a bit each, and the rules that those bits stand for."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from ecgtm.explain.beat_moment import classifier_rules
from ecgtm.explain.rules import Rule, gain_rules, guard_rules, head_rules
from ecgtm.explain.watching import Boundaries
from ecgtm.model import Model
from ecgtm.model.beats import Beats
from ecgtm.model.beats.features import PVC_CLASSES
from ecgtm.model.measures import template_components
from ecgtm.model.schema import GAIN_ONE, HEADS, Clause, Guard, SignalPath
from ecgtm.reference.clauses import holding
from ecgtm.reference.denoiser.gains import GAIN_VOTES_MAX, RESIDUAL_SHARE_BITS, VOTES_PER_ENTRY_BITS
from ecgtm.report.store import Series, Store
from ecgtm.sentences.names import component_labels
from ecgtm.stream import GATE_OPEN, INTENSITY_STEPS_PER_DB

BOUNDARIES_PER_CHUNK = 1 << 13


class Decisions:
    """Stores the heads and the gate, and a bit for each head clause, gain clause and guard."""

    def __init__(self, store: Store, name: str, model: Model, boundaries: range) -> None:
        self._boundaries, self._head_count = boundaries, len(model.heads.clauses)
        rules: list[Clause | Guard] = [*model.heads.clauses, *model.gains.clauses, *model.guards]
        self._conditions = [rule.conditions for rule in rules]
        self._levels = Series(store, f"{name}-levels", boundaries, BOUNDARIES_PER_CHUNK)
        self._matched = template_components(model.path)
        self._residual_share = Series(store, f"{name}-residual", boundaries, BOUNDARIES_PER_CHUNK)
        self._fired = Series(store, f"{name}-fired", boundaries, BOUNDARIES_PER_CHUNK)

    def see(self, batch: Boundaries) -> None:
        """Take the next boundaries of the lead."""
        batch = batch.since(self._boundaries.start)
        wanted = slice(max(self._boundaries.stop - batch.first, 0))
        gate = batch.gate[wanted]
        if not len(gate):
            return
        holds = holding(self._conditions, batch.features[wanted]).T
        holds[self._head_count :] &= gate > 0
        self._fired.extend(np.packbits(holds, axis=0, bitorder="little"))
        self._levels.extend(np.vstack([batch.heads[wanted].T, gate]))
        if self._matched:
            shares = batch.residual_share_q6[wanted, self._matched].T
            self._residual_share.extend(shares * (gate > 0))

    def for_page(self, rate_hz: float) -> dict[str, Any]:
        return {
            "rateHz": rate_hz,
            "levels": self._levels.for_page(),
            "fired": self._fired.for_page(),
            "residual": self._residual_share.for_page() if self._matched else None,
        }


def model_for_page(model: Model) -> dict[str, Any]:
    """What page/moment.js needs to turn the bits into sentences, votes and shares."""
    guards = zip(guard_rules(model), model.guards, strict=True)
    return {
        "heads": {"outputs": HEADS, "rules": rules_for_page(head_rules(model))},
        "gains": {
            "outputs": component_labels(model.path),
            "bias": model.gains.bias,
            "rules": rules_for_page(gain_rules(model)),
        },
        "guards": [{**asdict(rule), "floors": guard.floors_q8} for rule, guard in guards],
        "classifier": model.beats and _classifier_for_page(model.path, model.beats),
        "gainByVotes": np.repeat(model.gain_table_q8, 1 << VOTES_PER_ENTRY_BITS).tolist(),
        "lowestVotes": -GAIN_VOTES_MAX - 1,
        "gainOne": GAIN_ONE,
        "matched": template_components(model.path),
        "wholeResidual": 1 << RESIDUAL_SHARE_BITS,
        "gateOpen": GATE_OPEN,
        "stepsPerDb": INTENSITY_STEPS_PER_DB,
    }


def _classifier_for_page(path: SignalPath, beats: Beats) -> dict[str, Any]:
    rules = classifier_rules(path, beats)
    pairs = zip(rules_for_page(rules), rules, strict=True)
    placed = [{**entry, "looksAt": rule.looks_at_text} for entry, rule in pairs]
    return {"outputs": PVC_CLASSES, "bias": beats.classifier.bias, "rules": placed}


def rules_for_page(rules: Sequence[Rule]) -> list[dict[str, Any]]:
    return [
        {**asdict(rule), "weights": list(rule.weights.values()), "rarity": rule.rarity}
        for rule in rules
    ]
