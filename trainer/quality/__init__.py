"""Trains the grades of signal quality."""

from ecgtm.trainer.quality.settings import QualitySettings as Settings
from ecgtm.trainer.quality.training import decisions, train

__all__ = ["Settings", "decisions", "train"]
