"""A WFDB header, read as leniently as headers are written, and written back in standard form.

The wfdb package refuses many headers that people have, and reads others wrong in silence: a gain
of 2E2 as 2, and µV as V. So it is left only the decoding of samples.
"""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from ecgtm.errors import InputError
from ecgtm.recordings.checks import NoEcgError, check_channel_count
from ecgtm.recordings.names import known_unit
from ecgtm.recordings.text.decoding import encoding_of

_NULL_NAME, _NULL_FORMAT = "~", "0"
_MAX_HEADER_BYTES = 16 * 2**20
_DEFAULT_FS_HZ, _DEFAULT_GAIN = "250", 200.0
_FLOAT = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d{1,2})?"
_RECORD = re.compile(
    r"(?P<name>\S+(?: [^\s\d]\S*)*)\s+(?P<signals>\d{1,9})"
    rf"(?:\s+(?P<fs>{_FLOAT})(?P<counter>/\S+)?"
    r"(?:\s+(?P<length>\d{1,18})(?:\.0*)?(?:\s+(?P<start>.*))?)?)?"
)
_INTEGERS = ("bits", "zero", "first", "checksum", "block")
_SIGNAL = re.compile(
    r"(?P<file>\S+|\S.{0,250}?\.\w+)\s+(?P<format>\d+)(?:x(?P<per_frame>\d{1,6}))?(?::(?P<skew>\d{1,9}))?"
    r"(?:\+(?P<offset>\d{1,18}))?"
    rf"(?:\s+(?P<gain>{_FLOAT})(?:\((?P<baseline>{_FLOAT})\))?(?:/(?P<unit>\S*))?"
    + "".join(rf"(?:\s+(?P<{name}>[-+]?\d{{1,18}}(?:\.0*)?)" for name in _INTEGERS)
    + r")?)?)?)?)?)?(?:\s+(?P<name>.*))?"
)
_FILE = re.compile(r"\s*(~|\S+\.\w+)\s+\d|\s*[\w-]+\s+\d+\s*$")
_SEGMENT = re.compile(r"(?P<name>~|[^\s./\\]+)(?:\.hea)?\s+(?P<length>\d{1,18})")
_TIME = re.compile(r"(?<![\d/.-])(?:([01]?\d|2[0-3]):)?[0-5]?\d:[0-5]?\d(\.\d{1,6})?(?![\d:])")
_DATES = {r"\d{4}-\d\d?-\d\d?": "%Y-%m-%d", r"\d\d?/\d\d?/\d{4}": "%d/%m/%Y"}
# New values for the fields of a line, by the names of its pattern's groups.
Fields = dict[str, object]


class SignalLine:
    """One line of a header. `file` is empty for a null signal."""

    def __init__(self, line: re.Match[str], index: int) -> None:
        self.line, self.format, self.per_frame = line, line["format"], int(line["per_frame"] or 1)
        *folders, name = re.split(r"[/\\]", line["file"])
        if ".." in folders or not name.strip("."):
            raise InputError(f"damaged WFDB header ({line['file'][:60]!r} is not in its folder)")
        if not self.per_frame:
            raise InputError(f"its header gives a signal of {name[:60]!r} no samples in a frame")
        self.file = "" if line["file"] == _NULL_NAME or self.format == _NULL_FORMAT else name
        self.skew, self.offset = int(line["skew"] or 0), int(line["offset"] or 0)
        self.gain = float(_standard(line["gain"])) or _DEFAULT_GAIN
        self.baseline = float(_standard(line["baseline"] or line["zero"]))
        self.first_value = int(float(_standard(line["first"] or line["zero"])))
        self.name = line["name"] or f"signal{index}"
        self.unit = known_unit(unit := line["unit"] or "mV") or unit


class Header:
    """One .hea file: of a record, of a segment or of a layout. A `length` of 0 is not stated."""

    def __init__(self, path: Path) -> None:
        if path.stat().st_size > _MAX_HEADER_BYTES:
            raise InputError(f"{path.name} is too large for a WFDB header")
        self.path, content = path, path.read_bytes()
        text = content.decode(encoding := encoding_of(content)).lstrip("\ufeff").rstrip("\0\x1a")
        # Other programs read a header byte by byte.
        self._encoding = "utf_8" if encoding.startswith("utf") else encoding
        self._lines = re.findall(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+", text)
        entries = [n for n, line in enumerate(self._lines) if line.strip()[:1] not in ("", "#")]
        if not entries[1:]:
            raise NoEcgError(f"{path.name} is not a WFDB header with signals in it")
        self._record_line, *self._entries = entries
        self._record = record = self._match(_RECORD, self._record_line)
        self.fs = float(_standard(record["fs"] or _DEFAULT_FS_HZ))
        self.length = int(record["length"] or 0)
        # What follows a slash is a number of segments, unless what precedes it is a folder.
        count = re.fullmatch(r".*/(\d{1,9})", record["name"])
        has_segments = bool(count and _SEGMENT.fullmatch(self._lines[entries[1]].strip()))
        declared = int(count[1] if count and has_segments else record["signals"])
        # Remarks may follow without their #.
        while len(self._entries) > declared > 0 and not _FILE.match(self._lines[self._entries[-1]]):
            remark = self._entries.pop()
            self._lines[remark] = f"# {self._lines[remark]}"
        if declared != len(self._entries):
            raise InputError(f"{path.name} declares {declared} lines and has {len(self._entries)}")
        if not self.fs > 0:
            raise InputError(f"{path.name} gives a sample rate of 0")
        check_channel_count(0 if has_segments else declared)
        lines = [self._match(_SEGMENT if has_segments else _SIGNAL, n) for n in self._entries]
        self.segment_lines = lines if has_segments else []
        self.signals = [] if has_segments else [SignalLine(line, n) for n, line in enumerate(lines)]
        self.signal_files = list(dict.fromkeys(one.file for one in self.signals if one.file))
        stems = (line["name"] for line in self.segment_lines)
        self.named_files = self.signal_files + [f"{one}.hea" for one in stems if one != _NULL_NAME]

    def _match(self, pattern: re.Pattern[str], number: int) -> re.Match[str]:
        if not (match := pattern.fullmatch(line := self._lines[number].strip())):
            fault = f"line {number + 1}: {line[:60]!r}"
            raise InputError(f"damaged WFDB header {self.path.name} ({fault})")
        return match

    def segments(self) -> list["Header | None"]:
        """The header of each segment; None stands for a stretch without signals."""
        paths = (self.path.with_name(f"{line['name']}.hea") for line in self.segment_lines)
        headers = [None if path.stem == _NULL_NAME else Header(path) for path in paths]
        if any(header and header.segment_lines for header in headers):
            raise InputError("a segment of it has segments of its own")
        return headers

    def files(self) -> list[Path]:
        """This header and every file that it leads to."""
        in_segments = (path for one in self.segments() if one for path in one.files())
        return list(dict.fromkeys([self.path, *map(self.find, self.signal_files), *in_segments]))

    def find(self, name: str) -> Path:
        """A signal file: beside the header, in any case of letters, or in the folder it states."""
        stated = next(one.line["file"] for one in self.signals if one.file == name)
        within = self.path.parent.joinpath(*re.split(r"[/\\:]", stated))
        beside = [self.path.with_name(one) for one in (name, name.lower(), name.upper())]
        return next((one for one in (*beside, within) if one.is_file()), beside[0])

    def rewritten(self, changes: dict[SignalLine, Fields], length: int) -> bytes:
        """The same text, but for new fields of some signals, and what the standard forbids."""
        lines, record = list(self._lines), self._record
        for number, signal in zip(self._entries, self.signals, strict=False):
            fields = {"gain": _standard(signal.line["gain"]), "baseline": round(signal.baseline)}
            fields |= {"file": self.find(signal.file).name} if signal.file else {}
            lines[number] = _replaced(lines[number], signal.line, fields | changes.get(signal, {}))
        fields = {"length": length, "start": (start := _standard_start(record["start"] or ""))}
        if not re.fullmatch(r"[\d.]*", record["fs"] or ""):
            fields["fs"] = f"{self.fs:.12g}"
        if not self.segment_lines and not re.fullmatch(r"[-\w]+", record["name"]):
            fields["name"] = re.sub(r"[^-\w]", "_", self.path.stem)
        text = _replaced(lines[self._record_line], record, fields)
        if start.split() != (record["start"] or "").split():
            end = text[len(text.rstrip()) :].lstrip(" \t")
            text = f"{text.rstrip()}{end}# start: {record['start']}{end}"
        lines[self._record_line] = text
        return "".join(lines).encode(self._encoding)


def _standard(number: str | None) -> str:
    return (number or "0").lower().replace(",", ".").lstrip("+")


def _replaced(text: str, line: re.Match[str], fields: Fields) -> str:
    """`line` matched `text` without its padding. Fields that it lacks are not added."""
    indent = len(text) - len(text.lstrip())
    for name in sorted((name for name in fields if line[name]), key=line.start, reverse=True):
        text = f"{text[: indent + line.start(name)]}{fields[name]}{text[indent + line.end(name) :]}"
    return text


def _standard_start(text: str) -> str:
    """The time, then the date with its day first. A date cannot stand without a time."""
    if not (time := _TIME.search(text)):
        return ""
    for pattern, form in _DATES.items():
        if found := re.search(pattern, text):
            with suppress(ValueError):
                day = datetime.strptime(found[0], form)
                return f"{time[0]} {found[0] if '/' in form else day.strftime('%d/%m/%Y')}"
    return time[0]
