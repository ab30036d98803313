"""What a model will cost on a Cortex-M4, worked out without a compiler."""

from ecgtm.codegen.bounds import bound_lists
from ecgtm.codegen.constants import state_sizes
from ecgtm.codegen.parts import part_bytes, part_context
from ecgtm.codegen.pools import TEST_BYTES, clause_rows, measure_terms, pool_bytes
from ecgtm.codegen.tables import number_tables
from ecgtm.model import Model

# Fitted to GCC 12 at -O2, whose tuned kernels are written out for their sizes. Tests hold the
# estimates a little above what the compiler makes.
CODE_BYTES = 7350
CODE_BYTES_PER_OCTAVE = 380
CODE_BYTES_PER_HOP_SAMPLE = 76
CODE_BYTES_PER_TAP = 8
COMPACT_CODE_BYTES = 7100
STACK_BYTES = 256
# The members of the state that `ram_estimate` does not count one by one.
SMALL_STATE_BYTES = 450
# For each part, with the stack that it adds.
SMALL_PART_STATE_BYTES = 520


def table_bytes(model: Model) -> int:
    """The size of the tables that cleaning needs: filters and clauses."""
    numbers = sum(table.nbytes for table in number_tables(model).values())
    weights = sum(len(pool.bias) * len(pool.clauses) for pool in (model.heads, model.gains))
    bounds = sum(TEST_BYTES * (len(listed.bounds) + 1) for listed in bound_lists(model))
    terms = measure_terms(model.path, model.features)
    guards = pool_bytes(clause_rows(terms, ((guard.conditions, (), "") for guard in model.guards)))
    return numbers + weights + bounds + guards


def flash_estimate(model: Model) -> int:
    """Code and tables in bytes; a little more than `ecgtm bench` will measure."""
    path = model.path
    taps = len(path.drift.filters[0].taps_q14) + len(path.notch.filter.taps_q14)
    code = CODE_BYTES + CODE_BYTES_PER_OCTAVE * path.wavelet_levels
    code += CODE_BYTES_PER_HOP_SAMPLE * path.hop + CODE_BYTES_PER_TAP * taps
    return (COMPACT_CODE_BYTES if model.compact else code) + table_bytes(model) + part_bytes(model)


def ram_estimate(model: Model) -> int:
    """One lead's state and the stack in bytes; a little more than `ecgtm bench` will measure."""
    size = state_sizes(model)
    lines = ("INPUT_RING", "COMPONENT_RING", "KNOT_LINES", "OCTAVE_LINES", "OCTAVE_SLACK")
    per_source = 6 * size["KEPT_GROUPS"] + 2 * size["WINDOW_GROUPS"] + size["LONG_GROUPS"]
    return (
        2 * (sum(size[line] for line in lines) + 5 * model.hop + size["MEASURES"])
        + size["SOURCES"] * (per_source + size["LEVEL_HOPS"] + 24)
        + size["MATCHED"] * 4 * (size["PHASES"] + 3)
        + sum(size[name] for name in ("HEAD_CLAUSES", "GAIN_CLAUSES", "BOUND_LISTS"))
        + _part_state_bytes(model)
        + SMALL_STATE_BYTES
        + STACK_BYTES
    )


def _part_state_bytes(model: Model) -> int:
    if not model.parts:
        return 0
    size = part_context(model)["sizes"]
    points = size["SHAPES"] * (size["PEAK_POINTS"] + size.get("BEAT_POINTS", 0))
    values = points + size["SHARP_RING"] + size.get("WAVE_RING", 0)
    peaks = size["PEAK_HISTORY"] * (6 + size["PEAK_BANDS"])
    of_quality = size.get("LONG_HOPS", 0) + 2 * size.get("COARSE_KEPT", 0) + 8 * size.get("LAGS", 0)
    return int(2 * values + peaks + of_quality) + SMALL_PART_STATE_BYTES * len(model.parts)
