"""Trains the QRS detector and the PVC classifier."""

from ecgtm.trainer.beats.settings import BeatSettings as Settings
from ecgtm.trainer.beats.training import decisions, train

__all__ = ["Settings", "decisions", "train"]
