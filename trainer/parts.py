"""Trains the optional parts of a model. This is the contract of a part's trainer.

`trainer/NAME/__init__.py` gives two names:

    Settings    A subclass of `RecipeTable`, without defaults. The recipe's table [NAME] fills it,
                and holds every setting and margin of the part.
    train       train(model, settings, seed, workspace) returns the trained `Part`.

`model` is the denoiser with the parts in this one's `READS`, which are trained first. `seed` comes
from the recipe's seed and the part's name. Give each mixture and each pool a generator of its own,
as in `default_rng([seed, number])`, so that a change to one leaves the others as they were.

`train` itself is not cached. It passes each costly step to `workspace.cached`, with no more
arguments than the step needs, since they are its key: measuring gets the settings of the mixtures,
and learning gets the examples and the settings of one pool. A step that gets `model` is keyed by
the parts in it; one that gets only `model.path` is not. Margins are applied last, with
`Decision.biased`. A step that reads `workspace.data` or calls `workspace.map` takes the workspace
as an argument. `trainer/trigger/__init__.py` is a short example.
"""

import zlib
from graphlib import TopologicalSorter
from importlib import import_module
from typing import Any

import msgspec
from msgspec.structs import replace

from ecgtm.model.schema import PARTS, Model, with_needed_parts
from ecgtm.trainer.denoiser.assembly import with_provenance
from ecgtm.trainer.settings import Recipe, converted
from ecgtm.trainer.workspace import Workspace


def part_settings(recipe: Recipe, name: str, source: str = "the recipe") -> Any:
    """The recipe's section for one part, checked. `source` heads an error."""
    kind = import_module(f"ecgtm.trainer.{name}").Settings
    return converted(recipe.sections.get(name, {}), kind, f"{source}, in [{name}]")


def part_seed(recipe: Recipe, name: str) -> int:
    return zlib.crc32(f"{recipe.seed} {name}".encode())


def with_trained_parts(model: Model, recipe: Recipe, workspace: Workspace) -> Model:
    """`model` with each of `recipe.parts` learned from the public data."""
    names = with_needed_parts(recipe.parts)
    order = TopologicalSorter({name: PARTS[name].READS for name in names}).static_order()
    recorded = {**model.provenance.get("settings", {}), "parts": names}
    for name in (name for name in order if name in names):
        settings = part_settings(recipe, name)
        seed = part_seed(recipe, name)
        so_far = replace(model.with_parts(PARTS[name].READS), provenance={})
        part = import_module(f"ecgtm.trainer.{name}").train(so_far, settings, seed, workspace)
        model = replace(model, **{name: part})
        recorded[name] = msgspec.json.decode(msgspec.json.encode(settings))
    return with_provenance(model, settings=recorded)
