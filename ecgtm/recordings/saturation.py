"""Keeping cleaned samples inside what a file can store."""

import numpy as np

from ecgtm.recordings.recording import Array, Floats


class Saturation:
    """Works in place, and counts the samples that it had to clip."""

    count = 0

    def clip(self, values: Array, low: float, high: float) -> None:
        if not low <= values.min() <= values.max() <= high:
            self.count += int(np.count_nonzero((values < low) | (values > high)))
            np.clip(values, low, high, out=values)

    def subtract(self, stored: Array, noise: Floats, gap_code: int | None = None) -> None:
        """In the array's own type."""
        if stored.dtype.kind == "f":
            stored -= noise
            return
        is_sample, limits = stored != gap_code, np.iinfo(stored.dtype)
        values = np.where(is_sample, stored - np.rint(noise), 0)
        self.clip(values, limits.min + (gap_code is not None), limits.max)
        np.copyto(stored, values, casting="unsafe", where=is_sample)

    def notes(self) -> list[str]:
        note = f"{self.count} cleaned samples were clipped to the range of the file"
        return [note] if self.count else []
