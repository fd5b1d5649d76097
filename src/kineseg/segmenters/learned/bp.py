"""The ARMA paper's BP-net baseline: label each frame, and cut where the label changes."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

import torch
from torch import nn

from kineseg.checks import check_positive
from kineseg.errors import KinesegError
from kineseg.features.limb_statistics import frame_features
from kineseg.features.limbs import limb_signals
from kineseg.io.store.checkpoints import load_weights, read_checkpoint
from kineseg.motion import Motion
from kineseg.nn.frame_classifier import FrameClassifier
from kineseg.segmentation import Segmentation
from kineseg.segmenters.base import Segmenter
from kineseg.segmenters.tiling import runs, tile
from kineseg.signal.smoothing import moving_mean


class BPSegmenter(Segmenter):
    """Label with a trained `kineseg.models.BPNet`.

    Args:
        checkpoint: From `kineseg train experiment=bp`, or the trained model itself.
        smoothing: Seconds over which class probabilities are averaged.
        min_duration: Shorter runs of a label, in seconds, go to their neighbours.
    """

    name = "bp"
    has_fixed_labels = True

    def __init__(
        self,
        *,
        checkpoint: str | PathLike[str] | nn.Module | None,
        smoothing: float = 1.0,
        min_duration: float = 1.0,
    ) -> None:
        super().__init__()
        if checkpoint is None:
            raise KinesegError(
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
        """Classify every frame.

        Args:
            motions: Evenly timed recordings.

        Returns:
            For each, segments that tile it, with the labels that the network was trained on.
        """
        return [self._segment(motion) for motion in motions]

    def _segment(self, motion: Motion) -> Segmentation:
        angles = limb_signals(motion, self.rate).select(self.channels)
        probabilities = self.network(frame_features(angles, self.rate, self.windows)).softmax(-1)
        smooth = moving_mean(probabilities, round(self.smoothing * self.rate / 2))
        cuts, classes = runs(smooth.argmax(-1).tolist(), self.min_duration * self.rate)
        labels = [self.classes[index] for index in classes]
        return self.result(motion, tile(motion, cuts, self.rate, labels), self.notes)
