"""Trains the QRS detector and the PVC classifier."""

from pathlib import Path

from ecgtm.model.beats import Beats
from ecgtm.model.schema import SignalPath
from ecgtm.trainer.beats.settings import QUICK_BEATS, BeatSettings
from ecgtm.trainer.beats.training import train_beats
from ecgtm.trainer.settings import Recipe

__all__ = ["train", "train_beats"]


def train(path: SignalPath, data: Path, settings: Recipe, motion: tuple[Path, ...]) -> Beats:
    own = QUICK_BEATS if settings.quick_parts else BeatSettings()
    return train_beats(path, data, own, settings.seed, lambda _: None)
