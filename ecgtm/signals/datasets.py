"""The public databases: where they are, how they are split, and their signals in millivolts."""

import os
from collections.abc import Iterable, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Literal, TypeVar

import numpy as np
import platformdirs
import wfdb
from numpy.typing import ArrayLike, NDArray
from scipy import io, signal

from ecgtm.errors import InputError

Item = TypeVar("Item")
Floats = NDArray[np.float64]
Split = Literal["train", "validation", "test"]

MITDB_FS = 360
PATIENTS: dict[Split, list[str]] = {
    "train": [
        *("101", "102", "104", "105", "107", "108", "112", "113", "114", "115", "116", "117"),
        *("121", "122", "123", "200", "201", "202", "203", "205", "207", "208", "210", "212"),
        *("213", "214", "215", "220", "222", "223", "228", "230", "232", "234"),
    ],
    "validation": ["100", "106", "111", "124", "209", "219", "231"],
    "test": ["103", "109", "118", "119", "217", "221", "233"],
}
NOISE_RECORDS = ("bw", "ma", "em")
NOISE_SPAN: dict[Split, tuple[float, float]] = {
    "train": (0.0, 0.6),
    "validation": (0.6, 0.75),
    "test": (0.75, 1.0),
}

CUDB_FS = 250
CUDB_COUNTS_PER_MV = 400
CUDB_GAP_BELOW = -2048
RHYTHM_SECONDS = 20
# The second at which 20 s of ventricular tachycardia or fibrillation begin (model-labelled).
RHYTHM_STARTS: dict[Split, dict[str, int]] = {
    "train": {"cu01": 320, "cu04": 154, "cu07": 318, "cu12": 262, "cu29": 386},
    "validation": {},
    "test": {"cu05": 370, "cu09": 240, "cu20": 246, "cu23": 336, "cu33": 460},
}


def cache_folder() -> Path:
    """Where `ecgtm download` puts the databases."""
    return platformdirs.user_cache_path("ecgtm") / "data"


def holds_data(folder: Path) -> bool:
    """Whether `folder` has MIT-BIH and NSTDB records in it."""
    return any((folder / "mitdb").glob("*.hea")) and any((folder / "nstdb").glob("*.hea"))


def find_data(folder: Path | None = None) -> Path:
    """`folder`, else ECGTM_DATA, else the cache; says what to run when the data is not there."""
    folder = folder or Path(os.environ.get("ECGTM_DATA") or cache_folder())
    if not holds_data(folder):
        raise InputError(
            f"no MIT-BIH and NSTDB records in {folder}: run `ecgtm download`, "
            "or name their folder with --data or ECGTM_DATA"
        )
    return folder


def read_millivolts(record: Path) -> Floats:
    """All channels of a database record, as [channel, sample]."""
    try:
        return np.ascontiguousarray(wfdb.rdrecord(str(record)).p_signal.T)
    except Exception as error:  # wfdb raises whatever its parsing happens to hit
        raise InputError(
            f"{record}: missing or damaged ({error}); `ecgtm download` fetches it again"
        ) from error


def read_annotations(record: Path, extension: str = "atr") -> wfdb.Annotation:
    """One of a record's annotation files."""
    try:
        return wfdb.rdann(str(record), extension)
    except Exception as error:  # as above
        raise InputError(
            f"{record}.{extension}: the annotations cannot be read ({error})"
        ) from error


def resample(samples: Floats, from_fs: float, to_fs: float) -> Floats:
    """Polyphase resampling along the last axis."""
    ratio = Fraction(to_fs / from_fs).limit_denominator(1000)
    resampled: Floats = signal.resample_poly(
        samples, ratio.numerator, ratio.denominator, axis=-1, padtype="edge"
    )
    return resampled


def at_360(leads: Floats, fs: float) -> Floats:
    """Without its mean, since the resampler's ripple would turn an offset into a tone."""
    leads = np.nan_to_num(leads)
    return resample(leads - leads.mean(axis=-1, keepdims=True), fs, MITDB_FS)


def band_pass(edges_hz: ArrayLike, order: int = 2) -> Floats:
    """A Butterworth filter for 360 Hz, as second-order sections."""
    return np.asarray(signal.butter(order, edges_hz, "bandpass", fs=MITDB_FS, output="sos"))


def in_band(samples: Floats, edges_hz: ArrayLike, order: int = 2) -> Floats:
    """Band-passed without phase, along the last axis."""
    return np.asarray(signal.sosfiltfilt(band_pass(edges_hz, order), samples))


def without_drift(millivolts: Floats, fs: float) -> Floats:
    """What a perfect denoiser would return: the record, high-passed at 0.5 Hz without phase."""
    high_pass = signal.butter(4, 0.5, "highpass", fs=fs, output="sos")
    return np.asarray(signal.sosfiltfilt(high_pass, millivolts))


def spread(items: Sequence[Item], most: int) -> list[Item]:
    """Up to `most` of them, at even steps."""
    return [items[at] for at in np.linspace(0, len(items) - 1, min(most, len(items))).astype(int)]


def present(folder: Path, names: Iterable[str], extension: str = "atr") -> list[str]:
    """Those of the records for which `folder` has such a file."""
    return [name for name in names if (folder / f"{name}.{extension}").exists()]


def read_first_lead(record: Path) -> tuple[Floats, float]:
    """In millivolts, with its rate."""
    return read_millivolts(record)[0], wfdb.rdheader(str(record)).fs


def read_noise(data: Path, split: Split) -> dict[str, list[Floats]]:
    """Both channels of each NSTDB noise record, cut to the split's own span, at 360 Hz."""
    bank = {}
    for name in NOISE_RECORDS:
        channels = read_millivolts(data / "nstdb" / name)
        first, last = (int(edge * channels.shape[1]) for edge in NOISE_SPAN[split])
        bank[name] = list(channels[:, first:last])
    return bank


def read_cudb(data: Path, name: str) -> Floats:
    """A CUDB record at 250 Hz, from its WFDB or its MATLAB form. Gaps read as the lower rail."""
    matlab = data / "cudb" / f"{name}m.mat"
    rail = CUDB_GAP_BELOW / CUDB_COUNTS_PER_MV
    if not matlab.exists():
        lead: Floats = read_millivolts(data / "cudb" / name)[0]
        return np.nan_to_num(lead, nan=rail)
    try:
        counts: Floats = io.loadmat(matlab)["val"][0].astype(float)
    except Exception as error:  # as wfdb
        raise InputError(f"{matlab}: damaged ({error})") from error
    return np.maximum(counts / CUDB_COUNTS_PER_MV, rail)
