"""The learned half of a model: features, conditions on them, and pools of clauses that vote."""

from typing import Annotated

from msgspec import Meta, field

from ecgtm.model.fields import Index, Int8, Int16, Stored, keep_as_float


class Feature(Stored, frozen=True, kw_only=True):
    """One measure less another, saturated to int8. `ecgtm.model.measures` names them."""

    measure: str
    against: str


class Condition(Stored, frozen=True, array_like=True):
    """`low <= features[feature] <= high`."""

    feature: Index
    low: Int8
    high: Int8


Conditions = Annotated[tuple[Condition, ...], Meta(min_length=1, max_length=16)]


class Clause(Stored, frozen=True, kw_only=True, omit_defaults=True):
    """Adds a weight to each output's votes where all its conditions hold.

    A `written` clause was made by hand, not learned. Files before version 3 mark none.
    """

    conditions: Conditions
    weights: tuple[Int8, ...]
    # A default from a factory is never omitted, so older models keep their hashes.
    fires_percent: Annotated[float, Meta(ge=0, le=100)] = field(default_factory=float)
    written: bool = False

    def __post_init__(self) -> None:
        keep_as_float(self, "fires_percent")


class Pool(Stored, frozen=True, kw_only=True):
    """Clauses that vote on the same outputs."""

    bias: tuple[Int16, ...]
    clauses: Annotated[tuple[Clause, ...], Meta(max_length=8192)]
