"""`ecgtm train --adapt`: holds recordings back, tunes on the rest, and keeps what is better."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain

from msgspec.structs import replace

from ecgtm.model import Model
from ecgtm.signals import stress
from ecgtm.trainer.adaptation import af, comparison
from ecgtm.trainer.adaptation.annotations import AnnotatedLead, annotated
from ecgtm.trainer.adaptation.beats import beat_figures, tuned_beats
from ecgtm.trainer.adaptation.comparison import DenoiserChecks, Figure
from ecgtm.trainer.adaptation.gains import OWN_NOISE, tuned_gains
from ecgtm.trainer.adaptation.recordings import (
    DURATIONS,
    Excerpts,
    OwnFiles,
    noise_bank,
    quiet_patients,
)
from ecgtm.trainer.adaptation.stretches import joined_noise
from ecgtm.trainer.beats.mixtures import measured_mixtures
from ecgtm.trainer.beats.observing import ObservedMixture
from ecgtm.trainer.corpus import Corpus, public_corpus
from ecgtm.trainer.denoiser.assembly import with_provenance
from ecgtm.trainer.parts import part_settings
from ecgtm.trainer.settings import Recipe
from ecgtm.trainer.workspace import Workspace

MIXTURES = 400
TOO_FEW = "one annotated recording is too few to hold one back"
HELD_BACK = slice(1, None, 4)
BEAT_MIXTURES = {"plain_s": 120, "varied": 2, "varied_s": 100}


@dataclass(frozen=True)
class Adaptation:
    """`say` is told what was found, how each tuned model compares, and what became of it."""

    files: OwnFiles
    recipe: Recipe
    workspace: Workspace
    say: Callable[[str], None]

    def adapted(self, start: Model) -> Model:
        """`start` itself, unless something became better."""
        tuned = self._with_af(self._with_beats(self._with_gains(start)))
        return start if tuned is start else with_provenance(tuned, fine_tuned_from=start.hash)

    def _with_gains(self, start: Model) -> Model:
        learned, held = held_back(self.files.surveys)
        self.say(_found_table(learned, held))
        if not any(survey.noise for survey in held):
            return self._unchanged(
                "denoiser", "it needs two noisy stretches with a regular rhythm", start
            )
        data = self.workspace.data
        public = public_corpus(data, "train", self.recipe.patients)
        # A few wearers cannot stand for all hearts, so they get about a third of the mixtures.
        wearers = [each.clean[None] for each in quiet_patients(learned)]
        wearers *= len(public.patients) // (2 * len(wearers) or 1) or 1
        own = Corpus(
            {**public.patients, **{f"own {at}": each for at, each in enumerate(wearers)}},
            {OWN_NOISE: [joined_noise(each.noise) for each in learned if each.noise]},
            public.rhythms,
        )
        patients = quiet_patients(held) or stress.read_patients(data, "validation")
        checks = DenoiserChecks(patients, noise_bank(held), data, self.recipe.validation_patients)
        candidates = tuned_gains(start, own, public, self.recipe, self.workspace)
        return self._first_better("denoiser", start, candidates, checks.figures)

    def _with_beats(self, start: Model) -> Model:
        records = [each for each in self._annotated_excerpts(start) if each] if start.beats else []
        if not (start.beats and records):
            return start
        if len(records) < 2:
            return self._unchanged("beats", TOO_FEW, start)
        held = [seen for each in records[HELD_BACK] for seen in each]
        del records[HELD_BACK]
        settings = replace(part_settings(self.recipe, "beats").mixtures, **BEAT_MIXTURES)
        seed = self.recipe.seed
        public = measured_mixtures(ObservedMixture.of, start.path, settings, seed, self.workspace)
        beats = tuned_beats(start.beats, [seen for each in records for seen in each], public[::2])

        def figures(model: Model) -> list[Figure]:
            assert model.beats
            return list(beat_figures(model.beats, held, public[1::2]))

        return self._first_better("beats", start, [replace(start, beats=beats)], figures)

    def _with_af(self, start: Model) -> Model:
        if not start.arrhythmia:
            return start
        records = [list(af.own_recordings(*each)) for each in self._annotated() if each[0].rhythms]
        if not records:
            return start
        if len(records) < 2:
            return self._unchanged("AF rules", TOO_FEW, start)
        measured = partial(af.af_examples, start, workspace=self.workspace)
        if not (public := measured(af.public_recordings(self.workspace))):
            return self._unchanged("AF rules", "cinc2017-train is needed to check them", start)
        held = measured(chain(*records[HELD_BACK]))
        del records[HELD_BACK]
        part = af.tuned_af(start.arrhythmia, measured(chain(*records)), public[::2])

        def figures(model: Model) -> list[Figure]:
            assert model.arrhythmia
            return af.af_figures(model.arrhythmia, held, public[1::2])

        return self._first_better("AF rules", start, [replace(start, arrhythmia=part)], figures)

    def _annotated(self) -> Iterator[tuple[AnnotatedLead, Excerpts]]:
        surveys = {survey.path: survey for survey in self.files.surveys}
        return ((record, surveys[record.path]) for record in annotated(self.files, list(surveys)))

    def _annotated_excerpts(self, start: Model) -> Iterator[list[ObservedMixture]]:
        for record, survey in self._annotated():
            yield [ObservedMixture.of(start.path, each) for each in record.excerpts(survey)]

    def _first_better(
        self,
        name: str,
        start: Model,
        candidates: Iterable[Model],
        figures: Callable[[Model], list[Figure]],
    ) -> Model:
        before = figures(start)
        for tuned in self.workspace.progress(candidates, f"checking the {name}"):
            rows = comparison.compared(before, figures(tuned))
            # A smaller step cannot gain where the larger one did not.
            if not (failures := comparison.failures(rows)) or not rows[0].passed:
                break
        self.say(comparison.table(rows))
        if failures:
            return self._unchanged(name, failures, start)
        self.say(f"Tuned the {name}.")
        return tuned

    def _unchanged(self, name: str, reason: str, start: Model) -> Model:
        self.say(f"Did not change the {name}: {reason}.")
        return start


def held_back(surveys: Sequence[Excerpts]) -> tuple[list[Excerpts], list[Excerpts]]:
    """Those to learn from, and a quarter of the noisy ones and of the quiet ones.

    Where only one recording has noise, its last quarter is held back.
    """
    noisy = [each for each in surveys if each.noise]
    quiet = [each for each in surveys if each.quiet and not each.noise]
    held = {each.name: each for each in noisy[HELD_BACK] + quiet[HELD_BACK]}
    learned = {each.name: each for each in surveys if each.name not in held}
    if len(noisy) == 1 and len(noise := noisy[0].noise) > 1:
        only, cut = noisy[0], len(noise) * 3 // 4
        learned[only.name] = dataclasses.replace(only, noise=noise[:cut])
        held[only.name] = dataclasses.replace(only, noise=noise[cut:], quiet=[])
    return list(learned.values()), list(held.values())


def _found_table(learned: Sequence[Excerpts], held: Sequence[Excerpts]) -> str:
    lines = ["".join(f"{title:>13}" for title in DURATIONS.values()) + "  recording"]
    for surveys, remark in ((learned, ""), (held, " (held back)")):
        for each in surveys:
            cells = "".join(f"{seconds:13.0f}" for seconds in each.durations().values())
            lines.append(f"{cells}  {each.name}{remark}")
    return "\n".join(lines)
