"""What must hold between a model's fields, beyond the range of each."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from ecgtm.errors import InputError
from ecgtm.model.clauses import Condition, Pool
from ecgtm.model.measures import measure_names, slow_measures
from ecgtm.model.schema import CALIBRATION_POINTS, GAIN_TABLE_SIZE, HEADS, Model
from ecgtm.model.signal_path import MOST_TURN, BeatTemplate, Iir, SignalPath

MAX_HARMONICS = 4
ONE_Q28 = 1 << 28


def require(holds: bool, fault: str) -> None:
    """Raise `fault` unless it holds."""
    if not holds:
        raise InputError(fault)


def check_model(model: Model) -> None:
    """Raise InputError, naming the first thing that is wrong."""
    path = model.path
    check_path(path)
    known, slow = set(measure_names(path)), set(slow_measures(path))
    of_parts = [f for part in model.running_parts.values() for f in part.measured_features()]
    for feature in (*model.features, *of_parts):
        for name in (feature.measure, feature.against):
            require(name in known, f"a feature uses the unknown measure {name[:40]!r}")
    check_pool(model.heads, "head", len(HEADS), len(model.features))
    check_pool(model.gains, "gain", path.components, len(model.features))
    used = (model.features[c.feature] for clause in model.heads.clauses for c in clause.conditions)
    require(
        all({feature.measure, feature.against} <= slow for feature in used),
        "a head clause uses a measure that changes every hop",
    )
    require(
        [len(table) for table in model.calibration] == [CALIBRATION_POINTS] * len(HEADS),
        f"the calibration needs {CALIBRATION_POINTS} values for each of {len(HEADS)} heads",
    )
    require(model.gate.shut_below <= model.gate.open_at, "the gate shuts above where it opens")
    require(
        len(model.gain_table_q8) == GAIN_TABLE_SIZE,
        f"the gain table needs {GAIN_TABLE_SIZE} values",
    )
    for guard in model.guards:
        require(len(guard.floors_q8) == path.components, "a guard needs a floor per component")
        _check_conditions(guard.conditions, "guard", len(model.features))
    for name, (role, pool, features) in model.part_pools.items():
        check_pool(pool, name, len(role.outputs), len(features))
    for name, part in model.running_parts.items():
        require(not (fault := part.fault(path)), str(fault))
        for other in part.READS if part.NEEDS_ALL_READ else ():
            read = model.running_parts.get(other)
            require(bool(read and not read.feature_counts()), f"{name} needs extended {other}")


def check_pool(pool: Pool, name: str, outputs: int, features: int) -> None:
    """A pool has a bias and a weight per output, and tests features that exist."""
    require(len(pool.bias) == outputs, f"the {name} pool needs {outputs} biases")
    for clause in pool.clauses:
        require(len(clause.weights) == outputs, f"a {name} clause needs {outputs} weights")
        _check_conditions(clause.conditions, f"{name} clause", features)


def check_path(path: SignalPath) -> None:
    """The tables fit the hop, the filters are stable, and the delays line up."""
    drift, notch = path.drift, path.notch
    require(len(drift.window_q15) == 2 * path.hop, "the drift window must span two hops")
    require(
        len({_shape(iir) for iir in drift.filters}) == 1,
        "the drift filters differ in order, length or look-ahead",
    )
    require(
        all(high.cutoff_hz > low.cutoff_hz for high, low in pairwise(drift.filters)),
        "the drift cutoffs must fall",
    )
    for iir in (*drift.filters, notch.filter):
        stable = all(abs(a2) < ONE_Q28 and abs(a1) < ONE_Q28 + a2 for a1, a2 in iir.sections_q28)
        require(stable, f"the {iir.cutoff_hz} Hz filter is unstable")
    carriers = (*notch.analysis_q15, *notch.synthesis_q14)
    require(
        len(notch.analysis_q15) == len(notch.synthesis_q14) == len(notch.phase_steps)
        and len({len(harmonics) for harmonics in carriers}) == 1
        and 1 <= len(carriers[0]) <= MAX_HARMONICS
        and all(len(wave) == 2 * path.hop for mains in carriers for k in mains for wave in k),
        "the notch's carriers must span two hops, for each mains frequency and harmonic",
    )
    require(path.notch_wait_hops >= 0, "the delay is too short for the notch and the octaves")
    for members in (path.qrs_components, path.rhythm_components, path.matched_components):
        require(_are_bands(members, path.components), f"{list(members)} are not distinct bands")
    if path.beat_template:
        _check_beat_template(path, path.beat_template)


def _check_beat_template(path: SignalPath, beat: BeatTemplate) -> None:
    fast, matched = path.fast_components, list(path.matched_components)
    require(
        all(_are_bands(each, fast + 1) for each in (beat.outline_components, path.qrs_components)),
        "a beat's outline and its QRS must lie in bands at the full rate",
    )
    require(
        matched == sorted(matched) and matched[0] < fast,
        "the matched components must fall in frequency, from one at the full rate",
    )
    require(path.hop >= 4, "a beat template needs a hop of 4 samples or more")
    require(
        all(cosine**2 + sine**2 <= MOST_TURN**2 for cosine, sine in beat.tones_q12),
        "a resonator rings too long",
    )


def _check_conditions(conditions: Iterable[Condition], owner: str, features: int) -> None:
    for condition in conditions:
        require(condition.feature < features, f"a {owner} tests a feature that does not exist")
        require(condition.low <= condition.high, f"a {owner} tests an empty range")


def _shape(iir: Iir) -> tuple[int, int, int]:
    return len(iir.sections_q28), len(iir.taps_q14), iir.lookahead_hops


def _are_bands(members: Sequence[int], components: int) -> bool:
    return len(set(members)) == len(members) and all(0 < at < components - 1 for at in members)
