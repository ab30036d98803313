"""The beats of samples that are already in memory."""

from pathlib import Path

from numpy.typing import ArrayLike

from ecgtm.beats.finding import FoundBeats, find_beats
from ecgtm.cleaning.arrays import checked_settings, lead_with_warnings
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
