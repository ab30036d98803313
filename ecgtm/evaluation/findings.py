"""What a section of the evaluation hands back, and its Markdown and JSON forms."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import methodcaller
from typing import Any, NamedTuple

import msgspec
import numpy as np
from matplotlib.figure import Figure

from ecgtm.text import printable

Figures = Mapping[str, Any]
# By heading: the keys that lead to the figure, joined by "/", and its number format.
Columns = Mapping[str, tuple[str, str]]
_to_list = methodcaller("tolist")  # of what numpy gives


class Table(NamedTuple):
    """Cells are finished text. The first column names the row."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]

    @classmethod
    def of(cls, title: str, heading: str, rows: Mapping[str, Figures], columns: Columns) -> "Table":
        """From each row's figures. One that a row lacks is a dash."""
        cells = [
            [name, *(cell(_at(figures, path), form) for path, form in columns.values())]
            for name, figures in rows.items()
        ]
        return cls(title, [heading, *columns], cells)

    @classmethod
    def of_rows(cls, title: str, columns: Sequence[str], rows: Figures, form: str) -> "Table":
        """From each row's numbers, which have one format."""
        cells = [[name, *(cell(value, form) for value in row)] for name, row in rows.items()]
        return cls(title, columns, cells)


class Plot(NamedTuple):
    caption: str
    figure: Figure


@dataclass(frozen=True)
class Section:
    """`figures` goes into the JSON. On the page, the plots follow the first table."""

    title: str
    summary: str
    figures: Figures
    tables: Sequence[Table] = ()
    plots: Sequence[Plot] = ()


@dataclass(frozen=True)
class Findings:
    """A whole evaluation: what was measured on what, and the sections by name."""

    setting: Mapping[str, Any]
    sections: Mapping[str, Section]

    def headline(self) -> str:
        setting = self.setting
        text = f"Model {setting['model_hash']} at {setting['fs']} Hz, "
        text += f"{setting['delay_samples']} samples of delay. "
        if len(setting.get("models", ())) > 1:
            text += "A table that names no model is of this one. "
        if setting.get("files"):
            return f"{text}Your recordings: {', '.join(setting['files'])}."
        patients, split = ", ".join(setting["patients"]), setting["split"]
        return f"{text}Clean signals: {patients}. Noise: the {split} span of NSTDB."

    def as_json(self) -> str:
        """Undefined figures are null."""
        figures = {name: section.figures for name, section in self.sections.items()}
        encoded = msgspec.json.encode({"setting": self.setting, **figures}, enc_hook=_to_list)
        return msgspec.json.format(encoded, indent=1).decode() + "\n"

    def as_markdown(self) -> str:
        blocks = [_escaped(self.headline())]
        for section in self.sections.values():
            blocks += [f"## {section.title}", _escaped(section.summary)]
            for table in section.tables:
                ruler = "|---|" + "--:|" * (len(table.columns) - 1)
                lines = [_line(table.columns), ruler, *map(_line, table.rows)]
                blocks += [f"### {_escaped(table.title)}", "\n".join(lines)]
        return "\n\n".join(blocks) + "\n"


def cell(value: float | tuple[float, float] | None, form: str) -> str:
    """A figure or an interval as text; a dash where it is undefined."""
    if isinstance(value, tuple):
        return " to ".join(cell(end, form) for end in value)
    return "-" if value is None or not np.isfinite(value) else format(value, form)


def lacking(names: Sequence[str]) -> str:
    """A sentence to end a summary with, if any recordings are missing."""
    return f" Not measured, as the data folder lacks them: {', '.join(names)}." if names else ""


def transposed(figures: Mapping[str, Figures]) -> dict[str, dict[str, Any]]:
    """With the two outer keys swapped."""
    inner = dict.fromkeys(key for each in figures.values() for key in each)
    return {key: {name: each.get(key) for name, each in figures.items()} for key in inner}


def _at(figures: Any, path: str) -> Any:
    for key in path.split("/"):
        figures = (figures or {}).get(key)
    return figures


def _escaped(text: str) -> str:
    return re.sub(r"[\\|<&`*\[]", r"\\\g<0>", printable(text))


def _line(cells: Sequence[str]) -> str:
    return "| " + " | ".join(map(_escaped, cells)) + " |"
