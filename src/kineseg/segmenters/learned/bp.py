"""The ARMA paper's BP-net baseline: label each frame, and cut where the label changes."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

import torch
from torch import Tensor, nn

from kineseg.checks import check_positive
from kineseg.errors import UntrainedError
from kineseg.features.batch import MotionBatch, motion_batches
from kineseg.features.limb_statistics import batch_frame_features
from kineseg.features.limbs import Signals, batch_limb_signals
from kineseg.io.store.checkpoints import load_weights, read_checkpoint
from kineseg.motion import Motion
from kineseg.nn.frame_classifier import FrameClassifier
from kineseg.segmentation import Segmentation
from kineseg.segmenters.base import Segmenter
from kineseg.segmenters.tiling import runs, tile


class BPSegmenter(Segmenter):
    """Label with a trained `kineseg.models.BPNet`.

    Args:
        checkpoint: From `kineseg train experiment=bp`, or the trained model itself.
        smoothing: Seconds over which class probabilities are averaged.
        min_duration: Shorter runs of a label, in seconds, go to their neighbours.
    """

    name = "bp"
    learns_from = "labels"
    model_kind = "bp"
    has_fixed_labels = True

    def __init__(
        self,
        *,
        checkpoint: str | PathLike[str] | nn.Module | None = None,
        smoothing: float = 1.0,
        min_duration: float = 1.0,
    ) -> None:
        super().__init__()
        if checkpoint is None:
            raise UntrainedError(
                "bp needs a trained network: run `kineseg train experiment=bp data.root=DIR "
                "output=OUT`, then give segmenter.checkpoint=OUT/model.ckpt"
            )
        check_positive(smoothing=smoothing, min_duration=min_duration)
        self.smoothing = smoothing
        self.min_duration = min_duration
        self.notes: list[str] = []
        if isinstance(checkpoint, nn.Module):
            model: Any = checkpoint
            settings = model.hparams
            self.network = model
        else:
            saved = read_checkpoint(checkpoint, "bp")
            settings = saved["hyper_parameters"]
            self.network = FrameClassifier(
                len(settings["channels"]),
                len(settings["windows"]),
                settings["hidden"],
                len(settings["classes"]),
            )
            self.notes = load_weights(self, saved, checkpoint)
        self.classes = settings["classes"]
        self.channels = settings["channels"]
        self.rate = settings["rate"]
        self.windows = settings["windows"]

    @torch.no_grad()
    def forward(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Classify every frame, and tile each recording with the labels of the training set."""
        classes: dict[Motion, Tensor] = {}
        for batch in motion_batches(motions):
            for part, limbs in batch_limb_signals(batch, self.rate):
                classes.update(zip(part.motions, self._classify(part, limbs), strict=True))
        return [self._segment(motion, classes[motion].tolist()) for motion in motions]

    def _classify(self, batch: MotionBatch, limbs: Signals) -> list[Tensor]:
        """Return each recording's (samples,) likeliest classes, on the host."""
        padding = batch.padding.at_rate(batch.fps, self.rate)
        features = batch_frame_features(
            limbs.select(self.channels), self.rate, self.windows, padding
        )
        # A user's own network may expect (frames, features), as it had in training.
        logits = self.network(features.flatten(0, 1)).unflatten(0, features.shape[:2])
        smooth = padding.moving_mean(logits.softmax(-1), round(self.smoothing * self.rate / 2))
        return padding.unstack(smooth.argmax(-1).cpu())

    def _segment(self, motion: Motion, sample_classes: list[int]) -> Segmentation:
        cuts, classes = runs(sample_classes, self.min_duration * self.rate)
        labels = [self.classes[index] for index in classes]
        return self.result(motion, tile(motion, cuts, self.rate, labels), self.notes)
