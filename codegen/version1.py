"""What format version 1 has in place of this layer's `@versioned` functions."""

from functools import cache
from pathlib import Path

import jinja2

from ecgtm.codegen.defines import Defines, defined_in, named
from ecgtm.codegen.library import TEMPLATES
from ecgtm.model.schema import SignalPath
from ecgtm.reference.denoiser.shapes import SHAPES
from ecgtm.reference.version1 import rhythm, sharp_peaks

LATER_STAGES = {"tracker", "beat_template", "tones", "quads", "dominant_template"}


def stage_templates(path: SignalPath, parts: tuple[str, ...]) -> list[Path]:
    unused = LATER_STAGES | (set() if parts else {"peaks", "shapes", "sharp_peaks"})
    unused |= set() if "beats" in parts else {"beat_shapes"}
    folders = ("common", "denoiser", "version1", *parts)
    files = (file for folder in folders for file in (TEMPLATES / folder).glob("*.j2"))
    return [file for file in files if file.name.split(".")[0] not in unused]


def load_template(path: SignalPath, jinja: jinja2.Environment, name: str) -> jinja2.Template:
    return _with_differences(jinja, name)


@cache
def _with_differences(jinja: jinja2.Environment, name: str) -> jinja2.Template:
    """The template, with the blocks of differences.j2 in place of its own."""
    differences = (TEMPLATES / "version1" / "differences.j2").read_text(encoding="utf-8")
    return jinja.from_string(f'{{% extends "{name}" %}}{differences}')


def always_finds_peaks(path: SignalPath) -> bool:
    return False


def earlier_beat_sizes(path: SignalPath) -> Defines:
    return named(rhythm, "PHASES")


def earlier_beat_constants(path: SignalPath) -> Defines:
    own = defined_in(rhythm, sharp_peaks)
    match_wait = path.lookahead_hops - rhythm.match_lead_hops(path)
    return {
        **own,
        "OUTLINE_ALIKE": own["PEAK_ALIKE"],
        "SLOPES_ALIKE": own["PEAK_ALIKE"],
        "BEAT_LEAD_HOPS": (rhythm.beat_lead_hops(path), "hops: from a beat's start to its QRS"),
        "MATCH_WAIT_HOPS": (match_wait, "hops: from the front to the newest matched boundary"),
        "MATCH_WEIGHT": (rhythm.match_weight(path), "samples: that a matched boundary stands for"),
    }


def earlier_beats_code_bytes(path: SignalPath, compact: bool) -> int:
    return 0


def earlier_beats_state_bytes(path: SignalPath, size: dict[str, int]) -> int:
    return size["MATCHED"] * 4 * (size["PHASES"] + 3)


def beat_bank_sizes(path: SignalPath) -> tuple[int, int]:
    return SHAPES, SHAPES
