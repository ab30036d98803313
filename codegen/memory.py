"""Lays out the delay lines and rings that templates/common/memory.h.j2 describes."""

from itertools import accumulate
from typing import NamedTuple

from ecgtm.codegen.defines import Defines
from ecgtm.model.signal_path import KERNEL_REACH, SignalPath
from ecgtm.reference.denoiser.energy import MOVEMENT_HOPS
from ecgtm.reference.denoiser.peaks import peak_age

# Slack trades RAM for time: lines are moved back once in so many hops, or half as often if long.
HOP_LINE_SLACK_HOPS, OCTAVE_SLACK_HOPS = 32, 4
LONG_LINES = 400
QRS_LOOK_BACK_HOPS = 5  # the furthest that any stage looks back from a level of the QRS bands
# What each hop line holds.
HOP_LINES = {
    "DECIMATED": "the input, at one value a hop",
    "DRIFT_FORWARD": "the forward run of each drift low-pass",
    "DRIFT": "the drift",
    "EXCURSIONS": "how far each boundary stood out from those around it",
    "PHASES": "the phase of the mains",
    "NOTCH_FORWARD": "the forward run of each of the notch's low-passes",
    "SLOW": "each slow band",
    "QRS_LEVELS": "the level of the QRS bands",
}


class MemoryPlan(NamedTuple):
    """Places and sizes, in int16 values."""

    sizes: Defines  # of the state's arrays, and of nothing else
    constants: Defines  # of the hop lines
    octave_places: list[int]
    component_places: list[int]
    rest_lead: int  # how far ahead of the front the last octave leaves what is below it


def even(count: int) -> int:
    """Values are copied and multiplied in pairs."""
    return count + count % 2


def plan_memory(path: SignalPath) -> MemoryPlan:
    """Every line is as long as its oldest reader needs."""
    hop, lookahead, drift, notch = path.hop, path.lookahead_hops, path.drift, path.notch
    oldest = lookahead + 1
    # (length, how many)
    on_input = {
        "DECIMATED": (2 * drift.pulse_hops + 1, 1),
        "DRIFT_FORWARD": (even(len(drift.filters[0].taps_q14)), len(drift.filters)),
        "DRIFT": (max(lookahead + 1, MOVEMENT_HOPS) + 1, 1),
    }
    on_zero = {
        "EXCURSIONS": (drift.pulse_hops + 1, 1),
        "PHASES": (notch.filter.lookahead_hops + 1, 1),
        "NOTCH_FORWARD": (even(len(notch.filter.taps_q14)), 2 * len(notch.analysis_q15[0])),
        "SLOW": (lookahead + 1, len(drift.filters) - 1),
        "QRS_LEVELS": (max(oldest, peak_age(path)) + QRS_LOOK_BACK_HOPS, 1),
    }
    lines, end = {}, 0
    for name, (length, count) in (on_input | on_zero).items():
        lines[f"LINE_{name}"] = (end + length - 1, f"index: of {HOP_LINES[name]}")
        end += length * count
    lines["LINES_AT_REST_ON_INPUT"] = (
        sum(length * count for length, count in on_input.values()),
        "values: that start at the first sample, and not at 0",
    )
    lines["SLOW_LINE_LENGTH"] = (on_zero["SLOW"][0], "values: in the line of a slow band")

    reaches = [KERNEL_REACH << octave for octave in range(path.wavelet_levels)]
    # How far ahead of the front each fast component is written: hum, octaves, remainder.
    leads = [path.wavelet_hops * hop - delay for delay in (0, *accumulate(reaches))] + [0]
    rest_lead = leads[-2]
    octave_ends = list(accumulate([*(2 * reach + hop for reach in reaches), even(rest_lead) + hop]))
    behind = oldest * hop
    starts = [0, *accumulate(behind + hop + -(-lead // hop) * hop for lead in leads)]
    line_slack = HOP_LINE_SLACK_HOPS << (end > LONG_LINES)
    octave_slack = OCTAVE_SLACK_HOPS * hop << (octave_ends[-1] > LONG_LINES)
    sizes = {
        "HOP_LINES": (even(end), "values: in all hop lines"),
        "HOP_LINE_SLACK": (line_slack, "values: that hop lines slide before they are moved back"),
        "OCTAVE_LINES": (octave_ends[-1], "samples: in all octave lines"),
        "OCTAVE_SLACK": (octave_slack, "samples: that octave lines slide"),
        "INPUT_RING": ((path.front_hops + lookahead + 2) * hop, "samples: in the ring of inputs"),
        "COMPONENT_RING": (starts[-1], "samples: in the ring of fast components"),
    }
    octave_places = [octave_end - hop for octave_end in octave_ends]
    component_places = [start + behind for start in starts[:-1]]
    return MemoryPlan(sizes, lines, octave_places, component_places, rest_lead)
