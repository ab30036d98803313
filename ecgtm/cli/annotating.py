"""What `ecgtm beats` and `ecgtm arrhythmia` share: their options, and the loop over the files."""

import json
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from ecgtm.beats.finding import FoundBeats, find_beats, require_part
from ecgtm.cleaning.batch import plan
from ecgtm.cleaning.lead import Lead
from ecgtm.cli import print_error
from ecgtm.cli import recording_options as own
from ecgtm.cli.options import Decorator, json_option, mains_option, passed_as, port_option
from ecgtm.errors import InputError
from ecgtm.model import load_model
from ecgtm.outputs import Inputs
from ecgtm.recordings.checks import naming
from ecgtm.recordings.formats import Source
from ecgtm.stream import Options

# Writes one recording's files, and gives its entry of the JSON and its line of text.
Writer = Callable[[Lead, FoundBeats, list[Path]], tuple[dict[str, Any], str]]


def annotating_options(*limits: Decorator) -> Decorator:
    folder = own.folder_option("Folder for the annotation files.")
    running = mains_option, own.engine_option, port_option, json_option, *limits
    return passed_as("options", Options, own.files_argument, folder, own.lead_options, *running)


def annotate(
    part: str,
    suffixes: Sequence[str],
    write: Writer,
    *,
    model: str | None,
    options: Options,
    files: tuple[Path, ...],
    folder: Path,
    reading: own.Reading,
    engine: str,
    port: str | None,
    as_json: bool,
) -> None:
    """A file that cannot be read does not stop the others."""

    def output_names(source: Source) -> list[str]:
        return [f"{source.stem}.{suffix}" for suffix in suffixes]

    loaded = load_model(model)
    require_part(loaded, part)
    own.check_port(engine, port)
    sources, refused = plan(files, folder, output_names, fs=reading.fs, channels=reading.channels)
    for result in refused:
        own.print_notes(result.path, result.notes)
        if result.error:
            print_error(result.error)
    results = []
    for source in sources:
        outputs = [folder / name for name in output_names(source)]
        try:
            lead = reading.first_lead(source.path, loaded.fs)
            with naming(source.path):
                found = find_beats(lead, loaded, engine=engine, options=options, port=port)
            entry, text = write(lead, found, outputs)
            for output in (each for each in outputs if each.suffix != ".ecgtm"):
                Inputs(source.files).remember(output)
        except InputError as error:
            print_error(error)
            continue
        if (found.labels == "Q").all() and not found.episodes:
            own.print_notes(source.path, [f"{lead.channel.name!r} shows no readable heartbeat"])
        results.append({"file": str(source.path), **entry})
        if not as_json:
            click.echo(f"{click.format_filename(str(outputs[0]))}: {text}")
    if as_json:
        click.echo(json.dumps(results, indent=2))
    if any(one.error for one in refused) or len(results) < len(sources):
        sys.exit(InputError.exit_code)


def episodes_text(found: FoundBeats) -> str:
    """As in "2 pause (7.1 s), 1 vt (3.0 s)". Empty if there is none."""
    return ", ".join(
        f"{count} {kind} ({sum(e.duration_s for e in found.episodes if e.kind == kind):.1f} s)"
        for kind, count in Counter(episode.kind for episode in found.episodes).items()
    )
