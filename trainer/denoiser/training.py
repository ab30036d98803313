"""A whole training run: mix, learn with tmu, prune, quantize, calibrate."""

from importlib.metadata import version
from typing import Any

from msgspec.structs import replace
from threadpoolctl import threadpool_limits

from ecgtm.model.schema import Model, SignalPath
from ecgtm.reference.importance import permutation_importance
from ecgtm.trainer.clauses.machines import has_tmu
from ecgtm.trainer.clauses.proposals import runnable
from ecgtm.trainer.corpus import Corpora, public_corpora
from ecgtm.trainer.denoiser.assembly import assemble, with_provenance
from ecgtm.trainer.denoiser.budget import FlashBytes, fit_budget, fitting_path, needs_compact_code
from ecgtm.trainer.denoiser.design import design_path
from ecgtm.trainer.denoiser.learning import Learning
from ecgtm.trainer.denoiser.search import searched
from ecgtm.trainer.denoiser.training_set import TrainingSet, prepare
from ecgtm.trainer.settings import Recipe
from ecgtm.trainer.workspace import Workspace

IMPORTANCE_ROWS = 20_000


def cached_denoiser(
    settings: Recipe, start: Model | None, search: bool, size: FlashBytes, workspace: Workspace
) -> Model:
    """Trained on the public data. Nothing about the parts is in its key."""
    own = replace(settings, parts=(), quick_parts=False, sections={})
    return workspace.cached(
        train_denoiser, own, start, search, size if own.flash_budget else None, workspace
    )


def train_denoiser(
    settings: Recipe,
    start: Model | None,
    search: bool,
    size: FlashBytes | None,
    workspace: Workspace,
    corpora: Corpora | None = None,
) -> Model:
    """On `corpora`, or the public data. `size` is needed for a flash budget."""
    path, compact = planned_path(settings, start, size)
    settings = replace(settings, heads=runnable(settings.heads), gains=runnable(settings.gains))
    notes: dict[str, Any] = {}
    # How a sum is split between threads changes its rounding.
    with threadpool_limits(1):
        training_set = prepare(
            path, corpora or public_corpora(workspace.data, settings), settings, workspace, start
        )
        if search:
            settings, notes["search"] = searched(training_set, settings, workspace)
        learning = Learning(training_set, settings, workspace, start)
        learning.run()
        rules = learning.rules
        if settings.flash_budget and size:
            rules, notes["sizes"] = fit_budget(
                learning,
                settings.flash_budget,
                lambda m: size(replace(m, compact=compact)),
                workspace,
            )
        learning.note("pruned", *rules)
        model = replace(assemble(training_set, *rules, settings.untouched_percent), compact=compact)
        learning.note("quantized", *learning.scorer.rules_in(model), weight_bytes=1)
    if start:
        notes["fine_tuned_from"] = start.hash
        model = replace(model, **start.running_parts)
    return with_provenance(
        model,
        seed=settings.seed,
        settings=replace(settings, sections={}).as_tables(),
        steps=learning.steps,
        machines=learning.first_machines(),
        importance=_importance(model, training_set),
        **notes,
        data=training_set.data,
        versions={
            name: version(name) for name in ("ecgtm", *["tmu"] * has_tmu(), "numpy", "scipy")
        },
    )


def planned_path(
    settings: Recipe, start: Model | None, size: FlashBytes | None
) -> tuple[SignalPath, bool]:
    """With whether its code must be compact. It refuses settings that cannot be met."""
    path = start.path if start else design_path(settings.path)
    if not (settings.flash_budget and size):
        return path, bool(start and start.compact)
    path = path if start else fitting_path(path, settings.flash_budget, size)
    return path, needs_compact_code(path, settings.flash_budget, size)


def _importance(model: Model, training_set: TrainingSet) -> Any:
    columns = [training_set.features.index(feature) for feature in model.features]
    noisy = training_set.validation.features[training_set.validation.is_noisy]
    rows = noisy.transpose(0, 2, 1).reshape(-1, noisy.shape[1])
    return permutation_importance(model, rows[:: len(rows) // IMPORTANCE_ROWS + 1, columns])
