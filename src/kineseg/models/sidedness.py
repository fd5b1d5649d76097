"""Detect labels that depend on left and right, which mirror augmentation would corrupt."""

from collections.abc import Sequence

import torch

from kineseg.body.identify.names import names_a_side
from kineseg.data.labelled_series import LabelledSeries
from kineseg.nn.motion_features import MotionFeatures


def have_sides(
    labels: Sequence[str],
    takes: Sequence[LabelledSeries],
    columns: Sequence[int],
    signs: Sequence[float],
) -> bool:
    """Say whether a label names a side, or two labels look like each other's mirror images.

    Args:
        labels: The label of each class from 1.
        takes: The training takes, of bodies.
        columns, signs: The mirror image of a series.
    """
    if any(map(names_a_side, labels)):
        return True
    series = torch.cat([take.series for take in takes])
    classes = torch.cat([take.classes for take in takes])
    names = sorted(set(labels))
    label_of_class = torch.tensor([-1, *map(names.index, labels)])
    members = [label_of_class[classes] == index for index in range(len(names))]

    def centroids(series: torch.Tensor) -> torch.Tensor:
        features = torch.cat(MotionFeatures.of(series, part_width=3), dim=1)
        return torch.stack([features[flags].nanmean(0) for flags in members]).nan_to_num()

    mirrored = series[:, list(columns)] * torch.tensor(signs)
    nearest = torch.cdist(centroids(mirrored), centroids(series)).argmin(1).tolist()
    return any(twin != label and nearest[twin] == label for label, twin in enumerate(nearest))
