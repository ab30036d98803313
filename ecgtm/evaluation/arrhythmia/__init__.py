"""Sections on the part `arrhythmia`."""
