"""What the names and units in a header say about a channel, in the languages that users write."""

import re
import unicodedata
from collections.abc import Iterable

COUNTS = "counts"
UNKNOWN_UNIT = "unknown"
MILLIVOLTS_PER_UNIT = {"V": 1e3, "mV": 1.0, "uV": 1e-3, "nV": 1e-6}
SECONDS_PER_UNIT = {"days": 86400, "h": 3600, "min": 60, "s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}

# "ÂµV" is what a spreadsheet makes of "µV" in UTF-8.
_SPELLINGS = {
    "V": r"v|volts?|в",
    "mV": r"mv|m(il+i)?volts?|мв|毫伏",
    "uV": r"a?μv|uv|(u|μ|mi[ck]ro)volts?|мкв|微伏",
    "nV": r"nv|nanovolts?",
    COUNTS: r"counts?|adc|adu|lsb|raw|digits|(adc|raw)[ _](counts?|units?)|no units",
    "h": r"hours?",
    "min": r"min|minutes?",
    "s": r"s|se[ckg]s?|se[ckg][ou]nd\w*|с|сек|秒|초",  # noqa: RUF001
    "ms": r"ms|mse[ck]s?|millis|mil+ise[ckg]\w*|мс|毫秒|ミリ秒",
    "us": r"[uμ]s|[uμ]se[ck]s?|micros|mi[ck]rose[ckg]\w*|мкс",
    "ns": r"ns|nsecs?|nanos|nanose[ckg]\w*",
}  # fmt: skip
_ECG = re.compile(r"e[ck]g|ele[ck]tro[ck]ardio|[эе]кг|ηκγ|心电|心電|심전도")
_LEAD_WORD = r"lead|ableitung|derivation|derivacion|derivacao|derivazione|afleiding|svod|отведение"
_LEAD = re.compile(
    rf"((ml|d|l)? ?i{{1,3}}|-?av[rlf]|m?v [1-9]( r)?|v ?[xyz]|v|mcl ?\d?|c[mcs] ?[1-6]|ml ?\d"
    rf"|d [1-3]|(ra|la|ll) (ra|la|ll)|v [1-9] (v [1-9]|rl)|mod v [1-9]|a ?[is]|e ?s"
    rf"|({_LEAD_WORD})( ?\w{{1,4}})?)"
    r"( ref| raw| filtered| clean| noisy)?"
)
# Words for what is measured beside an ECG, or computed from one.
_OTHER_WORD = re.compile(
    r"hr|hrv|bpm|rr|rri|ibi|rate|pulse?|status|state|quality|flags?|mark(er|s)?|events?|labels?"
    r"|annotations?|triggers?|peaks?|rpeaks?|off|loff|acc|ac+el\w*|acc[xyz]|a[xyz]|g[xyz]|gyro?\w*"
    r"|mag[xyz]?|temp|temperatur\w*|resp\w*|rsp|pleth|ppg|bvp|[fh]?s[ap]o|abp|art|cvp|pap|icp|bp|nibp"
    r"|(eeg|emg|eog|egg|eda|c?acc|pzt|lux)(bit\w*)?|gsr|pcg|scg|batt?\w*|pressure|impedance"
    r"|flow|airflow|volume|breath\w*|atmung|xyz|gonio\w*|force\w*|accelerometer"
)
_TIME = re.compile(
    r"^t$|time|elapsed|clock|epoch|date|zeit|temps|tiempo|tempo|tijd|czas|\bcas\b|\btid\b|\baika"
    r"|\bido\b|zaman|\bhora|heure|время|час|χρονος|时间|時間|時刻|시간"
)
_COUNTER = re.compile(r"#|^[in]$|^n[or]\b|index|idx|count|seq|^samples?$|sample.?n|frame|packet")
RATE_WORDS = re.compile(
    r"sampl\w*[ _.-]*(rate|freq\w*)|(?<![a-z])(fs|sr|srate|sfreq|odr)(?![a-z])|^\W*rate\b"
    r"|^\W*freq(uency)?\b|abtast(rate|freq\w*)|messrate|echantillonnage|muestreo|campionamento"
    r"|amostragem|bemonstering\w*|samplings?frekvens|vzorkov\w*|probkowani\w*|дискретизаци\w*"
    r"|采样[频率]+|取樣[頻率]+|サンプリング\w*?(?=\W|\d)|샘플링"
)
_SPACED_PREFIX = re.compile(r"(?i)(?<![^\W_])([muμn]) ([vs])\b")
_BRACKETED = re.compile(r"(.*?)\s*(?:\((.*)\)|\[(.*)\])")
_SUFFIXED = re.compile(r"(.*?\S)(?:\s+in\s+|\s*[/,]\s*|[_ ]+)([^\W_]+)")


def folded(text: str) -> str:
    """Text without case, accents or width, for comparing."""
    parts = unicodedata.normalize("NFKD", text.casefold())
    plain = "".join(char for char in parts if not "\u0300" <= char <= "\u036f")
    return unicodedata.normalize("NFC", plain).strip()


def known_unit(text: str) -> str | None:
    """The one spelling of a unit of voltage, counts or time; None for anything else."""
    spelled = folded(text).strip("()[] ")
    return next((unit for unit, form in _SPELLINGS.items() if re.fullmatch(form, spelled)), None)


def only_voltage_unit(texts: Iterable[str]) -> str:
    """The unit of voltage that some of `texts` are, if they agree; else empty."""
    units = {unit for text in texts if (unit := known_unit(text)) in MILLIVOLTS_PER_UNIT}
    return units.pop() if len(units) == 1 else ""


def split_unit(title: str) -> tuple[str, str]:
    """The name and the unit, if any, of a title such as ECG [µV], ecg_mV or U in mV."""
    plain = _SPACED_PREFIX.sub(r"\1\2", unicodedata.normalize("NFKC", title))
    if match := _BRACKETED.fullmatch(plain):
        name, inside = match[1], (match[2] or match[3] or "").strip()
        if unit := known_unit(inside):
            return name or title, unit
        if name and inside and not says_ecg(inside) and not says_ecg(name):
            return name, inside
    elif (match := _SUFFIXED.fullmatch(plain)) and (unit := known_unit(match[2])):
        if plain == f"{match[1]} V" and says_ecg(match[1]):
            return title, ""
        return (title if unit == COUNTS else match[1]), unit
    alone = known_unit(title)
    return title, alone if alone and title not in ("V", "v") else ""


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", folded(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name)))


def says_other(name: str, unit: str = "") -> bool:
    """Whether a channel is plainly something else than an ECG."""
    if unit in SECONDS_PER_UNIT or any(_OTHER_WORD.fullmatch(word) for word in _words(name)):
        return True
    could_be_ecg = unit in ("", COUNTS, UNKNOWN_UNIT, *MILLIVOLTS_PER_UNIT)
    return not could_be_ecg and folded(unit) not in ("nu", "au", "a.u.", "-", "n/a", "none")


def says_ecg(name: str, unit: str = "") -> bool:
    """Whether a name is that of an ECG or of a lead, and the unit not of something made of one."""
    if folded(unit) in ("bpm", "1/min", "hz", "ohm", "mmhg", "%") or unit in SECONDS_PER_UNIT:
        return False
    is_named = mentions_ecg(name) or bool(_LEAD.fullmatch(" ".join(_words(name))))
    return is_named and not says_other(name)


def mentions_ecg(name: str) -> bool:
    return bool(_ECG.search(folded(name)))


def says_time(name: str, unit: str = "") -> bool:
    """Whether a column is called a time or has the unit of one."""
    return unit in SECONDS_PER_UNIT or bool(_TIME.search(folded(name)))


def says_counter(name: str) -> bool:
    """Whether a column is called a running number."""
    return bool(_COUNTER.search(folded(name)))


def says_rate(name: str) -> bool:
    return bool(RATE_WORDS.search(folded(name)))
