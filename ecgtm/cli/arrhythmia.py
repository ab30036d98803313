"""`ecgtm arrhythmia`: find episodes in recordings."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from ecgtm.arrhythmia.files import write_rhythms, write_table
from ecgtm.arrhythmia.holter import Holter
from ecgtm.beats.finding import FoundBeats
from ecgtm.cleaning.lead import Lead
from ecgtm.cli.annotating import annotate, annotating_options, episodes_text
from ecgtm.cli.options import LIMIT_OPTIONS


@click.command("arrhythmia")
@annotating_options(*LIMIT_OPTIONS)
def command(**flags: Any) -> None:
    """Find pauses, bradycardia, tachycardia, VT, VF and AF in the first ECG lead of each FILE.

    They are written as NAME.episodes.csv, and as WFDB rhythm annotations, NAME.rhythm. This is not
    a medical device and not an alarm.
    """
    annotate("arrhythmia", ("episodes.csv", "rhythm"), _write, **flags)


def _write(lead: Lead, found: FoundBeats, outputs: list[Path]) -> tuple[dict[str, Any], str]:
    table, annotations = outputs
    write_table(found.episodes, table)
    write_rhythms(found, lead.channel.length, annotations)
    whole = Holter(found).whole()
    result = {
        "table": str(table),
        "annotations": str(annotations),
        "episodes": [episode._asdict() for episode in found.episodes],
        "summary": {key: value for key, value in asdict(whole).items() if key != "start_s"},
    }
    nothing = "no episode" if whole.mean_rate_bpm else "no rhythm could be read"
    text, share = episodes_text(found) or nothing, 1 - found.unusable.mean()
    return result, f"{text}; {100 * share:.1f} % of the time was readable"
