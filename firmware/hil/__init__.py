"""The device's side of `ecgtm hil`, as C files that go beside an exported library.

They depend on the kind of library alone, never on its model: all sizes come from its header.
A new message is a number in protocol.py, and a function with its `case` in the kind's hil.c.j2.
"""

from enum import EnumMeta
from pathlib import Path
from typing import Literal

from ecgtm.codegen import rendering
from ecgtm.firmware import protocol
from ecgtm.model.schema import QUEUES

Kind = Literal["denoiser", "tmu"]
TEMPLATES = Path(__file__).parent


def hil_sources(kind: Kind = "denoiser", *, prefix: str = "ecgtm") -> dict[str, str]:
    """The text of each C file, by its name."""
    rendering.check_prefix(prefix)
    jinja = rendering.environment(TEMPLATES / "common", TEMPLATES / kind)
    context = {"kind": kind, "protocol": protocol, "QUEUES": QUEUES, **protocol_context("ecgtm_")}
    return {
        f"{prefix}_{name.removesuffix('.j2')}": rendering.with_prefix(
            jinja.get_template(name).render(context), prefix
        )
        for name in jinja.list_templates(extensions=["j2"])
    }


def protocol_context(scope: str) -> dict[str, object]:
    """What hil_protocol.h.j2 needs, for C names that begin with `scope`."""
    names = vars(protocol)
    return {
        "scope": scope,
        "numbers": {name: value for name, value in names.items() if name.isupper()},
        "enums": [kind for kind in names.values() if isinstance(kind, EnumMeta) and len(kind)],
    }
