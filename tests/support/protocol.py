"""Runs the stress and harm scripts that lie beside the public recordings."""

import json
import subprocess
import sys

import wfdb

from ecgtm.signals.stress import COUNTS_PER_MV, to_counts

ONE_PATIENT = """
import importlib, pathlib, sys
script = importlib.import_module(sys.argv[1])
script.PATIENTS["validation"] = [sys.argv[2]]
script.make(pathlib.Path(sys.argv[4]), "validation")
"""


def run_script(shared, name, *arguments, patient=None):
    """With a `patient`, that one alone stands for the validation split."""
    folder = shared / "stress"
    start = [folder / f"{name}.py"] if patient is None else ["-c", ONE_PATIENT, name, patient]
    command = [sys.executable, "-B", *start, *arguments]
    printed = subprocess.run(command, check=True, capture_output=True, text=True, cwd=folder).stdout
    return json.loads(printed) if printed else None


def write_answer(folder, name, millivolts):
    """Write a WFDB record for a script to score; return the millivolts that it holds."""
    folder.mkdir(exist_ok=True)
    counts = to_counts(millivolts)
    wfdb.wrsamp(
        name, fs=360, units=["mV"], sig_name=["ECG"], d_signal=counts.reshape(-1, 1),
        fmt=["16"], adc_gain=[COUNTS_PER_MV], baseline=[0], write_dir=str(folder),
    )  # fmt: skip
    return counts / COUNTS_PER_MV
