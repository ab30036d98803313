"""The level of the patient's QRS in each band, remembered through a pause.

When the ventricles stand still, the P wave soon is the highest and the commonest peak. Only against
the beats before it is it small.
"""

from ecgtm.reference.denoiser.peaks import Peak
from ecgtm.reference.fixed import Ints, ints

LONG_TERM_BITS = 6  #: bits: of fraction in a remembered level
LONG_TERM_RANGE = 12  #: levels: a peak that is further under the QRS in any band is not one
RISING_BITS = 3  #: bits: a remembered level rises 2^-this of the way to a QRS
FALLING_BITS = 4  #: bits: a remembered level falls 2^-this of the way to a QRS
# So a QRS that has become much smaller is taken up again within minutes.
SINKING_STEPS = 4  #: steps: by which the remembered levels sink at each smaller peak
# The QRS bands together, the upper one, and the two bands below them.
COLUMNS = [Peak.LEVEL, Peak.BANDS + 1, Peak.BANDS + 3, Peak.BANDS + 4]


class LongTermQrs:
    def __init__(self) -> None:
        self._levels = [0] * len(COLUMNS)

    def process(self, peaks: Ints) -> Ints:
        """[peak, band]: its level against the remembered one. Familiar peaks then move that."""
        levels, before = peaks[:, COLUMNS], []
        rows = (levels << LONG_TERM_BITS).tolist()
        for row, is_familiar in zip(rows, peaks[:, Peak.FAMILIAR].tolist(), strict=True):
            before.append(self._levels)
            if is_familiar:
                self._levels = self._moved(row) if self._levels[0] else row
        return levels - (ints(before).reshape(levels.shape) >> LONG_TERM_BITS)

    def _moved(self, row: list[int]) -> list[int]:
        steps = [new - old for new, old in zip(row, self._levels, strict=True)]
        if min(steps) < -LONG_TERM_RANGE << LONG_TERM_BITS:
            # A pacing spike is as sharp as the QRS or sharper, and must not become it so soon.
            sinking = SINKING_STEPS if steps[1] < 0 else 1
            return [max(old - sinking, 0) for old in self._levels]
        return [
            old + (step >> (RISING_BITS if step > 0 else FALLING_BITS))
            for old, step in zip(self._levels, steps, strict=True)
        ]
