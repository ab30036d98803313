"""The hard cases on either side of VT: runs that are not very wide, and motion that lasts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import signal

from ecgtm.signals import mixing
from ecgtm.signals.datasets import MITDB_FS, Floats, without_drift
from ecgtm.signals.front_ends import random_front_end
from ecgtm.signals.labelled import Labelled
from ecgtm.trainer import rhythms
from ecgtm.trainer.corpus import Corpus
from ecgtm.trainer.denoiser import noises
from ecgtm.trainer.denoiser.clean_signals import Rng
from ecgtm.trainer.ectopy import AFTER, BEFORE, random_complex, widened
from ecgtm.trainer.quality.clean_signals import fibrillation

LENGTH = 150 * MITDB_FS
FLUTTER_WAVE = "!"
RUN_BEATS = (4, 5, 5, 6, 7, 9, 12, 20)
# The signal's power is an eighth of the square of the QRS's height. By that measure, NSTDB's
# records at "12 dB" have 4.5 dB.
LOUD_SNR_DB, FAINT_SNR_DB = (-7.0, 5.0), (14.0, 34.0)
LOUD_NOISES = ("em", "em", "em", "steps", "handheld", "sway")
FRONT_END_SHARE = 0.4


def usual_complex(record: Labelled) -> Floats:
    """[lead, sample]. In another patient it stands for a ventricular beat that is fairly narrow."""
    around = record.beats[2:100, None] + np.arange(-BEFORE, AFTER)
    return np.asarray(np.median(without_drift(record.leads, MITDB_FS)[:, around], axis=1))


def with_runs(rng: Rng, record: Labelled, corpus: Corpus, bank: Sequence[Floats]) -> Labelled:
    """Slow VT of shapes from `bank`, fast VT and VF, among runs of the patient's own beats."""
    kinds = (*[_slow_run] * 5, rhythms.ventricular_run, rhythms.supraventricular_run, _fibrillation)
    mixture = _stretch(rng, record)
    height, mixture = (
        rhythms.qrs_height(mixture),
        rhythms.with_rhythms(rng, mixture, kinds, bank, corpus.rhythms),
    )
    noise = noises.noise(rng, corpus, str(rng.choice(["em", "ma", "handheld"])), LENGTH)
    return _with_noise(rng, mixture, height * mixing.unit_power(noise), FAINT_SNR_DB)


def with_motion(rng: Rng, record: Labelled, corpus: Corpus, _: Sequence[Floats]) -> Labelled:
    """Motion that sets in, is often larger than the QRS, and may stop again."""
    mixture = _stretch(rng, record)
    noise = mixing.unit_power(noises.noise(rng, corpus, str(rng.choice(LOUD_NOISES)), LENGTH))
    seconds = np.arange(LENGTH) / MITDB_FS
    is_on = np.minimum(seconds - rng.uniform(-10, 30), rng.uniform(110, 200) - seconds).clip(0, 1)
    return _with_noise(rng, mixture, rhythms.qrs_height(mixture) * is_on * noise, LOUD_SNR_DB)


def _stretch(rng: Rng, record: Labelled) -> Labelled:
    first = int(rng.integers(record.leads.shape[1] - LENGTH))
    stretch = record.cut(first, first + LENGTH)
    return replace(stretch, leads=rng.choice([-1, 1]) * stretch.leads[[-int(rng.random() < 0.3)]])


def _with_noise(
    rng: Rng, mixture: Labelled, noise: Floats, snr_db: tuple[float, float]
) -> Labelled:
    lead = mixture.leads[0] + noise / np.sqrt(8) * 10 ** (-rng.uniform(*snr_db) / 20)
    lead = random_front_end(rng).passed(lead) if rng.random() < FRONT_END_SHARE else lead
    return replace(mixture, leads=lead[None])


def _slow_run(rng: Rng, waves: rhythms.Waves) -> rhythms.RhythmStretch:
    """At 105 to 170 a minute. It may begin late, and its beats vary in size and shape."""
    count, interval = int(rng.choice(RUN_BEATS)), 60 * MITDB_FS / rng.uniform(105, 170)
    steps = interval * rng.lognormal(0, rng.choice([0.02, 0.05, 0.12]), count - 1)
    coupling = max(rng.uniform(0.55, 0.95) * waves.interval, 0.33 * MITDB_FS)
    times = (coupling + np.cumsum([0, *steps])).astype(int)
    shape, other = (random_complex(rng, waves.complexes) for _ in range(2))
    widening = rng.uniform(0, 0.4)
    wave, spread = np.zeros(times[-1] + 2 * AFTER), rng.uniform(0.03, 0.25)
    for at in times:
        beat = rng.lognormal(0, spread) * shape + rng.normal(0, spread) * other
        wave[at - BEFORE : at + AFTER] += widened(beat, widening)
    size = waves.height * 2 ** rng.uniform(-1.6, 0.7)
    return rhythms.RhythmStretch(size * wave, times.tolist(), ["V"] * count)


def _fibrillation(rng: Rng, waves: rhythms.Waves) -> rhythms.RhythmStretch:
    """Recorded VF comes from too few patients to be told from VT."""
    length = round(rng.uniform(10, 35) * MITDB_FS)
    wave = mixing.unit_power(fibrillation(rng, length)) * signal.windows.tukey(length, 0.03)
    times = range(AFTER, length + AFTER, BEFORE)
    size = waves.height * 2 ** rng.uniform(-3.5, -1)
    return rhythms.RhythmStretch(
        np.pad(size * wave, (AFTER, 0)), times, [FLUTTER_WAVE] * len(times)
    )
