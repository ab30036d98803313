"""Section: whether VT and VF are recognised in a patient whom training has not seen."""

import numpy as np
from msgspec import structs

from ecgtm.beats.finding import unusable_seconds
from ecgtm.evaluation.findings import Section, Table
from ecgtm.evaluation.study import Study
from ecgtm.model import Model
from ecgtm.model.quality import Quality
from ecgtm.model.quality.features import VENTRICULAR
from ecgtm.signals import datasets
from ecgtm.signals.datasets import CUDB_FS
from ecgtm.trainer.corpus import TRAINING_RHYTHMS_S
from ecgtm.trainer.parts import part_settings
from ecgtm.trainer.quality.sources import mixtures_of, training_sources
from ecgtm.trainer.quality.training import GradeExamples, examples_of, learn_quality
from ecgtm.trainer.settings import PRESETS, Recipe
from ecgtm.trainer.workspace import Workspace

TITLE = "VT and VF of unseen patients"
SUMMARY = (
    "The clauses that recognise VT and VF are trained anew without each training patient in turn. "
    "A second that they miss would be unusable if its beats were also judged lost."
)


def measure(study: Study, recipe: Recipe = PRESETS["default"]) -> Section:
    path, settings = study.model.path, part_settings(recipe, "quality")
    sources = training_sources(study.data, settings.mixtures)
    count = settings.mixtures.count // len(sources.rhythms)
    by_patient: dict[str, list[GradeExamples]] = {}
    for seed, (name, stretches) in enumerate(sources.rhythms.items()):
        own = sources._replace(rhythms={name: stretches})
        mixtures = mixtures_of(own, range(count), seed)
        by_patient[name] = [examples_of(path, mixture) for mixture in mixtures]

    untrained = structs.replace(settings.beats, rounds=0)
    settings = structs.replace(settings, shape=untrained, beats=untrained, validation_patients=0)
    workspace = Workspace(study.data, use_cache=False)
    figures = {}
    for held_out, spans in TRAINING_RHYTHMS_S.items():
        study.progress(f"without {held_out}")
        examples = (
            one
            for name, all_of in by_patient.items()
            for one in all_of
            if name != held_out or not (one.labels[:, VENTRICULAR] == 1).any()
        )
        quality = learn_quality(path, list(examples), settings, 0, workspace)
        model = _losing_every_beat(study.model, quality)
        lead = study.lead(datasets.read_cudb(study.data, held_out), CUDB_FS)
        missed = unusable_seconds(lead, model)
        during = np.concatenate([missed[first:last] for first, last in spans])
        figures[held_out] = {"seconds": len(during), "missed": int(during.sum())}
    columns = {key: (key, "d") for key in ("seconds", "missed")}
    return Section(TITLE, SUMMARY, figures, [Table.of("Each fold", "Patient", figures, columns)])


def _losing_every_beat(model: Model, quality: Quality) -> Model:
    """Then a second is unusable exactly where it is not taken for VT or VF."""
    pool = structs.replace(quality.pool, bias=(1, 1, quality.pool.bias[VENTRICULAR]))
    return structs.replace(model, beats=None, quality=structs.replace(quality, pool=pool))
