"""What a model will cost on a Cortex-M4, worked out without a compiler."""

from ecgtm.codegen.constants import state_sizes
from ecgtm.codegen.defines import values_of
from ecgtm.codegen.library import library_sources
from ecgtm.codegen.memory import plan_memory
from ecgtm.codegen.parts import part_codes
from ecgtm.codegen.stored_tables import stored_tables
from ecgtm.model import Model
from ecgtm.model.conversion import conversion_of
from ecgtm.model.schema import SignalPath
from ecgtm.model.versions import versioned
from ecgtm.reference.denoiser.peaks import PEAK_BANDS

# Fitted to GCC 12 at -O2, whose tuned kernels are written out for their sizes. Tests hold the
# estimates a little above what the compiler makes.
CODE_BYTES = 6850
CODE_BYTES_PER_OCTAVE = 250
CODE_BYTES_PER_HOP_SAMPLE = 100
CODE_BYTES_PER_TAP = 8
COMPACT_CODE_BYTES = 6870
PEAK_CODE_BYTES = 2500
BEAT_TEMPLATE_CODE_BYTES, COMPACT_BEAT_TEMPLATE_CODE_BYTES = 3970, 3800
CODE_BYTES_PER_TONE = 65
CONVERSION_CODE_BYTES = 900
BASELINE_RETURN_CODE_BYTES = 90
FRONT_END_STATE_BYTES = 64
CONSTANT_BYTES = 360  # the small tables that belong to the code
STACK_BYTES = 256
# The members of the state that `ram_estimate` does not count one by one.
SMALL_STATE_BYTES = 550


def table_bytes(model: Model) -> int:
    """The exact size of the filters and clauses, read from the generated C."""
    return sum(table.values.nbytes for table in stored_tables(library_sources(model)))


def flash_estimate(model: Model) -> int:
    """Code and tables in bytes; a little more than `ecgtm bench` will measure."""
    return code_estimate(model) + table_bytes(model)


def code_estimate(model: Model) -> int:
    """It depends on the signal path and the parts, and not on what was learned."""
    path = model.path
    taps = len(path.drift.filters[0].taps_q14) + len(path.notch.filter.taps_q14)
    code = CODE_BYTES + CODE_BYTES_PER_OCTAVE * path.wavelet_levels
    code += CODE_BYTES_PER_HOP_SAMPLE * path.hop + CODE_BYTES_PER_TAP * taps
    return (
        (COMPACT_CODE_BYTES if model.compact else code)
        + CONSTANT_BYTES
        + earlier_beats_code_bytes(path, model.compact)
        + _conversion_bytes(model)[0]
        + BASELINE_RETURN_CODE_BYTES * bool(model.baseline_return_bits)
        + PEAK_CODE_BYTES * model.finds_peaks
        + sum(part.code_bytes for part in part_codes(model).values())
    )


def ram_estimate(model: Model) -> int:
    """One lead's state and the stack in bytes; a little more than `ecgtm bench` will measure."""
    size = values_of(state_sizes(model))
    lines = sum(values_of(plan_memory(model.path).sizes).values())
    per_source = 6 * size["KEPT_GROUPS"] + 2 * size["WINDOW_GROUPS"] + size["LONG_GROUPS"]
    return (
        2 * (lines + 5 * model.path.hop + size["MEASURES"])
        + size["SOURCES"] * (per_source + size["LEVEL_HOPS"] + 24)
        + earlier_beats_state_bytes(model.path, size)
        + sum(size[name] for name in ("HEAD_CLAUSES", "GAIN_CLAUSES", "BOUND_LISTS"))
        + (_peak_state_bytes(size) if "PEAK_RING" in size else 0)
        + sum(part.state_bytes for part in part_codes(model).values())
        + _conversion_bytes(model)[1]
        + FRONT_END_STATE_BYTES
        + size["SPIKE_HOPS"]
        + SMALL_STATE_BYTES
        + STACK_BYTES
    )


@versioned
def earlier_beats_code_bytes(path: SignalPath, compact: bool) -> int:
    assert path.beat_template
    tones = CODE_BYTES_PER_TONE * len(path.beat_template.tones_q12)
    return COMPACT_BEAT_TEMPLATE_CODE_BYTES if compact else BEAT_TEMPLATE_CODE_BYTES + tones


@versioned
def earlier_beats_state_bytes(path: SignalPath, size: dict[str, int]) -> int:
    fast, boundaries = size["MATCHED_FAST"], size["BEAT_HOPS"] + 1
    points = fast * size["TEMPLATE_LENGTH"] + (size["MATCHED"] - fast) * boundaries
    beats = size["BEAT_TEMPLATES"] * (2 * points + 3 * boundaries)
    return beats + 8 * size["TONES"] + 4 * size["MATCHED"] + 40


def _conversion_bytes(model: Model) -> tuple[int, int]:
    """Of flash and of RAM."""
    conversion = conversion_of(model)
    if not conversion:
        return 0, 0
    code = CONVERSION_CODE_BYTES + CODE_BYTES_PER_TAP * (conversion.lag * 2 + conversion.hop)
    samples = model.delay_samples + conversion.hop + 2 * conversion.lag + 4 * model.path.hop
    return code + conversion.hop + model.path.hop, 2 * samples + 16


def _peak_state_bytes(size: dict[str, int]) -> int:
    samples = size["SHAPES"] * size["PEAK_POINTS"] + size["PEAK_RING"]
    return 2 * samples + 60 + size.get("PEAK_HISTORY", 0) * (7 + PEAK_BANDS)
