"""A script that writes a workbook's sheets into a folder as 0, 1, ..., and their `names`."""

import json
import sys
from datetime import date, datetime, time, timedelta
from pathlib import Path

from python_calamine import CalamineWorkbook, SheetTypeEnum


def _as_cell(value: object) -> str:
    if isinstance(value, float):
        # A spreadsheet shows 15 digits; the rest is the noise of its arithmetic.
        return f"{value:.0f}" if value.is_integer() else f"{value:.15g}"
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, timedelta):
        return repr(value.total_seconds())
    return f"{value}T00:00:00.000000" if isinstance(value, date) else " ".join(str(value).split())


if __name__ == "__main__":
    path, folder = map(Path, sys.argv[1:])
    try:
        with path.open("rb") as file:
            book, names = CalamineWorkbook.from_filelike(file), list[str]()
        for one in (one for one in book.sheets_metadata if one.typ == SheetTypeEnum.WorkSheet):
            if (sheet := book.get_sheet_by_name(one.name)).height:
                with (folder / str(len(names))).open("w", encoding="utf-8", errors="replace") as f:
                    f.writelines("\t".join(map(_as_cell, row)) + "\n" for row in sheet.to_python())
                names.append(one.name)
        (folder / "names").write_text(json.dumps(names))
    except OSError as error:
        print(error.strerror or error, file=sys.stderr)
        sys.exit(error.errno or 1)
