"""Keeping cleaned samples inside what a file can store."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgtm.recordings.recording import Reader, spans


def saturate(values: NDArray[Any], low: float, high: float) -> int:
    """Clip `values` in place, and count those that had to move."""
    if low <= values.min() and values.max() <= high:
        return 0
    count = int(np.count_nonzero((values < low) | (values > high)))
    np.clip(values, low, high, out=values)
    return count


def saturation_note(count: int) -> list[str]:
    return [f"{count} cleaned samples were clipped to the range of the file"] if count else []


def subtract(signal: NDArray[Any], read_noise: Reader, gap_code: int | None = None) -> int:
    """Subtract in place, in the array's own type. Returns how many samples were clipped."""
    saturated = 0
    for start, stop in spans(len(signal)):
        stored, noise = signal[start:stop], read_noise(start, stop)
        if stored.dtype.kind == "f":
            stored -= noise
            continue
        is_sample, limits = stored != gap_code, np.iinfo(stored.dtype)
        values = np.where(is_sample, stored - np.rint(noise), 0)
        saturated += saturate(values, limits.min + (gap_code is not None), limits.max)
        np.copyto(stored, values, casting="unsafe", where=is_sample)
    return saturated
