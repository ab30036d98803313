"""What was understood of a recording, for a script and for a reader."""

from datetime import timedelta
from typing import Any

from ecgtm.recordings.recording import Channel, Recording
from ecgtm.text import aligned_table


def summarize(recording: Recording) -> dict[str, Any]:
    """`fs` and `samples` are those of the first ECG lead."""
    channels = [
        {"name": channel.name, "unit": channel.unit, **_extent(channel), "ecg": channel.is_ecg}
        for channel in recording.channels
    ]
    extent, notes = _extent(recording.leads[0]), list(recording.notes)
    return {"format": recording.format, **extent, "channels": channels, "notes": notes}


def _extent(channel: Channel) -> dict[str, float]:
    fs = round(channel.fs, 9)
    return {"fs": int(fs) if fs == int(fs) else fs, "samples": channel.length - channel.skipped}


def summary_text(recording: Recording) -> str:
    lead = recording.leads[0]
    seconds = lead.length / lead.fs
    duration = f"{seconds:.2f} s" if seconds < 120 else str(timedelta(seconds=round(seconds)))
    facts = [
        ("file", str(recording.path)),
        ("format", recording.format),
        ("rate", f"{lead.fs:g} Hz"),
        ("length", f"{_extent(lead)['samples']} samples, {duration}"),
        *recording.details.items(),
    ]
    channels = [
        (one.name, one.unit, f"{one.fs:g}", "ECG" if one.is_ecg else "passed through")
        for one in recording.channels
    ]
    titles = ("channel", "unit", "Hz", "taken as")
    return f"{aligned_table(facts, '<<')}\n\n{aligned_table([titles, *channels], '<<<<')}"
