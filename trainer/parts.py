"""Adds the optional parts to a denoiser. None depends on its clauses.

The folder that has a part's name gives `train(path, data, settings, motion_recordings)`.
"""

import warnings
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from joblib import Parallel, delayed
from msgspec import structs
from threadpoolctl import threadpool_limits

from ecgtm.model.schema import Model, SignalPath
from ecgtm.trainer.denoiser.training import Run
from ecgtm.trainer.settings import Recipe


def with_trained_parts(
    model: Model, data: Path, settings: Recipe, motion_recordings: Sequence[Path], run: Run
) -> Model:
    """`model` with each of `settings.parts` learned from the public data, side by side."""
    parts = Parallel(run.jobs, return_as="generator")(
        delayed(_train_part)(name, model.path, data, settings, tuple(motion_recordings))
        for name in settings.parts
    )
    with warnings.catch_warnings():
        # joblib replaces a worker that has grown, between two parts, and nothing is lost.
        warnings.filterwarnings("ignore", "A worker stopped")
        trained = list(run.progress.over(parts, ", ".join(settings.parts), len(settings.parts)))
    return structs.replace(model, **dict(zip(settings.parts, trained, strict=True)))


def _train_part(
    name: str, path: SignalPath, data: Path, settings: Recipe, motion: tuple[Path, ...]
) -> object:
    with threadpool_limits(1):
        return import_module(f"ecgtm.trainer.{name}").train(path, data, settings, motion)
