from dataclasses import replace

import pytest
import torch

from kineseg import Motion
from kineseg.body import prepare
from kineseg.metrics import F1AtK


@pytest.fixture(scope="session")
def f1():
    """Segmental F1 of results against takes, in which only the `known` labels count."""

    def score(results, takes, known=None):
        metric = F1AtK(0.5)
        for result, take in zip(results, takes, strict=True):
            segments = tuple(s for s in take.truth if known is None or s.label in known)
            metric.update(result, replace(take.truth, segments=segments))
        return float(metric.compute())

    return score


@pytest.fixture(scope="session")
def upper_body():
    """Keep only a motion's head and arms, as a camera at a desk would."""

    def crop(motion):
        names = [n for n in motion.landmarks if not n.endswith(("pelvis", "hip", "knee", "ankle"))]
        positions = torch.stack([motion.landmark(name) for name in names], dim=1)
        return prepare(Motion(fps=motion.fps, positions=positions, joints=tuple(names)))

    return crop
