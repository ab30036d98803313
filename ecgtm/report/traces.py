"""A lead before the denoiser, and what was removed, in steps too fine to see on ECG paper."""

import math
from typing import Any

import numpy as np

from ecgtm.cleaning.cleaned import Cleaned
from ecgtm.cleaning.scaling import millivolts_per_unit
from ecgtm.recordings.names import UNKNOWN_UNIT
from ecgtm.recordings.recording import spans
from ecgtm.report.store import MAX_VALUE, Series, Store

SAMPLES_PER_CHUNK = 1 << 16
MIN_STEPS_PER_AMPLITUDE = 256
STEPS_PER_PAPER_UNIT = 200
# Outside these heights, a file's millivolts cannot be put on standard paper.
PLAUSIBLE_MV = (0.03, 30.0)
SIGNAL, MARKED, GAP = range(3)


def store_traces(store: Store, name: str, cleaned: Cleaned, samples: range) -> dict[str, Any]:
    """The columns are the input, what was removed, and `SIGNAL`, `MARKED` or `GAP`.

    The page draws *paper units*: millivolts, or a power of ten of the lead's own unit.
    """
    lead, channel = cleaned.lead, cleaned.lead.channel
    paper_unit, unit_size, unit_name = choose_paper_unit(channel.unit, lead.scaling.amplitude)
    step = min(lead.scaling.amplitude / MIN_STEPS_PER_AMPLITUDE, paper_unit / STEPS_PER_PAPER_UNIT)
    series = Series(store, name, samples, SAMPLES_PER_CHUNK)
    for low, high in spans(len(samples), SAMPLES_PER_CHUNK):
        start, stop = samples.start + low, samples.start + high
        before = channel.read(start, stop) - lead.scaling.centre
        kind = np.where(np.isnan(before), GAP, MARKED * lead.marks.marked.mask(start, stop))
        values = np.nan_to_num(np.stack([before, cleaned.removed(start, stop)]) / step)
        series.extend(np.vstack([np.rint(values).clip(-MAX_VALUE, MAX_VALUE), kind]))
    return {
        **series.for_page(),
        "rateHz": channel.fs,
        "step": step / paper_unit,
        "amplitude": lead.scaling.amplitude / paper_unit,
        "unitSize": unit_size,
        "unitName": unit_name,
        "kinds": {"signal": SIGNAL, "gap": GAP},
    }


def choose_paper_unit(unit: str, amplitude: float) -> tuple[float, float, str]:
    """In the lead's unit, then as the number and the unit that the page states."""
    if millivolts := millivolts_per_unit(unit, amplitude, PLAUSIBLE_MV):
        return 1 / millivolts, 1, "mV"
    power = 10.0 ** round(math.log10(amplitude / 1.5))
    return power, power, "units" if unit == UNKNOWN_UNIT else unit
