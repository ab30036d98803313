"""Trains the grades of signal quality."""

from ecgtm.trainer.quality.settings import QualitySettings as Settings
from ecgtm.trainer.quality.training import train

__all__ = ["Settings", "train"]
