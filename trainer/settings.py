"""What can be set about a training run: presets, then a TOML file, then flags."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
from charset_normalizer import from_bytes
from msgspec import Meta, field
from msgspec.structs import replace

from ecgtm.errors import InputError
from ecgtm.model.schema import PARTS, Model

FINE_TUNING_MIXTURES = 80
FINE_TUNING_RIDGE = 4

Proposer = Literal["tmu", "coalesced", "random"]
Count = Annotated[int, Meta(ge=1, le=100_000)]
Seconds = Annotated[float, Meta(ge=0, le=10)]
Cutoff = Annotated[float, Meta(ge=0.1, le=3)]


class _Section(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    pass


class PathSettings(_Section, frozen=True, kw_only=True):
    """The signal path, in seconds and hertz."""

    fs: Annotated[int, Meta(ge=100, le=1000)] = 360
    delay_s: Annotated[float, Meta(ge=0.3, le=8)] = 4.5
    feature_lookahead_s: Annotated[float, Meta(ge=0, le=2)] = 0.67
    pulse_s: Annotated[float, Meta(ge=0, le=0.5)] = 0.2
    drift_cutoffs_hz: Annotated[tuple[Cutoff, ...], Meta(min_length=2, max_length=6)] = (
        1.15, 0.66, 0.45, 0.25,
    )  # fmt: skip
    drift_order: Annotated[int, Meta(ge=2, le=8, multiple_of=2)] = 6
    notch_hz: Cutoff = 0.7
    notch_lookahead_s: Seconds = 1.0
    lowest_octave_hz: Annotated[float, Meta(ge=2, le=12)] = 2.8
    window_groups: Annotated[int, Meta(ge=1, le=32)] = 7
    harmonics: Annotated[int, Meta(ge=1, le=3)] = 3
    matched_hz: Annotated[float, Meta(ge=8, le=50)] = 42.0
    beat_templates: Annotated[int, Meta(ge=2, le=6)] = field(default=3, name="running_beats")
    tones: Annotated[int, Meta(ge=1, le=16)] = 9


class PoolSettings(_Section, frozen=True, kw_only=True):
    """One pool of clauses, and the proposer that offers it `clauses` per output and round."""

    keep: Annotated[int, Meta(ge=1, le=2000)]
    rounds: Annotated[int, Meta(ge=1, le=50)]
    ridge: Annotated[float, Meta(gt=0, le=1)]
    reach: Annotated[int, Meta(ge=0, le=16)] = 0
    physical: bool = False
    mean_weights: Annotated[float, Meta(ge=0, le=16)] = 0.0
    rhythm_weight: Annotated[float, Meta(ge=0, le=100)] = 1.0
    emphasis: Annotated[float, Meta(ge=0, le=10)] = 1.0
    feature_price: Annotated[float, Meta(ge=0, le=100)] = 0.0
    proposer: Proposer = "tmu"
    features: Count = 20
    clauses: Annotated[int, Meta(ge=2, le=2000)] = 80
    threshold: Count = 400
    specificity: Annotated[float, Meta(ge=1, le=100)] = 2.5
    max_literals: Annotated[int, Meta(ge=1, le=16)] = 4
    epochs: Count = 2
    examples: Annotated[int, Meta(ge=100, le=1_000_000)] = 8000


class Recipe(_Section, frozen=True, kw_only=True):
    """A whole run. docs/reference/settings.md explains each setting."""

    seed: Annotated[int, Meta(ge=0, lt=1 << 32)] = 1
    mixtures: Annotated[int, Meta(ge=8, le=2000)] = field(default=1100, name="takes")
    patients: Count = 34
    validation_patients: Count = 7
    untouched_percent: Annotated[float, Meta(ge=0, le=100)] = 93.0
    band_share: Annotated[float, Meta(ge=0, le=1)] = 0.2
    flash_budget: Annotated[int, Meta(ge=0)] = 0
    parts: tuple[str, ...] = tuple(PARTS)
    quick_parts: bool = False
    path: PathSettings = PathSettings()
    heads: PoolSettings = PoolSettings(
        keep=120, rounds=8, ridge=4e-4, feature_price=0.75, mean_weights=2.5
    )
    gains: PoolSettings = PoolSettings(
        keep=300, rounds=8, ridge=1.6e-4, feature_price=3, mean_weights=5
    )

    def __post_init__(self) -> None:
        for name in set(self.parts) - set(PARTS):
            raise ValueError(f"the parts are {', '.join(PARTS)}, and {name!r} is not one of them")


LOW_LATENCY_PATH = PathSettings(
    delay_s=0.5,
    feature_lookahead_s=0.05,
    pulse_s=0.0,
    drift_cutoffs_hz=(1.8, 0.9, 0.5, 0.25),
    drift_order=2,
    notch_lookahead_s=0.15,
    lowest_octave_hz=11.0,
)
TINY_PATH = PathSettings(
    delay_s=3.0,
    feature_lookahead_s=0.14,
    drift_cutoffs_hz=(0.85, 0.38),
    drift_order=4,
    notch_lookahead_s=0.7,
    lowest_octave_hz=11.0,
    window_groups=4,
    harmonics=1,
    matched_hz=20.0,
    beat_templates=2,
    tones=1,
)
_DEFAULT = Recipe()
_TINY_POOL = PoolSettings(keep=1, rounds=8, ridge=2e-4, reach=4, physical=True, max_literals=3)
PRESETS = {
    "default": _DEFAULT,
    "low-latency": Recipe(
        mixtures=540,
        band_share=0.0,
        path=LOW_LATENCY_PATH,
        untouched_percent=90.0,
        gains=replace(_DEFAULT.gains, rounds=7, ridge=2.5e-4, emphasis=1.4),
    ),
    # With three written clauses and five guards, it has 64 rules.
    "tiny": Recipe(
        mixtures=600,
        band_share=0.0,
        parts=(),
        untouched_percent=75.0,
        path=TINY_PATH,
        heads=replace(_TINY_POOL, keep=16, ridge=1e-3, feature_price=1.0),
        gains=replace(_TINY_POOL, keep=40, feature_price=1.5, rhythm_weight=0.3, emphasis=0.3),
    ),
    "quick": Recipe(
        mixtures=24,
        patients=6,
        validation_patients=2,
        quick_parts=True,
        heads=PoolSettings(keep=32, rounds=1, ridge=3e-3, clauses=40, examples=2000),
        gains=PoolSettings(keep=48, rounds=1, ridge=1e-3, clauses=24, examples=2000),
    ),
}


def for_fine_tuning(settings: Recipe, model: Model) -> Recipe:
    """A shorter run that keeps the model's size, and holds its weights near where they are."""

    def gentle(pool: PoolSettings, clauses: int) -> PoolSettings:
        return replace(pool, keep=max(clauses, 1), rounds=1, ridge=FINE_TUNING_RIDGE * pool.ridge)

    return replace(
        settings,
        mixtures=min(settings.mixtures, FINE_TUNING_MIXTURES),
        parts=(),
        path=replace(settings.path, fs=model.fs),
        heads=gentle(settings.heads, len(model.heads.clauses)),
        gains=gentle(settings.gains, len(model.gains.clauses)),
    )


def changed(settings: Recipe, changes: Mapping[str, Any], source: str) -> Recipe:
    """`settings` with `changes`, which nest as the sections do. `source` heads an error."""
    plain = msgspec.to_builtins(settings)
    for key, value in changes.items():
        is_section = isinstance(value, Mapping) and isinstance(plain.get(key), dict)
        plain[key] = {**plain[key], **value} if is_section else value
    try:
        return msgspec.convert(plain, Recipe)
    except msgspec.ValidationError as error:
        raise InputError(f"{source}: {str(error).replace('$.', '')}") from error


def read_settings(settings: Recipe, path: Path) -> Recipe:
    """`settings` with what the TOML file at `path` changes."""
    try:
        changes = msgspec.toml.decode(_text(path.read_bytes()))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    except msgspec.DecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from error
    if not changes:
        raise InputError(f"{path}: it holds no settings")
    return changed(settings, changes, str(path))


def _text(content: bytes) -> str:
    """Settings are ASCII, so a wrong guess at the encoding can only garble a comment."""
    text = str(from_bytes(content).best() or content.decode("latin-1"))
    return "\n".join(text.lstrip("\ufeff").replace("\xa0", " ").splitlines())
