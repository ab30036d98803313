"""The examples in the docs: found in the Markdown, and run in the working directory.

A fenced block is run unless the line above it is `<!-- not run: REASON -->`.
"""

import glob
import re
import shlex
import sys
from dataclasses import dataclass
from pathlib import Path

from ecgtm.trainer.settings import PRESETS, read_settings
from support.c_library import STRICT
from support.emulator import ecgtm, run

CHECKOUT = Path(__file__).resolve().parents[2]
PAGES = sorted([*CHECKOUT.glob("*.md"), *CHECKOUT.glob("docs/**/*.md")])
BLOCK = re.compile(r"^(?:<!-- not run: (.+) -->\n)?```(\w*)\n((?s:.*?))^```$", re.MULTILINE)
COMPILERS = {"c": ("gcc", "-std=c99"), "cpp": ("g++", "-std=c++11")}
# These would reach the network, a real board, or emulators that the test did not start.
OUTSIDE = {"download", "--port", "--board", "--all", "-e"}


@dataclass(frozen=True)
class Example:
    language: str
    code: str
    reason_not_to_run: str


def examples(page):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [Example(language, code, reason) for reason, language, code in found]


def runnable(page):
    return [one for one in examples(page) if one.language != "text" and not one.reason_not_to_run]


def commands(script):
    """The words of each command in a shell script."""
    lines = re.split(r"\n|&&", script.replace("\\\n", " "))
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def run_page(page):
    """Run a page's examples in their order, and give what the commands printed."""
    printed, variables = "", {}
    for example in runnable(page):
        if example.language == "sh":
            printed += "".join(map(_run_command, commands(example.code)))
        elif example.language == "python":
            exec(compile(example.code, page.name, "exec"), variables)
        elif example.language == "toml":
            Path("settings.toml").write_text(example.code)
            read_settings(PRESETS["default"], Path("settings.toml"))
        else:
            _compile(example)
    return printed


def _run_command(words):
    assert not OUTSIDE.intersection(words), f"mark as not run: {words}"
    target = None
    if ">" in words:
        *words, _, target = words
    program, *arguments = (name for word in words for name in _expanded(word))
    if program == "pio":
        printed = run(sys.executable, "-m", "platformio", *arguments).stdout
    else:
        assert program == "ecgtm", f"mark as not run: {words}"
        result = ecgtm(*arguments)
        assert result.exit_code == 0, f"{words}: {result.output}"
        printed = result.stdout
    if target:
        Path(target).write_text(printed)
    return printed


def _expanded(word):
    return sorted(glob.glob(word)) or [word]  # noqa: PTH207, since a word may be "."


def _compile(example):
    """Against whatever the page has exported so far."""
    source = Path(f"example.{example.language}")
    source.write_text(example.code)
    includes = [f"-I{folder}" for folder in sorted(Path().rglob("src"))]
    run(*COMPILERS[example.language], *STRICT, *includes, "-fsyntax-only", source)
