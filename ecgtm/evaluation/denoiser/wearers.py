"""Section: real recordings of people who move. No noise is added, so no clean twin is known."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ecgtm.beats.arrays import detect_beats
from ecgtm.evaluation.findings import Plot, Section, Table
from ecgtm.evaluation.plots import Example, examples_plot
from ecgtm.evaluation.study import Study
from ecgtm.reference.fixed import Ints
from ecgtm.signals import field, wearable
from ecgtm.signals.datasets import Floats
from ecgtm.signals.median_beat import LEAD_SHARE, LEAST_BEATS, beat_rows
from ecgtm.trainer.adaptation.stretches import STRETCH_S

TITLE = "Real noisy stretches"
# A stretch counts where the beats' difference from their median has this share of their power.
NOISY_SHARE = 0.2
EXAMPLES, EXAMPLE_S = 5, 8
NamedLead = tuple[str, Floats, float]  # with its rate
COLUMNS = {
    "difference falls, dB": ("difference_falls_db", ".1f"),
    "median beat kept %": ("median_beat_kept_percent", ".1f"),
}


class NoisyStretch(NamedTuple):
    run: int  # the place of its lead among all that are scored
    first: int
    beats: Ints

    def rows(self, lead: Floats) -> Floats:
        """[beat, sample], each one usual interval long and without its mean."""
        interval = int(np.median(np.diff(self.beats)))
        before = round(LEAD_SHARE * interval)
        rows = beat_rows(lead, self.beats, before, interval - before)
        return np.asarray(rows - rows.mean(axis=1, keepdims=True))


def measure(study: Study) -> Section:
    if study.files:
        leads = [(each.name, run, each.fs) for each in study.files.surveys for run in each.runs()]
    else:
        leads = [(name, run, wearable.FS) for name, run, _ in wearable.read_recordings(study.data)]
    stretches = list(_noisy_stretches(leads))
    source = "your files" if study.files else "the wearable set"
    if not stretches:
        return Section(TITLE, f"Not measured: {source} had no noisy, readable stretch.", {})
    figures, answers = {}, dict[int, Floats]()
    for method, denoise in study.at_any_rate.items():
        cleaned = {at: denoise(*leads[at][1:]) for at in {each.run for each in stretches}}
        scores = [_score(each, leads[each.run][1], cleaned[each.run]) for each in stretches]
        fall_db, kept = np.mean(scores, axis=0)
        figures[method] = {"difference_falls_db": fall_db, "median_beat_kept_percent": kept}
        answers = answers or cleaned  # the first model's
    summary = (
        f"No noise is added. These are the {len(stretches)} stretches of {STRETCH_S} s in {source} "
        "where the beats' difference from their median beat has over a fifth of their power. The "
        "beats are those that the shipped model finds, without its Qs."
    )
    table = Table.of("Means", "Method", study.titled(figures), COLUMNS)
    return Section(TITLE, summary, figures, [table], [_examples(stretches, leads, answers)])


def _noisy_stretches(leads: Sequence[NamedLead]) -> Iterator[NoisyStretch]:
    for run, (_, lead, fs) in enumerate(leads):
        length = round(STRETCH_S * fs)
        found = detect_beats(lead, fs)
        beats = found.samples[found.labels != "Q"]
        for first in range(0, len(lead) - length + 1, length):
            stretch = NoisyStretch(run, first, beats[beats // length * length == first])
            if len(stretch.beats) >= LEAST_BEATS:
                rows = stretch.rows(lead)
                if _difference(rows) > NOISY_SHARE * np.mean(rows**2):
                    yield stretch


def _difference(rows: Floats) -> float:
    return float(np.mean((rows - np.median(rows, axis=0)) ** 2))


def _score(stretch: NoisyStretch, lead: Floats, cleaned: Floats) -> list[float]:
    before, after = stretch.rows(lead), stretch.rows(cleaned)
    return [
        10 * np.log10(_difference(before) / _difference(after)),
        field.kept_percent(np.median(before, axis=0), np.median(after, axis=0)),
    ]


def _examples(
    stretches: list[NoisyStretch], leads: list[NamedLead], cleaned: dict[int, Floats]
) -> Plot:
    examples = []
    for run, first, _ in stretches[:: len(stretches) // EXAMPLES + 1]:
        name, lead, fs = leads[run]
        shown = range(first, first + round(EXAMPLE_S * fs))
        examples.append(Example(name, fs, shown, (lead, cleaned[run])))
    caption = "Stretches at even steps, in the recordings' own unit."
    return examples_plot(caption, examples, sharey="row")
