"""Training for the `labeller`: a temporal network, and its labels' order and durations."""

import math
from collections.abc import Sequence
from os import PathLike
from typing import Any, Self

import torch
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor
from torch.utils.data import Dataset

from kineseg.checks import check_positive, check_share, check_whole
from kineseg.data.labelled_series import LabelledSeries, is_complete, labelled_series
from kineseg.data.take import Take
from kineseg.data.windows import IGNORED, BalancedWindows
from kineseg.errors import FileError, KinesegError
from kineseg.features.label_classes import LabelClasses
from kineseg.features.learning import FeatureSpace
from kineseg.io.store.checkpoints import read_checkpoint
from kineseg.models.base import TakesModel
from kineseg.models.sidedness import have_sides
from kineseg.motion import Motion
from kineseg.nn import augmentation
from kineseg.nn.label_grammar import LabelGrammar
from kineseg.nn.motion_features import EXTRA_COLUMNS, MotionFeatures
from kineseg.nn.temporal import TemporalConvNet
from kineseg.segmentation import Segmentation
from kineseg.segmenters import LabellerSegmenter

# Samples in a training crop. It is cut from a window with room for any offset and tempo.
_CROP = 256
_WINDOW = 640
_SPLICED_SHARE = 0.5
_LABEL_SMOOTHING = 0.05
# MS-TCN's truncated mean squared error between neighbouring samples' log probabilities.
_SMOOTHNESS_WEIGHT = 0.15
_LARGEST_JUMP = 4.0
_WARM_UP_SHARE = 0.05


class LabellerNet(TakesModel):
    """Learns to label every sample of a recording. `for_takes` builds it from training takes.

    Args:
        space: The columns of the pose series: `kind`, `parts`, `means` and `deviations`.
        classes: The labels: `names` and `instants`.
        channels: The width of the hidden layers.
        layers: The number of dilated convolutions in each member.
        members: The number of networks in the ensemble.
        dropout: The share of channels that training drops.
        unlabelled: "class" learns unlabelled time as a class, and "ignore" leaves it out.
        tempo: The standard deviation of the random change of log speed.
        noise: The standard deviation of random offsets, as a share of each column's own. Gain, tilt
            and jitter are in proportion.
        lost_joints: The share of crops in which a limb, or some points or channels, go missing.
        mirror: Whether half of the crops swap left and right.
        learning_rate: AdamW's, at the peak of a cosine schedule over the whole training.
        weight_decay: AdamW's.

    Attributes:
        network: The torch module, from features to log probabilities.
        grammar: The decoder.
    """

    kind = "labeller"
    sample_counts: Tensor

    def __init__(
        self,
        space: dict[str, Any],
        classes: dict[str, Any],
        *,
        channels: int = 48,
        layers: int = 6,
        members: int = 2,
        dropout: float = 0.1,
        unlabelled: str = "class",
        tempo: float = 0.25,
        noise: float = 0.15,
        lost_joints: float = 0.2,
        mirror: bool = False,
        learning_rate: float = 0.005,
        weight_decay: float = 0.05,
    ) -> None:
        super().__init__()
        check_whole(1, channels=channels, layers=layers, members=members)
        check_share(dropout=dropout, tempo=tempo, noise=noise, lost_joints=lost_joints)
        check_share(weight_decay=weight_decay)
        check_positive(learning_rate=learning_rate)
        self.save_hyperparameters()
        self.complete = is_complete(unlabelled)
        self.space = FeatureSpace(**space)
        self.classes = LabelClasses(**classes)
        self.network = TemporalConvNet(
            self.space.feature_count,
            len(self.classes),
            channels=channels,
            layers=layers,
            members=members,
            dropout=dropout,
        )
        self.grammar = LabelGrammar(len(self.classes))
        # Each class's samples in training: all of them, and those in which nothing was tracked.
        self.register_buffer("sample_counts", torch.zeros(2, len(self.classes)))

    @classmethod
    def for_takes(
        cls,
        takes: Sequence[Take],
        *,
        checkpoint: str | PathLike[str] | None = None,
        mirror: bool | str = "auto",
        **settings: Any,
    ) -> Self:
        """Build an untrained model for the labels and the body, points or channels of some takes.

        Args:
            takes: The training takes.
            checkpoint: A trained labeller to fine-tune. Its features and weights initialise the
                model, including the output weights of the labels that `takes` also have.
            mirror: "auto" mirrors bodies unless their labels have a side; or True or False.
            settings: Other arguments of the class.

        Raises:
            KinesegError: The takes do not match each other or the checkpoint.
        """
        saved = read_checkpoint(checkpoint, cls.kind) if checkpoint else None
        if saved:
            space = FeatureSpace(**saved["hyper_parameters"]["space"])
        else:
            space = FeatureSpace.of([take.motion for take in takes])
        classes = LabelClasses.of([take.truth for take in takes])
        described = labelled_series(takes, space, classes)
        mirror = _choose_mirror(mirror, space, classes, described)
        model = cls(space.to_dict(), classes.to_dict(), mirror=mirror, **settings)
        model._fit_statistics(described)
        if checkpoint and saved:
            model._start_from(checkpoint, saved)
        return model

    def examples(self, takes: Sequence[Take]) -> Dataset[tuple[Tensor, Tensor]]:
        """Return an epoch's windows: each a (samples, columns) pose series and its classes."""
        described = labelled_series(takes, self.space, self.classes)
        return BalancedWindows(described, _WINDOW, ignore_unlabelled=not self.complete)

    def forward(self, series: Tensor) -> Tensor:
        """Map (batch, samples, columns) pose series to (batch, samples, classes) log probabilities.

        Class 0 is unlabelled time, and the others are in the order of `classes.names`.
        """
        return self.network(self._features(series))

    def segment(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Label recordings as `segmenter=labeller` does by default."""
        return LabellerSegmenter(self)(motions)

    def training_step(self, batch: tuple[Tensor, Tensor]) -> Tensor:
        """Return the loss on augmented crops of a batch of windows."""
        return self._step(*self._augment(*batch), "train")

    def validation_step(self, batch: tuple[Tensor, Tensor]) -> Tensor:
        """Return the loss on the middles of a batch of windows."""
        series, classes = batch
        middle = slice((_WINDOW - _CROP) // 2, (_WINDOW + _CROP) // 2)
        return self._step(series[:, middle], classes[:, middle], "val")

    def configure_optimizers(self) -> OptimizerLRScheduler:
        """Return AdamW, with a short warm-up and a cosine decay over the trainer's steps."""
        optimizer = torch.optim.AdamW(
            self.parameters(),
            self.hparams["learning_rate"],
            weight_decay=self.hparams["weight_decay"],
            fused=self.device.type in ("cpu", "cuda"),
        )
        steps = self.trainer.estimated_stepping_batches

        def share_of_peak(step: int) -> float:
            if not 0 < steps < math.inf:
                return 1.0
            progress = min((step + 0.5) / steps, 1)
            return min(progress / _WARM_UP_SHARE, (1 + math.cos(math.pi * progress)) / 2)

        schedule = torch.optim.lr_scheduler.LambdaLR(optimizer, share_of_peak)
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}

    def _features(self, series: Tensor) -> Tensor:
        return torch.cat(MotionFeatures.of(series, self.space.part_width), dim=-1)

    def _fit_statistics(self, takes: Sequence[LabelledSeries]) -> None:
        """Fit the input standardisation, the decoder's priors and the class counts."""
        self.network.standardise_by(torch.cat([self._features(take.series) for take in takes]))
        self.grammar.fit([(take.spans, len(take.series)) for take in takes], self.complete)
        for take in takes:
            is_untracked = take.series[:, -1] == 0
            for row, classes in enumerate((take.classes, take.classes[is_untracked])):
                self.sample_counts[row] += classes.bincount(minlength=len(self.classes))

    @torch.no_grad()
    def _start_from(self, path: str | PathLike[str], saved: dict[str, Any]) -> None:
        settings = saved["hyper_parameters"]
        for key in ("channels", "layers", "members"):
            if settings[key] != self.hparams[key]:
                raise FileError(
                    path, f"has a different architecture: give model.{key}={settings[key]}"
                )
        old_classes = LabelClasses(**settings["classes"])
        new_rows, old_rows = self.classes.shared_with(old_classes)
        for name, weights in self.network.state_dict().items():
            trained = saved["state_dict"].get(f"network.{name}")
            if trained is None or trained.shape[1:] != weights.shape[1:]:
                raise FileError(path, f"has different layers from {type(self).__name__}")
            if name.startswith("heads."):
                weights[new_rows] = trained[old_rows]
            else:
                weights.copy_(trained)

    def _augment(self, series: Tensor, classes: Tensor) -> tuple[Tensor, Tensor]:
        settings = self.hparams
        series, classes = augmentation.warp_time(series, classes, _CROP, settings["tempo"])
        series, classes = augmentation.splice(series, classes, _SPLICED_SHARE)
        if settings["mirror"] and (reflection := self.space.mirror()):
            series = augmentation.mirror(series, *reflection)
        deviation = self.network.deviation[: series.shape[-1] - EXTRA_COLUMNS]
        series = augmentation.perturb(series, self.space.part_width, deviation, settings["noise"])
        losses = series.new_tensor(self.space.losable_columns(), dtype=torch.bool)
        return augmentation.lose_parts(series, losses, settings["lost_joints"]), classes

    def _step(self, series: Tensor, classes: Tensor, stage: str) -> Tensor:
        log_probabilities = self.network.member_log_probabilities(self._features(series))
        is_known = classes != IGNORED
        known = is_known.sum().clamp(min=1)

        # Cross-entropy with label smoothing, as a mean over members and known samples.
        true = log_probabilities.take_along_dim(classes.clamp(min=0)[None, ..., None], dim=-1)
        smoothed = true[..., 0].lerp(log_probabilities.mean(-1), _LABEL_SMOOTHING)
        cross_entropy = -(smoothed.mean(0) * is_known).sum() / known
        jumps = log_probabilities[:, :, 1:] - log_probabilities[:, :, :-1].detach()
        roughness = jumps.square().clamp(max=_LARGEST_JUMP**2).mean()
        loss = cross_entropy + _SMOOTHNESS_WEIGHT * roughness

        accuracy = (log_probabilities.detach().mean(0).argmax(-1) == classes).sum() / known
        values = {f"{stage}_loss": loss, f"{stage}_accuracy": accuracy}
        self.log_dict(values, on_step=False, on_epoch=True, prog_bar=True, sync_dist=True)
        return loss


def _choose_mirror(
    setting: bool | str, space: FeatureSpace, classes: LabelClasses, takes: Sequence[LabelledSeries]
) -> bool:
    reflection = space.mirror()
    if setting == "auto":
        return reflection is not None and not have_sides(classes.names, takes, *reflection)
    if not isinstance(setting, bool):
        raise KinesegError(f"mirror must be auto, true or false, got {setting!r}")
    if setting and reflection is None:
        raise KinesegError("mirror=true needs a body with the same limbs on both sides")
    return setting
