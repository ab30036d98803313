"""Digests of code and of data files, from which the cache's keys are made.

The code of a function is its own definition, and every definition in ecgtm that it names, directly
or through others. Comments, docstrings and the rest of each module do not count.
"""

import ast
import hashlib
import inspect
import re
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

Definition = tuple[str, str]  # a module, and a name at its top level


def code_of(function: Callable[..., Any]) -> str:
    """The syntax trees of all definitions that a top-level function or class can reach."""
    if "<" in function.__qualname__:
        raise ValueError(f"{function.__qualname__} is not defined at the top level of a module")
    waiting, seen = [(function.__module__, function.__qualname__.partition(".")[0])], set()
    trees = []
    while waiting:
        if (definition := waiting.pop()) not in seen:
            seen.add(definition)
            module, name = definition
            for statement in _statements(module).get(name, ()):
                waiting += _named_in(statement, module)
                trees += [] if isinstance(statement, ast.ImportFrom) else [ast.dump(statement)]
    return "\n".join(sorted(trees))


def data_digests(data: Path, code: str) -> dict[str, str]:
    """A digest of each file in those folders of `data` whose names are strings in `code`."""
    folders = [each for each in data.iterdir() if re.search(f"'{re.escape(each.name)}['/]", code)]
    files = sorted(file for folder in folders for file in folder.rglob("*") if file.is_file())
    return {
        file.relative_to(data).as_posix(): _file_digest(file, file.stat().st_mtime_ns)
        for file in files
    }


@cache
def _file_digest(file: Path, _modified_ns: int) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()


@cache
def _statements(module: str) -> dict[str, list[ast.stmt]]:
    """For each name at the top level of a module, the statements that bind it."""
    tree = ast.parse(inspect.getsource(sys.modules.get(module) or import_module(module)))
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.FunctionDef):
            node.body = node.body[ast.get_docstring(node) is not None :]
        elif isinstance(node, ast.ClassDef):
            body = node.body[ast.get_docstring(node) is not None :]
            node.body = [each for each in body if not (node.name == "Model" and _is_part(each))]
    bound: dict[str, list[ast.stmt]] = defaultdict(list)
    for statement in tree.body:
        if isinstance(statement, ast.ImportFrom):
            for alias in statement.names:
                bound[alias.asname or alias.name].append(
                    ast.ImportFrom(statement.module, [alias], 0)
                )
        elif isinstance(statement, ast.FunctionDef | ast.ClassDef):
            bound[statement.name].append(statement)
        else:
            # The variables of a comprehension in the value are not the module's.
            targets = getattr(statement, "targets", [statement])
            nodes = (node for target in targets for node in ast.walk(target))
            names = [node for node in nodes if isinstance(node, ast.Name)]
            # A statement that assigns no name, such as `TABLE[key] = 1`, may change any of its own.
            for name in [each for each in names if isinstance(each.ctx, ast.Store)] or names:
                bound[name.id].append(statement)
    return bound


def _is_part(field: ast.stmt) -> bool:
    """`Model` lists every part, which would otherwise tie all steps to all parts."""
    return isinstance(field, ast.AnnAssign) and ast.unparse(field).endswith("| None = None")


def _named_in(statement: ast.stmt, module: str) -> Iterator[Definition]:
    for node in ast.walk(statement):
        match node:
            case ast.Name(name):
                yield module, name
            case ast.ImportFrom(str(source), aliases) if source.startswith("ecgtm"):
                yield from ((source, alias.name) for alias in aliases)
            case ast.Attribute(ast.Name(name), attribute):
                owner = getattr(sys.modules[module], name, None)
                if isinstance(owner, ModuleType) and owner.__name__.startswith("ecgtm"):
                    yield owner.__name__, attribute
