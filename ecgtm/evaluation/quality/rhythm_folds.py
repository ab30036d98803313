"""Section: whether VT and VF are recognised in a patient whom training has not seen."""

from dataclasses import replace

import numpy as np
from msgspec import structs

from ecgtm.beats.finding import unusable_seconds
from ecgtm.cleaning.lead import Lead
from ecgtm.evaluation.findings import Section, Table
from ecgtm.evaluation.study import Study
from ecgtm.model import Model
from ecgtm.model.quality import Quality
from ecgtm.model.quality.features import VENTRICULAR
from ecgtm.recordings import Channel
from ecgtm.signals import datasets
from ecgtm.signals.datasets import CUDB_FS
from ecgtm.trainer.corpus import TRAINING_RHYTHMS_S
from ecgtm.trainer.quality.settings import QualitySettings
from ecgtm.trainer.quality.sources import mixtures_of, training_sources
from ecgtm.trainer.quality.training import Examples, examples_of, learn_quality

TITLE = "VT and VF of unseen patients"
SUMMARY = (
    "The clauses that recognise VT and VF are trained anew without each training patient in turn. "
    "A second that they miss would be unusable if its beats were also judged lost."
)


def measure(study: Study, settings: QualitySettings = QualitySettings()) -> Section:  # noqa: B008
    if not study.model.quality:
        return Section(TITLE, "The model does not judge quality.", {})
    path, rng = study.model.path, np.random.default_rng(0)
    sources = training_sources(study.data, settings)
    by_patient: dict[str, list[Examples]] = {}
    for name, stretches in sources.rhythms.items():
        own = sources._replace(rhythms={name: stretches})
        mixtures = mixtures_of(own, settings.mixtures // len(sources.rhythms), rng)
        by_patient[name] = [examples_of(path, mixture) for mixture in mixtures]

    untrained = structs.replace(settings.beats, rounds=0)
    settings = replace(settings, shape=untrained, beats=untrained)
    figures = {}
    for held_out, spans in TRAINING_RHYTHMS_S.items():
        study.progress(f"without {held_out}")
        examples = (
            one
            for name, all_of in by_patient.items()
            for one in all_of
            if name != held_out or not (one.labels[:, VENTRICULAR] == 1).any()
        )
        model = _losing_every_beat(study.model, learn_quality(path, examples, settings, rng))
        lead = Lead(Channel.from_array(datasets.read_cudb(study.data, held_out), CUDB_FS), path.fs)
        missed = unusable_seconds(lead, model)
        during = np.concatenate([missed[first:last] for first, last in spans])
        figures[held_out] = {"seconds": len(during), "missed": int(during.sum())}
    rows = [[name, *map(str, own.values())] for name, own in figures.items()]
    return Section(
        TITLE, SUMMARY, figures, [Table("Each fold", ["Patient", "seconds", "missed"], rows)]
    )


def _losing_every_beat(model: Model, quality: Quality) -> Model:
    """Then a second is unusable exactly where it is not taken for VT or VF."""
    pool = structs.replace(quality.pool, bias=(1, 1, quality.pool.bias[VENTRICULAR]))
    return structs.replace(model, beats=None, quality=structs.replace(quality, pool=pool))
