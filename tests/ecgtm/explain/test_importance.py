import numpy as np
import pytest

from ecgtm.explain.importance import stored_importance
from ecgtm.explain.rules import Rule, concentration, most_informative_first
from ecgtm.model.schema import Clause, Condition, Pool
from ecgtm.reference.importance import permutation_importance
from support.readable_model import HIGH_FLOOR, HUM, readable_model

FEATURES = np.random.default_rng(0).integers(-40, 40, (20_000, 4))


def test_a_share_is_that_of_the_squared_change():
    clauses = tuple(
        Clause(conditions=(Condition(feature, 0, 127),), weights=(weight, 0, 0, 0, 0))
        for feature, weight in ((HUM, 32), (HIGH_FLOOR, 96))
    )
    model = readable_model(heads=Pool(bias=(0,) * 5, clauses=clauses))
    shares = permutation_importance(model, FEATURES)
    assert list(shares["drift"]) == ["floor.band2 - reference", "recent.hum - reference"]
    assert list(shares["drift"].values()) == pytest.approx([0.9, 0.1], abs=0.01)
    assert shares["motion"] == {}


def test_each_output_rests_on_the_features_of_its_own_clauses():
    shares = permutation_importance(readable_model(), FEATURES)
    assert shares["mains"] == {"recent.hum - reference": 1.0}
    assert shares["muscle"] == {"floor.band2 - reference": 1.0}
    assert set(shares["gains"]) == {"recent.hum - reference", "now.qrs - reference"}
    assert shares == permutation_importance(readable_model(), FEATURES)


def test_the_gains_are_not_judged_where_the_gate_is_shut():
    shut = np.zeros(len(FEATURES), dtype=bool)
    assert permutation_importance(readable_model(), FEATURES, acting=shut)["gains"] == {}


@pytest.mark.parametrize(
    ("stored", "expected"),
    [
        (None, None),
        ("text", None),
        ({"gate": {"now.qrs - reference": "much"}}, None),
        (
            {"gate": {"now.qrs - reference": 0.5, "\x1b[2J": 0.5}, "\x1b": {}},
            {"gate": {"now.qrs - reference": 0.5}},
        ),
    ],
)
def test_stored_importance_is_taken_only_as_far_as_it_fits_the_model(stored, expected):
    assert stored_importance(readable_model(provenance={"importance": stored})) == expected


def test_a_clause_that_nearly_always_fires_tells_little():
    usual, rare = Rule("G0", "", {"a": 100, "b": -100}, 95), Rule("G1", "", {"a": -20}, 10)
    assert most_informative_first([usual, rare]) == [rare, usual]


def test_concentration_equals_its_definition():
    weights = np.random.default_rng(0).integers(-128, 128, 200).tolist()
    sizes = np.array(sorted(abs(weight) for weight in weights if weight))
    found = concentration([*weights, 0, 0])
    assert found.clauses == len(sizes)
    assert found.gini == pytest.approx(np.abs(sizes - sizes[:, None]).mean() / 2 / sizes.mean())
    assert found.top20_share == pytest.approx(sizes[-20:].sum() / sizes.sum())
    assert (concentration([-7] * 40).gini, concentration([7] * 40).top20_share) == (0, 0.5)
    assert concentration([0]).clauses == 0
