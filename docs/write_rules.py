"""Prints the model `tiny` and the default model's rules for AF, below the mark on their pages."""

from dataclasses import replace
from pathlib import Path

from ecgtm.explain.rules import Rule, gain_rules, guard_rules, head_rules, part_rules
from ecgtm.model import load_model
from ecgtm.sentences.names import component_labels

FOLDER = Path(__file__).parent / "reference"
MARK = "<!-- `make pictures` writes the rest -->\n"


def table(rules: list[Rule], outputs: list[str], bias: tuple[int, ...]) -> list[str]:
    def votes(weights: list[int]) -> str:
        return " | ".join(f"{weight:+d}" if weight else "" for weight in weights)

    return [
        f"| | Rule | {' | '.join(outputs)} |",
        "|---|---|" + "--:|" * len(outputs),
        f"| | *always* | {votes(list(bias))} |",
        *(f"| {r.id} | {r.sentence} | {votes(list(r.weights.values()))} |" for r in rules),
    ]


def tiny_lines() -> list[str]:
    model = load_model("tiny")
    heads = head_rules(model)
    return [
        *("", "## Gains", "", f"Model `{model.hash}`. 24 votes are a logit of the gain.", ""),
        *table(gain_rules(model), component_labels(model.path), model.gains.bias),
        *("", "## Guards", "", "| | Rule | For |", "|---|---|---|"),
        *(f"| guard | {guard.sentence} | {guard.name} |" for guard in guard_rules(model)),
        *("", "## Noise and the gate", ""),
        *table(heads, list(heads[0].weights), model.heads.bias),
    ]


def af_lines() -> list[str]:
    """The strongest clauses for AF come first."""
    model = load_model()
    pool = model.part_pools["af"]
    rules = sorted(part_rules(model.path, pool), key=lambda rule: -rule.weights["AF"])
    conditions = [replace(rule, sentence=rule.sentence.rpartition(":")[0]) for rule in rules]
    return ["", f"Model `{model.hash}`.", "", *table(conditions, ["Votes"], pool.pool.bias)]


def main() -> None:
    for page, lines in ((FOLDER / "tiny.md", tiny_lines()), (FOLDER / "af.md", af_lines())):
        kept = page.read_text(encoding="utf-8").partition(MARK)[0]
        page.write_text(kept + MARK + "\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
