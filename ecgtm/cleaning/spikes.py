"""Pacing spikes, which last a millisecond or two and so have no place at a model's rate.

They are cut out of the engine's input, so they stay in the output exactly as they were.
"""

import numpy as np

from ecgtm.cleaning.intervals import interpolated
from ecgtm.recordings.recording import Floats

# An edge of a spike is this many times the mean change around it. A QRS stays below 4.
_STEEPNESS = 6
# It is also this many times any change in the mains period before or after: hum's edges recur.
_RARITY, _MAX_SPIKE_S = 2.5, 0.004
_MIN_SHARE_OF_AMPLITUDE = 0.05
_AROUND_S = 0.025
_SKIRT_S = 0.0015


def spike_margin(fs: float) -> int:
    """How many samples at each end of a block `without_spikes` needs and does not return."""
    return 2 * round(_AROUND_S * fs)


def without_spikes(values: Floats, fs: float, amplitude: float) -> Floats:
    around, margin = round(_AROUND_S * fs), spike_margin(fs)
    changes = np.abs(np.diff(values))
    edges = around + np.flatnonzero(changes[around:-around] > _MIN_SHARE_OF_AMPLITUDE * amplitude)
    if len(edges):
        totals = np.cumsum(changes)
        usual = (totals[edges + around] - totals[edges - around]) / (2 * around)
        edges = edges[changes[edges] > _STEEPNESS * usual]
        beside = np.arange(round(_MAX_SPIKE_S * fs), around + 1)
        sides = changes.take([edges[:, None] - beside, edges[:, None] + beside], mode="clip")
        edges = edges[changes[edges] > _RARITY * sides.max(axis=2).min(axis=0)]
    if len(edges):
        skirt, is_spike = round(_SKIRT_S * fs), np.zeros(len(values), dtype=bool)
        is_spike[edges[:, None] + np.arange(-skirt, skirt + 2)] = True
        values = interpolated(values.copy(), is_spike)
    return values[margin:-margin]
