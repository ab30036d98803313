"""Formats that are not read: what each is called, and a way from it to one that is."""

import re
from pathlib import Path

from ecgtm.errors import InputError
from ecgtm.recordings.checks import NoEcgError

_BIOSIG = "convert it with BioSig's `save2gdf -f=EDF IN OUT.edf`"
TO_WAV = "convert it with `ffmpeg -i IN -ar 8000 OUT.wav`"
_AS_CSV = "save its samples as CSV, a column for each lead, to read with --fs HZ --channel all"
_ACQKNOWLEDGE = "an AcqKnowledge file; convert it with bioread's `acq2txt IN -o OUT.txt`"
_PYDICOM = f"DICOM; read it with pydicom's `dcmread(IN).waveform_array(0)`, and {_AS_CSV}"
# Patterns for the first bytes.
_RECORDINGS = {
    rb".{128}DICM": _PYDICOM,
    rb".{16}SCPECG": "SCP-ECG; convert it to EDF with EDFbrowser, or BioSig's `save2gdf -f=EDF`",
    rb"ISHNE1\.0": "an ISHNE Holter file; convert it to EDF with EDFbrowser",
    rb"ALIVE\0": "a Kardia (AliveCor) ATC file; read it with AliveCor's ATCpy, and " + _AS_CSV,
    rb"GDF \d": f"GDF; {_BIOSIG}",
    rb"@.MFR ": f"MFER; {_BIOSIG}",
    rb"XDF:": f"XDF; read it with pyxdf, and {_AS_CSV}",
    rb"TDSm": f"a LabVIEW TDMS file; read it with npTDMS, and {_AS_CSV}",
    rb"SQLite format": f"an SQLite database; {_AS_CSV}",
    rb"ARROW1": "an Arrow or Feather file; save it as Parquet or CSV",
    rb"\x80[\x02-\x05][\x95}\]c(]": f"a Python pickle, which is not safe to open; {_AS_CSV}",
    rb"ID3[\x02-\x04]|OggS|.{4}ftyp": f"compressed sound; {TO_WAV}",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar": "an archive other than zip; unpack it",
}
_NO_RECORDINGS = {
    rb"%PDF": "a PDF, not samples; export the recording from its app as CSV or EDF",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*": "a picture, not samples",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the recording with `git lfs pull`",
}
# For those that have no mark of their own, or may lack it.
_BY_SUFFIX = {
    ".acq": _ACQKNOWLEDGE,
    ".adicht": "a LabChart file; export it from LabChart as text",
    ".dcm": _PYDICOM,
    ".scp": _RECORDINGS[rb".{16}SCPECG"],
}
_ACQKNOWLEDGE_VERSION = rb"\0\0[\x1e-\x96]\0\0\0..\0\0|\0\0\0\0\0[\x1e-\x96]\0\0"
_XML_KINDS = {
    "AnnotatedECG": f"HL7 aECG, which is XML; {_BIOSIG}",
    "restingecgdata": f"Philips XML; read it with sierraecg, and {_AS_CSV}",
    "<HealthData": "Apple Health's XML; its ECGs are the CSV files in `electrocardiograms`",
    "<": f"XML; export it as EDF or WFDB from the program that wrote it, or {_AS_CSV}",
}
_EBCDIC = "cp037"
_JSON = f"JSON; {_AS_CSV}; pandas' `DataFrame(samples).to_csv(OUT)` writes that"


def refuse_foreign(path: Path, head: bytes, text: str) -> None:
    """Raise if the first bytes of a file show it to be of a format that is not read."""
    for kinds, error in ((_RECORDINGS, InputError), (_NO_RECORDINGS, NoEcgError)):
        for pattern, what in kinds.items():
            if re.match(pattern, head, re.DOTALL):
                raise error(f"is {what}")
    suffix, text = path.suffix.lower(), text.lstrip()
    if head.startswith("<?xml".encode(_EBCDIC)):
        text = head.decode(_EBCDIC)
    if re.match(r"(?i)(<\?xml[^>]*>\s*)?<(!doctype html|html)", text):
        raise NoEcgError("is a web page, not samples; download the recording itself")
    if re.match(r"<[?!]|<[^\W\d][\w:.-]*(\s+[\w:]+=|\s*>[^<]*<)", text) and not _has_rows(text):
        raise InputError("is " + next(what for mark, what in _XML_KINDS.items() if mark in text))
    is_json = suffix == ".json" and re.match(r'{|\[\s*[{"\[\n]', text)
    if is_json or (re.match(r'{\s*"|\[\s*[{"]', text) and not _has_rows(text)):
        raise InputError(f"is {_JSON}")
    if b"\0" in head[:64] and suffix in _BY_SUFFIX:
        raise InputError(f"is {_BY_SUFFIX[suffix]}")
    if re.match(_ACQKNOWLEDGE_VERSION, head, re.DOTALL) and suffix != ".dat" and "\0" in text:
        raise InputError(f"is, by its first bytes, {_ACQKNOWLEDGE}")


def _has_rows(text: str) -> bool:
    """Whether JSON or tags are only the header of a table, and closed before its rows."""
    before, *rest = re.split(r"[}\]>](?=[^{}\[\]<>]*$)", text)
    is_open = before.count("[") > before.count("]") + 1 or re.search(r"<[^/<]*$", before)
    return bool(rest) and not is_open and len(re.findall(r"(?m)^\s*[-+\d]", rest[0])) > 20
