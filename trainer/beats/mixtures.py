"""A record as other patients and other devices would give it, with its labels carried along."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice, pairwise
from typing import TypeVar

import numpy as np
from scipy import ndimage, signal

from ecgtm.model.schema import SignalPath
from ecgtm.signals import labelled, mixing, more_data
from ecgtm.signals.datasets import MITDB_FS, Floats
from ecgtm.signals.front_ends import random_front_end
from ecgtm.signals.labelled import PACED, VENTRICULAR, Labelled
from ecgtm.signals.rhythm_data import read_ludb
from ecgtm.trainer import ectopy, rhythms
from ecgtm.trainer.beats.settings import BeatMixtures
from ecgtm.trainer.corpus import Corpus, public_corpus
from ecgtm.trainer.denoiser import noises
from ecgtm.trainer.denoiser.clean_signals import atrial_waves, lone_spikes
from ecgtm.trainer.workspace import Workspace

Rng = np.random.Generator
Measured = TypeVar("Measured")

# Of `plain_s`, for paced records and the QT database's. A little of each of those is enough.
SHORT_SHARE = 1 / 4
# Played at 20/n of their speed.
SLOWDOWNS = (11, 13, 15, 17, 20, 20, 20, 20, 23, 27)
EPISODE_S = 20
NOISE_SHARES = {"em": 0.45, "ma": 0.18, "bw": 0.07, "handheld": 0.2, "steps": 0.1}
QUIET_SHARE = 0.3
# As NSTDB defines it: the signal's power is an eighth of the square of the QRS's height.
SNR_DB = (-3.0, 16.0)
HISS_MV = (0.003, 0.015)
NEW_SHAPES_SHARE, NEW_SHAPE_EVERY = 0.55, 14
# How much of an early beat is the PVC, and not the patient's own beat. With none it is no PVC.
ECTOPIC_SHARES = (0, 0, 0.3, 0.4, 0.55, 1, 1, 1)
BLOCK_SHARE, BLOCK_BEATS = 0.35, 30
SPIKES_SHARE, LOOSE_SHARE, FRONT_END_SHARE = 0.12, 0.12, 0.4
TURNING_SHARE, TURN_S = 0.35, 25
BOUT_BEATS = (10, 80)
JOLTS_SHARE, STANDSTILL_SHARE = 0.25, 0.2
MANY_LEADS_S = 60
RARE_RHYTHMS = (
    *[rhythms.ventricular_run] * 5,
    *[rhythms.asystole, rhythms.large_pvcs] * 2,
    *(rhythms.slow_rhythm, rhythms.supraventricular_run),
)
# Of the noise of the varied mixtures. Under more, nobody could tell these rhythms.
RARE_NOISE_SIZES = (0, 0, 0.1, 0.25, 0.5)


def measured_mixtures(
    measure: Callable[[SignalPath, Labelled], Measured],
    path: SignalPath,
    settings: BeatMixtures,
    seed: int,
    workspace: Workspace,
) -> list[Measured]:
    """`measure` of each training record as it is, and of its mixtures, named "RECORD, KIND"."""
    names = labelled.training_names(workspace.data, settings.records)
    records = [labelled.read_labelled(workspace.data / "mitdb" / name) for name in names]
    corpus = public_corpus(workspace.data, "train", 0)
    complexes = [each for record in records for each in ectopy.complexes_of(record)]
    if len(names) == len(labelled.TRAINING):
        records += more_data.read_labelled_qtdb(workspace.data)

    records += islice(read_ludb(workspace.data, "train", MANY_LEADS_S), settings.ludb_records)

    def of_record(record: Labelled, corpus: Corpus) -> list[Measured]:
        is_main, name = record.name in names, zlib.crc32(record.name.encode())
        share = 1 if is_main and record.name not in PACED else SHORT_SHARE
        counts = [each if is_main else min(each, 1) for each in (settings.varied, settings.rare)]
        kinds = [varied] * counts[0] + [with_rare_rhythms] * counts[1] * (record.name not in PACED)
        if len(record.leads) > 2:
            leads = np.random.default_rng([seed, name]).permutation(record.leads)
            plain, record = replace(record, leads=leads[2:3]), replace(record, leads=leads[:2])
        else:
            plain = record.cut(0, round(share * settings.plain_s * MITDB_FS))
        mixtures = [plain]
        for number, kind in enumerate(kinds):
            rng = np.random.default_rng([seed, name, number])
            mixture = kind(rng, record, corpus, complexes, settings)
            mixtures.append(replace(mixture, name=f"{record.name}, {kind.__name__}"))
        return [measure(path, mixture) for mixture in mixtures]

    by_record = workspace.map(of_record, [(record, corpus) for record in records], "records")
    return [each for measured in by_record for each in measured]


def varied(
    rng: Rng,
    record: Labelled,
    corpus: Corpus,
    complexes: Sequence[Floats],
    settings: BeatMixtures,
) -> Labelled:
    """One lead of a random stretch, at another speed, changed in some ways, and with noise."""
    slowdown = int(rng.choice(SLOWDOWNS))
    mixture = random_stretch(rng, record, settings.varied_s * 20 / slowdown)
    own, other = mixture.leads[0], mixture.leads[-1]
    choices = [own, other, own + rng.uniform(-0.9, 0.9) * other]
    lead = choices[rng.choice(3, p=[0.5, 0.2, 0.3])]
    mixture = replace(
        mixture, leads=(_turning(rng, mixture) if rng.random() < TURNING_SHARE else lead)[None]
    )
    mixture = mixture.resampled(20, slowdown)
    if len(mixture.beats) < 3:
        return mixture
    height = rhythms.qrs_height(mixture)
    if settings.fibrillation_share and rng.random() < settings.fibrillation_share:
        mixture = with_fibrillation(rng, mixture, height)
    if rng.random() < BLOCK_SHARE:
        mixture = _with_block(rng, mixture)
    if complexes and rng.random() < NEW_SHAPES_SHARE:
        mixture = _with_new_shapes(rng, mixture, height, complexes)
    for share, change in ((0.15, with_tall_t), (0.3, _with_pauses), (0.2, _with_gain_steps)):
        if rng.random() < share:
            mixture = change(rng, mixture, height)
    lead = mixture.leads[0] + height / np.sqrt(8) * episodes_of_noise(
        rng, corpus, mixture.leads.shape[1]
    )
    lead += rng.normal(0, rng.uniform(*HISS_MV), len(lead))
    if rng.random() < SPIKES_SHARE:
        lead += height * lone_spikes(rng, len(lead))
    if rng.random() < JOLTS_SHARE:
        lead += height * jolts(rng, corpus, len(lead))
    if rng.random() < FRONT_END_SHARE:
        lead = random_front_end(rng).passed(lead)
    mixture = replace(mixture, leads=lead[None] * rng.choice([-1, 1]))
    return _with_loose_electrode(rng, mixture, height) if rng.random() < LOOSE_SHARE else mixture


def with_rare_rhythms(
    rng: Rng,
    record: Labelled,
    corpus: Corpus,
    complexes: Sequence[Floats],
    settings: BeatMixtures,
) -> Labelled:
    """One lead of a random stretch with pauses, blocks and runs, under little noise."""
    slowdown = int(rng.choice(SLOWDOWNS[2:-1]))
    mixture = random_stretch(rng, record, settings.varied_s * 20 / slowdown)
    lead = mixture.leads[-int(rng.random() < 0.3)]
    mixture = replace(mixture, leads=lead[None]).resampled(20, slowdown)
    if len(mixture.beats) < 3:
        return mixture
    height = rhythms.qrs_height(mixture)
    if rng.random() < STANDSTILL_SHARE:
        mixture = rhythms.with_standstill(rng, mixture)
    else:
        mixture = rhythms.with_rhythms(rng, mixture, RARE_RHYTHMS, complexes, corpus.rhythms)
    noise = rng.choice(RARE_NOISE_SIZES) * episodes_of_noise(rng, corpus, mixture.leads.shape[1])
    lead = mixture.leads[0] + height / np.sqrt(8) * noise
    if rng.random() < FRONT_END_SHARE:
        lead = random_front_end(rng).passed(lead)
    return replace(mixture, leads=lead[None] * rng.choice([-1, 1]) * 2 ** rng.uniform(0, 1))


def random_stretch(rng: Rng, record: Labelled, seconds: float) -> Labelled:
    length = min(round(seconds * MITDB_FS), record.leads.shape[1])
    first = int(rng.integers(record.leads.shape[1] - length + 1))
    return record.cut(first, first + length)


def jolts(rng: Rng, corpus: Corpus, length: int) -> Floats:
    """Every few seconds a knock or a popping electrode, of about a QRS's size and 0.1 to 1 s."""
    added = np.zeros(length + MITDB_FS)
    for at in rng.integers(length, size=length // (rng.integers(3, 9) * MITDB_FS)):
        samples = np.arange(round(2 ** rng.uniform(-3.3, 0) * MITDB_FS))
        if rng.random() < 0.3:
            jolt = -np.expm1(-samples / rng.uniform(1, 8)) * np.exp(-5 * samples / len(samples))
        else:
            motion = noises.noise(rng, corpus, str(rng.choice(["em", "handheld"])), len(samples))
            jolt = signal.detrend(motion) * signal.windows.hann(len(samples))
        size = rng.choice([-1, 1]) * 2 ** rng.uniform(-1.7, 1.3)
        added[at + samples] += size * jolt / (np.ptp(jolt) + 1e-9)
    return added[:length]


def _turning(rng: Rng, mixture: Labelled) -> Floats:
    """The heart's axis turns now and then, as with posture or ischaemia. That makes no PVC."""
    seconds = np.arange(mixture.leads.shape[1]) / mixture.fs
    angles = np.repeat(rng.uniform(-0.7, 0.7, int(seconds[-1]) // TURN_S + 1), TURN_S)
    angles = ndimage.uniform_filter1d(angles, int(rng.integers(1, TURN_S // 2)))
    angle = np.interp(seconds, np.arange(len(angles)), angles)
    own, other = (lead - np.median(lead) for lead in mixture.leads[[0, -1]])
    return np.asarray(np.cos(angle) * own + np.sin(angle) * other * own.std() / (other.std() or 1))


def episodes_of_noise(rng: Rng, corpus: Corpus, length: int) -> Floats:
    fade, episodes = MITDB_FS // 2, []
    for _ in range(length // (EPISODE_S * MITDB_FS) + 1):
        kind = str(rng.choice(list(NOISE_SHARES), p=list(NOISE_SHARES.values())))
        piece = noises.noise(rng, corpus, kind, EPISODE_S * MITDB_FS + 2 * fade)
        size = 10 ** (-rng.uniform(*SNR_DB) / 20) * (rng.random() > QUIET_SHARE)
        episodes.append(size * mixing.unit_power(piece))
    return mixing.cross_fade(episodes, fade)[:length]


def _with_new_shapes(
    rng: Rng, mixture: Labelled, height: float, complexes: Sequence[Floats]
) -> Labelled:
    """Now and then a beat comes early, as it is or mixed with another patient's PVC."""
    lead, beats, symbols = mixture.leads[0].copy(), mixture.beats.copy(), mixture.symbols.copy()
    for index in range(2, len(beats) - 2, NEW_SHAPE_EVERY):
        before, own, after = beats[index - 1 : index + 2].tolist()
        at = max(own - round(rng.uniform(0.1, 0.4) * (own - before)), before + 2 * ectopy.BEFORE)
        first, end = at - ectopy.BEFORE // 2, after - ectopy.BEFORE
        if at > own or at + ectopy.AFTER > end or symbols[index] != "N":
            continue
        usual = signal.detrend(lead[own - ectopy.BEFORE // 2 : own + ectopy.AFTER])
        usual = (usual - usual[0]) * signal.windows.tukey(len(usual), 0.2)
        share = rng.choice(ECTOPIC_SHARES)
        lead[first:end] = np.linspace(lead[first], lead[end], end - first)
        shape = height * 2 ** rng.uniform(-1, 1.3) * ectopy.random_complex(rng, complexes)
        shape *= 1 if share == 1 else share * height / np.ptp(shape)
        lead[at - ectopy.BEFORE : at + ectopy.AFTER] += shape
        lead[first : first + len(usual)] += (1 - share) * usual
        beats[index], symbols[index] = at, "V" if share else "A"
    return replace(mixture, leads=lead[None], beats=beats, symbols=symbols)


def with_fibrillation(rng: Rng, mixture: Labelled, height: float) -> Labelled:
    """In bouts, atrial flutter or fibrillation sets in, and beats come at random."""
    lead, starts = mixture.leads[0], np.maximum(mixture.beats - round(0.09 * mixture.fs), 0)
    usual = np.median(np.diff(starts)) * rng.uniform(0.6, 0.9)
    in_bout = np.arange(len(starts)) // rng.integers(*BOUT_BEATS) % 2 > 0
    is_moved = in_bout & ~np.isin(np.roll(mixture.symbols, -1), VENTRICULAR)
    pieces = np.split(lead, starts)
    for at, (first, end) in enumerate(pairwise(starts)):
        if is_moved[at]:
            length = round(max(usual * rng.lognormal(0, 0.28), 0.3 * mixture.fs))
            without_p = lead[first:end][: (end - first) * 3 // 4 + 1]
            piece = without_p.take(np.arange(length), mode="clip")
            pieces[at + 1] = piece + (lead[end] - piece[-1]) * np.linspace(0, 1, length) ** 4
    lengths = [len(piece) for piece in pieces]
    bouts = ndimage.uniform_filter1d(np.repeat([0.0, *in_bout], lengths), mixture.fs // 2)
    waves = atrial_waves(rng, len(bouts), is_flutter=rng.random() < 0.5)
    lead = np.concatenate(pieces) + height * rng.uniform(0.3, 1.8) * bouts * waves
    return replace(
        mixture, leads=lead[None], beats=mixture.beats - starts + np.cumsum(lengths[:-1])
    )


def _with_block(rng: Rng, mixture: Labelled) -> Labelled:
    """Runs of beats on time have a wider QRS, as when a bundle branch blocks. They are no PVCs."""
    samples = np.arange(mixture.leads.shape[1])
    marks = np.zeros(len(samples))
    for first in rng.integers(len(mixture.beats), size=len(mixture.beats) // (3 * BLOCK_BEATS) + 1):
        marks[mixture.beats[first:][: rng.integers(3, BLOCK_BEATS)]] = 1
    seconds = np.arange(-mixture.fs // 3, mixture.fs // 3 + 1) / mixture.fs
    delay_s = rng.uniform(0.015, 0.04) * np.array([0, -0.6, 1, 0])
    delay = mixture.fs * np.interp(seconds, (-0.3, -0.06, 0.09, 0.33), delay_s)
    delays = signal.fftconvolve(marks, delay, "same")
    return replace(mixture, leads=np.interp(samples - delays, samples, mixture.leads[0])[None])


def _with_loose_electrode(rng: Rng, mixture: Labelled, height: float) -> Labelled:
    """The heart is gone from the lead for a quarter of the mixture, which may be its first."""
    lead, length = mixture.leads[0].copy(), mixture.leads.shape[1] // 4
    first = length * int(rng.integers(3))
    size = height * 10 ** rng.uniform(-1.3, 0.3)
    lead[first : first + length] = size * noises.without_heart(rng, length)
    kept = (mixture.beats < first) | (mixture.beats >= first + length)
    return replace(
        mixture, leads=lead[None], beats=mixture.beats[kept], symbols=mixture.symbols[kept]
    )


def with_tall_t(rng: Rng, mixture: Labelled, height: float) -> Labelled:
    """T waves up to as high as the QRS."""
    interval = float(np.median(np.diff(mixture.beats))) / mixture.fs
    delay = round(rng.uniform(0.24, 0.32) * np.sqrt(interval) * mixture.fs)
    marks = np.zeros(mixture.leads.shape[1] + delay + 1)
    marks[mixture.beats + delay] = height * rng.uniform(0.3, 1.1) * rng.choice([-1, 1])
    wave = signal.windows.gaussian(mixture.fs // 2, rng.uniform(0.028, 0.05) * mixture.fs)
    return replace(
        mixture, leads=mixture.leads + signal.fftconvolve(marks, wave, "same")[: -delay - 1]
    )


def _with_pauses(rng: Rng, mixture: Labelled, _height: float) -> Labelled:
    """Runs of beats are cut out: all of them as in an arrest, or all but the P waves."""
    lead, beats = mixture.leads[0].copy(), mixture.beats
    kept = np.ones(len(beats), dtype=np.bool_)
    starts = np.maximum(beats[:-1] - round(0.08 * mixture.fs), 0)
    ends = beats[:-1] + np.diff(beats) * 6 // 10
    for first in rng.integers(len(starts), size=len(starts) // 40 + 1).tolist():
        run = range(first, min(first + int(rng.choice([1, 1, 2, 4, 8, 16])), len(starts)))
        kept[run] = False
        spans = [(starts[at], ends[at]) for at in run]
        for start, end in spans if rng.random() < 0.6 else [(spans[0][0], spans[-1][1])]:
            lead[start:end] = np.linspace(lead[start], lead[end], end - start)
    return replace(mixture, leads=lead[None], beats=beats[kept], symbols=mixture.symbols[kept])


def _with_gain_steps(rng: Rng, mixture: Labelled, _height: float) -> Labelled:
    """The height changes up to fourfold within a second, as when a patient turns over."""
    seconds = np.arange(mixture.leads.shape[1]) / mixture.fs
    gains = np.repeat(2 ** rng.uniform(-0.7, 1.3, int(seconds[-1]) // 30 + 1), 30)
    centred = mixture.leads - np.median(mixture.leads)
    return replace(mixture, leads=centred * np.interp(seconds, np.arange(len(gains)), gains))
