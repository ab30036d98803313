"""A recorded budget: the figures that a later build must not exceed."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import msgspec

from ecgtm.atomic import write_text
from ecgtm.errors import InputError

LIMITED = (
    "instructions_per_sample",
    "estimated_cycles_per_sample",
    "worst_block_instructions",
    "all_clauses_instructions",
    "portable_instructions_per_sample",
    "code_bytes",
    "table_bytes",
    "ram_bytes",
)
# Room for a retrained model, whose clauses cost a little more or less.
SLACK = 1.05


class Budget(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Counts and sizes change with the compiler, so a budget says which one it was made with."""

    compiler: str
    at_most: dict[str, float]

    def excesses(self, figures: Mapping[str, Any]) -> list[str]:
        """A line for each figure of `Cost.as_json` that is over its limit."""
        for name in self.at_most:
            if not isinstance(figures.get(name), int | float):
                raise InputError(f"the budget limits {name[:60]!r}, which this run did not measure")
        return [
            f"{name} is {figures[name]}, over the budget of {limit:g}"
            for name, limit in self.at_most.items()
            if figures[name] > limit
        ]


def read_budget(path: Path) -> Budget:
    """Raise InputError unless the file is a budget that limits something."""
    try:
        budget = msgspec.convert(json.loads(path.read_bytes()), Budget)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    except (ValueError, RecursionError, msgspec.MsgspecError) as error:
        raise InputError(f"{path}: not a budget: {error}") from error
    if not budget.at_most or not all(map(math.isfinite, budget.at_most.values())):
        raise InputError(f"{path}: not a budget: it needs finite limits")
    return budget


def write_budget(path: Path, figures: Mapping[str, Any]) -> None:
    """Record the figures of `Cost.as_json`, with some room."""
    limits = {name: math.ceil(figures[name] * SLACK) for name in LIMITED if name in figures}
    content = {"compiler": figures["compiler"], "at_most": limits}
    write_text(path, json.dumps(content, indent=2) + "\n")
