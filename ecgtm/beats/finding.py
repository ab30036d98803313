"""The beats of a lead, with their labels, heart rate and PVC burden."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ecgtm.beats.episodes import Episode, during
from ecgtm.beats.streaming import Evidence, detections_of
from ecgtm.cleaning.cleaned import clean_lead
from ecgtm.cleaning.lead import Lead
from ecgtm.cleaning.timeline import timeline
from ecgtm.engines import open_engine
from ecgtm.errors import InputError
from ecgtm.model import Model
from ecgtm.model.quality.features import QUALITIES
from ecgtm.recordings.behaviour import are_heartbeats
from ecgtm.reference.arrhythmia.ventricular import SLOWEST_VT_BPM
from ecgtm.reference.fixed import Ints, ints
from ecgtm.stream import Options

# A mean rate would reassure wrongly if VT or VF took more than this share of the counted time.
MOST_UNCOUNTABLE = 0.1
# A beat this near the start or the end is partly padding, so an odd shape there proves nothing.
EDGES_S = (0.15, 0.3)


@dataclass(frozen=True)
class FoundBeats:
    """An entry per beat, in the order of time."""

    fs: float
    samples: Ints  # of the R peaks, at the recording's own rate
    labels: NDArray[np.str_]  # N, V, or Q: unusable, heartless, or odd and cut by an end
    classes: Ints  # places in `PVC_CLASSES`, whatever the quality
    features: NDArray[np.int8] | None  # [beat, `traced_features`]
    unusable: NDArray[np.bool_]  # an entry per second
    is_too_fast: bool = False  # for most of the time, by the trigger
    episodes: tuple[Episode, ...] = ()  # if the model has the part `arrhythmia`
    evidence: tuple[Evidence, ...] = ()  # for those, if `features` were asked for

    @cached_property
    def is_counted(self) -> NDArray[np.bool_]:
        """For each interval between two beats, whether no beat can have been missed in it."""
        seconds = _seconds(self.samples, self.fs)
        hidden_before = np.append(0, np.cumsum(self.unusable | self.uncountable))
        is_whole = hidden_before[seconds[1:] + 1] == hidden_before[seconds[:-1]]
        # In VT, an interval of two of its slowest beats is no pause: the beats between were missed.
        intervals_s = np.diff(self.samples) / self.fs
        in_vt = during(self.episodes, self.samples[1:] / self.fs - intervals_s / 2, "vt")
        is_whole &= ~in_vt | (intervals_s < 2 * 60 / SLOWEST_VT_BPM)
        return np.asarray(is_whole & (self.labels[1:] != "Q") & (not self.is_too_fast))

    @cached_property
    def uncountable(self) -> NDArray[np.bool_]:
        """The seconds of VF, and of VT in which too few beats were found for one."""
        times_s, hidden = self.samples / self.fs, []
        for episode in self.episodes:
            first, end = np.searchsorted(times_s, (episode.start_s, episode.end_s))
            if episode.kind == "vf" or 60 * (end - first) < SLOWEST_VT_BPM * episode.duration_s:
                hidden.append(episode)
        return during(hidden, np.arange(len(self.unusable)) + 0.5, "vt", "vf")

    def mean_rate_bpm(self, from_s: float = 0, to_s: float = np.inf) -> float | None:
        """With the pauses, those at an end of the recording too. None if it cannot be known."""
        times_s = self.samples / self.fs
        counted = self.is_counted & (times_s[1:] >= from_s) & (times_s[1:] < to_s)
        hidden_s = self.uncountable[int(from_s) : int(min(to_s, len(self.unusable)))].sum()
        counted_s = np.diff(times_s)[counted].sum()
        if not counted.any() or hidden_s > MOST_UNCOUNTABLE * counted_s:
            return None
        for kind, start_s, end_s in self.episodes:
            after = int(np.searchsorted(times_s, start_s + 1))
            if kind == "pause" and not self.is_counted[max(after - 1, 0) : after].any():
                counted_s += max(min(end_s, to_s) - max(start_s, from_s), 0)
        return float(60 * counted.sum() / counted_s)

    @cached_property
    def is_in_burden(self) -> NDArray[np.bool_]:
        """The beats of readable time. A plain PVC in an unusable second has no others beside it."""
        return np.asarray((self.labels != "Q") & ~self.unusable[_seconds(self.samples, self.fs)])

    def summary(self) -> dict[str, float | None]:
        """Rate and burden leave out what is unusable, and are None where that leaves nothing."""
        of_burden = self.labels[self.is_in_burden] == "V"
        return {
            "beats": len(self.samples),
            "unreadable_beats": int((self.labels == "Q").sum()),
            "pvcs": int((self.labels == "V").sum()),
            "heart_rate_bpm": self.mean_rate_bpm(),
            "pvc_burden_percent": 100 * float(of_burden.mean()) if len(of_burden) else None,
            "unusable_percent": 100 * float(self.unusable.mean()),
            "heart_rate_out_of_range": self.is_too_fast,
        }


def require_part(model: Model, name: str) -> None:
    if name not in model.parts:
        raise InputError(f"this model has no {name}: train one with `ecgtm train --with {name}`")


def find_beats(
    lead: Lead,
    model: Model,
    *,
    engine: str = "native",
    options: Options | None = None,
    port: str | None = None,
    with_features: bool = False,
    unusable: NDArray[np.bool_] | None = None,
) -> FoundBeats:
    """The lead is run for its beats and, unless `unusable` seconds are given, again for those."""
    require_part(model, "beats")
    options = options or Options()
    with open_engine(engine, model, options, port=port, trace=with_features) as stream:
        found = detections_of(lead, model, stream, options)
    if unusable is None:
        unusable = unusable_seconds(lead, model, engine=engine, options=options, port=port)

    samples, fs = lead.input_index(found.places), lead.channel.fs
    kept = ~lead.marks.lost.overlap(samples, samples + 1)
    samples, places, classes = samples[kept], found.places[kept], found.classes[kept]
    is_whole = (places >= EDGES_S[0] * model.fs) & (places < lead.length - EDGES_S[1] * model.fs)
    is_readable = ~unusable[_seconds(samples, fs)]
    if model.beats and model.beats.sure_votes and model.quality:
        is_readable = np.where(classes > 0, ~found.is_unreadable[kept], is_readable)
    is_readable &= is_whole | (classes == 0)
    episodes = tuple(each for each in found.episodes if not _is_mostly_lost(each, lead))
    # VT is as regular as a tone, and has none of a usual beat's sharpness.
    is_vt = during(episodes, samples / fs, "vt")
    is_readable &= is_vt | are_heartbeats(lead.channel, samples[is_readable & ~is_vt])
    labels = np.where(is_readable, np.where(classes > 0, "V", "N"), "Q")
    features = found.features[kept] if with_features else None
    return FoundBeats(
        fs,
        samples,
        labels,
        classes,
        features,
        unusable,
        found.is_too_fast,
        episodes,
        found.evidence,
    )


def _is_mostly_lost(episode: Episode, lead: Lead) -> bool:
    """The library cannot know a test wave or a handled lead, and may take either for VT."""
    samples = ints(np.linspace(episode.start_s, episode.end_s, 100) * lead.channel.fs)
    return bool(lead.marks.lost.overlap(samples, samples + 1).mean() > 0.5)


def unusable_seconds(
    lead: Lead,
    model: Model,
    *,
    engine: str = "native",
    options: Options | None = None,
    port: str | None = None,
) -> NDArray[np.bool_]:
    """An entry per row of `ecgtm noise`."""
    with (
        open_engine(engine, model, options or Options(), port=port) as stream,
        clean_lead(lead, model, stream) as cleaned,
    ):
        return np.array([second.quality == QUALITIES[-1] for second in timeline(cleaned)])


def _seconds(samples: Ints, fs: float) -> Ints:
    return ints(samples / fs)
