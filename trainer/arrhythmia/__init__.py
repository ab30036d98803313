"""Trains the pools that find atrial fibrillation, ventricular tachycardia and fibrillation."""

from ecgtm.trainer.arrhythmia.settings import ArrhythmiaSettings as Settings
from ecgtm.trainer.arrhythmia.training import decisions, train

__all__ = ["Settings", "decisions", "train"]
