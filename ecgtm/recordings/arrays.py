"""NumPy and MATLAB files. They are written back with the same shapes, types and variables."""

import zipfile
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ecgtm.recordings import labchart
from ecgtm.recordings.recording import check_size, damaged_as
from ecgtm.recordings.variables import Leaves, Loaded, Place, leaves_of, recording_of


def _load_npy(path: Path) -> Loaded:
    check_size(path.stat().st_size, path)
    with damaged_as("or truncated .npy file, or one of Python objects"):
        # Changes stay in memory.
        array = np.lib.format.open_memmap(path, mode="c")

    def save(target: Path, changed: list[Place]) -> None:
        with target.open("wb") as file:
            np.save(file, array)

    return dict(leaves_of((), array)), save


def _load_npz(path: Path) -> Loaded:
    """Arrays of Python objects are never unpickled, but copied as they are."""
    arrays = {}
    with damaged_as(".npz file"), zipfile.ZipFile(path) as archive:
        check_size(sum(entry.file_size for entry in archive.infolist()), path)
        for name in archive.namelist():
            try:
                arrays[name] = np.lib.format.read_array(archive.open(name), allow_pickle=False)
            except ValueError as error:
                if "allow_pickle" not in str(error):
                    raise

    def save(target: Path, changed: list[Place]) -> None:
        with zipfile.ZipFile(path) as source, zipfile.ZipFile(target, "w") as copy:
            for entry in source.infolist():
                copy.compression = entry.compress_type
                with copy.open(entry.filename, "w", force_zip64=True) as member:
                    if entry.filename in arrays:
                        np.save(member, arrays[entry.filename])
                    else:
                        member.write(source.read(entry))

    return _leaves({name.removesuffix(".npy"): one for name, one in arrays.items()}), save


def _load_mat(path: Path) -> Loaded:
    from scipy import io

    with damaged_as("or truncated MATLAB file"), path.open("rb") as file:
        values = sum(prod(shape) for _, shape, _ in io.whosmat(file))
        check_size(max(path.stat().st_size, 8 * values), path)
        variables = {k: v for k, v in io.loadmat(file).items() if not k.startswith("__")}
    save = partial(io.savemat, mdict=variables, appendmat=False, long_field_names=True)
    return _leaves(variables), lambda target, changed: save(str(target))


def _leaves(variables: dict[str, Any]) -> Leaves:
    found = {k: v for name, value in variables.items() for k, v in leaves_of((name,), value)}
    with damaged_as("LabChart export"):
        return labchart.parted(found)


read_npy = partial(recording_of, "NumPy", _load_npy)
read_npz = partial(recording_of, "NumPy", _load_npz)
read_mat = partial(recording_of, "MATLAB", _load_mat)
