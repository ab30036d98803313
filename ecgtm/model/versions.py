"""The one place that asks whether a signal path is of format version 1.

Such a path has no beat template, and its models must keep their integers. All other code is written
for the current format. Where version 1 differs, a function is marked `@versioned`, and its
counterpart of the same name is in one of `VERSION1_MODULES`. In C the mark is a Jinja block, and
the counterpart is in codegen/templates/version1/differences.j2.
"""

from collections.abc import Callable
from functools import cache, wraps
from importlib import import_module
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

from ecgtm.model.signal_path import SignalPath

# From the lowest layer up, so that no layer loads a higher one.
VERSION1_MODULES = tuple(
    f"ecgtm.{layer}.version1" for layer in ("model", "reference", "codegen", "trainer")
)

_Others = ParamSpec("_Others")
_Result = TypeVar("_Result")
_OfPath = Callable[Concatenate[SignalPath, _Others], _Result]


def versioned(current: _OfPath[_Others, _Result]) -> _OfPath[_Others, _Result]:
    """For a function whose first argument is the signal path."""

    @wraps(current)
    def chosen(path: SignalPath, /, *others: _Others.args, **named: _Others.kwargs) -> _Result:
        function = current if path.beat_template else _counterpart(current.__name__)
        return cast(_Result, function(path, *others, **named))

    return chosen


@cache
def _counterpart(name: str) -> Any:
    modules = map(import_module, VERSION1_MODULES)
    return next(getattr(module, name) for module in modules if name in vars(module))


@versioned
def path_version(path: SignalPath) -> int:
    """The oldest version of the file format that can hold this path."""
    return 2
