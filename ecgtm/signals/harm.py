"""The harm test: dangerous rhythms that must survive, and a pulse that must not bend the line."""

from pathlib import Path

import numpy as np
from scipy import signal

from ecgtm.signals import datasets
from ecgtm.signals.datasets import CUDB_FS, RHYTHM_SECONDS, Floats, Split
from ecgtm.signals.stress import COUNTS_PER_MV, to_counts

LEAD_IN_SECONDS, LEAD_OUT_SECONDS = 20, 8
BLOCK_SECONDS = 4
RHYTHM_BAND_HZ = (2, 10)
AAMI_WAVEFORMS = ("aami3a", "aami3b", "aami3c", "aami3d", "aami4a")
PULSES, PULSE_PERIOD_SECONDS, PULSE_MV, PULSE_MS = 6, 10, 3.0, 100
SPIKE_MV, SPIKE_MS, PACED_BPM = 2.0, 20, 65
PULSE_GUARD_MS, PULSE_REACH_MS = 20, 500


def rhythm_names(split: Split) -> list[str]:
    """Validation has no rhythms of its own, so it looks at those of training, never of the test."""
    if split == "test":
        return [*datasets.RHYTHM_STARTS["test"], *AAMI_WAVEFORMS]
    return list(datasets.RHYTHM_STARTS["train"])


def read_rhythm(data: Path, name: str, fs: int) -> Floats | None:
    """A rhythm with its lead-in and lead-out, in millivolts; None where `data` lacks the record."""
    if name in AAMI_WAVEFORMS:
        record = data / "aami-ec13" / name
        if not record.with_suffix(".hea").exists():
            return None
        lead, own_fs = datasets.read_first_lead(record)
    else:
        if not any((data / "cudb").glob(f"{name}*")):
            return None
        start = (datasets.RHYTHM_STARTS["train"] | datasets.RHYTHM_STARTS["test"])[name]
        first, end = start - LEAD_IN_SECONDS, start + RHYTHM_SECONDS + LEAD_OUT_SECONDS
        lead, own_fs = datasets.read_cudb(data, name)[first * CUDB_FS : end * CUDB_FS], CUDB_FS
    return to_counts(datasets.resample(lead, own_fs, fs)) / COUNTS_PER_MV


def kept_percent(before: Floats, after: Floats, fs: int) -> float:
    """Of a rhythm with its lead-in, in the worst 4 s."""
    rhythm = slice(LEAD_IN_SECONDS * fs, (LEAD_IN_SECONDS + RHYTHM_SECONDS) * fs)
    return min(kept_percents(before, after, fs, [rhythm]))


def kept_percents(before: Floats, after: Floats, fs: int, stretches: list[slice]) -> list[float]:
    """The projection of the output on the input between 2 and 10 Hz, in each whole 4 s."""
    band = signal.butter(4, RHYTHM_BAND_HZ, "bandpass", fs=fs, output="sos")
    both, length = signal.sosfiltfilt(band, [before, after]), BLOCK_SECONDS * fs
    firsts = (at for each in stretches for at in range(each.start, each.stop - length + 1, length))
    blocks = (both[:, first : first + length] for first in firsts)
    return [100 * float(given @ answered / (given @ given)) for given, answered in blocks]


def with_spikes(lead: Floats, fs: int) -> Floats:
    """As from a pacemaker that goes on firing, behind a recorder's filters."""
    marks = np.arange(len(lead)) % round(60 * fs / PACED_BPM) == 0
    spike = signal.windows.hann(round(SPIKE_MS * fs / 1000) + 2)
    return np.asarray(lead + SPIKE_MV * np.convolve(marks, spike, "same"))


def pulse_train(fs: int) -> Floats:
    """A flat line in millivolts, with a pulse in the middle of each period."""
    period = np.zeros(PULSE_PERIOD_SECONDS * fs)
    period[len(period) // 2 :][: PULSE_MS * fs // 1000] = PULSE_MV
    return np.tile(period, PULSES)


def impulse_offset_uv(after: Floats, fs: int) -> float:
    """How far the line moves near a pulse, from its level 4 s earlier. The first only settles."""
    periods = after.reshape(PULSES, -1)[1:]
    width, guard, reach = (ms * fs // 1000 for ms in (PULSE_MS, PULSE_GUARD_MS, PULSE_REACH_MS))
    since_rise = np.arange(periods.shape[1]) - periods.shape[1] // 2
    near = (-reach <= since_rise) & (since_rise < width + reach)
    on_pulse = (-guard <= since_rise) & (since_rise < width + guard)
    return 1000 * float(np.abs(periods[:, near & ~on_pulse] - periods[:, fs, None]).max())
