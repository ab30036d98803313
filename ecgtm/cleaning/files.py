"""Cleaning one recording from file to file."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from ecgtm.cleaning.cleaned import clean_lead, for_samples_alone
from ecgtm.cleaning.converters import Repairs
from ecgtm.cleaning.lead import WORKING_SAMPLES, Lead
from ecgtm.engines import open_engine
from ecgtm.model import Model
from ecgtm.recordings import read_recording
from ecgtm.recordings.recording import Floats, Reader, naming, spans
from ecgtm.spool import Spool
from ecgtm.stream import Options


@dataclass(frozen=True, kw_only=True)
class CleaningSettings:
    """`fs` and `channels` are as `read_recording` takes them."""

    model: Model
    engine: str = "native"
    options: Options = field(default_factory=Options)
    port: str | None = None
    fs: float | None = None
    channels: Sequence[str] = ()


def clean_file(
    path: Path,
    folder: Path,
    settings: CleaningSettings,
    progress: Callable[[float], object] | None = None,
) -> list[str]:
    """Write the cleaned recording into `folder`, over what may be there, and return notes.

    `progress` is told each share of the work that gets done.
    """
    recording = read_recording(path, settings.fs, settings.channels)
    notes, removed = list(recording.notes), dict[int, Reader]()

    def lead_progress(share: float) -> None:
        if progress:
            progress(share / len(recording.leads))

    # The leads take turns, as one device must; each leaves only its spooled result behind.
    with naming(recording.path), closing(Spool(np.float32)) as spool:
        for index, channel in enumerate(recording.channels):
            if channel.is_ecg:
                lead, origin = Lead(channel, settings.model.fs), spool.length
                notes += lead.notes + _clean_into(spool, lead, settings, lead_progress)
                removed[index] = partial(_read, spool, origin, lead.repairs)
        return notes + recording.write(removed, folder)


def _clean_into(
    spool: Spool, lead: Lead, settings: CleaningSettings, progress: Callable[[float], object]
) -> list[str]:
    model, channel = for_samples_alone(settings.model, settings.engine), lead.channel
    with (
        open_engine(
            settings.engine, model, settings.options, port=settings.port, any_parts=True
        ) as stream,
        clean_lead(lead, model, stream, progress) as cleaned,
    ):
        for start, stop in spans(channel.length, WORKING_SAMPLES):
            spool.append(cleaned.removed(start, stop))
    if lead.marks.marked.lengths.sum() == channel.length:
        return [f"{channel.name!r} holds no signal, only gaps or a flat line"]
    return []


def _read(spool: Spool, origin: int, repairs: Repairs, start: int, stop: int) -> Floats:
    noise = spool.read(origin + start, origin + stop)[:, 0].astype(np.float64)
    return noise - repairs.offset(start, stop)
