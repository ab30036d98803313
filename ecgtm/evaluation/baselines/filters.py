"""The usual ECG filters. Unlike a model, each is given the mains frequency."""

import importlib.util
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pywt
from scipy import signal

from ecgtm.signals.datasets import Floats

HIGH_PASS_HZ = 0.5
NOTCH_Q = 30
SHRINKAGE_LEVELS = 4
MEDIAN_PER_SIGMA = 0.6745


class Method(NamedTuple):
    """A denoiser: (millivolts, sample rate, mains frequency) to aligned millivolts."""

    title: str
    denoise: Callable[[Floats, int, int], Floats]
    takes_any_rate: bool = False


def high_pass(hz: float, order: int, fs: float) -> Floats:
    """A Butterworth high-pass as second-order sections."""
    sections: Floats = signal.butter(order, hz, "highpass", fs=fs, output="sos")
    return sections


def notch(hz: float, fs: float) -> Floats:
    """A notch as second-order sections; a wire where the rate is too low to hold `hz`."""
    if 2 * hz >= fs:
        return np.array([[1.0, 0, 0, 1, 0, 0]])
    sections: Floats = signal.tf2sos(*signal.iirnotch(hz, NOTCH_Q, fs=fs))
    return sections


def causal_filter(noisy: Floats, fs: int, mains_hz: int) -> Floats:
    """What firmware usually does."""
    sections = np.vstack([high_pass(HIGH_PASS_HZ, 2, fs), notch(mains_hz, fs)])
    settled = signal.sosfilt_zi(sections) * noisy[0]
    cleaned: Floats = signal.sosfilt(sections, noisy, zi=settled)[0]
    return cleaned


def zero_phase_filter(noisy: Floats, fs: int, mains_hz: int) -> Floats:
    """A high-pass and a notch, forward and backward over the whole recording."""
    sections = np.vstack([high_pass(HIGH_PASS_HZ, 4, fs), notch(mains_hz, fs)])
    cleaned: Floats = signal.sosfiltfilt(sections, noisy)
    return cleaned


def shrink(noisy: Floats, wavelet: str, levels: int, strength: float = 1.0) -> Floats:
    """Soft wavelet shrinkage at `strength` times the universal threshold."""
    approximation, *details = pywt.wavedec(noisy, wavelet, level=levels)
    sigma = np.median(np.abs(details[-1])) / MEDIAN_PER_SIGMA
    threshold = strength * sigma * np.sqrt(2 * np.log(len(noisy)))
    if threshold == 0:
        return noisy
    shrunk = [pywt.threshold(detail, threshold, "soft") for detail in details]
    cleaned: Floats = pywt.waverec([approximation, *shrunk], wavelet)[: len(noisy)]
    return cleaned


def wavelet_shrinkage(noisy: Floats, fs: int, mains_hz: int) -> Floats:
    """The textbook recipe, with the thesis's wavelet."""
    return shrink(noisy, "bior2.6", SHRINKAGE_LEVELS)


def neurokit(noisy: Floats, fs: int, mains_hz: int) -> Floats:
    """NeuroKit2's default cleaning."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of its own dependencies' deprecations
        import neurokit2

        return np.asarray(neurokit2.ecg_clean(noisy, sampling_rate=fs, powerline=mains_hz))


def fixed_baselines() -> dict[str, Method]:
    """The methods that need no training; NeuroKit2 where it is installed."""
    methods = {
        "causal": Method("Causal high-pass and notch", causal_filter),
        "zero_phase": Method("Zero-phase high-pass and notch", zero_phase_filter),
        "wavelet": Method("bior2.6 shrinkage", wavelet_shrinkage),
    }
    if importlib.util.find_spec("neurokit2"):
        methods["neurokit2"] = Method("NeuroKit2 ecg_clean", neurokit)
    return {name: method._replace(takes_any_rate=True) for name, method in methods.items()}
