"""Trains the grades of signal quality."""

from dataclasses import replace
from pathlib import Path

from ecgtm.model.quality import Quality
from ecgtm.model.schema import SignalPath
from ecgtm.trainer.quality.settings import QUICK_QUALITY, QualitySettings
from ecgtm.trainer.quality.training import train_quality
from ecgtm.trainer.settings import Recipe

__all__ = ["train", "train_quality"]


def train(path: SignalPath, data: Path, settings: Recipe, motion: tuple[Path, ...]) -> Quality:
    own = QUICK_QUALITY if settings.quick_parts else QualitySettings()
    own = replace(own, motion_recordings=motion)
    return train_quality(path, data, own, settings.seed, lambda _: None)
