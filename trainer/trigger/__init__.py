"""Trains the trigger, on mixtures like those of the beats."""

from ecgtm.model.schema import Model, SignalPath
from ecgtm.model.trigger import TRIGGER_FEATURES, Trigger
from ecgtm.reference.fixed import ints
from ecgtm.reference.trigger.newest_peaks import NewestPeaks
from ecgtm.signals.labelled import Labelled
from ecgtm.signals.stress import to_counts
from ecgtm.trainer.beats.mixtures import measured_mixtures
from ecgtm.trainer.beats.settings import BeatMixtures
from ecgtm.trainer.beats.training import BeatExamples, labelled_examples, labelled_peaks
from ecgtm.trainer.clauses.decisions import learn
from ecgtm.trainer.settings import LogOdds, PoolSettings, RecipeTable
from ecgtm.trainer.workspace import Workspace


class Settings(RecipeTable, frozen=True, kw_only=True):
    """The section [trigger] of a recipe."""

    mixtures: BeatMixtures
    pool: PoolSettings
    margin: LogOdds


def train(model: Model, settings: Settings, seed: int, workspace: Workspace) -> Trigger:
    examples = workspace.cached(
        measured_mixtures, examples_of, model.path, settings.mixtures, seed, workspace
    )
    labelled = labelled_examples(examples, TRIGGER_FEATURES)
    decision = workspace.cached(learn, labelled, settings.pool, seed)
    return Trigger(pool=decision.biased(settings.margin))


def examples_of(path: SignalPath, mixture: Labelled) -> BeatExamples:
    mixture = mixture.at_rate(path.fs)
    samples = ints(to_counts(mixture.leads[0]))
    hops = samples[: len(samples) // path.hop * path.hop].reshape(-1, path.hop)
    peaks = NewestPeaks(path.hop).process(hops)
    places = (peaks.rows + 1) * path.hop - peaks.ages
    return labelled_peaks(mixture, places, peaks.features, heights=peaks.features[:, 1])
