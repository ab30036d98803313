"""The databases that add patients, ventricular rhythms and real noise to MIT-BIH's, all at 360 Hz.

Each reader gives what the folder holds, which may be nothing.
"""

from pathlib import Path

from ecgtm.signals.datasets import (
    MITDB_FS,
    Floats,
    Split,
    at_360,
    present,
    read_annotations,
    read_millivolts,
)
from ecgtm.signals.labelled import Labelled, read_labelled, rhythm_spans
from ecgtm.signals.median_beat import noise_of

QTDB_FS = VFDB_FS = 250
# None of these was cut from a MIT-BIH Arrhythmia record.
QTDB_RECORDS = (
    *(f"sel{n}" for n in (301, 306, 308, 808, 820, 840, 871, 873, 891)),
    *(f"sel{n}" for n in (14046, 15814, 16273, 16483, 16773, 17152)),
    *(f"sele0{n}" for n in (107, 111, 114, 122, 126, 133, 166, 210, 303, 406, 509, 604, 609, 704)),
)
QTDB_VALIDATION = ("sel308", "sel891", "sele0704")
VFDB_RECORDS: dict[Split, tuple[str, ...]] = {
    "train": ("418", "422", "430", "609", "611"),
    "validation": ("420", "426"),
    "test": ("424", "428", "605", "614"),
}
VENTRICULAR_RHYTHMS = ("VT", "VF", "VFIB", "VFL")

RHYTHM_FOLDERS = ("ludb-train", "cinc2015", "ltafdb")  # `rhythm_data` reads these

HANDHELD_FOLDER, HANDHELD_FS = "cinc2017-train", 300
# The challenge calls these too noisy to classify. The quality grade is scored on them.
_TOO_NOISY = (
    *(307, 370, 445, 474, 524, 537, 585, 591, 619, 629, 660, 690, 700, 705, 761, 774, 813),
    *(984, 988, 1006, 1048, 1063, 1070, 1116, 1160, 1169, 1246, 1253, 1270, 1275, 1299),
)
HANDHELD_RECORDS = tuple(f"A{n:05}" for n in range(302, 1301) if n not in _TOO_NOISY)
# The first seconds hold the settling of the amplifier, as the fingers find the electrodes.
HANDHELD_SETTLING_S = 2
# Under this share of a record's power, the remainder is mostly the heart's own variation.
LEAST_NOISE_SHARE = 0.15


def read_qtdb(data: Path) -> dict[str, Floats]:
    """Both leads of each training record, in millivolts."""
    names = [
        name for name in present(data / "qtdb", QTDB_RECORDS, "hea") if name not in QTDB_VALIDATION
    ]
    return {name: at_360(read_millivolts(data / "qtdb" / name), QTDB_FS) for name in names}


def read_labelled_qtdb(data: Path, *, for_validation: bool = False) -> list[Labelled]:
    """The records that the beats are trained on, or else the others."""
    names = present(data / "qtdb", QTDB_RECORDS, "hea")
    names = [name for name in names if (name in QTDB_VALIDATION) == for_validation]
    return [read_labelled(data / "qtdb" / name).resampled(QTDB_FS, MITDB_FS) for name in names]


def vfdb_names(data: Path, split: Split) -> list[str]:
    return present(data / "vfdb", VFDB_RECORDS[split], "hea")


def read_vfdb(data: Path, name: str) -> tuple[Floats, list[slice]]:
    """Both leads of a record, and the stretches that its authors label as VT or VF."""
    leads = at_360(read_millivolts(data / "vfdb" / name), VFDB_FS)
    labels = read_annotations(data / "vfdb" / name)
    return leads, [
        slice(first * MITDB_FS // VFDB_FS, min(end * MITDB_FS // VFDB_FS, leads.shape[1]))
        for first, end, rhythm in rhythm_spans(labels, leads.shape[1])
        if rhythm in VENTRICULAR_RHYTHMS
    ]


def read_handheld_noise(data: Path, names: tuple[str, ...] = HANDHELD_RECORDS) -> list[Floats]:
    """The noisier of the regular hand-held records, each less its median beat."""
    pieces = []
    for name in present(data / HANDHELD_FOLDER, names, "hea"):
        lead = at_360(read_millivolts(data / HANDHELD_FOLDER / name), HANDHELD_FS)[0]
        found = noise_of(lead[HANDHELD_SETTLING_S * MITDB_FS :])
        if found and found[1] >= LEAST_NOISE_SHARE:
            pieces.append(found[0])
    return pieces


def absent(data: Path) -> list[str]:
    """The folders of which training would use more than `data` holds."""
    wanted = {
        "qtdb": QTDB_RECORDS,
        "vfdb": VFDB_RECORDS["train"],
        HANDHELD_FOLDER: HANDHELD_RECORDS,
    }
    lacking = [
        name for name, each in wanted.items() if len(present(data / name, each, "hea")) < len(each)
    ]
    return lacking + [name for name in RHYTHM_FOLDERS if not any((data / name).glob("*.hea"))]
