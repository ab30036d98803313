"""Any clause of an optional part as one ASCII sentence."""

from ecgtm.model.described import Described
from ecgtm.model.part import PartPool
from ecgtm.model.schema import Clause, Condition, Feature, SignalPath
from ecgtm.reference.denoiser.features import FEATURE_MAX
from ecgtm.sentences import denoiser


def part_sentence(path: SignalPath, pool: PartPool, clause: Clause) -> str:
    """As in `height against the noise floor at least 18 dB: a beat`."""
    tests = (
        denoiser.condition_text(path, feature, condition)
        if isinstance(feature := pool.features[condition.feature], Feature)
        else condition_text(feature, condition)
        for condition in clause.conditions
    )
    return f"{' and '.join(tests)}: {pool.role.effect(clause.weights)}{denoiser.origin(clause)}"


def condition_text(feature: Described, condition: Condition) -> str:
    """One range on one feature. Features saturate, so a bound at the end of int8 is no bound."""
    if feature.states:
        no, yes = (condition.low <= value <= condition.high for value in (0, 1))
        return ("never", *feature.states, "always")[2 * yes + no]
    low, high = (round(bound * feature.step) for bound in (condition.low, condition.high))
    if condition.low < -FEATURE_MAX:
        bounds = f"at most {high}"
    elif condition.high == FEATURE_MAX:
        bounds = f"at least {low}"
    else:
        bounds = f"{low} to {high}"
    return f"{feature.phrase} {bounds} {feature.unit}".rstrip()
