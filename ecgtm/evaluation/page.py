"""An evaluation as one HTML page that needs nothing else."""

import base64
import io
import json
from collections.abc import Iterable
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from ecgtm.errors import InputError
from ecgtm.evaluation.findings import Findings
from ecgtm.outputs import PAGE_SUFFIXES, refuse_to_replace

DOTS_PER_INCH = 140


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
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["data_url"] = _data_url
    return environment.get_template("page.html.j2").render(findings=findings, zip=zip)


def _data_url(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=DOTS_PER_INCH)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
