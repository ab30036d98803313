"""What can be set about a training run: a recipe, then a TOML file, then flags."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import msgspec
from msgspec import Meta, field
from msgspec.structs import replace

from ecgtm.errors import InputError, about
from ecgtm.model.schema import PARTS, Model
from ecgtm.recordings.text.decoding import encoding_of

RECIPES = Path(__file__).parent / "recipes"
FINE_TUNING_MIXTURES = 80
FINE_TUNING_RIDGE = 4

Proposer = Literal["tmu", "coalesced", "random", "untuned"]
Count = Annotated[int, Meta(ge=1, le=100_000)]
Seconds = Annotated[float, Meta(ge=0, le=10)]
Cutoff = Annotated[float, Meta(ge=0.1, le=3)]
Share = Annotated[float, Meta(ge=0, le=1)]
Percent = Annotated[float, Meta(ge=0, le=100)]
Weight = Annotated[float, Meta(gt=0, le=1000)]
LogOdds = Annotated[float, Meta(ge=-20, le=20)]


class RecipeTable(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A table of a recipe."""


AnySection = TypeVar("AnySection", bound=RecipeTable)


class PathSettings(RecipeTable, frozen=True, kw_only=True):
    """The signal path, in seconds and hertz."""

    fs: Annotated[int, Meta(ge=100, le=1000)]
    delay_s: Annotated[float, Meta(ge=0.3, le=8)]
    feature_lookahead_s: Annotated[float, Meta(ge=0, le=2)]
    pulse_s: Annotated[float, Meta(ge=0, le=0.5)]
    drift_cutoffs_hz: Annotated[tuple[Cutoff, ...], Meta(min_length=2, max_length=6)]
    drift_order: Annotated[int, Meta(ge=2, le=8, multiple_of=2)]
    notch_hz: Cutoff
    notch_lookahead_s: Seconds
    lowest_octave_hz: Annotated[float, Meta(ge=2, le=12)]
    window_groups: Annotated[int, Meta(ge=1, le=32)]
    harmonics: Annotated[int, Meta(ge=1, le=3)]
    matched_hz: Annotated[float, Meta(ge=8, le=50)]
    beat_templates: Annotated[int, Meta(ge=2, le=6)] = field(name="running_beats")
    tones: Annotated[int, Meta(ge=1, le=16)]


class PoolSettings(RecipeTable, frozen=True, kw_only=True):
    """One pool of clauses, and the proposer that offers it `clauses` per output and round.

    A yes-or-no pool may have another `learner`, which makes `clauses` for each answer at once.
    """

    keep: Annotated[int, Meta(ge=1, le=2000)]
    rounds: Annotated[int, Meta(ge=1, le=50)]
    ridge: Annotated[float, Meta(gt=0, le=1e6)]
    reach: Annotated[int, Meta(ge=0, le=16)] = 0
    physical: bool = False
    mean_weights: Annotated[float, Meta(ge=0, le=16)] = 0.0
    rhythm_weight: Annotated[float, Meta(ge=0, le=100)] = 1.0
    drift_weight: Annotated[float, Meta(ge=0, le=100)] = 1.0
    emphasis: Annotated[float, Meta(ge=0, le=10)] = 1.0
    feature_price: Annotated[float, Meta(ge=0, le=100)] = 0.0
    learner: Literal["boosting", "tsetlin", "untuned"] = "boosting"
    proposer: Proposer = "tmu"
    features: Count = 20
    clauses: Annotated[int, Meta(ge=2, le=2000)] = 80
    threshold: Count = 400
    specificity: Annotated[float, Meta(ge=1, le=100)] = 2.5
    max_literals: Annotated[int, Meta(ge=1, le=16)] = 4
    epochs: Count = 2
    examples: Annotated[int, Meta(ge=100, le=1_000_000)] = 8000


class Recipe(RecipeTable, frozen=True, kw_only=True):
    """A whole run. docs/reference/settings.md explains each setting."""

    seed: Annotated[int, Meta(ge=0, lt=1 << 32)]
    mixtures: Annotated[int, Meta(ge=8, le=2000)] = field(name="takes")
    patients: Count
    validation_patients: Count
    untouched_percent: Percent
    band_share: Share
    flash_budget: Annotated[int, Meta(ge=0)]
    parts: tuple[str, ...]
    quick_parts: bool = False
    path: PathSettings
    heads: PoolSettings
    gains: PoolSettings
    # The table of each part, which `ecgtm.trainer.parts` checks.
    sections: dict[str, dict[str, Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in set(self.parts) - set(PARTS):
            raise ValueError(f"the parts are {', '.join(PARTS)}, and {name!r} is not one of them")

    def as_tables(self) -> dict[str, Any]:
        """As a recipe file holds it."""
        plain: dict[str, Any] = msgspec.json.decode(msgspec.json.encode(self))
        sections = plain.pop("sections")
        return {**plain, **sections}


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
    tables = settings.as_tables()
    if changes.get("quick_parts", settings.quick_parts) != settings.quick_parts:
        tables |= PRESETS["default" if settings.quick_parts else "quick"].sections
    return recipe_of(tables, changes, source)


def recipe_of(tables: Mapping[str, Any], changes: Mapping[str, Any], source: str) -> Recipe:
    """The table [pools] of `changes` applies to every pool."""
    changes = _with_released_key(changes, "mixtures", "takes")
    if isinstance(changes.get("path"), dict):
        changes["path"] = _with_released_key(changes["path"], "beat_templates", "running_beats")
    if not isinstance(every_pool := changes.pop("pools", {}), dict):
        raise InputError(f"{source}: `pools` must be a table")
    merged = _merged(tables, changes, every_pool)
    sections = {name: merged.pop(name) for name in PARTS if isinstance(merged.get(name), dict)}
    return converted({**merged, "sections": sections}, Recipe, source)


def converted(table: Mapping[str, Any], kind: type[AnySection], source: str) -> AnySection:
    try:
        return msgspec.convert(table, kind)
    except msgspec.ValidationError as error:
        raise InputError(f"{source}: {str(error).replace('$.', '')}") from error


def _with_released_key(table: Mapping[str, Any], alias: str, key: str) -> dict[str, Any]:
    return {key if name == alias else name: value for name, value in table.items()}


def _merged(table: Any, changes: Mapping[str, Any], every_pool: dict[str, Any]) -> dict[str, Any]:
    table = table if isinstance(table, Mapping) else {}
    is_pool = "keep" in table or "keep" in changes
    return {
        key: _merged(table.get(key), changes.get(key, {}), every_pool)
        if isinstance(value, Mapping) and key not in every_pool
        else value
        for key, value in {**table, **(every_pool if is_pool else {}), **changes}.items()
    }


def read_settings(settings: Recipe, path: Path) -> Recipe:
    """`settings` with what the TOML file at `path` changes."""
    with about(path):
        try:
            changes = msgspec.toml.decode(_text(path.read_bytes()))
        except msgspec.DecodeError as error:
            raise InputError(f"not valid TOML: {error}") from error
        if not changes:
            raise InputError("it holds no settings")
    return changed(settings, changes, str(path))


def _text(content: bytes) -> str:
    """Settings are ASCII, so a wrong guess at the encoding can only garble a comment."""
    text = content.decode(encoding_of(content))
    return re.sub(r"\r\n?", "\n", text.lstrip("\ufeff").replace("\xa0", " "))


def _preset(name: str, base: Mapping[str, Any]) -> Recipe:
    file = RECIPES / f"{name}.toml"
    return recipe_of(base, msgspec.toml.decode(file.read_bytes()), str(file))


# The default recipe supplies what another leaves out, such as the parts that `tiny` lacks.
_DEFAULT = _preset("default", {}).as_tables()
PRESETS = {name: _preset(name, _DEFAULT) for name in ("default", "low-latency", "tiny", "quick")}
