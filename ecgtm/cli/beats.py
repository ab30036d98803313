"""`ecgtm beats`: annotate recordings."""

from pathlib import Path
from typing import Any

import click

from ecgtm.beats.annotations import ANNOTATOR, write_labels
from ecgtm.beats.finding import FoundBeats
from ecgtm.cleaning.lead import Lead
from ecgtm.cli.annotating import annotate, annotating_options, episodes_text
from ecgtm.model.trigger import HIGHEST_BPM


@click.command("beats")
@annotating_options()
def command(**flags: Any) -> None:
    """Find the beats in the first ECG lead of each FILE; print heart rate and PVC burden.

    They are written as WFDB annotations, NAME.ecgtm: V for a ventricular beat, N for any other,
    and Q for one that cannot be read, or in a lead that shows no heartbeat.
    """
    annotate("beats", [ANNOTATOR], _write, **flags)


def _write(_: Lead, found: FoundBeats, outputs: list[Path]) -> tuple[dict[str, Any], str]:
    write_labels(outputs[0], found.fs, found.samples.tolist(), found.labels.tolist())
    summary, episodes = found.summary(), episodes_text(found)
    text = _sentence(summary) + (f"; episodes: {episodes}" if episodes else "")
    return {"annotations": str(outputs[0]), **summary}, text


def _sentence(summary: dict[str, Any]) -> str:
    rate, burden = summary["heart_rate_bpm"], summary["pvc_burden_percent"]
    is_too_fast = summary["heart_rate_out_of_range"]
    unknown = f"out of range (over {HIGHEST_BPM} bpm)" if is_too_fast else "unknown"
    facts = [
        f"{summary['beats']} beats",
        f"heart rate {unknown}" if rate is None else f"heart rate {rate:.1f} bpm",
        "PVC burden unknown"
        if burden is None
        else f"PVC burden {burden:.1f} % ({summary['pvcs']} V)",
    ]
    if unusable := summary["unusable_percent"]:
        facts.append(f"{unusable:.1f} % of the time unusable ({summary['unreadable_beats']} Q)")
    return ", ".join(facts)
