"""Short strips of many patients and leads, with the beats that a wearable's detector gets wrong.

These are PVCs that dwarf the patient's own beats, PVCs without a steep slope, and jolts. In the
records, each such PVC belongs to one patient, so a rule could learn the patient instead.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

from ecgtm.reference.fixed import ints
from ecgtm.signals import labelled, more_data
from ecgtm.signals.datasets import MITDB_FS, Floats
from ecgtm.signals.front_ends import random_front_end
from ecgtm.signals.labelled import PACED, Labelled
from ecgtm.signals.rhythm_data import read_ludb
from ecgtm.trainer import ectopy, rhythms
from ecgtm.trainer.beats.mixtures import Rng, episodes_of_noise, jolts, random_stretch, with_tall_t
from ecgtm.trainer.corpus import public_corpus

STRIP_S, UNSCORED_S = 24, 5
PVC_SHARE, JOLTS_SHARE = 0.6, 0.3
# A tall T wave is as smooth as such a PVC, and counting it would hide a bradycardia.
TALL_T_SHARE = 0.35
PVC_EVERY = (2, 2, 3, 3, 4, 6, 9)
NOISE_SIZES = (0.03, 0.1, 0.2, 0.4)


def ectopic_strips(data: Path, count: int, seed: int) -> Iterator[Labelled]:
    names = labelled.training_names(data, len(labelled.TRAINING))
    records = [labelled.read_labelled(data / "mitdb" / name) for name in names if name not in PACED]
    records = [each for each in records if not len(each.flutter)]
    records += more_data.read_labelled_qtdb(data)
    complexes = [each for record in records for each in ectopy.complexes_of(record)[:8]]
    records += (each for each in read_ludb(data, "train", STRIP_S) if each.symbols[0] == "N")
    corpus = public_corpus(data, "train", 0)
    for number in range(count):
        rng = np.random.default_rng([seed, number, 2])
        strip = random_stretch(rng, records[number % len(records)], STRIP_S)
        strip = replace(strip, leads=rng.choice(strip.leads, 1))
        if len(strip.beats) < 8:
            continue
        height, length = rhythms.qrs_height(strip), strip.leads.shape[1]
        if rng.random() < TALL_T_SHARE:
            strip = with_tall_t(rng, strip, height)
        has_pvcs = rng.random() < PVC_SHARE and bool(complexes)
        if has_pvcs:
            strip = _with_pvcs(rng, strip, height * _pvc(rng, complexes))
        noise = rng.choice(NOISE_SIZES) / np.sqrt(8) * episodes_of_noise(rng, corpus, length)
        if not has_pvcs or rng.random() < JOLTS_SHARE:
            noise += jolts(rng, corpus, length) + (not has_pvcs) * jolts(rng, corpus, length)
        lead = random_front_end(rng).passed(strip.leads[0] + height * noise)
        yield replace(
            strip,
            name=f"{strip.name}, {ectopic_strips.__name__}",
            leads=lead[None] * rng.choice([-1, 1]),
            flutter=ints([[0, UNSCORED_S * MITDB_FS]]),
        )


def _pvc(rng: Rng, complexes: Sequence[Floats]) -> Floats:
    """In heights of the patient's QRS. Half of them are tall, and half are wide and smooth."""
    shape, is_tall = ectopy.random_complex(rng, complexes), rng.random() < 0.5
    shape = ectopy.widened(shape, rng.uniform(0, 0.4) if is_tall else rng.uniform(0.2, 0.9))
    shape = ndimage.gaussian_filter1d(shape, rng.uniform(0.5, 3 if is_tall else 7))
    size = 2 ** (rng.uniform(0.8, 2.8) if is_tall else rng.uniform(-0.6, 1.3))
    return np.asarray(size * shape * signal.windows.tukey(len(shape), 0.25) / np.ptp(shape))


def _with_pvcs(rng: Rng, strip: Labelled, shape: Floats) -> Labelled:
    """Every few beats, one gives way to `shape`, which comes early."""
    lead, beats, symbols = strip.leads[0].copy(), strip.beats.copy(), strip.symbols.copy()
    every, earliness = rng.choice(PVC_EVERY), rng.uniform(0.15, 0.45)
    for index in range(1 + rng.integers(every), len(beats) - 1, every):
        before, own, after = strip.beats[index - 1 : index + 2].tolist()
        early = round(earliness * rng.uniform(0.9, 1.1) * (own - before))
        at = max(own - early, before + 7 * ectopy.BEFORE // 3)
        first, end = at - ectopy.BEFORE // 2, after - 5 * ectopy.BEFORE // 4
        if at <= own and at + ectopy.AFTER <= after and symbols[index] == "N":
            lead[first:end] = np.linspace(lead[first], lead[end], end - first)
            lead[at - ectopy.BEFORE : at + ectopy.AFTER] += rng.uniform(0.85, 1.15) * shape
            beats[index], symbols[index] = at, "V"
    return replace(strip, leads=lead[None], beats=beats, symbols=symbols)
