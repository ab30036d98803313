"""HDF5 files, MATLAB 7.3 among them, through h5py. The output is a copy with the leads replaced."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ecgtm.atomic import replacing
from ecgtm.recordings.recording import Recording, Removed, check_size, damaged_as
from ecgtm.recordings.variables import Array, Leaves, Place, Variables, leaves_of

_MAX_DEPTH = 16


def read_hdf5(path: Path, fs: float | None, wanted: Sequence[str]) -> Recording:
    with path.open("rb") as raw:
        format_name = "MATLAB" if raw.read(6) == b"MATLAB" else "HDF5"
    with damaged_as(f"or truncated {format_name} file"), h5py.File(path, "r") as file:
        nodes = dict(_nodes(file, (), set()))
        datasets = {place: one for place, one in nodes.items() if isinstance(one, h5py.Dataset)}
        check_size(sum(one.nbytes for one in datasets.values()), path)
        leaves = {
            k: v for place, one in datasets.items() for k, v in _leaves(place, _array(one)).items()
        }
        leaves |= dict(fact for place, one in nodes.items() for fact in _attributes(place, one))
        stored_as = {place: one.name for place, one in datasets.items()}
    found = Variables(leaves, fs, wanted)

    def write(removed: Removed, folder: Path) -> list[str]:
        changed = found.places(removed)
        with replacing(folder / path.name) as scratch:
            shutil.copyfile(path, scratch)
            with damaged_as(f"or unwritable {format_name} file"), h5py.File(scratch, "r+") as copy:
                arrays = {
                    place: copy[name][()]
                    for place, name in stored_as.items()
                    if any(one[: len(place)] == place for one in changed)
                }
                own = {k: v for item in arrays.items() for k, v in _leaves(*item).items()}
                notes = found.subtract(own, removed)
                for place, array in arrays.items():
                    copy[stored_as[place]][()] = array
        return notes

    return Recording(path, format_name, found.channels, write, tuple(found.notes), found.details)


def _leaves(place: Place, array: Array) -> Leaves:
    return {(*place, *inner): leaf for inner, leaf in leaves_of((), array)}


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
