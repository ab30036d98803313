"""NumPy, MATLAB and HDF5 files. They are written back with the same variables and types."""

import shutil
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy import io

from ecgtm.recordings.checks import check_size, damaged_as
from ecgtm.recordings.recording import Array
from ecgtm.recordings.variables import Leaves, Loaded, Place, leaves_of, recording_of

_MAX_HDF5_DEPTH = 16
_LABCHART_VARIABLES = ("data", "datastart", "dataend", "samplerate", "titles")


def _load_npy(path: Path) -> Loaded:
    check_size(path.stat().st_size, path)
    with damaged_as("or truncated .npy file, or one of Python objects"):
        # Changes stay in memory.
        array = np.lib.format.open_memmap(path, mode="c")

    def save(target: Path, changed: list[Place]) -> None:
        with target.open("wb") as file:
            np.save(file, array)

    return "NumPy", dict(leaves_of((), array)), save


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

    return "NumPy", _leaves({k.removesuffix(".npy"): one for k, one in arrays.items()}), save


def _load_mat(path: Path) -> Loaded:
    with damaged_as("or truncated MATLAB file"), path.open("rb") as file:
        values = sum(prod(shape) for _, shape, _ in io.whosmat(file))
        check_size(max(path.stat().st_size, 8 * values), path)
        variables = {k: v for k, v in io.loadmat(file).items() if not k.startswith("__")}
    save = partial(io.savemat, mdict=variables, appendmat=False, long_field_names=True)
    return "MATLAB", _leaves(variables), lambda target, changed: save(str(target))


def _leaves(variables: dict[str, Any]) -> Leaves:
    found = {k: v for name, value in variables.items() for k, v in leaves_of((name,), value)}
    with damaged_as("LabChart export"):
        is_labchart = all((name,) in found for name in _LABCHART_VARIABLES)
        return _labchart_channels(found) if is_labchart else found


def _labchart_channels(leaves: Leaves) -> Leaves:
    """LabChart lays all channels and blocks end to end in `data`. Gives a view of each."""
    data, starts, ends, rates, titles = (leaves[name,] for name in _LABCHART_VARIABLES)
    # The export of whole numbers has other units, which it leaves to a scale.
    units = dict(enumerate(leaves.get(("unittext",), ()), 1)) if data.dtype.kind == "f" else {}
    unit_numbers = dict(np.ndenumerate(leaves.get(("unittextmap",), np.empty(0))))
    channel_titles, result = dict(enumerate(titles.flat)), Leaves()
    # A channel that was off during a block starts at -1.
    for channel, block in np.argwhere(starts > 0).tolist():
        name = str(channel_titles.get(channel, "")).strip() or "Channel"
        name += f" block {block + 1}" * (starts.shape[1] > 1)
        name += f" {channel + 1}" * ((name,) in result)
        at = (channel, block)
        result[name,] = data.reshape(-1)[int(starts[at]) - 1 : int(ends[at])]
        result[name, "samplerate"] = np.array(rates[at])
        result[name, "unit"] = np.array(units.get(unit_numbers.get(at, 0), ""))
    return result


def _load_hdf5(path: Path) -> Loaded:
    """MATLAB 7.3 is HDF5 too. The output is a copy with the leads replaced."""
    with path.open("rb") as raw:
        format_name = "MATLAB" if raw.read(6) == b"MATLAB" else "HDF5"
    arrays, leaves = {}, Leaves()
    with damaged_as(f"or truncated {format_name} file"), h5py.File(path, "r") as file:
        nodes = dict(_nodes(file, (), set()))
        datasets = {place: one for place, one in nodes.items() if isinstance(one, h5py.Dataset)}
        check_size(sum(one.nbytes for one in datasets.values()), path)
        for place, dataset in datasets.items():
            array = _plain(dataset[()])
            if dataset.attrs.get("MATLAB_class") == b"char" and array.ndim == 2:
                array = np.array(["".join(map(chr, row)) for row in array.T.tolist()])
            arrays[place] = dataset.name, array
            leaves |= {place + own: one for own, one in leaves_of((), array)}
        for place, node in nodes.items():
            for name in node.attrs:
                # Some are of types that NumPy has no match for, and none of those is needed.
                with suppress(OSError, TypeError, ValueError):
                    is_own = not name.startswith("MATLAB_") and (*place, name) not in nodes
                    if is_own and (array := _plain(node.attrs[name])).size < 100:
                        leaves[(*place, name)] = array

    def save(target: Path, changed: list[Place]) -> None:
        with h5py.File(shutil.copyfile(path, target), "r+") as copy:
            for place, (name, array) in arrays.items():
                if any(one[: len(place)] == place for one in changed):
                    copy[name][()] = array

    return format_name, leaves, save


def _nodes(node: Any, place: Place, seen: set[Any]) -> Iterator[tuple[Place, Any]]:
    """Groups and datasets. What lies in other files is left out: writing would change those."""
    if node.id in seen or len(place) > _MAX_HDF5_DEPTH:
        return
    seen.add(node.id)
    if isinstance(node, h5py.Dataset):
        if node.shape is not None and not (node.external or node.is_virtual):
            yield place, node
    elif isinstance(node, h5py.Group):
        yield place, node
        for name in node:
            # MATLAB keeps the contents of cell arrays under #refs#, and its objects beside that.
            if name != "#subsystem#" and isinstance(node.get(name, getlink=True), h5py.HardLink):
                yield from _nodes(node[name], (*place, name.strip("#")), seen)


def _plain(value: Any) -> Array:
    """Strings of any length come as Python objects."""
    array = np.asarray(value)
    is_text = array.dtype == object and all(isinstance(one, str | bytes) for one in array.flat)
    return np.array(array.tolist()) if is_text else array


read_npy = partial(recording_of, _load_npy)
read_npz = partial(recording_of, _load_npz)
read_mat = partial(recording_of, _load_mat)
read_hdf5 = partial(recording_of, _load_hdf5)
