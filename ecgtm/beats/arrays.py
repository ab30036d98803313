"""The beats and episodes of samples that are already in memory."""

from pathlib import Path

from numpy.typing import ArrayLike

from ecgtm.beats.episodes import Episode
from ecgtm.beats.finding import FoundBeats, find_beats, require_part
from ecgtm.beats.streaming import detections_of
from ecgtm.cleaning.arrays import checked_settings, lead_with_warnings
from ecgtm.engines import open_engine
from ecgtm.model import Model
from ecgtm.recordings.in_memory import in_memory
from ecgtm.stream import Options


def detect_beats(
    samples: ArrayLike,
    fs: float,
    *,
    model: Model | str | Path | None = None,
    engine: str = "native",
    options: Options | None = None,
    port: str | None = None,
) -> FoundBeats:
    """What `ecgtm beats` finds. The arguments are those of `denoise`.

    The result has `samples`, the index of each R peak; `labels`, "N", "V" or "Q" for each; and
    `summary()`, with the heart rate and the other keys of `ecgtm beats --json`. Of several leads,
    this is of the first that shows a heartbeat.
    """
    channel = in_memory(samples, fs).first_lead()
    loaded, options = checked_settings(model, options)
    lead = lead_with_warnings(channel, loaded)
    return find_beats(lead, loaded, engine=engine, options=options, port=port)


def detect_episodes(
    samples: ArrayLike,
    fs: float,
    *,
    model: Model | str | Path | None = None,
    engine: str = "native",
    options: Options | None = None,
    port: str | None = None,
) -> tuple[Episode, ...]:
    """What `ecgtm arrhythmia` finds. The arguments are those of `denoise`.

    Each episode has `kind`, which is "af", "pause", "bradycardia", "tachycardia", "vt" or "vf",
    and `start_s` and `end_s`. `options` holds the limits. This is not an alarm.
    """
    channel = in_memory(samples, fs).first_lead()
    loaded, options = checked_settings(model, options)
    require_part(loaded, "arrhythmia")
    lead = lead_with_warnings(channel, loaded)
    with open_engine(engine, loaded, options, port=port) as stream:
        return detections_of(lead, loaded, stream, options).episodes
