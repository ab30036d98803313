"""LabChart's MATLAB export, which lays all channels and blocks end to end in one vector."""

import numpy as np

from ecgtm.recordings.variables import Leaves

_MARKS = ("data", "datastart", "dataend", "samplerate", "titles")


def parted(leaves: Leaves) -> Leaves:
    """A view of `data` for each channel and block, with its metadata. Other files pass as is."""
    if not all((name,) in leaves for name in _MARKS):
        return leaves
    data, starts, ends, rates, titles = (leaves[name,] for name in _MARKS)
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
