"""Text in blocks, each under a header of its own, as LabChart exports it.

Blocks that agree in rate, channels and units are one recording. Where one of these changes,
another recording begins.
"""

import re
from itertools import pairwise
from pathlib import Path

from ecgtm.recordings.packed.members import Members, text_members
from ecgtm.recordings.text.decoding import lines_of
from ecgtm.recordings.text.settings import key_of, listed_columns
from ecgtm.recordings.text.stated_rate import find_rate


def block_members(path: Path, head: str) -> Members | None:
    """None for text that is one recording. `head` is how the file begins."""
    if not re.search(r'(?im)^\W*Interval"?\s*=', head):
        return None
    headers: dict[int, list[str]] = {}
    for number, line in enumerate(lines_of(path)):
        if "=" in line and (key := key_of(line, "=")):
            if key == "interval" or not headers:
                header = headers[number] = []
            header.append(line)
    starts, previous = list[int](), None
    for number, header in headers.items():
        settings = (find_rate(header, []), listed_columns(header))
        if settings[0] and settings != previous:
            starts, previous = [*starts, number if starts else 0], settings
    if len(starts) < 2:
        return None
    lines = list(lines_of(path))
    return text_members(path, [lines[start:stop].copy for start, stop in pairwise([*starts, None])])
