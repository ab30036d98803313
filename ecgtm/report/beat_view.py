"""A lead's beats for the page: each one's label and clauses, and what they come to each second."""

from typing import Any

import numpy as np

from ecgtm.beats import FoundBeats
from ecgtm.model.beats import Beats
from ecgtm.recordings.recording import spans
from ecgtm.reference.clauses import fired
from ecgtm.report.seconds import UNKNOWN, Seconds
from ecgtm.report.store import Series, Store

BEATS_PER_CHUNK = 1 << 12


def store_beats(
    store: Store, name: str, beats: Beats, found: FoundBeats, samples: range
) -> dict[str, Any]:
    """Those among `samples`: the second, its millisecond, the label's letter and the class."""
    assert found.features is not None
    rows = range(*np.searchsorted(found.samples, [samples.start, samples.stop]).tolist())
    facts = Series(store, name, rows, BEATS_PER_CHUNK)
    bits = Series(store, f"{name}-fired", rows, BEATS_PER_CHUNK)
    for low, high in spans(len(rows), BEATS_PER_CHUNK):
        part = slice(rows.start + low, rows.start + high)
        times = np.divmod(np.rint(1000 * found.samples[part] / found.fs), 1000)
        facts.extend(np.vstack([*times, list(map(ord, found.labels[part])), found.classes[part]]))
        holds = fired(beats.classifier, found.features[part]).T
        bits.extend(np.packbits(holds, axis=0, bitorder="little"))
    return {"facts": facts.for_page(), "fired": bits.for_page()}


def beat_columns(found: FoundBeats) -> Seconds:
    """For each second: how many beats came before it, its V beats, and the heart rate."""
    times_s, edges = found.samples / found.fs, np.arange(len(found.unusable) + 1)
    before = np.searchsorted(times_s, edges)
    rate = np.full(len(found.unusable), UNKNOWN)
    if (found.labels != "Q").any():
        # The count of beats goes up evenly between two; beats may hide in an unusable second.
        counted = np.interp(edges, times_s, np.arange(len(times_s)), left=np.nan, right=np.nan)
        in_doubt = np.isin(before, np.r_[before[:-1][found.unusable], before[1:][found.unusable]])
        counted[in_doubt] = np.nan
        counted[:-1][found.uncountable] = np.nan
        rate = np.nan_to_num(np.rint(60 * np.diff(counted)), nan=UNKNOWN).astype(np.int64)
    pvcs = np.diff(np.searchsorted(times_s[found.labels == "V"], edges))
    return {"beatsBefore": before[:-1], "pvcs": pvcs, "rate": rate}
