"""What a person calls each band, measure and feature. All of it is ASCII."""

from ecgtm.model.measures import DB_PER_LEVEL, component_names, source_bands_hz
from ecgtm.model.schema import Feature, SignalPath
from ecgtm.reference.denoiser.gains import RESIDUAL_SHARE_BITS

# What follows the band's name.
KINDS = {
    **{kind: kind for kind in ("now", "mean", "floor", "peak")},
    "recent": "this second",
    "usual": "usual level",
    "lowest": "quietest second",
    "own": "around now",
    "match": "expected part",
    "surprise": "residual",
    "unrest": "smoothed residual",
    "expected": "beat template",
    "residue": "usual residual",
    "unexpected": "residual share",
    "misfit": "lasting difference from earlier beats",
}
# What follows `its` once the band has been named, where that is not the same.
NOUNS = {"now": "present level", "recent": "level this second", "own": "level around now"}
SOURCELESS = {
    "zero": "one count squared",
    "reference": "QRS level",
    "phase": "time from the QRS",
    "known": "share of the time with a known beat",
    "unlikeness": "usual mismatch of a beat",
    "pace": "usual time between beats",
    "tone": "strongest flutter tone",
    "tones": "mean of the flutter tones",
    "backing": "beats averaged in the template",
    "mismatch": "mismatch of this beat",
    "strange": "time since a rejected peak",
    "repeat": "repeat of the residual",
}
_STEPS = {
    **dict.fromkeys(("known", "unlikeness", "mismatch"), (1.0, "%")),
    "unexpected": (100 / 2**RESIDUAL_SHARE_BITS, "%"),
    "backing": (1.0, ""),
    "repeat": (DB_PER_LEVEL, "dB"),
}
# Pairs of kinds that, for one band, are a quantity with a name of its own.
RATIOS = {
    ("match", "own"): "likeness to earlier beats",
    ("surprise", "own"): "difference from earlier beats",
}


def band_label(low_hz: float, high_hz: float) -> str:
    """As in `2.8-5.6 Hz` and `45-90 Hz`."""
    low, high = (f"{hz:.0f}" if hz >= 10 else f"{hz:.2g}" for hz in (low_hz, high_hz))
    return f"{low}-{high} Hz"


def component_labels(path: SignalPath) -> list[str]:
    """In the order of a gain clause's weights."""
    bands = source_bands_hz(path)
    return ["hum", *(band_label(*bands[name]) for name in component_names(path)[1:-1]), "drift"]


def hops_ms(path: SignalPath, hops: float) -> int:
    """To the nearest 5 ms, which is finer than any hop."""
    return 5 * round(200 * hops * path.hop / path.fs)


def step_of(path: SignalPath, measure: str) -> tuple[float, str] | None:
    """The size and the unit of one step of a measure that is not a level."""
    kind = kind_and_source(measure)[0]
    if kind in ("phase", "pace", "strange"):
        return 1000 * path.hop / path.fs, "ms"
    return _STEPS.get(kind)


def kind_and_source(measure: str) -> tuple[str, str]:
    """The source is empty for those in `SOURCELESS`."""
    kind, _, source = measure.partition(".")
    return kind, source


def when_label(path: SignalPath, kind: str) -> str:
    """The moment at which a `now` or `at` measure is taken."""
    if kind == "now":
        return "now"
    hops = int(kind.removeprefix("at"))
    return f"{hops_ms(path, abs(hops))} ms {'ahead' if hops > 0 else 'ago'}"


def measure_label(path: SignalPath, measure: str) -> str:
    """As in `45-90 Hz floor`."""
    kind, source = kind_and_source(measure)
    if not source:
        return SOURCELESS[kind]
    detail = KINDS[kind] if kind in KINDS else when_label(path, kind)
    return f"{_source_label(path, source)} {detail}"


def plain_label(path: SignalPath, feature: Feature) -> str | None:
    """The name of a feature in dB that needs no word on what it is measured against."""
    kind, source = kind_and_source(feature.measure)
    other_kind, other_source = kind_and_source(feature.against)
    if step_of(path, feature.measure):
        return None
    if source and feature.against == ("zero" if kind == "misfit" else "reference"):
        return measure_label(path, feature.measure)
    if source == other_source and (kind, other_kind) in RATIOS:
        return f"{_source_label(path, source)} {RATIOS[kind, other_kind]}"
    return None


def against_label(path: SignalPath, feature: Feature) -> str:
    """The second measure, as it reads after the first."""
    kind, source = kind_and_source(feature.against)
    if kind in KINDS and source == kind_and_source(feature.measure)[1]:
        return f"its {NOUNS.get(kind, KINDS[kind])}"
    return measure_label(path, feature.against)


def feature_label(path: SignalPath, feature: Feature) -> str:
    """As in `45-90 Hz floor`, or `45-90 Hz now against its floor`."""
    measure = measure_label(path, feature.measure)
    if feature.against == "zero" and step_of(path, feature.measure):
        return measure
    return plain_label(path, feature) or f"{measure} against {against_label(path, feature)}"


def _source_label(path: SignalPath, source: str) -> str:
    named = {"hum": "hum", "drift": "drift", "qrs": "QRS band"}
    return named.get(source) or band_label(*source_bands_hz(path)[source])
