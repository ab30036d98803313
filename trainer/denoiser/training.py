"""A whole training run: mix, learn with tmu, prune, quantize, calibrate."""

from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from msgspec.structs import replace
from threadpoolctl import threadpool_limits

from ecgtm.model.schema import Model, SignalPath
from ecgtm.reference.importance import permutation_importance
from ecgtm.signals.datasets import MITDB_FS
from ecgtm.trainer.clauses.machines import has_tmu
from ecgtm.trainer.clauses.proposals import runnable
from ecgtm.trainer.corpus import Corpus, public_corpus
from ecgtm.trainer.denoiser.assembly import assemble, with_provenance
from ecgtm.trainer.denoiser.budget import FlashBytes, fit_budget, fitting_path, needs_compact_code
from ecgtm.trainer.denoiser.design import design_path
from ecgtm.trainer.denoiser.learning import Learning
from ecgtm.trainer.denoiser.search import searched
from ecgtm.trainer.denoiser.training_set import TrainingSet, prepare
from ecgtm.trainer.progress import Progress
from ecgtm.trainer.settings import Recipe
from ecgtm.trainer.workspace import Workspace

IMPORTANCE_ROWS = 20_000


@dataclass(frozen=True, kw_only=True)
class Run:
    """How to go about a run. `jobs` and `progress` never change the model."""

    start: Model | None = None
    search: bool = False
    flash_bytes: FlashBytes | None = None  # needed for a flash budget
    jobs: int = 1
    progress: Progress = Progress()  # noqa: RUF009


def public_corpora(data: Path, settings: Recipe) -> tuple[Corpus, Corpus]:
    """The training and the validation split. The test split is never read."""
    return (
        public_corpus(data, "train", settings.patients),
        public_corpus(data, "validation", settings.validation_patients),
    )


def cached_denoiser(settings: Recipe, run: Run, workspace: Workspace) -> Model:
    """Trained on the public data. Nothing about the parts is in its key."""
    own = replace(settings, parts=(), quick_parts=False, sections={})
    flash_bytes = run.flash_bytes if settings.flash_budget else None
    return workspace.cached(_from_public_data, own, run.start, run.search, flash_bytes, workspace)


def _from_public_data(
    settings: Recipe,
    start: Model | None,
    search: bool,
    flash_bytes: FlashBytes | None,
    workspace: Workspace,
) -> Model:
    jobs, progress = workspace.jobs, workspace.progress
    run = Run(start=start, search=search, flash_bytes=flash_bytes, jobs=jobs, progress=progress)
    path, compact = planned_path(settings, run)
    given = prepared(path, *public_corpora(workspace.data, settings), settings, run)
    return train_denoiser(given, settings, run, compact=compact)


def planned_path(settings: Recipe, run: Run) -> tuple[SignalPath, bool]:
    """With whether its code must be compact. It refuses settings that cannot be met."""
    path = run.start.path if run.start else design_path(settings.path)
    compact = bool(run.start and run.start.compact)
    if settings.flash_budget and run.flash_bytes:
        path = path if run.start else fitting_path(path, settings.flash_budget, run.flash_bytes)
        compact = needs_compact_code(path, settings.flash_budget, run.flash_bytes)
    return path, compact


class Prepared(NamedTuple):
    """All that learning needs of the recordings, whose memory can then be given back."""

    training_set: TrainingSet
    data: dict[str, Any]  # for the provenance


def prepared(
    path: SignalPath, training: Corpus, validation: Corpus, settings: Recipe, run: Run
) -> Prepared:
    # How a sum is split between threads changes its rounding.
    with threadpool_limits(1):
        training_set = prepare(
            path,
            training,
            validation,
            settings,
            start=run.start,
            jobs=run.jobs,
            progress=run.progress,
        )
    data = {
        "training_patients": list(training.patients),
        "training_rhythms": list(training.rhythms),
        "validation_patients": list(validation.patients),
        "noise_seconds": {
            name: sum(map(len, pieces)) // MITDB_FS for name, pieces in training.noise.items()
        },
    }
    return Prepared(training_set, data)


def train_denoiser(given: Prepared, settings: Recipe, run: Run, *, compact: bool) -> Model:
    """The same recordings and settings give the same model."""
    settings = replace(settings, heads=runnable(settings.heads), gains=runnable(settings.gains))
    with threadpool_limits(1):
        model = _learn(given.training_set, settings, run, compact)
    versions = {name: version(name) for name in ("ecgtm", *["tmu"] * has_tmu(), "numpy", "scipy")}
    return with_provenance(model, data=given.data, versions=versions)


def _learn(training_set: TrainingSet, settings: Recipe, run: Run, compact: bool) -> Model:
    notes: dict[str, Any] = {}
    if run.search:
        settings, notes["search"] = searched(training_set, settings, run.jobs, run.progress)
    learning = Learning(training_set, settings, run.start, run.jobs)
    learning.run(run.progress)
    rules = learning.rules
    if settings.flash_budget and (flash_bytes := run.flash_bytes):
        rules, notes["sizes"] = fit_budget(
            learning,
            settings.flash_budget,
            lambda model: flash_bytes(replace(model, compact=compact)),
            run.progress,
        )
    learning.note("pruned", *rules)
    model = replace(assemble(training_set, *rules, settings.untouched_percent), compact=compact)
    learning.note("quantized", *learning.scorer.rules_in(model), weight_bytes=1)
    if run.start:
        notes["fine_tuned_from"] = run.start.hash
        model = replace(model, **run.start.running_parts)
    return with_provenance(
        model,
        seed=settings.seed,
        settings=replace(settings, sections={}).as_tables(),
        steps=learning.steps,
        machines=learning.first_machines(),
        importance=_importance(model, training_set),
        **notes,
    )


def _importance(model: Model, training_set: TrainingSet) -> Any:
    columns = [training_set.features.index(feature) for feature in model.features]
    noisy = training_set.validation.features[training_set.validation.is_noisy]
    rows = noisy.transpose(0, 2, 1).reshape(-1, noisy.shape[1])
    return permutation_importance(model, rows[:: len(rows) // IMPORTANCE_ROWS + 1, columns])
