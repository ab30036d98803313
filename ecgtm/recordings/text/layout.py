"""The shape of a table: its separator, what its columns hold, and where its rows begin."""

import csv
import re
from collections import Counter
from itertools import pairwise, zip_longest
from statistics import mode

from ecgtm.recordings import names
from ecgtm.recordings.checks import NoEcgError, check_channel_count
from ecgtm.recordings.text.cells import decimal_mark, kind_of, match_number, unquoted, usual_label
from ecgtm.recordings.text.settings import key_of

SPACES, SINGLE_COLUMN = " ", ""
# In order of preference. The arrow is the Arduino monitor's, after its time stamp.
SEPARATORS = ("\t", ";", "|", "->", ",", SPACES, SINGLE_COLUMN)
COMMENT_MARKS = ("#", "//", "%")
# As #N/A and #DIV/0!, in any language. They stand for a sample, though they begin like a comment.
_SPREADSHEET_ERROR = re.compile(r"\s*#([N\u041d]/|NV\b|[¡¿]?[\w/]+[!?])")
_QUOTED_THOUSANDS = re.compile(r'"-?\d{1,3}(,\d{3})+\.\d+"|"?-?\d{1,3}\.\d+"?')
_SAMPLED_LINES = 100
_SAMPLED_CHARS = 100_000
# A header is never further than this from something that looks like a row above it.
_HEADER_REACH = 5


class Layout:
    """`row_keys` are the keys that rows begin with, as in `ecg=512`; any other makes a setting."""

    def __init__(self, lines: list[str]) -> None:
        """`lines` begin the file. `sample` has cells of each column, `header` the text above."""
        if not (sample := [one for one in lines if re.search(r"\d", one) and not is_comment(one)]):
            raise NoEcgError("holds no numbers")
        # Lines from all over the part that is most surely past the preamble.
        sample = sample[len(sample) // 3 :]
        count = min(_SAMPLED_LINES, max(_SAMPLED_CHARS // len(sample[len(sample) // 2]), 1))
        sample = sample[:: len(sample) // count | 1]
        self.separator = _separator(sample, lines)
        rows = [split(line, self.separator) for line in sample]
        width = mode(map(len, rows))
        check_channel_count(width - 1)
        self.sample = list(zip_longest(*rows, fillvalue=""))[:width]
        found = ([one for one in map(kind_of, cells) if one != "missing"] for cells in self.sample)
        self.kinds = [mode(kinds) if kinds else "missing" for kinds in found]
        self.labels = list(map(usual_label, self.sample))
        proven = set(map(decimal_mark, self.sample)) - {None}
        self.decimal_mark = proven.pop() if len(proven) == 1 else None
        keys = Counter(map(key_of, sample))
        self.row_keys = {None} | {key for key, count in keys.items() if count > len(sample) / 10}
        self.first_row = next((n for n in range(len(lines)) if self._begins_rows(lines, n)), -1)
        if self.first_row < 0 or not {"number", "missing"} & set(self.kinds):
            raise NoEcgError("holds no table of numbers")
        above = lines[: self.first_row]
        self.header = {one for one in above if any(map(str.isalpha, one)) and not match_number(one)}

    def is_setting(self, line: str) -> bool:
        """Where rows say what they are, as `ecg:512`, one that says otherwise is not a sample."""
        own = self.labels[0]
        is_unusual = own and not line.startswith((f"{own}:", f"{own}="))
        if is_unusual and usual_label(split(line, self.separator)[:1]) not in (None, own):
            return True
        return "=" in line and key_of(line, "=") not in self.row_keys

    def _begins_rows(self, lines: list[str], number: int) -> bool:
        line, cells = lines[number], split(lines[number], self.separator)
        above = split(lines[number - 1], self.separator) if number else []
        # Under titles of a clock and an ECG, a row may be garbled or be followed by a message.
        if len(above) == len(cells) == len(self.kinds) and "number" in map(kind_of, cells):
            titles = [names.split_unit(unquoted(cell)) for cell in above]
            has_clock = any(names.says_time(*one) or names.says_counter(one[0]) for one in titles)
            is_setting = key_of(line) not in self.row_keys or names.says_rate(cells[0])
            if has_clock and not is_setting and any(names.says_ecg(name) for name, _ in titles):
                return True
        if not self._is_row(line) or numbers_the_columns(cells):
            return False
        # A lone number may be part of the preamble, or the end of a line from before a reset.
        is_labelled = self.labels[0] and usual_label(cells[:1]) == self.labels[0]
        following = lines[number + 1 : number + 1 + _HEADER_REACH]
        words = [one for one in following if re.search(r"[^\W\d_]{2}", one) and not is_comment(one)]
        others = (one for one in words if not re.search(r"\d[.,]\d|^\d", one))
        return bool(is_labelled) or all(map(self._is_row, others))

    def _is_row(self, line: str) -> bool:
        """Whether most cells are of their column's kind, or spell out that they are missing."""
        cells, width = split(line, self.separator), len(self.kinds)
        is_labelled_so = all(usual_label([cell]) in (None, *self.labels) for cell in cells[:2])
        if is_comment(line) or key_of(line) not in self.row_keys or not is_labelled_so:
            return False
        if 2 * len(cells) <= width or any(cell.strip() for cell in cells[width + 1 :]):
            return False
        right = wrong = 0
        for cell, kind in zip(cells, self.kinds, strict=False):
            if kind != "text" and re.search(r'[\w"]', cell):
                found = kind_of(cell)
                right += found in (kind, "missing") or (kind, found) == ("missing", "number")
                wrong += found not in (kind, "missing") and kind != "missing"
        return right > 2 * wrong or (right > wrong and len(cells) == width)


def split(line: str, separator: str) -> list[str]:
    if separator == SINGLE_COLUMN:
        return [line]
    if separator == SPACES:
        if '"' in line:
            return re.findall(r'"[^"]*"|[^ \t]+', line)
        return [cell for cell in line.replace("\t", " ").split(" ") if cell]
    if '"' not in line or len(separator) > 1:
        return line.split(separator)
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return line.split(separator)
    # A spreadsheet that took a whole line for one cell saves it in quotes.
    return split(cells[0], separator) if len(cells) == 1 and cells[0] != line else cells


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(COMMENT_MARKS) and not _SPREADSHEET_ERROR.match(line)


def _separator(sample: list[str], lines: list[str]) -> str:
    """The one that leaves the least share of the text unread."""
    shares = {}
    for separator in SEPARATORS:
        rows = [split(line, separator)[:1024] for line in sample]
        if separator == SINGLE_COLUMN or 2 * sum(len(row) > 1 for row in rows) > len(rows):
            # A whole line may pass for a date, but a date alone is no table.
            kinds = ("text", "time") if separator == SINGLE_COLUMN else ("text",)
            unread = sum(len(one.strip()) for row in rows for one in row if kind_of(one) in kinds)
            shares[separator] = unread / sum(map(len, sample))
    fitting = [one for one, share in shares.items() if share <= min(shares.values()) + 0.01]
    if fitting[0] == "," and len(fitting) > 1 and _comma_is_decimal(sample, lines, fitting[1]):
        return fitting[1]
    return fitting[0]


def _comma_is_decimal(sample: list[str], lines: list[str], alternative: str) -> bool:
    """Whether 512,250 is one number or two."""
    text = "\n".join(sample)
    if alternative == SPACES:
        return not re.search(r",\s|\s,", text)
    is_grouped = all(map(_QUOTED_THOUSANDS.fullmatch, sample))
    if is_grouped or re.search(r'(?m)^[\s"]*-0,|,0\d|,\d+[eE]', text):
        return True
    if ":" in text or any("," not in line for line in sample):
        return ":" not in text
    titles = [line for line in lines[:200] if kind_of(line) == "text" and not is_comment(line)]
    last = titles[-1] if titles else ""
    is_setting = re.search(r"\d", last) or names.known_unit(last.rpartition(",")[2])
    if "," in last and not is_setting:
        return False
    # Decimals are as good as random, whereas a signal or a clock moves little from row to row.
    pairs = [re.fullmatch(r'[\s"]*-?\d+,(\d{1,9})[\s"]*', line) for line in lines[-500:]]
    parts = [int(pair[1]) for pair in pairs if pair]
    steps = sorted(abs(a - b) for a, b in pairwise(parts))
    is_random = steps and steps[len(steps) // 2] > 0.15 * (max(parts) - min(parts))
    return bool(is_random or (steps and not any(parts)))


def numbers_the_columns(cells: list[str]) -> bool:
    """Whether titles are numbers, as pandas writes for a table without names, or `Time,1,2,3`."""
    first, *rest = map(unquoted, cells or [""])
    if kind_of(first) == "text" and names.says_time(*names.split_unit(first)):
        return bool(rest) and all(re.fullmatch(r"\d{0,4}", one) for one in rest)
    starts = (0, 1) if kind_of(first) == "text" and rest[1:] else {"": [0], "0": [1]}.get(first, [])
    return bool(rest) and rest in ([str(n + start) for n in range(len(rest))] for start in starts)
