"""Rare rhythms, built from a patient's own waves and set into the record with their beat labels.

The databases hold too few pauses, blocks and ventricular runs with labelled beats. A stretch keeps
the record's baseline and noise, because that is what tells a pause from a loose electrode.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from ecgtm.reference.fixed import Ints
from ecgtm.signals.datasets import MITDB_FS, Floats, band_pass, in_band, without_drift
from ecgtm.signals.generated import beat_at
from ecgtm.signals.labelled import VENTRICULAR, Labelled
from ecgtm.trainer.denoiser.clean_signals import Rng, played, wander
from ecgtm.trainer.ectopy import AFTER, BEFORE, random_complex, widened

P_SAMPLES, QRS_ONSET = MITDB_FS // 4, MITDB_FS // 14
# Whole cycles of both mains frequencies, so that moving noise by this much keeps the hum's phase.
NOISE_SHIFT = MITDB_FS * 3 // 10
RUN_BEATS = (4, 4, 5, 5, 6, 7, 8, 10, 14, 24, 60, 150)
LEAST_PERIODICITY = 0.6


class Waves(NamedTuple):
    """What rhythms are built from. `qrst` and `complexes` have their R peak at `BEFORE`."""

    p: Floats
    qrst: Floats
    height: float
    interval: float  # in samples
    complexes: Sequence[Floats]  # other patients' ventricular beats
    recorded: Mapping[str, Floats]  # other patients' VT and VF


class RhythmStretch(NamedTuple):
    """It begins at the R peak of the last beat that the record keeps."""

    wave: Floats
    beats: Sequence[int]
    symbols: Sequence[str]


Rhythm = Callable[[Rng, Waves], RhythmStretch]


def qrs_height(record: Labelled) -> float:
    around = record.beats[:, None] + np.arange(-record.fs // 20, record.fs // 20)
    return float(np.median(np.ptp(record.leads[0].take(around, mode="clip"), axis=1)))


def with_rhythms(
    rng: Rng,
    record: Labelled,
    rhythms: Sequence[Rhythm],
    complexes: Sequence[Floats],
    recorded: Mapping[str, Floats],
) -> Labelled:
    """Every 8 to 30 beats, the first lead gives way to a stretch of one of `rhythms`."""
    lead, beats = record.leads[0].copy(), record.beats
    usual = beats[~np.isin(record.symbols, VENTRICULAR)]
    if len(usual) < 8:
        return record
    waves = _waves_of(record, usual, complexes, recorded)
    background = _background(rng, lead, beats, waves.height)
    labels = dict(zip(beats.tolist(), record.symbols.tolist(), strict=True))
    at = int(rng.integers(8, 30))
    while at < len(beats) - 1:
        stretch = rhythms[int(rng.integers(len(rhythms)))](rng, waves)
        start = int(beats[at])
        after = min(int(np.searchsorted(beats, start + len(stretch.wave))), len(beats) - 1)
        first = start + min((beats[at + 1] - start) * 11 // 20, AFTER)
        end = int(beats[after] - min((beats[after] - beats[after - 1]) * 2 // 5, P_SAMPLES))
        if end > first:
            own = signal.windows.tukey(end - first, MITDB_FS / 12 / (end - first))
            lead[first:end] += own * (background[first:end] - lead[first:end])
            wave = stretch.wave[: end - start]
            lead[start : start + len(wave)] += wave * np.linspace(
                len(wave) / 30, 0, len(wave)
            ).clip(max=1)
            labels = {beat: symbol for beat, symbol in labels.items() if not first < beat < end}
            added = zip(stretch.beats, stretch.symbols, strict=True)
            labels |= {start + beat: symbol for beat, symbol in added if beat < len(wave) - 20}
        at = after + int(rng.integers(8, 30))
    places = np.array(sorted(labels))
    return replace(
        record, leads=lead[None], beats=places, symbols=np.array([labels[at] for at in places])
    )


def asystole(rng: Rng, waves: Waves) -> RhythmStretch:
    """No beat for 2 to 50 s. The atria may go on, and so may a pacemaker that fails to capture."""
    length = round(2 ** rng.uniform(1, 5.6) * MITDB_FS)
    wave = _p_waves(rng, waves, length) * (rng.random() < 0.65)
    if rng.random() < 0.25:
        spike = signal.windows.gaussian(15, rng.uniform(0.4, 1.3))
        spike[8:] -= rng.uniform(0, 0.15) * np.exp(-np.arange(7) / 3)
        size = rng.choice([-1, 1]) * waves.height * 2 ** rng.uniform(-2, 1.5)
        wave += _train(size * spike, _times(rng, 60 / rng.uniform(50, 90), 0, length), length, 7)
    return RhythmStretch(wave, [], [])


def with_standstill(rng: Rng, record: Labelled) -> Labelled:
    """QRS and T are cut out of runs of up to 70 beats, which leaves the patient's own P waves."""
    lead, beats = record.leads[0].copy(), record.beats
    kept, at = np.ones(len(beats), dtype=np.bool_), int(rng.integers(12, 40))
    share = rng.uniform(0.5, 0.65)
    while at < len(beats) - 1:
        run = range(at, min(at + int(rng.choice([3, 8, 20, 70])), len(beats) - 1))
        for own, after in (beats[index : index + 2] for index in run):
            start, end = own - QRS_ONSET - 5, own + round(share * (after - own))
            lead[start:end] = np.linspace(lead[start], lead[end], end - start)
        kept[run], at = False, run.stop + int(rng.integers(12, 40))
    return replace(record, leads=lead[None], beats=beats[kept], symbols=record.symbols[kept])


def slow_rhythm(rng: Rng, waves: Waves) -> RhythmStretch:
    """At 18 to 45 a minute: sinus beats, or an escape rhythm under P waves at their own rate."""
    length, draw = round(rng.uniform(10, 45) * MITDB_FS), rng.random()
    times = _times(rng, 60 / rng.uniform(18, 45), 0.04, length - AFTER)
    shape = _ventricular(rng, waves, rng.uniform(1, 1.4)) if draw > 0.7 else waves.qrst
    if draw < 0.4:
        atrial = _train(waves.p, times, length, P_SAMPLES + QRS_ONSET)
    else:
        atrial = _p_waves(rng, waves, length)
    symbols = ["E" if draw > 0.7 else "N"] * len(times)
    return RhythmStretch(_train(shape, times, length) + atrial, times, symbols)


def supraventricular_run(rng: Rng, waves: Waves) -> RhythmStretch:
    """The patient's own beats at 130 to 230 a minute, regular or not."""
    interval_s = 60 / rng.uniform(130, 230)
    length = round((rng.choice(RUN_BEATS[3:]) + 2) * interval_s * MITDB_FS)
    times = _times(rng, interval_s, rng.choice([0.01, 0.01, 0.18]), length - AFTER)
    shape = _shortened(waves.qrst, rng.uniform(0.8, 1.1) * interval_s)
    return RhythmStretch(_train(shape, times, length, rng=rng), times, ["N"] * len(times))


def large_pvcs(rng: Rng, waves: Waves) -> RhythmStretch:
    """Bigeminy, trigeminy or couplets with PVCs that dwarf the patient's beats, or slope gently."""
    shape = 2 ** rng.uniform(-0.3, 1.5) * _ventricular(rng, waves, rng.uniform(1, 1.6))
    pattern = str(rng.choice(["VN", "VN", "VNN", "VVN", "VNNNN"])) * int(rng.integers(3, 16))
    coupling = max(rng.uniform(0.5, 0.8) * waves.interval, 0.36 * MITDB_FS)
    pause = max(rng.choice([2, 2, 2, 1.3]) * waves.interval - coupling, 0.45 * MITDB_FS)
    intervals = [
        coupling if symbol == "V" else pause if before == "V" else waves.interval
        for before, symbol in zip("N" + pattern, pattern, strict=False)
    ]
    times = np.cumsum(intervals * rng.normal(1, 0.02, len(pattern))).astype(int)
    is_v, length = np.array(list(pattern)) == "V", int(times[-1]) + AFTER + P_SAMPLES
    wave = _train(shape, times[is_v], length, rng=rng) + _train(waves.qrst, times[~is_v], length)
    wave += _train(waves.p, times[~is_v], length, P_SAMPLES + QRS_ONSET)
    return RhythmStretch(wave, times.tolist(), list(pattern))


def ventricular_run(rng: Rng, waves: Waves) -> RhythmStretch:
    """VT at 105 to 270 a minute, of 4 beats or many: recorded, or strung from one or two shapes."""
    count, interval_s = int(rng.choice(RUN_BEATS)), 60 / 105 / 2.57 ** rng.beta(1.3, 1.7)
    coupling = round(max(rng.uniform(0.5, 0.85) * waves.interval, 0.3 * MITDB_FS))
    if waves.recorded and rng.random() < 0.3 and (run := _recorded_run(rng, waves, count)):
        wave, times = np.pad(run[0], (coupling - BEFORE, AFTER)), run[1] + coupling - BEFORE
        return RhythmStretch(wave, times.tolist(), ["V"] * len(times))
    jitter = rng.choice([0.01, 0.03, 0.08])
    steps = interval_s * MITDB_FS * rng.lognormal(0, jitter, count - 1)
    times = coupling + np.cumsum([0, *steps]).astype(int)
    length = int(times[-1]) + AFTER + P_SAMPLES
    first, second = (
        _shortened(
            _ventricular(rng, waves, rng.uniform(0.9, 1.7)), rng.uniform(0.9, 1.4) * interval_s
        )
        for _ in range(2)
    )
    turning = rng.choice([0.05, 0.15, 0.5]) * wander(rng, length)
    wave = _train(first, times, length, rng=rng) + turning * _train(second, times, length)
    wave += rng.uniform(0, 1) * _train(waves.p, range(0, length, round(waves.interval)), length)
    return RhythmStretch(wave, times.tolist(), ["V"] * count)


def _recorded_run(rng: Rng, waves: Waves, count: int) -> tuple[Floats, Ints] | None:
    """Up to `count` cycles of a regular stretch. Each beat is put at its cycle's sharpest phase."""
    source = list(waves.recorded.values())[rng.integers(len(waves.recorded))]
    wave = played(rng, source, min(count + 6, 40) * MITDB_FS // 2, int(rng.integers(17, 30)))
    wave = without_drift(wave, MITDB_FS)
    similarity = signal.correlate(wave, wave)[len(wave) - 1 :] / (wave @ wave)
    lags = signal.find_peaks(similarity[: MITDB_FS * 6 // 10], LEAST_PERIODICITY)[0]
    if not len(lags) or lags[0] < MITDB_FS * 0.22:
        return None
    edges_hz = np.array([0.7, 1.35]) * MITDB_FS / lags[0]
    cycles = signal.find_peaks(in_band(wave, edges_hz))[0][2:-2]
    if len(cycles) < 4:
        return None
    sharp = ndimage.uniform_filter1d(in_band(wave, (11, 45)) ** 2, MITDB_FS // 11)
    times = (cycles + sharp[cycles[:, None] + np.arange(lags[0])].mean(axis=0).argmax())[:count]
    run = wave[max(times[0] - BEFORE, 0) : times[-1] + lags[0] * 2 // 3]
    run = run * signal.windows.tukey(len(run), BEFORE / len(run))
    size = rng.choice([-1, 1]) * waves.height * 2 ** rng.uniform(-1, 1.3) / np.ptp(run)
    return size * run, times - times[0] + BEFORE


def _waves_of(
    record: Labelled, usual: Ints, complexes: Sequence[Floats], recorded: Mapping[str, Floats]
) -> Waves:
    lead_in = P_SAMPLES + QRS_ONSET
    rows = record.leads[0].take(usual[:, None] + np.arange(-lead_in, AFTER), mode="clip")
    median = np.median(rows - rows[:, P_SAMPLES, None], axis=0)
    interval = float(np.median(np.diff(record.beats)))
    qrst = _levelled(median[P_SAMPLES:][: round(0.7 * interval)])
    qrst = np.pad(qrst, (BEFORE - QRS_ONSET, 0))
    return Waves(
        _levelled(median[:P_SAMPLES]), qrst, qrs_height(record), interval, complexes, recorded
    )


def _background(rng: Rng, lead: Floats, beats: Ints, height: float) -> Floats:
    """The record without its heart: baseline, hum and hiss, and a little noise between those."""
    baseline = ndimage.median_filter(ndimage.median_filter(lead[::6], 13), 37).repeat(6)[
        : len(lead)
    ]
    fast = lead - ndimage.gaussian_filter1d(lead, MITDB_FS / 150)
    is_qrs = ndimage.maximum_filter1d(np.bincount(beats, minlength=len(lead)), MITDB_FS // 4) > 0
    is_qrs = is_qrs[: len(lead)]
    hiss = np.where(is_qrs, np.roll(fast * ~is_qrs, NOISE_SHIFT), fast)
    between = signal.sosfilt(band_pass((0.8, 12), 1), rng.normal(size=len(lead)))
    between *= 2 ** rng.uniform(-1.5, 1.3) * min(hiss.std(), 0.01 * height) / between.std()
    return np.asarray(ndimage.gaussian_filter1d(baseline, MITDB_FS / 8) + hiss + between)


def _p_waves(rng: Rng, waves: Waves, length: int) -> Floats:
    """The patient's own, made taller, or a bump of up to a fifth of the QRS."""
    bump = rng.choice([-1, 1]) * signal.windows.gaussian(P_SAMPLES, rng.uniform(6.5, 11))
    own = min(rng.uniform(1, 2), 0.2 * waves.height / (np.ptp(waves.p) + 1e-6)) * waves.p
    shape = own if rng.random() < 0.6 else rng.uniform(0.04, 0.2) * waves.height * bump
    interval_s = rng.uniform(0.75, 1.1) * waves.interval / MITDB_FS
    return _train(shape, _times(rng, interval_s, 0.02, length), length, P_SAMPLES)


def _ventricular(rng: Rng, waves: Waves, widening: float) -> Floats:
    """Another patient's PVC, or bumps in its likeness: a wide QRS, and a T wave against it."""
    samples = np.arange(BEFORE + AFTER) - BEFORE
    if waves.complexes and rng.random() < 0.7:
        shape = random_complex(rng, waves.complexes)
    else:
        bumps = (
            (0, 1, rng.uniform(7, 13)),
            (rng.choice([-1, 1]) * rng.uniform(12, 24), rng.uniform(-0.8, 0.5), rng.uniform(6, 12)),
            (rng.uniform(65, 95), rng.uniform(-0.7, -0.15), rng.uniform(18, 28)),
        )
        shape = beat_at(samples.astype(float), ((at, width, size) for at, size, width in bumps))
    wide = widened(shape, widening - 1)
    size = rng.choice([-1, 1]) * waves.height * 2 ** rng.uniform(-1.2, 1.1)
    return np.asarray(size * _levelled(wide) / np.abs(wide).max())


def _shortened(shape: Floats, seconds: float) -> Floats:
    """The faster the rhythm, the shorter its ST and T. The QRS stays as it is."""
    qrs_end = BEFORE + QRS_ONSET
    end = int(
        np.clip(BEFORE // 2 + seconds * MITDB_FS, qrs_end + 30, max(len(shape), qrs_end + 30))
    )
    places = np.interp(np.arange(end), (0, qrs_end, end), (0, qrs_end, len(shape)))
    return np.interp(places, np.arange(len(shape)), shape)


def _levelled(shape: Floats) -> Floats:
    line = np.linspace(shape[0], shape[-1], len(shape))
    return np.asarray((shape - line) * signal.windows.tukey(len(shape), 16 / len(shape)))


def _times(rng: Rng, interval_s: float, jitter: float, length: int) -> list[int]:
    steps = interval_s * rng.lognormal(0, jitter, int(length / MITDB_FS / interval_s) + 1)
    return [int(at) for at in np.cumsum(steps.clip(min=0.25) * MITDB_FS) if at < length]


def _train(
    shape: Floats, times: Sequence[int], length: int, centre: int = BEFORE, rng: Rng | None = None
) -> Floats:
    """`shape` at each time. With `rng`, its size varies from beat to beat."""
    sizes = rng.lognormal(0, rng.uniform(0.02, 0.15), len(times)) if rng else None
    marks = np.bincount(np.array(times, dtype=int), sizes, length)[:length].astype(float)
    return np.asarray(
        signal.oaconvolve(marks, np.pad(shape, (0, centre)))[centre : centre + length]
    )
