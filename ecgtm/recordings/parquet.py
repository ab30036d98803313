"""Parquet tables, through pyarrow in batches. The output has the same columns and types."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ecgtm.errors import InputError
from ecgtm.recordings import names
from ecgtm.recordings.checks import NoEcgError, check_size, damaged_as, writing
from ecgtm.recordings.packed import Members, text_members
from ecgtm.recordings.recording import Recording, Removed, Request
from ecgtm.recordings.saturation import Saturation
from ecgtm.recordings.tables.column import Column
from ecgtm.recordings.tables.long_table import pivoted
from ecgtm.recordings.tables.table import interpret_table
from ecgtm.recordings.text.cells import Times, Words, kind_of
from ecgtm.recordings.text.settings import Preamble, find_rate
from ecgtm.spool import Spool

try:
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.parquet as pq
except ImportError as error:
    raise InputError("is Parquet, which needs pyarrow: pip install 'ecgtm[parquet]'") from error

_CELLS_AT_A_TIME = 2**18


def _batches(path: Path) -> Iterator[Any]:
    with (
        damaged_as("or truncated Parquet file"),
        pq.ParquetFile(path, buffer_size=2**20, pre_buffer=False) as file,
    ):
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        values = sum(one.column(n).num_values for one in groups for n in range(one.num_columns))
        check_size(8 * values, path)
        rows = _CELLS_AT_A_TIME // max(file.metadata.num_columns, 1) + 1
        yield from file.iter_batches(rows, use_threads=False)


def members(path: Path) -> Members:
    """A table with lists of samples, or an ECG in strings, is read as the same text would be."""
    with damaged_as("or truncated Parquet file"):
        schema = pq.read_schema(path)
    has_lists = any(pa.types.is_nested(one) and not pa.types.is_struct(one) for one in schema.types)
    has_signal = any(_is_number(one.type) and not names.says_time(one.name) for one in schema)

    def lines() -> Iterator[str]:
        yield "\t".join(schema.names)
        for row in (row for batch in _batches(path) for row in batch.to_pylist()):
            yield "\t".join(" ".join(str(cell).split()) for cell in row.values())

    is_text = any("string" in str(one) for one in schema.types) and not has_signal
    return text_members(path, {path.name: lines}) if has_lists or is_text else {}


def read_parquet(path: Path, request: Request) -> Recording:
    schema = pq.read_schema(path)
    with damaged_as("Parquet file"):
        places = _columns(path, schema)
    if not (columns := [one for one in places if not one.words]):
        raise NoEcgError("holds no column of numbers")
    columns = pivoted(list(places), request, "as stored") or columns
    # pandas puts a frame's `attrs` into the file's metadata.
    entries = (b": ".join(one).decode(errors="replace") for one in (schema.metadata or {}).items())
    preamble = Preamble(list(entries))
    table = interpret_table(columns, find_rate(preamble.lines + preamble.values, []), request)

    def write(removed: Removed, folder: Path) -> list[str]:
        stop, saturation = 0, Saturation()
        with writing(folder / path.name) as scratch, pq.ParquetWriter(scratch, schema) as output:
            for batch in _batches(path):
                arrays, start, stop = batch.columns, stop, stop + len(batch)
                for channel, read in removed.items():
                    column, noise = table.columns[channel], np.zeros(len(batch))
                    first, rows = start, np.arange(start, stop)
                    if column.origin:
                        first, last = np.maximum.accumulate(column.rows).searchsorted([start, stop])
                        rows = column.rows[first:last]
                    if (is_stored := rows >= 0).any():
                        own = table.grid.by_row(read, first, first + len(rows))
                        noise[rows[is_stored] - start] = own[is_stored]
                    cells = arrays[place := places[column.origin or column]]
                    plain = cells.cast(pa.float64()) if pa.types.is_decimal(cells.type) else cells
                    saturation.subtract(values := np.array(plain.fill_null(0)), noise)
                    cleaned = pa.array(values, mask=np.array(cells.is_null()))
                    arrays[place] = cleaned.cast(cells.type, safe=False)
                output.write_batch(pa.record_batch(arrays, schema=schema))
        return saturation.notes()

    details = {"rate from": table.rate_source}
    return Recording(path, "Parquet", table.channels, write, details=details)


def _is_number(kind: Any) -> bool:
    tests = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
    return any(test(kind) for test in tests)


def _columns(path: Path, schema: Any) -> dict[Column, int]:
    """Those of numbers, times or text, and their places."""
    spools = defaultdict[int, Spool](lambda: Spool(np.float64))
    parsers, origins = dict[int, Times | Words](), dict[int, list[int]]()
    for place, cells in (one for batch in _batches(path) for one in enumerate(batch.columns)):
        if _is_number(cells.type):
            spools[place].append(np.array(cells.cast(pa.float64(), safe=False)))
        elif hasattr(cells.type, "unit") and cells.type.bit_width == 64:
            ticks = cells.cast(pa.int64())
            # From the first, since a float has too few digits for a date in nanoseconds.
            origins[place] = origins.get(place) or ticks.drop_null()[:1].to_pylist()
            elapsed = np.array(pc.subtract(ticks, sum(origins[place])), np.float64)
            spools[place].append(elapsed * names.SECONDS_PER_UNIT[cells.type.unit])
        elif "string" in str(cells.type):
            texts = [" ".join((cell or "").splitlines()) for cell in cells.to_pylist()]
            is_time = set(map(kind_of, texts[:100])) - {"missing"} == {"time"}
            parser = parsers.setdefault(place, Times() if is_time else Words())
            spools[place].append(parser.parse(texts))
    columns = {}
    for place, values in spools.items():
        name, unit = names.split_unit(title := schema.names[place])
        if isinstance(words := parsers.get(place), Words):
            columns[Column(title, unit, values, words=list(words))] = place
        else:
            columns[Column(name, unit if _is_number(schema.types[place]) else "s", values)] = place
    return columns
