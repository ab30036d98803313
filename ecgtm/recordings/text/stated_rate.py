"""The sample rate that the lines above a table state."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from ecgtm.recordings import names
from ecgtm.recordings.checks import is_supported_fs

_MAX_LINE_CHARS = 2**16
_NUMBER = r"(?<![\d.])(\d{1,9}(?:[., ']\d{3}(?=[.,]\d))?(?:[.,]\d+| \d{3}\b)?(?:e[+-]?\d\d?)?)"
_HERTZ = r"\s*(k?hz|hertz|sps|s/s|samples?(?:/| per )s|гц|赫兹|ヘルツ)"
_INTERVAL_WORD = r"(?:interval\w*|period\w*|delta.?[xt]|\bdt)"
_INTERVAL = re.compile(rf"{_INTERVAL_WORD}(\W[^\d]{{0,12}}?){_NUMBER}\s*(\w*)")
_PER_SAMPLE = re.compile(rf"{_NUMBER}\s*(\w+)\s*(?:/|per )\s*sample\b")
_FILTER = re.compile(
    r"filt|notch|pass|cut|band|mains|line|netz|[hl]pf?\b|фильтр|\d\s*[-\u2013~]\s*\d+\s*hz"
)


def find_rate(lines: Sequence[str], notes: list[str]) -> float:
    """The sample rate that the lines state; 0 if they state none, or several."""
    texts = [names.folded(line[:_MAX_LINE_CHARS]) for line in lines]
    # Settings may stand as a small table of their own, each under its name.
    for keys, values in pairwise([re.split(r"[,;\t]", text) for text in texts]):
        for key, value in zip(keys, values, strict=True) if len(keys) == len(values) else ():
            if not re.search(r"\d", key) and re.match(r"\W*\d", value):
                texts.append(f"{key}: {value}")
    stated = {(rate, text) for text in texts for rate in _named_rates(text)}
    of_ecg = {rate for rate, text in stated if not names.says_other(text.replace("rate", ""))}
    if not (rates := of_ecg or {rate for rate, _ in stated}):
        found = (re.findall(_NUMBER + _HERTZ, text) for text in texts if not _FILTER.search(text))
        rates = set(filter(is_supported_fs, (_hertz(*hit) for hits in found for hit in hits)))
        if len(rates) == 1:
            guess = f"took the {min(rates):g} Hz in its header for the sample rate"
            notes.append(f"{guess}; --fs overrules it")
    return rates.pop() if len(rates) == 1 else 0


def _named_rates(text: str) -> Iterator[float]:
    for key in names.RATE_WORDS.finditer(text):
        value = re.match(rf"[^\d{{]{{0,24}}?{_NUMBER}\s*(khz)?", text[key.end() :])
        if value and (rate := _hertz(value[1], "khz" if "khz" in value[0] else "")):
            yield rate
    per_sample = [("", *found) for found in _PER_SAMPLE.findall(text)]
    for between, number, after in _INTERVAL.findall(text) + per_sample:
        unit = names.known_unit(after) or names.known_unit(re.sub(r"\W", "", between)) or "s"
        seconds = _decimal(number) * names.SECONDS_PER_UNIT.get(unit, 0)
        if seconds and is_supported_fs(1 / seconds):
            # The interval is rounded, so a whole rate that it could stand for is the likelier.
            error = 0.5 * 10.0 ** -len(re.split(r"[.,]|$", number)[1]) / _decimal(number)
            is_whole = abs(round(1 / seconds) * seconds - 1) <= min(error, 0.001)
            yield float(round(1 / seconds) if is_whole else f"{1 / seconds:.6g}")


def _decimal(number: str) -> float:
    return float(re.sub(r"[ ']|[.,](?=\d+[.,])", "", number).replace(",", "."))


def _hertz(number: str, unit: str) -> float:
    rate = _decimal(number)
    is_thousands = re.fullmatch(r"1?\d[.,]\d{3}", number)
    is_kilo = unit == "khz" or (is_thousands and is_supported_fs(rate * 1000))
    return round(rate * 1000, 6) if is_kilo else rate
