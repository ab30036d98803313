"""Cleaning many recordings: no input is overwritten, and a bad one does not stop the others."""

import glob
import os
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from ecgtm.cleaning.cleaned import Progress
from ecgtm.cleaning.files import CleaningSettings, clean_file
from ecgtm.engines import open_engine
from ecgtm.errors import InputError
from ecgtm.outputs import Inputs, identity
from ecgtm.recordings.checks import NoEcgError
from ecgtm.recordings.formats import Source, identify, most_telling, parts_of, read_recording


@dataclass(frozen=True)
class Result:
    """`output` is the file to open. With neither that nor an `error`, there are only notes."""

    path: Path
    output: Path | None = None
    notes: tuple[str, ...] = ()
    error: InputError | None = None


def plan(
    paths: Iterable[Path],
    folder: Path,
    output_names: Callable[[Source], Sequence[str]] = lambda source: source.output_names,
    *,
    fs: float | None = None,
    channels: Sequence[str] = (),
) -> tuple[list[Source], list[Result]]:
    """The recordings whose outputs can go into `folder`, each once, and those whose cannot.

    `fs` and `channels` are as `read_recording` takes them, for files that hold several.
    Pass each file that is then written to `Inputs.remember`, so that a rerun may replace it.
    """
    paths, sources, refused = list(paths), dict[Path, Source](), list[Result]()
    for path in paths:
        try:
            whole = identify(path)
            for source in _with_ecg(whole, fs, channels, refused) if whole.parts else [whole]:
                sources.setdefault(source.path.parent.resolve() / source.path.name, source)
        except InputError as error:
            refused.append(Result(path, error=error))
    inputs = Inputs([*paths, *(file for source in sources.values() for file in source.files)])
    # With *.hea a shell names a record's segments as well as the record.
    segments = {identity(file) for source in sources.values() for file in source.files[1:]}
    accepted, writers = [], dict[str, Path]()
    for source in (one for one in sources.values() if identity(one.path) not in segments):
        try:
            for name in output_names(source):
                inputs.check(folder / name)
                # Names that differ in case alone are one file on Windows and macOS.
                if other := writers.get(name.casefold()):
                    clash = f"{folder / name} is already the output of {other}"
                    raise InputError(f"{clash}; give -o another folder")
        except InputError as error:
            refused.append(Result(source.path, error=InputError(f"{source.path}: {error}")))
        else:
            writers |= {name.casefold(): source.path for name in output_names(source)}
            accepted.append(source)
    return accepted, refused


def _with_ecg(
    whole: Source, fs: float | None, channels: Sequence[str], refused: list[Result]
) -> list[Source]:
    """Beside a recording, a part that holds none is only worth a note. A damaged one is a fault."""
    sources, errors = [], []
    for part in parts_of(whole):
        try:
            if isinstance(part, InputError):
                raise part
            read_recording(part.path, fs, channels)
            sources.append(part)
        except InputError as error:
            errors.append(error)
    if not sources and all(isinstance(one, NoEcgError) for one in errors):
        raise most_telling(errors)
    for fault in errors:
        if isinstance(fault, NoEcgError):
            note = f"left out {str(fault).removeprefix(str(whole.path))}"
            refused.append(Result(whole.path, notes=(note,)))
        else:
            refused.append(Result(whole.path, error=fault))
    return sources


def clean_files(
    sources: list[Source],
    folder: Path,
    settings: CleaningSettings,
    jobs: int | None = None,
    progress: Progress = lambda share: None,
) -> Generator[Result, None, None]:
    """Clean what `plan` accepted, `jobs` at a time (by default, one on each core).

    `progress` is told of shares of a recording, if one is cleaned at a time. A fault of the device
    ends the batch.
    """
    if not sources:
        return
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "is not a folder" if folder.exists() else f"cannot be made: {error.strerror}"
        raise InputError(f"{folder}: {cause}") from error
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: cannot be written: Permission denied")
    settings = settings.for_samples_alone()
    is_serial = settings.engine == "device" or jobs == 1 or len(sources) == 1
    results = (
        (_clean(Path.cwd(), source, folder, settings, progress) for source in sources)
        if is_serial
        else _in_parallel(sources, folder, settings, jobs)
    )
    inputs = Inputs(file for source in sources for file in source.files)
    with closing(results):
        for source, result in zip(sources, results, strict=True):
            for name in source.output_names if result.output else ():
                inputs.remember(folder / name)
            yield result


def _clean(
    working: Path,
    source: Source,
    folder: Path,
    settings: CleaningSettings,
    progress: Progress = lambda share: None,
) -> Result:
    # A worker outlives its batch, and the caller may have changed its folder since.
    os.chdir(working)
    try:
        notes = clean_file(source.path, folder, settings, progress)
    except InputError as error:
        return Result(source.path, error=error)
    return Result(source.path, folder / source.output_names[0], tuple(notes))


def _in_parallel(
    sources: list[Source], folder: Path, settings: CleaningSettings, jobs: int | None
) -> Generator[Result, None, None]:
    import joblib

    # Opened once here, so that the library is built once, not by every worker at the same time.
    with open_engine(settings.engine, settings.model, settings.options):
        pass
    workers = min(jobs or joblib.cpu_count(), len(sources))
    tasks = (joblib.delayed(_clean)(Path.cwd(), one, folder, settings) for one in sources)
    try:
        yield from joblib.Parallel(workers, return_as="generator", batch_size=1)(tasks)
    except BaseException:
        # joblib kills its workers, which then cannot tidy up after themselves.
        for name in (Path(glob.escape(name)) for one in sources for name in one.output_names):
            for scratch in folder.glob(f".{name.stem}.[0-9]*.part{name.suffix}"):
                scratch.unlink(missing_ok=True)
        raise
