"""Cleaning samples that are already in memory."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgtm.cleaning.files import CleaningSettings
from ecgtm.cleaning.lead import Lead
from ecgtm.cleaning.timeline import timeline
from ecgtm.errors import InputError
from ecgtm.model import Model, load_model
from ecgtm.model.quality.features import QUALITIES
from ecgtm.recordings.in_memory import in_memory, lead_rows
from ecgtm.recordings.recording import Channel, Floats
from ecgtm.stream import NOISE_KINDS, Options


def denoise(
    samples: ArrayLike,
    fs: float,
    *,
    model: Model | str | Path | None = None,
    engine: str = "native",
    options: Options | None = None,
    port: str | None = None,
) -> Floats:
    """Clean an ECG in any unit, sampled at `fs` Hz (100 to 16000).

    `samples` is one lead, a matrix of leads in either orientation, or a pandas DataFrame. NaN, and
    what is masked or missing, marks a gap. The result is an array of the same shape and unit, is
    aligned with the input, and has NaN in the same places.

    Among several columns, one that is plainly a clock, a counter or a switch passes through, as
    does one of a DataFrame that is named as something else, like `resp`. Dates, as text too, become
    seconds since the first.

    `model` is a loaded model, a model file, or a shipped model's name. `engine` is "native",
    "reference" or "device" (on `port`); all three give the same result.
    """
    given = in_memory(samples, fs)
    loaded, options = checked_settings(model, options)
    settings = CleaningSettings(model=loaded, engine=engine, options=options, port=port)
    result = np.empty(given.shape)
    for channel, row in zip(given.channels, lead_rows(result), strict=True):
        if channel.is_ecg:
            with settings.for_samples_alone().run(lead_with_warnings(channel, loaded)) as cleaned:
                row[:] = cleaned.read()
        else:
            row[:] = channel.read()
    return result


def noise_timeline(
    samples: ArrayLike,
    fs: float,
    *,
    model: Model | str | Path | None = None,
    engine: str = "native",
    options: Options | None = None,
    port: str | None = None,
) -> NDArray[Any]:
    """What `ecgtm noise` prints, as a structured array with a row for each second.

    The fields are `time_s`, `drift_db`, `motion_db`, `muscle_db`, `mains_db`, `gate` and `quality`;
    `pandas.DataFrame` takes the array as it is. The arguments are those of `denoise`. Of several
    leads, this is of the first that shows a heartbeat.
    """
    channel = in_memory(samples, fs).first_lead()
    loaded, options = checked_settings(model, options)
    fields = [
        ("time_s", "i8"),
        *((f"{kind}_db", "f8") for kind in NOISE_KINDS),
        ("gate", "f8"),
        ("quality", f"U{max(map(len, QUALITIES))}"),
    ]
    settings = CleaningSettings(model=loaded, engine=engine, options=options, port=port)
    with settings.run(lead_with_warnings(channel, loaded)) as cleaned:
        rows = [
            (one.time_s, *(one.intensity_db[kind] for kind in NOISE_KINDS), one.gate, one.quality)
            for one in timeline(cleaned)
        ]
    return np.array(rows, dtype=fields)


def checked_settings(model: object, options: object) -> tuple[Model, Options]:
    if not isinstance(model, Model | str | Path | None):
        raise InputError(f"model must be a model, a name or a path, not {type(model).__name__}")
    if not isinstance(options, Options | None):
        raise InputError(f"options must be ecgtm.Options, not {type(options).__name__}")
    return model if isinstance(model, Model) else load_model(model), options or Options()


def lead_with_warnings(channel: Channel, model: Model) -> Lead:
    """What a command prints as a note on the lead, a Python call gives as a warning."""
    lead = Lead(channel, model.fs)
    for note in lead.notes:
        warnings.warn(note, stacklevel=1)
    return lead
