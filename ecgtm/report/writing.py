"""Runs each lead of a recording through the denoiser, and gathers what the page shows."""

import math
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import numpy as np

from ecgtm.arrhythmia.holter import Holter
from ecgtm.atomic import replacing
from ecgtm.beats import find_beats
from ecgtm.cleaning.cleaned import clean_lead
from ecgtm.cleaning.lead import Lead
from ecgtm.engines import open_engine
from ecgtm.errors import InputError
from ecgtm.explain.moment import hop_rate_hz
from ecgtm.explain.times import clock
from ecgtm.explain.watching import Watched
from ecgtm.model import Model
from ecgtm.model.quality.features import QUALITIES
from ecgtm.recordings import Recording
from ecgtm.recordings.checks import naming
from ecgtm.report.beat_view import beat_columns, store_beats
from ecgtm.report.decisions import Decisions
from ecgtm.report.episode_view import EpisodeKind, episodes_by_kind
from ecgtm.report.rendering import LeadReport, render_page
from ecgtm.report.seconds import second_columns
from ecgtm.report.store import Store
from ecgtm.report.summary import summarize
from ecgtm.report.traces import store_traces
from ecgtm.stream import Options

# Over all leads: three for 24 hours at 360 Hz. A browser holds the whole page in memory.
MAX_TRACE_SAMPLES = 100_000_000


def write_report(
    recording: Recording,
    page: Path,
    model: Model,
    options: Options = Options(),  # noqa: B008
    *,
    from_s: float = 0.0,
    to_s: float = math.inf,
    progress: Callable[[float], object] = lambda share: None,
) -> list[str]:
    """Write the page, and return notes for the user. `progress` is told of work done, in leads.

    Summary and timeline cover the whole recording; traces and rules, `from_s` to `to_s`.
    """
    with naming(recording.path):
        to_s, notes = _end_of_traces(recording, model, from_s, to_s)
    with replacing(page) as scratch, scratch.open("wb") as file, closing(Store()) as store:
        leads = []
        for index, channel in enumerate(recording.leads):
            with naming(recording.path):
                lead = Lead(channel, model.fs)
            notes += lead.notes
            name, span_s = f"lead{index}", (from_s, to_s)
            leads.append(_report_lead(store, name, lead, model, options, span_s, progress))
        all_notes = [*recording.notes, *notes]
        for text in render_page(recording, model, options, leads, store, all_notes):
            # A file name need not be valid Unicode.
            file.write(text.encode(errors="replace"))
    return notes


def _end_of_traces(
    recording: Recording, model: Model, from_s: float, to_s: float
) -> tuple[float, list[str]]:
    shortest_s = min((lead.length - 1) / lead.fs for lead in recording.leads)
    if not 0 <= from_s < shortest_s:
        raise InputError(
            f"--from {from_s:g} is outside the recording, which ends at {shortest_s:g} s"
        )
    if not to_s > from_s:
        raise InputError("--to must be later than --from")
    to_s = min(to_s, max(lead.length / lead.fs for lead in recording.leads))
    room_s = MAX_TRACE_SAMPLES / sum(max(lead.fs, model.fs) for lead in recording.leads)
    if to_s - from_s <= room_s:
        return to_s, []
    to_s = math.ceil(from_s + room_s)
    fewer = ", and --channel makes room by leaving leads out" if len(recording.leads) > 1 else ""
    return to_s, [
        f"one page holds the traces from {clock(from_s)} to {clock(to_s)} only; "
        f"--from picks another stretch{fewer}"
    ]


def _report_lead(
    store: Store,
    name: str,
    lead: Lead,
    model: Model,
    options: Options,
    span_s: tuple[float, float],
    progress: Callable[[float], object],
) -> LeadReport:
    hops_hz = hop_rate_hz(model, lead)
    samples = _rows(span_s, lead.channel.fs, lead.channel.length)
    boundaries = _rows(span_s, hops_hz, -(-lead.length // model.hop) + 1)
    decisions = Decisions(store, name, model, boundaries)
    passes, beats, kinds = 2 if model.beats else 1, None, list[EpisodeKind]()

    def cleaning(share: float) -> None:
        progress(share / passes / 2)

    with (
        open_engine("native", model, lead.scaled(options), trace=True) as stream,
        clean_lead(lead, model, Watched(model, stream, decisions.see), cleaning) as cleaned,
    ):
        traces = store_traces(store, f"{name}-traces", cleaned, samples)
        seconds, found, holter = second_columns(cleaned), None, None
        if model.beats:
            unusable = seconds["quality"] == QUALITIES.index("unusable")
            found = find_beats(lead, model, options=options, with_features=True, unusable=unusable)
            seconds |= beat_columns(found)
            holter, kinds = Holter(found), episodes_by_kind(cleaned, options, found)
            beats = store_beats(store, f"{name}-beats", model.beats, found, samples)
            progress(1 / passes)
        summary = summarize(cleaned, seconds, found)
    store.add(f"{name}-seconds", np.stack(list(seconds.values())))
    progress(1 / passes / 2)
    content = {
        "durationS": lead.channel.length / lead.channel.fs,
        "traces": traces,
        "decisions": decisions.for_page(hops_hz),
        "seconds": {"name": f"{name}-seconds", "columns": list(seconds)},
        "beats": beats,
    }
    return LeadReport(lead.channel, holter, kinds, summary, content)


def _rows(span_s: tuple[float, float], rate_hz: float, length: int) -> range:
    return range(math.floor(span_s[0] * rate_hz), min(math.ceil(span_s[1] * rate_hz) + 1, length))
