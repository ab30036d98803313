"""Trains the QRS detector and the PVC classifier."""

from ecgtm.trainer.beats.settings import BeatSettings as Settings
from ecgtm.trainer.beats.training import train

__all__ = ["Settings", "train"]
