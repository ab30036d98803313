"""Lays out the delay lines and rings that templates/common/memory.h.j2 describes."""

from dataclasses import dataclass
from itertools import accumulate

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


@dataclass(frozen=True)
class MemoryPlan:
    """Places and sizes, in int16 values."""

    lines: dict[str, int]  # the place of each hop line's newest value; of several, the first's
    lines_at_rest_on_input: int  # the places below this start at the first sample, the rest at 0
    slow_line_length: int
    hop_lines: int
    hop_line_slack: int
    octave_places: list[int]
    octave_lines: int
    octave_slack: int
    input_ring: int
    component_places: list[int]
    component_ring: int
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
        lines[name] = end + length - 1
        end += length * count

    reaches = [KERNEL_REACH << octave for octave in range(path.wavelet_levels)]
    # How far ahead of the front each fast component is written: hum, octaves, remainder.
    leads = [path.wavelet_hops * hop - delay for delay in (0, *accumulate(reaches))] + [0]
    rest_lead = leads[-2]
    octave_ends = list(accumulate([*(2 * reach + hop for reach in reaches), even(rest_lead) + hop]))
    behind = oldest * hop
    starts = [0, *accumulate(behind + hop + -(-lead // hop) * hop for lead in leads)]
    return MemoryPlan(
        lines=lines,
        lines_at_rest_on_input=sum(length * count for length, count in on_input.values()),
        slow_line_length=on_zero["SLOW"][0],
        hop_lines=even(end),
        hop_line_slack=HOP_LINE_SLACK_HOPS << (end > LONG_LINES),
        octave_places=[octave_end - hop for octave_end in octave_ends],
        octave_lines=octave_ends[-1],
        octave_slack=OCTAVE_SLACK_HOPS * hop << (octave_ends[-1] > LONG_LINES),
        input_ring=(path.front_hops + lookahead + 2) * hop,
        component_places=[start + behind for start in starts[:-1]],
        component_ring=starts[-1],
        rest_lead=rest_lead,
    )
