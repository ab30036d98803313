"""MkDocs hooks that put what the code states into the pages.

A line `<!-- generated: NAME -->` becomes the table of presets, or the exported C file of that name.
A heading that is a Python name, such as "### `ecgtm.denoise`", gets its signature and docstring.
"""

import html
import inspect
import json
import pkgutil
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import msgspec

from ecgtm.codegen.library import library_sources
from ecgtm.firmware.hil import hil_sources
from ecgtm.model import load_model
from ecgtm.trainer.settings import PRESETS

PLACEHOLDER = re.compile(r"^<!-- generated: (\S+) -->$", re.MULTILINE)
PYTHON_HEADING = re.compile(r"^### `(ecgtm\.[\w.]+)`$", re.MULTILINE)
MODULE_PATH = re.compile(r"\b(?:[a-z_]\w*\.)+(?=[A-Za-z_])")


def on_page_markdown(markdown: str, **_: Any) -> str:
    markdown = PLACEHOLDER.sub(lambda found: _generated(found[1]), markdown)
    return PYTHON_HEADING.sub(lambda found: f"{found[0]}\n\n{_described(found[1])}", markdown)


def on_post_build(config: Mapping[str, Any]) -> None:
    """Write the search index as a script for search/main.js: a page on disk cannot fetch JSON."""
    folder = Path(config["site_dir"], "search")
    entries = json.loads((folder / "search_index.json").read_bytes())["docs"]
    titles = {entry["location"]: entry["title"] for entry in entries}
    sections = []
    for entry in entries:
        page, _, anchor = entry["location"].partition("#")
        if anchor:
            title = ": ".join(dict.fromkeys([titles[page], entry["title"]]))
            sections.append(
                entry | {"title": html.unescape(title), "text": html.unescape(entry["text"])}
            )
    (folder / "sections.js").write_text(f"window.manualSections = {json.dumps(sections)};\n")


def _described(name: str) -> str:
    thing = pkgutil.resolve_name(name)
    text = inspect.cleandoc(thing.__doc__)
    if isinstance(thing, type) and issubclass(thing, Exception):
        return f"Derived from {' and '.join(f'`{b.__name__}`' for b in thing.__bases__)}. {text}"
    signature = inspect.signature(thing)
    parameters = MODULE_PATH.sub("", str(signature)).removesuffix(" -> None")
    return f"```python\n{name.rpartition('.')[2]}{parameters}\n```\n\n{text}"


def _generated(name: str) -> str:
    if name == "presets":
        return _presets_table()
    sources = {**library_sources(load_model()), **hil_sources()}
    return f"```c\n{sources[name]}```"


def _presets_table() -> str:
    presets = [dict(_flattened(preset.as_tables())) for preset in PRESETS.values()]
    rows = [["Setting", *PRESETS], ["---"] * (len(PRESETS) + 1)]
    rows += [[f"`{name}`", *(str(preset[name]) for preset in presets)] for name in presets[0]]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, msgspec.json.format(msgspec.json.encode(value), indent=0).decode()
