"""Prints the shipped model `tiny` whole, below the mark on its page."""

from pathlib import Path

from ecgtm.explain.rules import Rule, gain_rules, guard_rules, head_rules
from ecgtm.model import load_model
from ecgtm.sentences.names import component_labels

PAGE = Path(__file__).parent / "reference" / "tiny.md"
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


def main() -> None:
    model = load_model("tiny")
    heads = head_rules(model)
    lines = [
        *("", "## Gains", "", f"Model `{model.hash}`. 24 votes are a logit of the gain.", ""),
        *table(gain_rules(model), component_labels(model.path), model.gains.bias),
        *("", "## Guards", "", "| | Rule | For |", "|---|---|---|"),
        *(f"| guard | {guard.sentence} | {guard.name} |" for guard in guard_rules(model)),
        *("", "## Noise and the gate", ""),
        *table(heads, list(heads[0].weights), model.heads.bias),
    ]
    kept = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    PAGE.write_text(kept + MARK + "\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
