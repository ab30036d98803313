"""A baseline for quality, after Hamidi: wavelet scattering, PCA, and the nearest neighbour.

It has his filter banks (8 and 1 wavelets an octave), 95 % of the variance and one neighbour. It
sees the lead alone, and two seconds at a time where he averages over 40.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecgtm.model.quality.features import BEATS_LOST, VENTRICULAR
from ecgtm.signals import datasets
from ecgtm.signals.datasets import MITDB_FS, Floats
from ecgtm.trainer.quality.labels import UNKNOWN, GradedMixture

FS = 128
WINDOW = 2 * FS
OCTAVES = 5


class Scattering:
    """Raises ImportError without kymatio and scikit-learn."""

    def __init__(self, mixtures: Iterable[GradedMixture]) -> None:
        # kymatio's front page imports its 3-D transform, which current scipy no longer supports.
        from kymatio.scattering1d.frontend.numpy_frontend import ScatteringNumPy1D
        from sklearn.decomposition import PCA
        from sklearn.neighbors import KNeighborsClassifier
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import StandardScaler

        self._transform = ScatteringNumPy1D(J=OCTAVES, shape=WINDOW, Q=(8, 1))
        rows, labels = [], []
        for mixture in mixtures:
            lost = mixture.labels[BEATS_LOST, MITDB_FS // 2 :: MITDB_FS]
            lost = np.where(mixture.labels[VENTRICULAR, MITDB_FS // 2 :: MITDB_FS] == 1, 0, lost)
            rows.append(self._features(mixture.millivolts, MITDB_FS)[lost != UNKNOWN])
            labels.append(lost[lost != UNKNOWN])
        self._classifier: Any = make_pipeline(StandardScaler(), PCA(0.95), KNeighborsClassifier(1))
        self._classifier.fit(np.concatenate(rows), np.concatenate(labels))

    def unusable(self, lead: Floats, fs: float) -> NDArray[np.bool_]:
        """An entry per whole second."""
        return np.asarray(self._classifier.predict(self._features(lead, fs)) == 1)

    def _features(self, lead: Floats, fs: float) -> Floats:
        """Of the window around each second, brought to one size."""
        resampled = datasets.without_drift(datasets.resample(lead - lead.mean(), fs, FS), FS)
        padded = np.pad(resampled, (FS // 2, FS), mode="reflect")
        windows = sliding_window_view(padded, WINDOW)[::FS][: int(len(lead) / fs)]
        scaled = windows / (windows.std(axis=1, keepdims=True) + 1e-9)
        return np.asarray(np.log(np.abs(self._transform(scaled)).mean(axis=-1) + 1e-6))
