"""An interpretable ECG denoiser for microcontrollers: `clean = ecgtm.denoise(samples, fs=360)`."""

import importlib
from typing import TYPE_CHECKING, Any

from ecgtm.errors import DeviceError, EcgtmError, InputError

if TYPE_CHECKING:
    from ecgtm.beats.arrays import detect_beats, detect_episodes
    from ecgtm.cleaning.arrays import denoise, noise_timeline
    from ecgtm.model import load_model
    from ecgtm.stream import Options

__all__ = [
    "DeviceError",
    "EcgtmError",
    "InputError",
    "Options",
    "denoise",
    "detect_beats",
    "detect_episodes",
    "load_model",
    "noise_timeline",
]

# These need numpy, which `ecgtm --help` should not wait for.
_LAZY = {
    "denoise": "ecgtm.cleaning.arrays",
    "noise_timeline": "ecgtm.cleaning.arrays",
    "detect_beats": "ecgtm.beats.arrays",
    "detect_episodes": "ecgtm.beats.arrays",
    "load_model": "ecgtm.model",
    "Options": "ecgtm.stream",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'ecgtm' has no attribute {name!r}")
    return getattr(importlib.import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_LAZY})
