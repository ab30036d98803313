"""What the HTML pages share."""

import base64
import io
from pathlib import Path
from typing import Any

import jinja2


def page_environment(*template_folders: Path) -> jinja2.Environment:
    """Values are escaped. The filter `data_url` embeds a matplotlib figure."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(template_folders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["data_url"] = _data_url
    return environment


def _data_url(figure: Any) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png")
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
