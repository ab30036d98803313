"""An evaluation as one HTML page that needs nothing else."""

import json
from collections.abc import Iterable
from pathlib import Path

from ecgtm.errors import InputError
from ecgtm.evaluation.findings import Findings
from ecgtm.outputs import PAGE_SUFFIXES, refuse_to_replace
from ecgtm.pages import page_environment


def prepare_page(output: Path, inputs: Iterable[Path] = ()) -> Path:
    """The page that `output` names or holds. Refuses now what would fail after a long run."""
    if output.suffix.lower() == ".json":
        output = output.with_suffix(".html")
    is_page = output.suffix.lower() in PAGE_SUFFIXES and not output.is_dir()
    page = output if is_page else output / "evaluation.html"
    figures = page.with_suffix(".json")
    refuse_to_replace(page, PAGE_SUFFIXES, inputs)
    # `--model mine.json -o mine.html` must not cost the model.
    if figures.exists() and not _may_be_replaced(figures):
        raise InputError(f"{figures} exists and is no evaluation: give -o another name")
    return page


def _may_be_replaced(figures: Path) -> bool:
    """Whether the file is empty, or an earlier evaluation's JSON."""
    if not figures.is_file():
        return False
    content = figures.read_bytes()
    try:
        return not content or "model_hash" in json.loads(content)["setting"]
    except (ValueError, LookupError, TypeError, RecursionError):
        return False


def render_page(findings: Findings) -> str:
    template = page_environment(Path(__file__).with_name("templates")).get_template("page.html.j2")
    return template.render(findings=findings, zip=zip)
