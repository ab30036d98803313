"""Section: how the quality follows known noise, and how many of the detector's mistakes it hides.

This is where a choice about the quality is made, on the validation split.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgtm.beats.finding import find_beats
from ecgtm.evaluation.findings import Section, Table
from ecgtm.evaluation.measures import percent
from ecgtm.evaluation.quality.motion_noise import motion_noises
from ecgtm.evaluation.study import Study
from ecgtm.reference.fixed import Ints
from ecgtm.signals.datasets import MITDB_FS, Floats
from ecgtm.signals.labelled import MATCH_S, nearest
from ecgtm.signals.stress import Patient
from ecgtm.trainer.denoiser.clean_signals import played
from ecgtm.trainer.quality.labels import BEAT_BAND_HZ, BEAT_LIMITS, noise_share

TITLE = "Signal quality under known noise"
LEVEL_S = 10
# Of the noise's RMS over the signal's height.
SHARES = (0.03, 0.6)
EDGES = (0, 0.05, *BEAT_LIMITS, 0.3, np.inf)
BINS = ("under 5 %", "5-11 %", "11-17 %", "17-30 %", "over 30 %")


class Seconds(NamedTuple):
    """An entry per second. A mistake is a missed beat or a false one."""

    shares: Floats
    unusable: NDArray[np.bool_]
    beats: Ints
    mistakes: Ints


def measure(study: Study) -> Section:
    noises = {kind: np.concatenate(study.bank[kind]) for kind in ("em", "ma")}
    noises |= motion_noises(study.data / "macecgdb")
    rng = np.random.default_rng(0)
    kinds = {
        kind: _joined([_graded(study, one, noise, rng) for one in study.patients])
        for kind, noise in noises.items()
    }
    every = _joined(list(kinds.values()))
    unusable = {
        kind: [percent(seconds.unusable[inside]) for inside in _bins(seconds)]
        for kind, seconds in kinds.items()
    }
    mistakes = [_mistakes(every, inside) for inside in _bins(every)]
    in_all, in_kept = _mistakes(every, every.shares >= 0), _mistakes(every, ~every.unusable)
    summary = (
        "Columns are the noise's RMS over the signal's height, both in 5-40 Hz. The detector makes "
        f"{in_all:.1f} mistakes in 100 beats, and {in_kept:.1f} outside the unusable seconds. "
        "Walking, running and jumping need MACECGDB in the data folder, and are the same for "
        "both splits."
    )
    rows = {**unusable, "mistakes in 100 beats": mistakes}
    table = Table.of_rows("Seconds unusable, %", ["Noise", *BINS], rows, ".1f")
    figures = {
        "shares": BINS,
        "unusable_percent": unusable,
        "mistakes_percent": mistakes,
        "all_mistakes_percent": in_all,
        "kept_mistakes_percent": in_kept,
    }
    return Section(TITLE, summary, figures, [table])


def _graded(study: Study, patient: Patient, noise: Floats, rng: np.random.Generator) -> Seconds:
    """The noise changes its level every `LEVEL_S`."""
    span = LEVEL_S * MITDB_FS
    clean = patient.clean[: len(patient.clean) // span * span]
    added = played(rng, noise, len(clean), 20)
    least, most = np.log(SHARES)
    levels = np.repeat(np.exp(rng.uniform(least, most, len(clean) // span)), span)
    added *= levels / np.sqrt(np.mean(noise_share(clean, added, BEAT_BAND_HZ) ** 2))
    found = find_beats(study.lead(clean + added, MITDB_FS), study.model)

    true = patient.beats[patient.beats < len(clean)]
    unmatched = [
        own[nearest(own, other)[1] > MATCH_S * MITDB_FS]
        for own, other in ((true, found.samples), (found.samples, true))
    ]
    count = len(clean) // MITDB_FS
    return Seconds(
        noise_share(clean, added, BEAT_BAND_HZ)[MITDB_FS // 2 :: MITDB_FS],
        found.unusable[:count],
        np.bincount(true // MITDB_FS, minlength=count),
        np.bincount(np.concatenate(unmatched) // MITDB_FS, minlength=count),
    )


def _joined(pieces: list[Seconds]) -> Seconds:
    return Seconds(*map(np.concatenate, zip(*pieces, strict=True)))


def _bins(seconds: Seconds) -> Iterator[NDArray[np.bool_]]:
    return (np.digitize(seconds.shares, EDGES) == at + 1 for at in range(len(BINS)))


def _mistakes(seconds: Seconds, inside: NDArray[np.bool_]) -> float:
    beats = seconds.beats[inside].sum()
    return float(100 * seconds.mistakes[inside].sum() / beats) if beats else float("nan")
