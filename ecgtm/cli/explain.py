"""`ecgtm explain`: a model's rules, or those behind one moment of a recording."""

import json
from dataclasses import asdict
from pathlib import Path

import click

from ecgtm.beats import find_beats
from ecgtm.cleaning.lead import Lead
from ecgtm.cli.options import RECORDING, data_option, json_option, stream_options
from ecgtm.cli.recording_options import Reading, lead_options
from ecgtm.errors import InputError
from ecgtm.explain.beat_moment import explain_beat
from ecgtm.explain.episodes import explain_episode
from ecgtm.explain.importance import Importance, importance_on_data, importance_on_lead
from ecgtm.explain.moment import explain_moment
from ecgtm.explain.overview import overview_json, overview_text
from ecgtm.explain.text import beat_text, episode_text, moment_text
from ecgtm.explain.times import parse_time
from ecgtm.model import Model, load_model
from ecgtm.stream import Options


@click.command("explain")
@click.argument("file", required=False, type=RECORDING)
@click.option("--at", metavar="SECONDS", help="List what fired at this time of FILE; or H:MM:SS.")
@lead_options
@stream_options
@data_option
@json_option
def command(
    file: Path | None,
    at: str | None,
    reading: Reading,
    model: str | None,
    settings: Options,
    data: Path | None,
    as_json: bool,
) -> None:
    """Print the model's clauses as sentences, what they rest on, and how their weight is spread.

    Permutation importance is measured on FILE, else on the validation mixtures where the training
    data is there, else it is quoted from training. With FILE and --at, print the clauses that fired
    at that moment, and their votes.
    """
    if file is None and (at is not None or reading.fs is not None or reading.channels):
        raise InputError("--at, --fs and --channel go with a FILE")
    seconds = None if at is None else parse_time(at)
    loaded = load_model(model)
    if file is None:
        importance = importance_on_data(loaded, settings, data)
    else:
        lead = reading.first_lead(file, loaded.fs)
        if seconds is not None:
            _print_moment(loaded, settings, lead, seconds, as_json)
            return
        shares = importance_on_lead(loaded, settings, lead)
        importance = Importance(f"lead {lead.channel.name!r} of {file.name!r}", shares)
    if as_json:
        click.echo(json.dumps(overview_json(loaded, importance)))
    else:
        click.echo(overview_text(loaded, importance))


def _print_moment(
    model: Model, options: Options, lead: Lead, seconds: float, as_json: bool
) -> None:
    moment = explain_moment(model, options, lead, seconds)
    beat, episodes, name = None, [], lead.channel.name
    if model.beats:
        found = find_beats(lead, model, options=options, with_features=True)
        beat = explain_beat(model.path, model.beats, found, seconds)
        lasting = (each for each in found.episodes if each.start_s <= seconds <= each.end_s)
        episodes = [explain_episode(model, options, found, each) for each in lasting]
    if as_json:
        about = {"model_hash": model.hash, "lead": name}
        of_heart = {"beat": beat and asdict(beat), "episodes": list(map(asdict, episodes))}
        click.echo(json.dumps({**about, **asdict(moment), **of_heart}))
    else:
        click.echo(moment_text(model, moment, name))
        if model.beats:
            click.echo(f"\n{beat_text(beat)}")
        for episode in episodes:
            click.echo(f"\n{episode_text(episode)}")
