"""A labelled mixture, as the detector and the classifier see it on the device."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ecgtm.model.schema import Pool, SignalPath
from ecgtm.reference.beats.pvc import BeatFeatures
from ecgtm.reference.beats.qrs import Candidates, Detector, QrsFeatures
from ecgtm.reference.clauses import votes
from ecgtm.reference.denoiser.peaks import PeakFeatures
from ecgtm.reference.fixed import Ints, ints
from ecgtm.reference.parts import Front
from ecgtm.signals.datasets import MITDB_FS, Floats
from ecgtm.signals.labelled import Labelled
from ecgtm.trainer.beats.ectopic_strips import ectopic_strips
from ecgtm.trainer.beats.mixtures import with_rare_rhythms
from ecgtm.trainer.observing import observe


def unlabelled(name: str, lead: Floats) -> Labelled:
    """A short recording twice over, so that the second time its beats are known from the start.

    Only that second time is scored.
    """
    once = lead - np.linspace(lead[0], lead[-1], len(lead))
    first_time = ints([[0, len(once) + MITDB_FS // 2]])
    return Labelled(name, MITDB_FS, np.tile(once, (1, 2)), ints([]), np.array([], str), first_time)


@dataclass(frozen=True)
class ObservedMixture:
    """A mixture, and what is known of it before anything has been learned."""

    path: SignalPath
    mixture: Labelled
    candidates: Candidates
    wave: NDArray[np.int16]

    @classmethod
    def of(cls, path: SignalPath, mixture: Labelled) -> "ObservedMixture":
        mixture = mixture.at_rate(path.fs)
        stage, waves = QrsFeatures(path), []

        def peaks(front: Front, found: PeakFeatures) -> Candidates:
            waves.append(front.wave.astype(np.int16))
            return stage.process(front, found)

        candidates = observe(path, mixture.leads[0], peaks)
        # The labels need only the first lead, and this halves what is cached.
        mixture = replace(mixture, leads=mixture.leads[:1].astype(np.float32))
        return cls(path, mixture, candidates, np.concatenate(waves))

    @property
    def record(self) -> str:
        return self.mixture.name.split(",")[0]

    @property
    def is_plain(self) -> bool:
        return self.record == self.mixture.name

    @property
    def is_rare(self) -> bool:
        return self.mixture.name.endswith(with_rare_rhythms.__name__)

    @property
    def is_ectopic_strip(self) -> bool:
        return self.mixture.name.endswith(ectopic_strips.__name__)

    def in_mixture(self, places: Ints) -> Ints:
        """The reference counts from the first front hop, which lies before the mixture."""
        return places - self.path.front_hops * self.path.hop

    def beats(self, detector: Pool) -> tuple[Ints, Ints]:
        """The samples of the beats that `detector` finds, and their `PVC_FEATURES`."""
        voted = votes(detector, self.candidates.features)[:, 0]
        beats = Detector(self.path).process(self.candidates, voted)
        qualities = np.zeros(len(self.wave), dtype=np.int64)
        measured = BeatFeatures(self.path).process(ints(self.wave), beats, qualities)
        return self.in_mixture(measured.places), measured.features
