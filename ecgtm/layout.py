"""The columns of the status and trace rows, which every engine gives alike."""

from ecgtm.model.beat_features import PVC_CLASSES, PVC_FEATURES
from ecgtm.model.measures import component_names
from ecgtm.model.quality_features import QUALITY_OUTPUTS
from ecgtm.model.schema import HEADS, Model
from ecgtm.stream import NOISE_KINDS, Word

FEATURES_PER_WORD = 4


def status_layout(model: Model) -> tuple[Word, ...]:
    """Intensities in quarters of a dB, the gate from 0 to 256, and the mains frequency.

    `quality` is a place in `QUALITIES`. `beat` is 0, or 1 more than a place in `PVC_CLASSES`; its
    R peak is `beat_age` samples before the row's first, and `beat_quality` is the quality there.
    """
    beats = ["beat", "beat_age"] + ["beat_quality"] * bool(model.quality)
    return (
        *(Word("heads", kind) for kind in NOISE_KINDS),
        Word("gate", "gate"),
        Word("notch", "mains_hz"),
        *([Word("quality", "quality")] if model.quality else []),
        *(Word("pvc", name) for name in beats if model.beats),
    )


def status_column(model: Model, name: str) -> int:
    """Where the word `name` stands in a status row."""
    return [word.name for word in status_layout(model)].index(name)


def trace_layout(model: Model) -> tuple[Word, ...]:
    """Each stage's newest values, or a digest of them; no word depends on a later one."""
    components = component_names(model.path)
    fast = model.path.fast_components
    return (
        *(Word("drift", name) for name in components[fast:]),
        *(Word("notch", name) for name in ("mains choice", "mains phase", "hum digest")),
        *(Word("wavelet", f"{name} digest") for name in components[1:fast]),
        Word("energy", "levels digest"),
        Word("window", "slow measures digest"),
        Word("rhythm", "fast measures digest"),
        Word("features", "features digest"),
        *(Word("head clauses", f"{head} votes") for head in HEADS),
        *(Word("heads", head) for head in HEADS),
        Word("gate", "gate level"),
        *(Word("gain clauses", f"{name} votes") for name in components),
        Word("gains", "shares digest"),
        Word("mixer", "slow bands and drift taken"),
        Word("mixer", "output digest"),
        *_part_words(model),
    )


def _part_words(model: Model) -> list[Word]:
    """A word of a peak, a group or a beat stays until the next."""
    words = [Word("peaks", "peak digest")] if model.parts else []
    if model.quality:
        words.append(Word("quality", "quality features digest"))
        words += [Word("quality", f"{output} votes") for output in QUALITY_OUTPUTS]
    if model.beats:
        words += [Word("qrs", "peak features digest"), Word("qrs", "detector votes")]
        firsts = range(0, len(PVC_FEATURES), FEATURES_PER_WORD)
        words += [Word("pvc", f"beat features from {first}") for first in firsts]
        words += [Word("pvc", f"{name} votes") for name in PVC_CLASSES]
    return words
