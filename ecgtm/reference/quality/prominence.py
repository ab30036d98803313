"""How far familiar beats stand out from all else, over the last two seconds or the last one."""

import numpy as np

from ecgtm.reference.denoiser.peaks import Peak
from ecgtm.reference.denoiser.shapes import PERCENT
from ecgtm.reference.fixed import Ints

LONG_HOPS = 48  #: hops: in the long window of peaks, of about 2 s
SHORT_HOPS = 26  #: hops: in the short window of peaks, of about 1 s
RIVAL_RANGE = 8  #: levels: a peak this near another rivals it (6 dB)


def prominence(peaks: Ints, levels: Ints, height: Ints) -> Ints:
    """[group, feature] from peaks [group, column, hop], levels [group, hop] and the usual QRS."""
    every, mismatches = peaks[:, Peak.LEVEL], peaks[:, Peak.MISMATCH]
    familiar = every * peaks[:, Peak.FAMILIAR]
    unfamiliar = every - familiar
    highest, top_level = every.max(axis=1), levels.max(axis=1)
    is_high = _reaching(every, highest - RIVAL_RANGE)
    high_count = is_high.sum(axis=1)
    return np.column_stack(
        [
            np.count_nonzero(familiar, axis=1),
            _reaching(unfamiliar, height - RIVAL_RANGE).sum(axis=1),
            _reaching(unfamiliar, height - 2 * RIVAL_RANGE).sum(axis=1),
            _reaching(unfamiliar, highest - 2 * RIVAL_RANGE).sum(axis=1),
            high_count,
            unfamiliar.max(axis=1) - height,
            familiar.max(axis=1) - height,
            unfamiliar.max(axis=1) - familiar.max(axis=1),
            np.where(is_high, mismatches, PERCENT).min(axis=1),
            *(
                (own * is_high).sum(axis=1) // np.maximum(high_count, 1)
                for own in (mismatches, peaks[:, Peak.MAIN_MISMATCH])
            ),
            levels.sum(axis=1) // levels.shape[1] - top_level,
            *((levels >= top_level[:, None] - n * RIVAL_RANGE).sum(axis=1) for n in (2, 3)),
        ]
    )


def _reaching(peak_levels: Ints, least: Ints) -> Ints:
    """1 where there is a peak, and it is at least that high."""
    return (peak_levels >= np.maximum(least, 1)[:, None]).astype(np.int64)
