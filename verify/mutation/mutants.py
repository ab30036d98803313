"""The single changes that can be made to a library's text."""

import random
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from verify import tools

# In this code a binary operator has a space on both sides, which tells it from a unary one.
BINARY = {
    **{"+": "-", "-": "+", "*": "+", "/": "*", "%": "/", "<<": ">>", ">>": "<<"},
    **{"<": "<=", "<=": "<", ">": ">=", ">=": ">", "==": "!=", "!=": "=="},
    **{"&&": "||", "||": "&&", "&": "|", "|": "&", "^": "|"},
    **{"+=": "-=", "-=": "+=", "*=": "+=", "<<=": ">>=", ">>=": "<<=", "|=": "&=", "^=": "|="},
}
UNARY = {"++": "--", "--": "++", "!": "", "~": "", "-": ""}
_OPERATOR = re.compile(r"(?<= )(?P<binary>[-+*/%<>=!&|^]+)(?=\s)|\+\+|--|!|~|-(?!>)")
_NUMBER = re.compile(r"\b(?:0x[0-9A-Fa-f]+|\d+)[uUL]*\b")
_CONSTANT = re.compile(rf"{_NUMBER.pattern}|\b[A-Z][A-Z0-9_]+\b(?!\()")
_NOT_CODE = re.compile(r'/\*.*?\*/|"(?:\\.|[^"\\\n])*"|^#.*?(?<!\\)$', re.DOTALL | re.MULTILINE)
_FUNCTION = re.compile(r"(\w+)\([^;{}]*\)\n(\{\n.*?\n\})", re.DOTALL)
_TABLE = re.compile(
    r"^(static )?const\s+\w+\s+(\w+)[^=;(]*(?:\([^=;]*)?=\s*(\{.*?\});", re.DOTALL | re.MULTILINE
)
# Of a local array, which does the same when it is longer.
_DECLARED_SIZE = re.compile(r"^ +(?:const )?(?:int|\w+_t|ecgtm_\w+|two_words) .*;", re.MULTILINE)
_DECLARATOR = re.compile(r"(?:^ +(?:const )?\w+|,) \*?\w+((?:\[[^\]]+\])+)(?= =|[,;])")

Lines = Collection[tuple[str, int]]


class Mutant(NamedTuple):
    """`file` with `start:end` replaced by `text`. `owner` is the function or the table."""

    file: str
    owner: str
    line: int
    start: int
    end: int
    text: str

    def applied(self, sources: Mapping[str, str]) -> str:
        source = sources[self.file]
        return source[: self.start] + self.text + source[self.end :]

    def shown(self, sources: Mapping[str, str]) -> str:
        """Its line, with the change as `{old -> new}`."""
        source = sources[self.file]
        before = source[source.rfind("\n", 0, self.start) + 1 : self.start]
        after = source[self.end : source.find("\n", self.end)].partition(" /*")[0]
        return f"{before}{{{source[self.start : self.end]} -> {self.text}}}{after}".strip()


def compiled_lines(folder: Path, compiler: Sequence[str]) -> set[tuple[str, int]]:
    """The lines of `folder`/unit.c and its includes that the compiler's `#if`s leave in."""
    lines, file, number = set(), "", 0
    for line in tools.run(folder, *compiler, "-E", "-fdirectives-only", "unit.c").split("\n"):
        if marker := re.match(r'# (\d+) "(.*)"', line):
            file, number = marker[2], int(marker[1])
            continue
        if line.strip():
            lines.add((file, number))
        number += 1
    return lines


def code_mutants(sources: Mapping[str, str], lines: Lines) -> list[Mutant]:
    """In every function: each operator exchanged, and each use of a constant raised by 1."""
    mutants = []
    for file, source in sources.items():
        code = _without_array_sizes(_only_code(source))
        for function in _FUNCTION.finditer(code):
            for start, end, text in sorted(_changes(code, *function.span(2))):
                mutants.append(Mutant(file, function[1], _line(code, start), start, end, text))
    return [mutant for mutant in mutants if (mutant.file, mutant.line) in lines]


def table_mutants(sources: Mapping[str, str], each: int) -> list[Mutant]:
    """Numbers of every table, moved by 1: all of a small one, and `each` of a large one."""
    rng, mutants = random.Random(0), []
    for file, source in sources.items():
        code = _only_code(source)
        for table in _TABLE.finditer(code):
            entries = list(_CONSTANT.finditer(code, *table.span(3)))
            for entry in sorted(rng.sample(entries, min(each, len(entries))), key=re.Match.start):
                text = f"({entry[0]} {rng.choice('+-')} 1)"
                mutants.append(
                    Mutant(file, table[2], _line(code, entry.start()), *entry.span(), text)
                )
    return mutants


def _changes(code: str, start: int, end: int) -> Iterator[tuple[int, int, str]]:
    for found in _OPERATOR.finditer(code, start, end):
        other = (BINARY if found["binary"] else UNARY).get(found[0])
        if other is not None:
            yield *found.span(), other
    for found in _CONSTANT.finditer(code, start, end):
        if found[0] not in ("NULL", "UNROLLED"):
            yield *found.span(), f"({found[0]} + 1)"


def _line(text: str, place: int) -> int:
    return text.count("\n", 0, place) + 1


def _blanked(found: re.Match[str]) -> str:
    return re.sub(r"[^\n]", " ", found[0])


def _only_code(source: str) -> str:
    """Comments, strings and directives become spaces, so that every place stays."""
    return _NOT_CODE.sub(_blanked, source)


def _without_array_sizes(code: str) -> str:
    return _DECLARED_SIZE.sub(lambda line: _DECLARATOR.sub(_blanked, line[0]), code)
