"""Rules and moments as text for a terminal."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ecgtm import text
from ecgtm.explain.beat_moment import NEAR_S, Beat, BeatRule
from ecgtm.explain.episodes import TITLES, ExplainedEpisode
from ecgtm.explain.moment import Moment, VoteTally
from ecgtm.explain.rules import GuardRule
from ecgtm.model import Model
from ecgtm.model.measures import template_components
from ecgtm.sentences.names import component_labels

Rows = Sequence[Sequence[str]]
aligned_table = partial(text.aligned_table, indent="  ")


def guard_lines(guards: Sequence[GuardRule]) -> str:
    """A name comes from a file, so it is quoted, and cannot steer the terminal."""
    return "\n".join(f"  {guard.name!r}: {guard.sentence}" for guard in guards)


def moment_text(model: Model, moment: Moment, lead_name: str) -> str:
    noise = ", ".join(f"{kind} {db:.0f} dB" for kind, db in moment.intensity_db.items())
    state = {0.0: "shut", 1.0: "open"}.get(moment.gate, f"{100 * moment.gate:.0f} % open")
    summary = [
        f"Lead {lead_name!r} at {moment.time_s:.3f} s, model {model.hash}",
        f"Noise against signal: {noise}",
        f"The gate is {state}: its evidence is {moment.gate_evidence}; "
        f"it opens at {model.gate.open_at} and shuts below {model.gate.shut_below}",
    ]
    if moment.marked:
        summary.append(
            "A gap, a flat line or clipping: the rules saw a stand-in, and nothing is removed"
        )
    sections = ["\n".join(summary), _tally_text("head", moment.heads)]
    if moment.gains is None:
        sections.append("No gain clause is evaluated while the gate is shut: every band is kept")
        return "\n\n".join(sections)
    shares = {"residual %": moment.unexpected} if template_components(model.path) else {}
    footer = [
        (name, *(f"{100 * share:.0f}" for share in by_band.values()), "")
        for name, by_band in (shares | {"kept %": moment.kept}).items()
    ]
    sections.append(_tally_text("gain", moment.gains, _band_header(model), footer))
    if moment.guards:
        sections.append(f"Guards that held, and overruled the votes\n{guard_lines(moment.guards)}")
    return "\n\n".join(sections)


def beat_text(beat: Beat | None) -> str:
    if beat is None:
        return f"No beat lies within {NEAR_S:g} s"
    verdict = f" ({beat.voted_class})"
    if beat.label == "Q":
        verdict = ", since the signal is unusable here"
    rules = (rule for rule in beat.classifier.clauses if isinstance(rule, BeatRule))
    placed = [replace(r, sentence=f"{r.sentence} [looks at {r.looks_at_text}]") for r in rules]
    tally = replace(beat.classifier, clauses=[*placed])
    table = _tally_text("classifier", tally)
    return f"The nearest beat, at {beat.time_s:.3f} s, is {beat.label}{verdict}\n{table}"


def episode_text(episode: ExplainedEpisode) -> str:
    votes, times = episode.votes, f"from {episode.start_s:.1f} to {episode.end_s:.1f} s"
    table = "\n" + _tally_text("episode", votes) if votes else ""
    return f"{TITLES[episode.kind]}, {times}. {episode.reason}{table}"


def _band_header(model: Model) -> list[list[str]]:
    """Two rows, the lower edge over the upper, keep a dozen columns narrow."""
    edges = [label.removesuffix(" Hz").partition("-") for label in component_labels(model.path)]
    return [
        [low + dash if dash else "" for low, dash, _ in edges],
        [f"{high}Hz" if high else low for low, _, high in edges],
    ]


def _tally_text(pool: str, tally: VoteTally, header: Rows = (), footer: Rows = ()) -> str:
    def row(name: str, weights: dict[str, int], sentence: str = "") -> list[str]:
        return [name, *(f"{weight:+d}" if weight else "." for weight in weights.values()), sentence]

    rows = [
        *(["", *names, ""] for names in header or [list(tally.votes)]),
        *(row(rule.id, rule.weights, rule.sentence) for rule in tally.clauses),
        row("bias", tally.bias),
        ["votes", *map(str, tally.votes.values()), ""],
        *footer,
    ]
    table = aligned_table(rows, f"<{'>' * len(tally.votes)}<")
    return f"{pool.capitalize()} clauses that fired: {len(tally.clauses)}\n{table}"
