"""Cleaning one recording from file to file."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from ecgtm.cleaning.cleaned import Cleaned, Progress, clean_lead
from ecgtm.cleaning.lead import WORKING_SAMPLES, Lead
from ecgtm.cleaning.wraps import Wraps
from ecgtm.engines import open_engine
from ecgtm.model import Model
from ecgtm.recordings import read_recording
from ecgtm.recordings.checks import naming
from ecgtm.recordings.recording import Floats, Reader, spans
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

    def for_samples_alone(self) -> "CleaningSettings":
        """Without beats and quality, which cost time and change no sample.

        A device keeps the whole model, by which it is recognised.
        """
        return self if self.engine == "device" else replace(self, model=self.model.with_parts(()))

    @contextmanager
    def run(self, lead: Lead, progress: Progress = lambda share: None) -> Iterator[Cleaned]:
        options = lead.scaled(self.options)
        engine = open_engine(self.engine, self.model, options, port=self.port, any_parts=True)
        with engine as stream, clean_lead(lead, self.model, stream, progress) as cleaned:
            yield cleaned


def clean_file(
    path: Path, folder: Path, settings: CleaningSettings, progress: Progress
) -> list[str]:
    """Write the cleaned recording into `folder`, over what may be there, and return notes."""
    recording = read_recording(path, settings.fs, settings.channels)
    notes, removed, count = list(recording.notes), dict[int, Reader](), len(recording.leads)
    # The leads take turns, as on a device; each leaves only its spooled result behind.
    with naming(recording.path), closing(Spool(np.float32)) as spool:
        for index, channel in enumerate(recording.channels):
            if not channel.is_ecg:
                continue
            lead = Lead(channel, settings.model.fs)
            removed[index] = partial(_read, spool, spool.length, lead.wraps)
            with settings.run(lead, lambda share: progress(share / count)) as cleaned:
                for start, stop in spans(channel.length, WORKING_SAMPLES):
                    spool.append(cleaned.removed(start, stop))
            notes += lead.notes
            if lead.marks.marked.lengths.sum() == channel.length:
                notes.append(f"{channel.name!r} holds no signal, only gaps or a flat line")
        return notes + recording.write(removed, folder)


def _read(spool: Spool, origin: int, wraps: Wraps | None, start: int, stop: int) -> Floats:
    noise = spool.read(origin + start, origin + stop)[:, 0].astype(np.float64)
    return -wraps.unwrap(-noise, start) if wraps else noise
