"""HDF5 files, MATLAB 7.3 among them, through h5py. The output is a copy with the leads replaced."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ecgtm.recordings.recording import Recording, check_size, damaged_as
from ecgtm.recordings.variables import Array, Loaded, Place, leaves_of, recording_of

_MAX_DEPTH = 16


def read_hdf5(path: Path, fs: float | None, wanted: Sequence[str]) -> Recording:
    with path.open("rb") as raw:
        format_name = "MATLAB" if raw.read(6) == b"MATLAB" else "HDF5"
    return recording_of(format_name, partial(_load, format_name), path, fs, wanted)


def _load(format_name: str, path: Path) -> Loaded:
    with damaged_as(f"or truncated {format_name} file"), h5py.File(path, "r") as file:
        nodes = dict(_nodes(file, (), set()))
        datasets = {place: one for place, one in nodes.items() if isinstance(one, h5py.Dataset)}
        check_size(sum(one.nbytes for one in datasets.values()), path)
        arrays = {place: (one.name, _array(one)) for place, one in datasets.items()}
        leaves = {
            (*place, *k): v for place, (_, one) in arrays.items() for k, v in leaves_of((), one)
        }
        leaves |= dict(item for place, one in nodes.items() for item in _attributes(place, one))

    def save(target: Path, changed: list[Place]) -> None:
        with h5py.File(shutil.copyfile(path, target), "r+") as copy:
            for place, (name, array) in arrays.items():
                if any(one[: len(place)] == place for one in changed):
                    copy[name][()] = array

    return leaves, save


def _nodes(node: Any, place: Place, seen: set[Any]) -> Iterator[tuple[Place, Any]]:
    """Groups and datasets. What lies in other files is left out: writing would change those."""
    if node.id in seen or len(place) > _MAX_DEPTH:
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


def _array(dataset: Any) -> Array:
    if dataset.attrs.get("MATLAB_class") == b"char" and dataset.ndim == 2:
        return np.array(["".join(map(chr, row)) for row in dataset[()].T.tolist()])
    return _plain(dataset[()])


def _plain(value: Any) -> Array:
    """Strings of any length come as Python objects."""
    array = np.asarray(value)
    is_text = array.dtype == object and all(isinstance(one, str | bytes) for one in array.flat)
    return np.array(array.tolist()) if is_text else array


def _attributes(place: Place, node: Any) -> Iterator[tuple[Place, Array]]:
    for name in node.attrs:
        # Some are of types that NumPy has no match for, and none of those is needed.
        with suppress(OSError, TypeError, ValueError):
            if not name.startswith("MATLAB_") and not (
                isinstance(node, h5py.Group) and name in node
            ):
                array = _plain(node.attrs[name])
                if array.size < 100:
                    yield (*place, name), array
