"""Nearest-neighbour matching of samples to those of labelled takes."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import interpolate, normalize, pad

from kineseg.data.labelled_series import LabelledSeries
from kineseg.features.learning import batch_features
from kineseg.nn.label_grammar import UNLABELLED
from kineseg.nn.motion_features import RATE, MotionFeatures
from kineseg.nn.pca import principal_components
from kineseg.signal.padding import Padding

#: The distance between descriptors at right angles, which have nothing in common.
UNRELATED = 2**0.5

# Each group of features is scaled to a total deviation of its weight, so that none wins by its
# number of columns. A group that hardly varies in the examples is noise, and is not blown up.
_GROUP_WEIGHTS = {"pose": 1.0, "velocity": 1.0, "energy": 1.0, "root": 0.6, "tracked": 0.3}
_LEAST_DEVIATION = 0.2
# Whitening damps only the directions that hold more than this share of the within-class variance.
_SHRINKAGE = 0.03
# Part of a take's mean is its performer's build and habits, and part is what they do.
_OWN_MEAN_SHARE = 0.5
# A descriptor joins the means around these seconds before and after a sample, with these weights.
_CONTEXT = ((1 / 3, 1.0), (1.0, 0.5))
# A constant column, which keeps a direction for samples that lie at the examples' mean.
_BIAS = 0.2
_MOST_EXEMPLARS = 1200
# Neighbouring descriptors are nearly alike, so only every second one is kept or compared.
_STRIDE = 2
_CHUNK_SAMPLES = 1024


class Exemplars(nn.Module):
    """Labelled samples, in a metric that tells their classes apart.

    The metric is the cosine, after within-class covariance normalisation (WCCN): ways in which one
    label's samples differ count for less. Fitting it is one eigendecomposition.

    Args:
        takes: The examples.
        classes: The number of classes.
        part_width: The columns of each part of the pose.
        keep_unlabelled: Whether unlabelled samples are exemplars of their own class.
    """

    mean: Tensor
    is_personal: Tensor
    projection: Tensor
    descriptors: Tensor

    def __init__(
        self, takes: Sequence[LabelledSeries], classes: int, part_width: int, keep_unlabelled: bool
    ) -> None:
        super().__init__()
        self.part_width = part_width
        groups = [MotionFeatures.of(take.series, part_width) for take in takes]
        pooled = MotionFeatures(*map(torch.cat, zip(*groups, strict=True)))
        self.register_buffer("mean", torch.cat(pooled, 1).nanmean(0).nan_to_num())
        self.register_buffer("is_personal", _per_column(pooled, {"pose": 1.0, "energy": 1.0}))

        # Each example is a batch of its own.
        paddings = [Padding([len(take.series)], take.series.device) for take in takes]
        centred = [
            self._centred(torch.cat(features, dim=1)[:, None], padding)
            for features, padding in zip(groups, paddings, strict=True)
        ]
        sample_classes = torch.cat([take.classes for take in takes])
        scaled = torch.cat(centred)[:, 0] * (scales := _group_scales(pooled))
        whitening = _within_class_whitening(scaled, sample_classes, classes)
        deviation = (scaled @ whitening).square().sum(1).mean().sqrt().clamp(min=1e-6)
        self.register_buffer("projection", scales[:, None] * whitening / deviation)

        chosen = _choose_exemplars(sample_classes, keep_unlabelled)
        by_take = chosen.split([len(features) for features in centred])
        descriptors = [
            _Context(features @ self.projection, padding).describe(flags.nonzero()[:, 0])
            for features, padding, flags in zip(centred, paddings, by_take, strict=True)
        ]
        order = sample_classes[chosen].argsort(stable=True)
        self.register_buffer("descriptors", torch.cat(descriptors)[order, 0])
        self.counts = sample_classes[chosen].bincount(minlength=classes).tolist()

    def forward(self, series: Tensor, padding: Padding) -> Tensor:
        """Measure each sample's distance to the nearest exemplar of each class.

        Args:
            series: (samples, batch, columns) pose series.
            padding: Theirs.

        Returns:
            (samples, batch, classes) distances between unit vectors, so from 0 to 2, which a class
            with no exemplar gets.
        """
        features = torch.cat(batch_features(series, self.part_width, padding), dim=2)
        context = _Context(self._centred(features, padding) @ self.projection, padding)
        nearest = []
        compared = torch.arange(0, len(series) + _STRIDE, _STRIDE, device=series.device)
        for samples in compared.split(_CHUNK_SAMPLES):
            cosines = self.descriptors @ context.describe(samples).flatten(0, 1).T
            by_class = [
                rows.amax(0) if len(rows) else cosines.new_full(cosines.shape[1:], -1)
                for rows in cosines.split(self.counts)
            ]
            nearest.append(torch.stack(by_class, dim=1).unflatten(0, (len(samples), -1)))
        distances = (2 - 2 * torch.cat(nearest)).clamp(min=0).sqrt()
        size = _STRIDE * (len(compared) - 1) + 1
        filled = interpolate(distances.movedim(0, 2), size, mode="linear", align_corners=True)
        return filled.movedim(2, 0)[: len(series)]

    def _centred(self, features: Tensor, padding: Padding) -> Tensor:
        """Centre (samples, batch, columns) on the examples' mean, where what is missing lies."""
        features = features - self.mean
        own_mean = padding.masked(features, torch.nan).nanmean(0) * self.is_personal
        return (features - _OWN_MEAN_SHARE * own_mean).nan_to_num()


class _Context:
    """Describes samples of (samples, batch, columns) series by themselves and what is around."""

    def __init__(self, features: Tensor, padding: Padding) -> None:
        self.taps = [(0, padding.hold(features))]
        for seconds, weight in _CONTEXT:
            offset = round(seconds * RATE)
            means = weight * padding.moving_mean(features, offset - 1)
            self.taps += [(-offset, means), (offset, means)]

    def describe(self, samples: Tensor) -> Tensor:
        """Return a unit row for each sample of each series. Beyond a take, its ends are held."""
        rows = [
            series[(samples + offset).clamp(0, len(series) - 1)] for offset, series in self.taps
        ]
        return normalize(pad(torch.cat(rows, dim=2), (0, 1), value=_BIAS), dim=2)


def _per_column(groups: MotionFeatures, values: dict[str, float]) -> Tensor:
    """Repeat each group's value, or else 0, for each of its columns."""
    named = groups._asdict().items()
    return torch.cat([torch.full(group.shape[1:], values.get(name, 0.0)) for name, group in named])


def _group_scales(groups: MotionFeatures) -> Tensor:
    scales = {}
    for name, group in groups._asdict().items():
        variance = (group - group.nanmean(0)).square().nanmean(0).nansum()
        scales[name] = _GROUP_WEIGHTS[name] / max(float(variance.sqrt()), _LEAST_DEVIATION)
    return _per_column(groups, scales)


def _within_class_whitening(features: Tensor, sample_classes: Tensor, classes: int) -> Tensor:
    """Return the (columns, columns) inverse root of the shrunk within-class covariance."""
    sums = features.new_zeros(classes, features.shape[1]).index_add(0, sample_classes, features)
    means = sums / sample_classes.bincount(minlength=classes).clamp(min=1)[:, None]
    squares, axes = principal_components(features - means[sample_classes])
    shares = squares.clamp(min=0) / squares.sum().clamp(min=1e-12)
    return axes * (shares + _SHRINKAGE).rsqrt()


def _choose_exemplars(sample_classes: Tensor, keep_unlabelled: bool) -> Tensor:
    """Flag evenly spaced samples of each class, thinning the largest classes to fit the budget."""
    sizes = sample_classes.bincount()
    wanted = (sizes / _STRIDE).ceil().long()
    if not keep_unlabelled:
        wanted[UNLABELLED] = 0
    caps = torch.arange(1, _MOST_EXEMPLARS + 1)
    cap = max(1, int((wanted.minimum(caps[:, None]).sum(1) <= _MOST_EXEMPLARS).sum()))
    chosen = torch.zeros_like(sample_classes, dtype=torch.bool)
    for label, count in enumerate(wanted.clamp(max=cap).tolist()):
        members = (sample_classes == label).nonzero()[:, 0]
        chosen[members[((torch.arange(count) + 0.5) * len(members) / max(count, 1)).long()]] = True
    return chosen
