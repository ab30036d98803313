"""NumPy and MATLAB files. They are written back with the same shapes, types and variables."""

import zipfile
from collections.abc import Callable, Sequence
from itertools import chain
from math import prod
from pathlib import Path
from typing import IO, Any

import numpy as np

from ecgtm.atomic import replacing
from ecgtm.recordings import labchart
from ecgtm.recordings.recording import Recording, Removed, check_size, damaged_as
from ecgtm.recordings.variables import Leaves, Variables, leaves_of


def read_npy(path: Path, fs: float | None, wanted: Sequence[str]) -> Recording:
    check_size(path.stat().st_size, path)

    def load() -> dict[str, Any]:
        with damaged_as("or truncated .npy file, or one of Python objects"):
            # Changes stay in memory.
            return {"": np.lib.format.open_memmap(path, mode="c")}

    return _recording(path, "NumPy", load, lambda file, one: np.save(file, one[""]), fs, wanted)


def read_npz(path: Path, fs: float | None, wanted: Sequence[str]) -> Recording:
    """Arrays of Python objects are never unpickled, but copied as they are."""

    def load() -> dict[str, Any]:
        with damaged_as(".npz file"), zipfile.ZipFile(path) as archive:
            check_size(sum(entry.file_size for entry in archive.infolist()), path)
            return {name.removesuffix(".npy"): _array(archive, name) for name in archive.namelist()}

    def save(file: IO[bytes], arrays: dict[str, Any]) -> None:
        with zipfile.ZipFile(path) as source, zipfile.ZipFile(file, "w") as target:
            for entry in source.infolist():
                array, target.compression = arrays[entry.filename[:-4]], entry.compress_type
                with target.open(entry.filename, "w", force_zip64=True) as member:
                    if array is None:
                        member.write(source.read(entry))
                    else:
                        np.save(member, array)

    return _recording(path, "NumPy", load, save, fs, wanted)


def _array(archive: zipfile.ZipFile, name: str) -> Any:
    with archive.open(name) as member:
        try:
            return np.lib.format.read_array(member, allow_pickle=False)
        except ValueError as error:
            if "allow_pickle" not in str(error):
                raise
    return None


def read_mat(path: Path, fs: float | None, wanted: Sequence[str]) -> Recording:
    from scipy import io

    with damaged_as("or truncated MATLAB file"), path.open("rb") as file:
        shapes = [shape for _, shape, _ in io.whosmat(file)]
        check_size(max(path.stat().st_size, 8 * sum(map(prod, shapes))), path)

    def load() -> dict[str, Any]:
        with damaged_as("or truncated MATLAB file"), path.open("rb") as file:
            return {k: v for k, v in io.loadmat(file).items() if not k.startswith("__")}

    def save(file: IO[bytes], variables: dict[str, Any]) -> None:
        with damaged_as("or unwritable MATLAB variable"):
            io.savemat(file, variables, long_field_names=True)

    return _recording(path, "MATLAB", load, save, fs, wanted)


def _leaves(content: dict[str, Any]) -> Leaves:
    found = (leaves_of((name,) if name else (), value) for name, value in content.items())
    with damaged_as("LabChart export"):
        return labchart.parted(dict(chain.from_iterable(found)))


def _recording(
    path: Path,
    format_name: str,
    load: Callable[[], dict[str, Any]],
    save: Callable[[IO[bytes], dict[str, Any]], object],
    fs: float | None,
    wanted: Sequence[str],
) -> Recording:
    found = Variables(_leaves(load()), fs, wanted)

    def write(removed: Removed, folder: Path) -> list[str]:
        content = load()
        notes = found.subtract(_leaves(content), removed)
        with replacing(folder / path.name) as scratch, scratch.open("wb") as file:
            save(file, content)
        return notes

    return Recording(path, format_name, found.channels, write, tuple(found.notes), found.details)
