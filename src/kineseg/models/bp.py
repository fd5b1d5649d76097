"""Training for the ARMA paper's BP-net baseline."""

from collections.abc import Sequence
from typing import Any, Self

import torch
from torch import Tensor
from torch.utils.data import TensorDataset

from kineseg.checks import check_positive, check_whole
from kineseg.data.take import Take
from kineseg.errors import naming_file
from kineseg.features.limb_statistics import frame_features
from kineseg.features.limbs import limb_signals
from kineseg.models.base import TakesModel
from kineseg.motion import Motion
from kineseg.nn.frame_classifier import FrameClassifier
from kineseg.segmentation import Segmentation
from kineseg.segmenters import BPSegmenter

_UNLABELLED = -1


class BPNet(TakesModel):
    """The back-propagation network baseline: a multilayer perceptron that labels each frame.

    Its input is the mean, deviation and speed of each limb angle in windows around the frame.
    Build one for training with `for_takes`.

    Args:
        classes: The labels, in the order of the logits.
        channels: The limbs, or plain channels, that the network reads.
        rate: The rate in Hz at which recordings are sampled and labelled.
        windows: The length of each window, in seconds.
        hidden: The width of the hidden layer.
        learning_rate: AdamW's step size.
        weight_decay: AdamW's decoupled weight decay.
    """

    kind = "bp"

    def __init__(
        self,
        classes: list[str],
        channels: list[str],
        rate: float,
        windows: list[float],
        hidden: int,
        learning_rate: float,
        weight_decay: float,
    ) -> None:
        super().__init__()
        check_positive(learning_rate=learning_rate)
        check_whole(1, hidden=hidden)
        self.save_hyperparameters()
        self.classes = classes
        self.channels = channels
        self.rate = rate
        self.windows = windows
        self.learning_rate = learning_rate
        self.weight_decay = weight_decay
        self.network = FrameClassifier(len(channels), len(windows), hidden, len(classes))

    @classmethod
    def for_takes(cls, takes: Sequence[Take], *, rate: float, **settings: Any) -> Self:
        """Build an untrained network that suits a training set.

        Args:
            takes: The training takes. The first decides the channels.
            rate: The working rate, in Hz.
            settings: `windows`, `hidden`, `learning_rate` and `weight_decay`.

        Returns:
            A network with a class for each label, whose input is standardised on these takes.
        """
        check_positive(rate=rate)
        classes = sorted({segment.label for take in takes for segment in take.truth})
        channels = list(limb_signals(takes[0].motion, rate).names)
        model = cls(classes, channels, rate, **settings)
        features, _ = model.examples(takes).tensors
        model.network.standardise_by(features)
        return model

    def examples(self, takes: Sequence[Take]) -> TensorDataset:
        """Turn takes into one example for each sample, at `rate`, whose label is in `classes`.

        Returns:
            (samples, 3 × channels × windows) features, and (samples,) indices into `classes`.

        Raises:
            FileError: A take lacks one of `channels`.
        """
        features = []
        targets = []
        for take in takes:
            with naming_file(take.name):
                angles = limb_signals(take.motion, self.rate).select(self.channels)
            target = self._class_indices(take, len(angles))
            labelled = target != _UNLABELLED
            features.append(frame_features(angles, self.rate, self.windows)[labelled])
            targets.append(target[labelled])
        return TensorDataset(torch.cat(features), torch.cat(targets))

    def forward(self, features: Tensor) -> Tensor:
        """Map (..., 3 × channels × windows) features to (..., classes) logits."""
        return self.network(features)

    def segment(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Label recordings as `segmenter=bp` does by default."""
        return BPSegmenter(checkpoint=self)(motions)

    def training_step(self, batch: tuple[Tensor, Tensor]) -> Tensor:
        """Return the cross-entropy of a batch of `examples`; log `train_loss`, `train_accuracy`."""
        return self._step(batch, "train")

    def validation_step(self, batch: tuple[Tensor, Tensor]) -> Tensor:
        """Return the cross-entropy of a batch of `examples`; log `val_loss`, `val_accuracy`."""
        return self._step(batch, "val")

    def configure_optimizers(self) -> torch.optim.Optimizer:
        """Return AdamW, at a constant learning rate."""
        return torch.optim.AdamW(
            self.parameters(), self.learning_rate, weight_decay=self.weight_decay
        )

    def _class_indices(self, take: Take, samples: int) -> Tensor:
        """Return the (samples,) class of the take's frame nearest each sample, or `_UNLABELLED`."""
        frames = (torch.arange(samples) * (take.motion.fps / self.rate)).round()
        indices = torch.full((samples,), _UNLABELLED)
        for segment in take.truth:
            if segment.label in self.classes:
                inside = (frames >= segment.start_frame) & (frames < segment.end_frame)
                indices[inside] = self.classes.index(segment.label)
        return indices

    def _step(self, batch: tuple[Tensor, Tensor], stage: str) -> Tensor:
        features, targets = batch
        logits = self(features)
        loss = torch.nn.functional.cross_entropy(logits, targets)
        accuracy = (logits.argmax(-1) == targets).float().mean()
        metrics = {f"{stage}_loss": loss, f"{stage}_accuracy": accuracy}
        self.log_dict(metrics, on_step=False, on_epoch=True, prog_bar=True, sync_dist=True)
        return loss
