"""What goes wrong at the electrodes and in the amplifier. Each changes a lead and its labels."""

import numpy as np

from ecgtm.model.quality.features import BEATS_LOST, SHAPE_LOST
from ecgtm.signals import mixing
from ecgtm.signals.datasets import MITDB_FS, Floats, in_band
from ecgtm.stream import MAINS_HZ
from ecgtm.trainer.corpus import Corpus
from ecgtm.trainer.denoiser.clean_signals import Rng
from ecgtm.trainer.denoiser.noises import without_heart
from ecgtm.trainer.quality.labels import UNKNOWN, Labels, around, verdict, worsen
from ecgtm.trainer.quality.noises import mixed_noise, slow_wander

CLIPPED_LIMITS = (0.1, 0.3)
NEVER_ON_SHARE, HANDLED_SHARE = 0.3, 0.55


def take_lead_off(rng: Rng, corpus: Corpus, lead: Floats, labels: Labels) -> None:
    """For some seconds there is no heart in the lead: a rail, jumps, noise, hum or a ramp."""
    length = len(lead) if rng.random() < NEVER_ON_SHARE else round(rng.uniform(4, 25) * MITDB_FS)
    first = int(rng.integers(len(lead) - length + 1))
    rail = rng.uniform(2, 10) * rng.choice([-1, 1])
    noise = mixed_noise(rng, corpus, length)
    hum = mixing.mains_hum(rng, length, MITDB_FS, rng.choice(MAINS_HZ))
    lead[first : first + length] = (
        np.full(length, rng.choice([rail, lead[first]])),
        np.clip(30 * rail * noise, -abs(rail), abs(rail)),
        10 ** rng.uniform(-1, 0.5) * noise,
        10 ** rng.uniform(-0.5, 0.7) * (hum + rng.uniform(0.02, 0.3) * noise),
        10 ** rng.uniform(-1, 0.7) * without_heart(rng, length),
    )[rng.choice(5, p=[0.2, 0.1, 0.1, 0.1, 0.5])]
    off = np.zeros(len(lead))
    off[first : first + length] = 1
    for output in (SHAPE_LOST, BEATS_LOST):
        worsen(labels[output], verdict(around(off), (0.01, 0.6)))


def drive_into_rails(rng: Rng, corpus: Corpus, lead: Floats, labels: Labels) -> None:
    """Wander takes the lead out of the converter's range, or handling throws it between rails."""
    rail, swings = rng.uniform(1.2, 4), slow_wander(rng, corpus, len(lead))
    size = np.full(len(lead), rng.uniform(0.3, 1.5))
    if rng.random() < HANDLED_SHARE:
        band_hz = 0.2, 2 ** rng.uniform(-0.5, 1.5)
        swings = mixing.unit_power(in_band(mixed_noise(rng, corpus, len(lead)), band_hz))
        is_handled = np.arange(len(lead)) > rng.uniform(-5, 20) * MITDB_FS
        size = 2 ** rng.uniform(0.5, 4) * around(is_handled.astype(np.float64))
        worsen(labels[BEATS_LOST], verdict(size, (0.1, np.inf)))
    lead += rail * size * swings
    clipped = around((np.abs(lead) >= rail).astype(np.float64))
    np.clip(lead, -rail, rail, out=lead)
    labels[SHAPE_LOST, labels[SHAPE_LOST] == 0] = UNKNOWN
    worsen(labels[BEATS_LOST], verdict(clipped, CLIPPED_LIMITS))


def cut_tips(rng: Rng, lead: Floats) -> None:
    """The gain is too high, so that noise and the tips of the QRS are cut off."""
    np.clip(lead, -rng.uniform(0.8, 2), rng.uniform(0.8, 2), out=lead)
