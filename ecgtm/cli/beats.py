"""`ecgtm beats`: annotate recordings."""

import json
import sys
from pathlib import Path
from typing import Any

import click

from ecgtm.beats.annotations import ANNOTATOR, write_annotations
from ecgtm.beats.finding import find_beats, require_beats
from ecgtm.cleaning.batch import plan
from ecgtm.cli import print_error
from ecgtm.cli.options import json_option, mains_option, model_option, stream_options
from ecgtm.cli.recording_options import (
    channel_option,
    check_port,
    engine_option,
    files_argument,
    folder_option,
    fs_option,
    open_first_lead,
    port_option,
    print_notes,
)
from ecgtm.errors import InputError
from ecgtm.model import load_model
from ecgtm.model.trigger import HIGHEST_BPM
from ecgtm.recordings.formats import Source
from ecgtm.recordings.recording import naming


@click.command("beats")
@files_argument
@folder_option("Folder for the annotation files.")
@fs_option
@channel_option
@model_option
@mains_option
@engine_option
@port_option
@json_option
def command(
    files: tuple[Path, ...],
    folder: Path,
    fs: float | None,
    channels: tuple[str, ...],
    model: str | None,
    mains: str,
    engine: str,
    port: str | None,
    as_json: bool,
) -> None:
    """Find the beats in the first ECG lead of each FILE; print heart rate and PVC burden.

    They are written as WFDB annotations, NAME.ecgtm: V for a ventricular beat, N for any other,
    and Q in a second that is unusable, or in a lead that shows no heartbeat.
    """
    check_port(engine, port)
    loaded, options = load_model(model), stream_options("on", mains)
    require_beats(loaded)
    sources, refused = plan(files, folder, _output_names, fs=fs, channels=channels)
    for result in refused:
        print_notes(result.path, result.notes)
        if result.error:
            print_error(result.error)
    results = []
    for source in sources:
        output = folder / _output_names(source)[0]
        try:
            lead = open_first_lead(source.path, fs, channels, loaded.fs)
            with naming(source.path):
                found = find_beats(lead, loaded, engine=engine, options=options, port=port)
            write_annotations(found, output)
            if (found.labels == "Q").all():
                print_notes(source.path, [f"{lead.channel.name!r} shows no readable heartbeat"])
        except InputError as error:
            print_error(error)
            continue
        results.append({"file": str(source.path), "annotations": str(output), **found.summary()})
        if not as_json:
            click.echo(f"{click.format_filename(str(output))}: {_sentence(results[-1])}")
    if as_json:
        click.echo(json.dumps(results, indent=2))
    if any(one.error for one in refused) or len(results) < len(sources):
        sys.exit(InputError.exit_code)


def _output_names(source: Source) -> list[str]:
    return [f"{source.stem}.{ANNOTATOR}"]


def _sentence(summary: dict[str, Any]) -> str:
    rate, burden = summary["heart_rate_bpm"], summary["pvc_burden_percent"]
    unknown = (
        f"out of range (over {HIGHEST_BPM} bpm)"
        if summary["heart_rate_out_of_range"]
        else "unknown"
    )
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
