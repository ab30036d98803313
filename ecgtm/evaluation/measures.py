"""Statistics that several sections share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ecgtm.signals.datasets import Floats

RESAMPLES = 2000
RELIABILITY_BINS = 10
LIMITS_OF_AGREEMENT_SD = 1.96


class Reliability(NamedTuple):
    """Means of the estimate and of the truth, in each occupied bin of the estimate."""

    estimated: Floats
    true: Floats
    weights: Floats

    @property
    def ece(self) -> float:
        """The expected calibration error."""
        return float(self.weights @ np.abs(self.estimated - self.true))


def interval_over_patients(by_patient: Sequence[float]) -> tuple[float, float] | None:
    """A 95 % bootstrap interval of the mean. Patients are drawn: their episodes are alike."""
    if len(by_patient) < 2:
        return None
    low, high = stats.bootstrap(
        (by_patient,), np.mean, n_resamples=RESAMPLES, method="percentile", random_state=0
    ).confidence_interval
    return float(low), float(high)


def percent(values: ArrayLike) -> float:
    """Their mean times 100; NaN if there are none."""
    return 100 * float(np.mean(np.asarray(values))) if np.size(values) else float("nan")


def auc(yes: Floats, no: Floats) -> float:
    """The area under the ROC curve of two sets of scores: the Mann-Whitney statistic."""
    pairs = len(yes) * len(no)
    return float(stats.mannwhitneyu(yes, no).statistic / pairs) if pairs else float("nan")


def correlation(estimated: Floats, true: Floats) -> float:
    """Pearson's r; NaN where either side never moves."""
    if np.ptp(estimated) == 0 or np.ptp(true) == 0:
        return float("nan")
    return float(np.corrcoef(estimated, true)[0, 1])


def reliability(estimated: Floats, true: Floats) -> Reliability:
    """Compare shares from 0 to 1 in bins of equal width."""
    bins = np.minimum((estimated * RELIABILITY_BINS).astype(int), RELIABILITY_BINS - 1)
    _, group, counts = np.unique(bins, return_inverse=True, return_counts=True)
    means = (np.bincount(group, shares) / counts for shares in (estimated, true))
    return Reliability(next(means), next(means), counts / len(bins))


def share_accuracy(estimated: Floats, true: Floats) -> dict[str, float]:
    """How well shares of power are estimated, in the thesis's three measures."""
    return {
        "r": correlation(estimated, true),
        "mae": float(np.abs(estimated - true).mean()),
        "ece": reliability(estimated, true).ece,
    }


def bland_altman(estimated: Floats, true: Floats) -> tuple[float, float, float]:
    """The lower limit of agreement, the bias and the upper limit."""
    difference = estimated - true
    bias, reach = float(difference.mean()), LIMITS_OF_AGREEMENT_SD * float(difference.std())
    return bias - reach, bias, bias + reach
