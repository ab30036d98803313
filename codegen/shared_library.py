"""Builds a model's C for this computer, once, in the user's cache."""

import atexit
import hashlib
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import platformdirs

from ecgtm import stream
from ecgtm.errors import DeviceError
from ecgtm.model import Model

# -O3 vectorises the loops over a hop. Wider vectors (-march=native) gain under 10 %, as half of the
# time goes to branches and four-value sums, and machines may share a cache.
FLAGS = ("-std=c99", "-O3", "-shared")
# Windows has neither notion, and clang for MSVC refuses the flags.
UNIX_FLAGS = ("-fPIC", "-fno-semantic-interposition")
COMPILERS = ("cc", "gcc", "clang")
COMPILE_TIMEOUT_S = 300


def shared_library(model: Model) -> Path:
    """The built library. Finding it in the cache needs neither Jinja nor a run of the compiler."""
    compiler = _find_compiler()
    command = [*compiler, *FLAGS, *(() if sys.platform == "win32" else UNIX_FLAGS)]
    program = Path(compiler[0]).stat()
    identity = (command, program.st_size, program.st_mtime_ns, platform.machine())
    key = hashlib.sha256(repr((identity, _generator_digest())).encode()).hexdigest()[:16]
    stem = f"{model.hash}-{key}"
    # A home that is read-only or full must not stop the work.
    with suppress(OSError):
        root = os.environ.get("ECGTM_CACHE") or platformdirs.user_cache_path("ecgtm")
        return _found_or_built(model, command, Path(root).absolute() / "native", stem)
    try:
        return _found_or_built(model, command, _process_folder(), stem)
    except OSError as error:
        raise DeviceError(f"the C library cannot be built: {error}") from error


def _file_name(stem: str, library: Path) -> str:
    """It holds a digest of the content, since loading a damaged library would crash Python."""
    return f"{stem}-{hashlib.sha256(library.read_bytes()).hexdigest()[:16]}.so"


@cache
def _process_folder() -> Path:
    folder = tempfile.mkdtemp(prefix="ecgtm-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _find_compiler() -> list[str]:
    chosen = _words(os.environ.get("CC", ""))
    for name, *flags in [chosen] if chosen else [[name] for name in COMPILERS]:
        if program := shutil.which(name):
            return [str(Path(program).absolute()), *flags]
    tried = f"CC is {chosen[0]}" if chosen else f"tried {', '.join(COMPILERS)}"
    raise DeviceError(f"no C compiler was found ({tried})")


def _words(command: str) -> list[str]:
    """Split as a shell does, except that a path may be in Windows' form or hold bare spaces."""
    if shutil.which(command):
        return [command]
    words = shlex.shlex(command, posix=True)
    words.whitespace_split, words.commenters = True, ""
    words.escape = "\\" if "\\ " in command else ""
    try:
        return list(words)
    except ValueError as error:
        raise DeviceError(f"CC is {command}: {error}") from error


def _exports(*texts: str) -> str:
    """A DLL from Microsoft's linker shows only the functions that are named to it."""
    names = re.findall(
        r"^(?!static)\w[\w *]*\b((?:ecgtm|native)_\w+)\(", "".join(texts), re.MULTILINE
    )
    pragmas = "".join(f'#pragma comment(linker, "/export:{name}")\n' for name in names)
    return f"#ifdef _MSC_VER\n{pragmas}#endif\n"


@cache
def _generator_digest() -> str:
    """With the model's hash, this stands for the generated source."""
    package, codegen = Path(stream.__file__).parent, Path(__file__).parent
    files = [*codegen.rglob("*.py"), *codegen.glob("templates/*/*.j2")]
    files += [package / "layout.py", package / "stream.py"]
    files += [*package.glob("model/**/*.py"), *package.glob("reference/**/*.py")]
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).hexdigest()


def _found_or_built(model: Model, command: list[str], destination: Path, stem: str) -> Path:
    """Parallel jobs each build in a folder of their own, and the result appears whole."""
    for library in destination.glob(f"{stem}-*.so"):
        if library.name == _file_name(stem, library):
            return library
    from ecgtm.codegen.library import TEMPLATES, library_sources
    from ecgtm.codegen.rendering import environment

    destination.mkdir(parents=True, exist_ok=True)
    sources = library_sources(model)
    native = environment(TEMPLATES).get_template("common/native.j2").render(sources=sources)
    sources["native.c"] = native + _exports(sources["ecgtm.h"], native)
    with tempfile.TemporaryDirectory(dir=destination, prefix=".build-") as folder:
        for name, text in sources.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        try:
            run = subprocess.run(
                [*command, "native.c", "-o", "native.so"],
                cwd=folder,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=COMPILE_TIMEOUT_S,
            )
        except subprocess.TimeoutExpired:
            raise DeviceError(f"{command[0]} did not finish in {COMPILE_TIMEOUT_S} s") from None
        if run.returncode:
            errors = [line for line in run.stderr.splitlines() if "error" in line]
            cause = errors[0] if errors else f"exit status {run.returncode}"
            raise DeviceError(f"{command[0]} could not build the C library: {cause}")
        built = Path(folder, "native.so")
        return built.replace(destination / _file_name(stem, built))
