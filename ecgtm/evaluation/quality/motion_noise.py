"""Real motion from another recorder than NSTDB's: MACECGDB's leads, with their beats taken out."""

from pathlib import Path

import numpy as np
import wfdb
from scipy import ndimage, signal

from ecgtm.signals import datasets, mixing
from ecgtm.signals.datasets import MITDB_FS, Floats, in_band
from ecgtm.signals.median_beat import less_median_beat, r_peaks
from ecgtm.trainer.quality.labels import BEAT_BAND_HZ

# Against the lead's own beat. Under these, too much of what is left would be the beat's remains.
LEAST_WALK_RMS, LEAST_JUMP_HEIGHT = 0.07, 0.8
JUMP_SAMPLES = MITDB_FS * 5 // 3
JUMP_EVERY = 5 * MITDB_FS


def motion_noises(folder: Path) -> dict[str, Floats]:
    """Walking, the same at a runner's pace, and a jump every 5 s; those that `folder` has."""
    walks, jumps = [], []
    for header in sorted(folder.glob("*w.hea")):
        for noise, beat in _without_beats(header.with_suffix("")):
            own_height = np.abs(in_band(beat, BEAT_BAND_HZ)).max()
            if in_band(noise, BEAT_BAND_HZ).std() > LEAST_WALK_RMS * own_height:
                walks.append(mixing.unit_power(noise) * signal.windows.tukey(len(noise), 0.03))
    for header in sorted(folder.glob("*j.hea")):
        for noise, beat in _without_beats(header.with_suffix("")):
            middle = np.argmax(ndimage.uniform_filter1d(noise**2, JUMP_SAMPLES // 2))
            jump = np.pad(noise, JUMP_SAMPLES // 2)[middle : middle + JUMP_SAMPLES]
            if np.abs(jump).max() > LEAST_JUMP_HEIGHT * np.abs(beat).max():
                jump = jump / jump.std() * signal.windows.tukey(JUMP_SAMPLES, 0.3)
                jumps.append(np.pad(jump, (JUMP_EVERY - JUMP_SAMPLES, 0)))
    noises = {}
    if walks:
        noises["walking"] = np.concatenate(walks)
        noises["running"] = datasets.resample(noises["walking"], 5, 3)
    if jumps:
        noises["jumping"] = np.concatenate(jumps)
    return noises


def _without_beats(record: Path) -> list[tuple[Floats, Floats]]:
    """Each lead less its median beat at every R peak of the clearest lead, and that beat."""
    fs = wfdb.rdheader(str(record)).fs
    leads = datasets.resample(datasets.read_millivolts(record), fs, MITDB_FS)
    leads = datasets.without_drift(leads, MITDB_FS)
    sharp = np.abs(in_band(leads, (10, 40)))
    tops, bulks = np.percentile(sharp, [99, 75], axis=1)
    beats = r_peaks(leads[np.argmax(tops / bulks)])
    return [less_median_beat(lead, beats) for lead in leads]
