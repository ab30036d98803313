"""What a signal behaves like, whatever it is called.

Windows from all over a channel are judged one by one, and vote. Both ends of the scale take
evidence. What has none either way, as fibrillation or heavy noise, is `UNCLEAR`. The limits
lie between what ECGs and what pulse, breathing, muscle and brain waves measure.
"""

from collections import Counter
from enum import Enum

import numpy as np

from ecgtm.recordings.peaks import band_passed, describe_peaks
from ecgtm.recordings.recording import MAX_VALUE, Channel, Floats, Indices


class Behaviour(Enum):
    """Each value completes "it is ..."."""

    HEARTBEAT = "a heartbeat"
    UNCLEAR = "without a clear heartbeat"
    FLAT = "flat"
    COUNTER = "a counter, a clock or a sawtooth"
    DIGITAL = "a digital line or a held value"
    SLOW = "a slow wave, like breathing"
    PULSE = "a pulse wave"

    @property
    def could_be_ecg(self) -> bool:
        return self in (Behaviour.HEARTBEAT, Behaviour.UNCLEAR)

    @property
    def is_waveform(self) -> bool:
        return self not in (Behaviour.FLAT, Behaviour.COUNTER, Behaviour.DIGITAL)


_WINDOW_S, _MAX_WINDOWS = 8, 25
# With this many windows of heartbeat, the others are not read.
_ENOUGH_WINDOWS = 5
_HEARTBEAT_SHARE, _OTHER_SHARE = 0.25, 0.75
_RUN_BEATS, _MAX_RUN_S, _MARGIN_S = 8, 40, 0.5
# The widest beats, those of ventricular tachycardia, have a little more.
_MIN_SHARPNESS = 0.11
_MIN_LEVELS = 6
# A heart rate or a counter of packets keeps each value for longer than this.
_MAX_HOLD_S = 0.1
_WORKING_HZ = 200


def behaviour_of(channel: Channel) -> Behaviour:
    size = min(round(_WINDOW_S * channel.fs), channel.length)
    count = min(-(-channel.length // max(size, 1)), _MAX_WINDOWS)
    votes = Counter[Behaviour]()
    for start in np.linspace(0, channel.length - size, count).astype(np.int64):
        votes[_of_window(channel.read(start, start + size), channel.fs)] += 1
        if votes[Behaviour.HEARTBEAT] == _ENOUGH_WINDOWS:
            return Behaviour.HEARTBEAT
    # A pause or a loose lead says nothing of the rest.
    del votes[Behaviour.FLAT]
    if not votes:
        return Behaviour.FLAT
    if votes[Behaviour.HEARTBEAT] >= _HEARTBEAT_SHARE * votes.total():
        return Behaviour.HEARTBEAT
    others = Counter({one: n for one, n in votes.items() if not one.could_be_ecg})
    if others.total() < _OTHER_SHARE * votes.total():
        return Behaviour.UNCLEAR
    return others.most_common(1)[0][0]


def are_heartbeats(channel: Channel, beats: Indices) -> bool:
    """Whether what a detector found is a heart's: it finds something in hiss, hum and ramps too."""
    margin, votes = round(_MARGIN_S * channel.fs), []
    count = min(-(-len(beats) // _RUN_BEATS), _MAX_WINDOWS)
    for first in np.linspace(0, max(len(beats) - _RUN_BEATS, 0), count).astype(np.int64):
        run = beats[first : first + _RUN_BEATS]
        run = run[run - run[0] <= _MAX_RUN_S * channel.fs]
        if len(run) > 1:
            start = max(run[0] - margin, 0)
            votes.append(_is_run(channel.read(start, run[-1] + margin), channel.fs, run - start))
    return bool(votes) and sum(votes) >= _HEARTBEAT_SHARE * len(votes)


def _is_run(values: Floats, fs: float, beats: Indices) -> bool:
    """Beats resemble each other, stand out as a tone's crests do not, and have some sharpness."""
    if (seen := _of_window(values, fs)) not in (Behaviour.UNCLEAR, Behaviour.SLOW):
        return seen is Behaviour.HEARTBEAT
    places = np.flatnonzero(np.abs(values) < MAX_VALUE)
    samples = (values[places] - values[places[0]]) / np.ptp(values[places])
    wave, step = _decimated(places, samples, fs)
    if len(wave) * step < fs:
        return False
    peaks = describe_peaks(wave, fs / step, (beats - places[0]) // step)
    is_sharp = peaks.sharpness >= _MIN_SHARPNESS
    return is_sharp and peaks.correlation >= 0.9 and peaks.prominence >= 2.2


def _of_window(values: Floats, fs: float) -> Behaviour:
    places = np.flatnonzero(np.abs(values) < MAX_VALUE)
    values = values[places]
    if len(places) < 2 or not np.ptp(values) > 1 / MAX_VALUE:
        return Behaviour.FLAT
    samples = (values - values.min()) / np.ptp(values)
    if _counts(samples):
        return Behaviour.COUNTER
    if (levels := len(np.unique(samples))) < _MIN_LEVELS:
        # A converter's last bit flickers on a flat line; a digital line rests, or is 0 when off.
        flickers = np.mean(np.diff(samples) != 0) > 0.05 and (levels > 2 or values.all())
        return Behaviour.FLAT if flickers else Behaviour.DIGITAL
    if np.median(np.diff(np.flatnonzero(np.diff(samples)))) > _MAX_HOLD_S * fs:
        return Behaviour.DIGITAL
    fewer, most = sorted((samples < 0.15, samples > 0.85), key=np.count_nonzero)
    if np.count_nonzero(~fewer & ~most) >= 0.2 * np.count_nonzero(fewer):
        return _of_wave(places, samples, fs)
    # Two levels with noise on them, or an ECG that glitches, pacing spikes or a rail dwarf.
    rest = _of_wave(places[most], samples[most], fs)
    is_glitch = fewer.mean() < 0.01 and np.count_nonzero(np.diff(fewer)) <= 4
    return rest if is_glitch or rest is Behaviour.HEARTBEAT else Behaviour.DIGITAL


def _counts(samples: Floats) -> bool:
    """Whether samples from 0 to 1 move one way, but for leaps back, or always by the same step."""
    steps = np.diff(samples)
    for onward in (steps, -steps):
        forward, back = onward[onward > 0], -onward[onward < 0]
        is_climb = len(forward) >= _MIN_LEVELS and np.median(forward) <= 0.5
        if is_climb and np.count_nonzero(back <= 0.5) <= len(forward) / 50:
            return True
    sizes = np.abs(steps)
    usual = np.median(sizes)
    return bool(0 < usual < 0.1 and np.mean(np.abs(sizes - usual) < 0.02 * usual) > 0.9)


def _decimated(places: Indices, samples: Floats, fs: float) -> tuple[Floats, int]:
    """The wave without gaps, near the working rate, and how many samples went into each."""
    whole = np.interp(np.arange(places[0], places[-1] + 1), places, samples)
    step = max(int(fs / _WORKING_HZ), 1)
    return whole[: len(whole) // step * step].reshape(-1, step).mean(axis=1), step


def _of_wave(places: Indices, samples: Floats, fs: float) -> Behaviour:
    wave, step = _decimated(places, samples, fs)
    fs /= step
    if not len(wave) >= fs >= _WORKING_HZ / 4:
        return Behaviour.UNCLEAR
    if not np.ptp(wave):
        return Behaviour.FLAT
    peaks = describe_peaks(wave, fs)
    is_prominent = peaks.prominence >= 7 and peaks.correlation >= 0.93
    # A fast heart leaves little quiet for its beats to stand out from.
    if is_prominent or (peaks.prominence >= 3.5 and peaks.correlation >= 0.975):
        if peaks.sharpness >= 0.3 and peaks.symmetry >= 0.35:
            return Behaviour.HEARTBEAT
        if peaks.sharpness >= 0.3 and peaks.symmetry < 0.25:
            return Behaviour.COUNTER
    is_smooth = peaks.sharpness < 0.2
    heart_band, all_slower = (band_passed(wave, fs, low_hz, 15).var() for low_hz in (2, 0.01))
    if heart_band < (0.02 if is_smooth else 0.003) * all_slower:
        return Behaviour.SLOW
    # Ventricular tachycardia is as smooth, but faster, and falls as steeply as it rises.
    is_blunt = peaks.symmetry < 0.62 or (peaks.sharpness < 0.08 and peaks.prominence >= 7)
    if is_smooth and is_blunt and peaks.correlation >= 0.88 and peaks.per_s < 2.2:
        return Behaviour.PULSE
    return Behaviour.UNCLEAR
