"""Recordings in and out: WFDB, EDF and BDF, sound files, arrays, Parquet, and text."""

from ecgtm.recordings.formats import read_recording
from ecgtm.recordings.recording import Channel, Recording

__all__ = ["Channel", "Recording", "read_recording"]
