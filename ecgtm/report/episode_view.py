"""Each episode for the page: a strip of its beginning that prints, and the rules behind it."""

from typing import NamedTuple

import numpy as np

from ecgtm.beats import FoundBeats
from ecgtm.beats.episodes import Episode
from ecgtm.cleaning.cleaned import Cleaned
from ecgtm.explain.episodes import TITLES, ExplainedEpisode, explain_episode
from ecgtm.recordings.recording import Floats
from ecgtm.report.traces import choose_paper_unit
from ecgtm.stream import Options

GRAVEST_FIRST = ("vf", "vt", "pause", "af", "bradycardia", "tachycardia")
MOST_STRIPS = 20  # of each kind: the longest
STRIP_S, BEFORE_S = 10, 2.5
# A strip is drawn in tenths of a millimetre, at 25 mm a second.
UNITS_PER_S, TRACE_HEIGHT, DRAWN_HZ = 250, 200, 125


class EpisodeStrip(NamedTuple):
    """`paths` are SVG's, of the raw and the cleaned trace."""

    episode: ExplainedEpisode
    from_s: float
    paths: tuple[str, str]
    gain: str


class EpisodeKind(NamedTuple):
    title: str
    episodes: list[Episode]
    strips: list[EpisodeStrip]


def episodes_by_kind(cleaned: Cleaned, options: Options, found: FoundBeats) -> list[EpisodeKind]:
    kinds = []
    for name in GRAVEST_FIRST:
        if own := [episode for episode in found.episodes if episode.kind == name]:
            longest = sorted(sorted(own, key=lambda each: -each.duration_s)[:MOST_STRIPS])
            explained = (explain_episode(cleaned.model, options, found, each) for each in longest)
            kinds.append(
                EpisodeKind(TITLES[name], own, [_strip(cleaned, each) for each in explained])
            )
    return kinds


def _strip(cleaned: Cleaned, episode: ExplainedEpisode) -> EpisodeStrip:
    channel = cleaned.lead.channel
    # AF and a change of rate show best well inside the episode.
    centring_s = (STRIP_S - episode.end_s + episode.start_s) / 2
    lead_s = BEFORE_S if episode.kind in GRAVEST_FIRST[:3] else centring_s
    from_s = max(min(episode.start_s - lead_s, channel.length / channel.fs - STRIP_S), 0)
    start = round(from_s * channel.fs)
    stop = min(start + round(STRIP_S * channel.fs), channel.length)
    raw = channel.read(start, stop)
    unit, unit_size, unit_name = choose_paper_unit(channel.unit, cleaned.lead.scaling.amplitude)
    traces = np.array([raw, raw - cleaned.removed(start, stop)]) / unit
    span = np.ptp(np.nanpercentile(traces[1], (0.1, 99.9)))
    mm = next((mm for mm in (20, 10, 5, 2.5) if 10 * mm * span <= TRACE_HEIGHT), 1)
    first, second = (
        _path(10 * mm * trace, channel.fs, (row + 0.5) * TRACE_HEIGHT)
        for row, trace in enumerate(traces)
    )
    return EpisodeStrip(
        episode, from_s, (first, second), f"{mm:g} mm per {unit_size:g} {unit_name}"
    )


def _path(heights: Floats, fs: float, middle: float) -> str:
    """The extremes of each few samples, so that no peak is lost. A gap stays one."""
    size = max(round(2 * fs / DRAWN_HZ), 1)
    rows = heights[: len(heights) // size * size].reshape(-1, size)
    ends = np.sort([rows.argmin(axis=1), rows.argmax(axis=1)], axis=0).T
    places = (ends + size * np.arange(len(rows))[:, None]).ravel()
    ys = middle + np.nanpercentile(heights, (0.5, 99.5)).mean() - heights[places]
    moves = np.where(np.isnan(np.append(np.nan, ys[:-1])), "M", "L")
    points = zip(
        moves, places * UNITS_PER_S / fs, ys.clip(-TRACE_HEIGHT, 3 * TRACE_HEIGHT), strict=True
    )
    return "".join(f"{move}{x:.0f} {y:.0f}" for move, x, y in points if not np.isnan(y))
