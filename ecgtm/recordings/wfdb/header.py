"""A WFDB header, read as leniently as headers are written, and written back in standard form.

The wfdb package refuses many headers that people have, and reads others wrong in silence: a gain
of 2E2 as 2, and µV as V. So it is left only the decoding of samples.
"""

import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from ecgtm.errors import InputError
from ecgtm.recordings.names import known_unit
from ecgtm.recordings.recording import NoEcgError, check_channel_count
from ecgtm.recordings.text.decoding import encoding_of

NULL_NAME, NULL_FORMAT = "~", "0"
MAX_HEADER_BYTES = 16 * 2**20
_DEFAULT_FS_HZ, _DEFAULT_GAIN = 250.0, 200.0
_FLOAT = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d{1,2})?"
_RECORD = re.compile(
    r"(?P<name>\S+(?: [^\s\d]\S*)*)\s+(?P<signals>\d{1,9})"
    rf"(?:\s+(?P<fs>{_FLOAT})(?P<counter>/\S+)?"
    r"(?:\s+(?P<length>\d{1,18})(?:\.0*)?(?:\s+(?P<start>.*))?)?)?"
)
_SIGNAL = re.compile(
    r"(?P<file>\S+|\S.{0,250}?\.\w+)\s+(?P<format>\d+)(?:x(?P<per_frame>\d{1,6}))?(?::(?P<skew>\d{1,9}))?"
    r"(?:\+(?P<offset>\d{1,18}))?"
    rf"(?:\s+(?P<gain>{_FLOAT})(?:\((?P<baseline>{_FLOAT})\))?(?:/(?P<unit>\S*))?"
    + "".join(
        rf"(?:\s+(?P<{name}>[-+]?\d{{1,18}}(?:\.0*)?)"
        for name in ("bits", "zero", "first", "checksum", "block")
    )
    + r")?)?)?)?)?)?(?:\s+(?P<name>.*))?"
)
_FILE = re.compile(r"\s*(~|\S+\.\w+)\s+\d|\s*[\w-]+\s+\d+\s*$")
_SEGMENT = re.compile(r"(?P<name>~|[^\s./\\]+)(?:\.hea)?\s+(?P<length>\d{1,18})")
_TIME = re.compile(r"(?<![\d/.-])(?:([01]?\d|2[0-3]):)?[0-5]?\d:[0-5]?\d(\.\d{1,6})?(?![\d:])")
_DATES = {r"\d{4}-\d\d?-\d\d?": "%Y-%m-%d", r"\d\d?/\d\d?/\d{4}": "%d/%m/%Y"}


@dataclass(frozen=True)
class SignalSpec:
    """One line of a header. A null signal has no `file`."""

    file: str | None
    format: str
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: float
    first_value: int
    name: str
    unit: str


@dataclass(frozen=True)
class Storage:
    """How a rewritten signal is stored."""

    format: str
    first_value: int
    checksum: int
    keeps_offset: bool


class Header:
    """One .hea file: of a record, of a segment or of a layout. A `length` of 0 is not stated."""

    def __init__(self, path: Path) -> None:
        if path.stat().st_size > MAX_HEADER_BYTES:
            raise InputError(f"{path.name} is too large for a WFDB header")
        self.path = path
        content = path.read_bytes()
        text = content.decode(encoding := encoding_of(content)).lstrip("\ufeff").rstrip("\0\x1a")
        # Other programs read a header byte by byte.
        self._encoding = "utf_8" if encoding.startswith("utf") else encoding
        self._lines = re.findall(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+", text)
        entries = [n for n, line in enumerate(self._lines) if line.strip()[:1] not in ("", "#")]
        if not entries[1:]:
            raise NoEcgError(f"{path.name} is not a WFDB header with signals in it")
        self._record_line, *self._entries = entries
        record = self._match(_RECORD, self._record_line)
        self.fs = _number(record["fs"], _DEFAULT_FS_HZ)
        self.length = int(record["length"] or 0)
        # What follows a slash is a number of segments, unless what precedes it is a folder.
        count = re.fullmatch(r".*/(\d{1,9})", record["name"])
        self.has_segments = bool(count and _SEGMENT.fullmatch(self._lines[entries[1]].strip()))
        declared = int(count[1] if count and self.has_segments else record["signals"])
        # Remarks may follow without their #.
        while len(self._entries) > declared > 0 and not _FILE.match(self._lines[self._entries[-1]]):
            remark = self._entries.pop()
            self._lines[remark] = f"# {self._lines[remark]}"
        if declared != len(self._entries):
            raise InputError(f"{path.name} declares {declared} lines and has {len(self._entries)}")
        if not self.fs > 0:
            raise InputError(f"{path.name} gives a sample rate of 0")
        self.signals: list[SignalSpec] = []
        self.segment_lengths: list[int] = []
        if self.has_segments:
            lines = [self._match(_SEGMENT, number) for number in self._entries]
            self._segment_names = [line["name"] for line in lines]
            self.segment_lengths = [int(line["length"]) for line in lines]
        else:
            check_channel_count(declared)
            self.signals = [self._signal(index) for index in range(declared)]

    def _match(self, pattern: re.Pattern[str], number: int) -> re.Match[str]:
        if not (match := pattern.fullmatch(line := self._lines[number].strip())):
            raise InputError(
                f"damaged WFDB header {self.path.name} (line {number + 1}: {line[:60]!r})"
            )
        return match

    def _signal(self, index: int) -> SignalSpec:
        line = self._match(_SIGNAL, self._entries[index])
        parts = re.split(r"[/\\]", line["file"])
        if ".." in parts or not parts[-1].strip("."):
            raise InputError(
                f"damaged WFDB header {self.path.name} "
                f"({line['file'][:60]!r} is no file in its folder)"
            )
        is_null = line["file"] == NULL_NAME or line["format"] == NULL_FORMAT
        unit, zero = line["unit"] or "mV", _number(line["zero"], 0)
        if not int(line["per_frame"] or 1):
            raise InputError(f"{self.path.name} gives a signal no samples in a frame")
        return SignalSpec(
            file=None if is_null else parts[-1],
            format=line["format"],
            per_frame=int(line["per_frame"] or 1),
            skew=int(line["skew"] or 0),
            offset=int(line["offset"] or 0),
            gain=_number(line["gain"], 0) or _DEFAULT_GAIN,
            baseline=_number(line["baseline"], zero),
            first_value=int(_number(line["first"], zero)),
            name=line["name"] or f"signal{index}",
            unit=known_unit(unit) or unit,
        )

    def segments(self) -> list["Header | None"]:
        """The header of each segment; None stands for a stretch without signals."""
        headers = [
            None if name == NULL_NAME else Header(self.path.with_name(f"{name}.hea"))
            for name in self._segment_names
        ]
        if any(header and header.has_segments for header in headers):
            raise InputError("a segment of it has segments of its own")
        return headers

    def named_files(self) -> list[str]:
        """The files that this header itself names."""
        if self.has_segments:
            return [f"{name}.hea" for name in self._segment_names if name != NULL_NAME]
        return list(self.signal_files())

    def files(self) -> list[Path]:
        """This header and every file that it leads to."""
        if self.has_segments:
            others = [path for one in self.segments() if one for path in one.files()]
        else:
            others = [self.find(name) for name in self.signal_files()]
        return list(dict.fromkeys([self.path, *others]))

    def signal_files(self) -> dict[str, list[int]]:
        """The signals that each file holds."""
        groups: dict[str, list[int]] = {}
        for index, signal in enumerate(self.signals):
            if signal.file:
                groups.setdefault(signal.file, []).append(index)
        return groups

    def find(self, name: str) -> Path:
        """A signal file: beside the header, in any case of letters, or in the folder it states."""
        stated = self._match(_SIGNAL, self._entries[self.signal_files()[name][0]])["file"]
        within = self.path.parent.joinpath(*re.split(r"[/\\:]", stated))
        beside = [self.path.with_name(one) for one in (name, name.lower(), name.upper())]
        return next((one for one in (*beside, within) if one.is_file()), beside[0])

    def rewritten(self, stored: dict[int, Storage], length: int | None = None) -> bytes:
        """The same text, but for how some signals are stored, and what the standard forbids."""
        lines = list(self._lines)
        lines[self._record_line] = self._standard_record_line(length)
        for index, signal in enumerate(self.signals):
            line = self._match(_SIGNAL, self._entries[index])
            fields = {
                "file": self.find(signal.file).name if signal.file else line["file"],
                "gain": _standard(line["gain"] or ""),
                "baseline": str(round(signal.baseline)),
            }
            if new := stored.get(index):
                fields |= {"format": new.format, "first": str(new.first_value)}
                fields |= {"checksum": str(new.checksum)} | (
                    {} if new.keeps_offset else {"offset": "0"}
                )
            lines[self._entries[index]] = _replaced(lines[self._entries[index]], line, fields)
        return "".join(lines).encode(self._encoding)

    def _standard_record_line(self, length: int | None) -> str:
        line = self._match(_RECORD, self._record_line)
        fields = {} if re.fullmatch(r"[\d.]*", line["fs"] or "") else {"fs": f"{self.fs:.12g}"}
        if not self.has_segments and not re.fullmatch(r"[-\w]+", line["name"]):
            fields["name"] = re.sub(r"[^-\w]", "_", self.path.stem)
        fields["length"] = str(self.length if length is None else length)
        fields["start"] = start = _standard_start(line["start"] or "")
        text = _replaced(self._lines[self._record_line], line, fields)
        if start.split() != (line["start"] or "").split():
            bare = text.rstrip()
            end = text[len(bare) :].lstrip(" \t")
            text = f"{bare}{end}# start: {line['start']}{end}"
        return text


def _standard(number: str) -> str:
    return number.lower().replace(",", ".").lstrip("+")


def _number(text: str | None, default: float) -> float:
    return float(_standard(text)) if text else default


def _replaced(text: str, line: re.Match[str], fields: dict[str, str]) -> str:
    """`line` matched `text` without its padding. Fields that it lacks are not added."""
    indent = len(text) - len(text.lstrip())
    for name in sorted((name for name in fields if line[name]), key=line.start, reverse=True):
        text = text[: indent + line.start(name)] + fields[name] + text[indent + line.end(name) :]
    return text


def _standard_start(text: str) -> str:
    """The time, then the date with its day first. A date cannot stand without a time."""
    if not (time := _TIME.search(text)):
        return ""
    for pattern, form in _DATES.items():
        if found := re.search(pattern, text):
            try:
                day = datetime.strptime(found[0], form)
            except ValueError:
                break
            return f"{time[0]} {found[0] if '/' in form else day.strftime('%d/%m/%Y')}"
    return time[0]
