"""The base class of the LightningModules that kineseg can train, score and segment with."""

import warnings
from collections.abc import Sequence
from typing import Any, Self

import torch
from lightning import LightningModule, Trainer
from torch.utils.data import Dataset, default_collate
from torchmetrics import Metric, MetricCollection

from kineseg.data.take import Batch, Take
from kineseg.io.store.checkpoints import stamp
from kineseg.metrics import BoundaryF1, EditScore, F1AtK, FrameAccuracy
from kineseg.motion import Motion
from kineseg.segmentation import Segmentation
from kineseg.segmenters.learned.trained import TrainedSegmenter

# Of a batch of whole takes, a step learns from at most this many examples.
_MOST_EXAMPLES = 128


class TakesModel(LightningModule):
    """A model that learns from labelled takes. Subclass it to plug in your own network.

    A subclass calls `save_hyperparameters()` with plain values, and implements `for_takes`,
    `examples` and `segment` beside Lightning's own steps, which log `train_loss` and `val_loss`.
    It then has `Trainer.test` and `Trainer.predict`, and checkpoints that kineseg can use.

    Attributes:
        kind: The model type stored in its checkpoints, so that a segmenter can reject other types.
        test_scores: The metrics that `Trainer.test` computes, and logs as `test_<name>`.
    """

    kind = "custom"

    def __init__(self) -> None:
        super().__init__()
        metrics: dict[str, Metric | MetricCollection] = {
            "f1_iou50": F1AtK(0.5),
            "edit_score": EditScore(),
            "frame_accuracy": FrameAccuracy(),
            "f1_1s": BoundaryF1(1.0),
        }
        self.test_scores = MetricCollection(metrics)

    @classmethod
    def for_takes(cls, takes: Sequence[Take], *args: Any, **settings: Any) -> Self:
        """Build an untrained model for the training takes; by default, from `settings` alone."""
        return cls(**settings)

    def examples(self, takes: Sequence[Take]) -> Dataset[Any]:
        """Turn takes into the data set whose batches the training and validation steps get."""
        raise NotImplementedError

    def segment(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Segment evenly timed recordings on the model's device: one result each, in its frames.

        It is called in evaluation mode, without gradients or mixed precision.
        """
        raise NotImplementedError

    def predict_step(self, batch: Sequence[Take]) -> list[Segmentation]:
        """Segment a batch of takes, without looking at their labels."""
        return Batch(TrainedSegmenter(self)([take.motion for take in batch]))

    def test_step(self, batch: Sequence[Take]) -> None:
        """Update `test_scores` with a batch of takes."""
        for found, take in zip(self.predict_step(batch), batch, strict=True):
            self.test_scores.update(found, take.truth)

    def on_test_epoch_end(self) -> None:
        """Log the scores of all processes' takes."""
        self.log_dict(self._final_scores(), sync_dist=True)

    def score(self, takes: Sequence[Take]) -> dict[str, float]:
        """Return what `Trainer.test` would log for some takes, in this process alone."""
        for metric in self.test_scores.modules():
            if isinstance(metric, Metric):
                metric.distributed_available_fn = lambda: False
        for take in takes:
            self.test_step([take.to(self.device)])
        return {name: float(value) for name, value in self._final_scores().items()}

    def setup(self, stage: str) -> None:
        """Add a hook for loaders that were made without the model, and so yield whole takes."""
        # Only then, since Lightning warns about this hook when there is a DataModule.
        vars(self).pop("on_before_batch_transfer", None)
        if getattr(self.trainer, "datamodule", None) is None:
            vars(self)["on_before_batch_transfer"] = self._takes_as_examples

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        """Add the format's version, the kind of model, and the seed, data and split."""
        stamp_training(checkpoint, self, self.trainer)

    def _takes_as_examples(self, batch: Any, dataloader_idx: int) -> Any:
        batch = type(self).on_before_batch_transfer(self, batch, dataloader_idx)
        if not isinstance(batch, Batch) or self.trainer.testing or self.trainer.predicting:
            return batch
        warnings.warn(
            "This loader gives whole takes, so an epoch has few steps: pass the DataModule to the "
            "Trainer, or the model to train_dataloader.",
            stacklevel=1,
        )
        examples: Any = self.examples(batch)
        chosen = torch.randperm(len(examples))[:_MOST_EXAMPLES].tolist()
        return default_collate([examples[index] for index in chosen])

    def _final_scores(self) -> dict[str, torch.Tensor]:
        scores = {f"test_{name}": value for name, value in self.test_scores.compute().items()}
        self.test_scores.reset()
        return scores


def stamp_training(
    checkpoint: dict[str, Any], model: LightningModule, trainer: Trainer
) -> dict[str, Any]:
    """Add and return a checkpoint's metadata, with the seed and the DataModule's `provenance`."""
    record = stamp(checkpoint, model)
    record["seed"] = torch.initial_seed()
    data = getattr(trainer, "datamodule", None)
    if data is not None and hasattr(data, "provenance") and "split" not in record:
        record |= data.provenance()
    return record
