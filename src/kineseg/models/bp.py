"""Training for the ARMA paper's BP-net baseline."""

from collections.abc import Sequence
from typing import Any, Self

import torch
from lightning import LightningModule
from torch import Tensor
from torch.utils.data import TensorDataset

from kineseg.checks import check_positive, check_whole
from kineseg.data.take import Take
from kineseg.errors import FileError, KinesegError
from kineseg.features.limb_statistics import frame_features
from kineseg.features.limbs import limb_signals
from kineseg.io.store.checkpoints import stamp
from kineseg.nn.frame_classifier import FrameClassifier


class BPNet(LightningModule):
    """Classify frames from the limb angles in `windows` of seconds around them, at `rate` Hz."""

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
        self.classes, self.channels, self.rate, self.windows = classes, channels, rate, windows
        self.learning_rate, self.weight_decay = learning_rate, weight_decay
        self.network = FrameClassifier(len(channels), len(windows), hidden, len(classes))

    @classmethod
    def for_takes(cls, takes: Sequence[Take], *, rate: float, **settings: Any) -> Self:
        """Build a network for the classes and channels of training takes, scaled to them."""
        check_positive(rate=rate)
        classes = sorted({segment.label for take in takes for segment in take.truth})
        channels = list(limb_signals(takes[0].motion, rate).names)
        model = cls(classes, channels, rate, **settings)
        model.network.standardise_by(model.examples(takes).tensors[0])
        return model

    def examples(self, takes: Sequence[Take]) -> TensorDataset:
        """Return the features and class of every sample that has a known label."""
        features, classes = [], []
        for take in takes:
            try:
                angles = limb_signals(take.motion, self.rate).select(self.channels)
            except KinesegError as error:
                raise FileError(take.name, str(error)) from error
            frames = (torch.arange(len(angles)) * (take.motion.fps / self.rate)).round()
            target = torch.full((len(angles),), -1)
            for segment in take.truth:
                if segment.label in self.classes:
                    inside = (frames >= segment.start_frame) & (frames < segment.end_frame)
                    target[inside] = self.classes.index(segment.label)
            features.append(frame_features(angles, self.rate, self.windows)[target >= 0])
            classes.append(target[target >= 0])
        return TensorDataset(torch.cat(features), torch.cat(classes))

    def forward(self, features: Tensor) -> Tensor:
        return self.network(features)

    def training_step(self, batch: tuple[Tensor, Tensor]) -> Tensor:
        return self._step(batch, "train")

    def validation_step(self, batch: tuple[Tensor, Tensor]) -> Tensor:
        return self._step(batch, "val")

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.AdamW(
            self.parameters(), self.learning_rate, weight_decay=self.weight_decay
        )

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        stamp(checkpoint, self.kind)

    def _step(self, batch: tuple[Tensor, Tensor], stage: str) -> Tensor:
        features, classes = batch
        logits = self(features)
        loss = torch.nn.functional.cross_entropy(logits, classes)
        accuracy = (logits.argmax(-1) == classes).float().mean()
        values = {f"{stage}_loss": loss, f"{stage}_accuracy": accuracy}
        self.log_dict(values, on_step=False, on_epoch=True, prog_bar=True, sync_dist=True)
        return loss
