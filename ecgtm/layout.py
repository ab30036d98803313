"""The columns of the status and trace rows, which every engine gives alike."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgtm.model.conversion import conversion_of
from ecgtm.model.measures import component_names, measure_words
from ecgtm.model.schema import HEADS, Model
from ecgtm.stream import NOISE_KINDS, Word


def status_layout(model: Model) -> tuple[Word, ...]:
    """Intensities in quarters of a dB, the gate from 0 to 256, the mains, then the parts' words."""
    return (
        *(Word("heads", kind) for kind in NOISE_KINDS),
        Word("gate", "gate"),
        Word("notch", "mains_hz"),
        *(word for part in model.running_parts.values() for word in part.status_words(model.parts)),
    )


def status_column(model: Model, name: str) -> int:
    """Where the word `name` stands in a status row."""
    return [word.name for word in status_layout(model)].index(name)


def status_columns(model: Model, rows: ArrayLike) -> dict[str, NDArray[np.int64]]:
    """A copy of each word's column of status rows, by its name."""
    names = (word.name for word in status_layout(model))
    return dict(zip(names, np.array(rows, np.int64).T, strict=True))


def residual_share_words(model: Model) -> list[Word]:
    """The trace's words for the part of each matched component that the beat template leaves."""
    return [word for word in measure_words(model.path) if word.name.endswith("residual share")]


def trace_layout(model: Model) -> tuple[Word, ...]:
    """Each stage's newest values, or a digest of them; no word depends on a later one."""
    components = component_names(model.path)
    fast = model.path.fast_components
    return (
        *([Word("conversion", "input digest")] if conversion_of(model) else []),
        *(Word("drift", name) for name in components[fast:]),
        *(Word("notch", name) for name in ("mains choice", "mains phase", "hum digest")),
        *(Word("wavelet", f"{name} digest") for name in components[1:fast]),
        Word("energy", "levels digest"),
        *measure_words(model.path),
        Word("features", "features digest"),
        *(Word("head clauses", f"{head} votes") for head in HEADS),
        *(Word("heads", head) for head in HEADS),
        Word("gate", "gate level"),
        *(Word("gain clauses", f"{name} votes") for name in components),
        Word("gains", "shares digest"),
        Word("mixer", "slow bands and drift taken"),
        Word("mixer", "output digest"),
        # The word of a peak, a group or a beat stays until the next.
        *([Word("peaks", "peak digest")] if model.finds_peaks else []),
        *(word for part in model.running_parts.values() for word in part.trace_words(model.path)),
    )
