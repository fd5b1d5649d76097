"""Segment with a user's own model."""

import pkgutil
from collections.abc import Sequence
from os import PathLike
from typing import Any

import torch
from torch import nn

from kineseg.errors import FileError, KinesegError, UntrainedError, first_line
from kineseg.io.store.checkpoints import how_to_use, read_checkpoint, restore, users_class
from kineseg.motion import Motion
from kineseg.segmentation import Segmentation
from kineseg.segmenters.base import Segmenter


class TrainedSegmenter(Segmenter):
    """Label with any `kineseg.models.TakesModel`, by its `segment` method.

    Args:
        checkpoint: Its checkpoint, or the trained model itself.
        model: For a checkpoint, the class or its import path, such as "my_nets.Recurrent". It has
            to be given, since a checkpoint is never allowed to import code.
    """

    name = "trained"
    learns_from = "labels"
    has_fixed_labels = True

    def __init__(
        self,
        checkpoint: str | PathLike[str] | nn.Module | None = None,
        model: str | type | None = None,
    ) -> None:
        super().__init__()
        if checkpoint is None:
            raise UntrainedError(
                "trained needs your model: give segmenter.checkpoint=RUN/model.ckpt "
                "segmenter.model=MODULE.CLASS"
            )
        self.model: Any = (
            checkpoint if isinstance(checkpoint, nn.Module) else _load(checkpoint, model)
        )

    @torch.no_grad()
    def forward(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Label recordings, as `Segmenter.forward` describes."""
        name = type(self.model).__name__
        modes = [(module, module.training) for module in self.model.modules()]
        try:
            results = self.model.eval().segment(motions) if motions else []
        except NotImplementedError as error:
            raise KinesegError(f"{name} needs a segment method") from error
        finally:
            for module, was_training in modes:
                module.training = was_training
        is_whole = isinstance(results, Sequence) and len(results) == len(motions)
        if not (is_whole and all(isinstance(result, Segmentation) for result in results)):
            raise KinesegError(f"{name}.segment must return a Segmentation for each recording")
        return [self._described(*pair) for pair in zip(motions, results, strict=True)]

    def _described(self, motion: Motion, result: Segmentation) -> Segmentation:
        """Give a model's result its recording's source and notes, and our name and settings."""
        if result.frames != motion.frames:
            raise KinesegError(
                f"{type(self.model).__name__}.segment gave a result of {result.frames} frames for "
                f"a recording of {motion.frames}"
            )
        notes = [note for note in result.notes if note not in motion.notes]
        return self.result(motion, result, notes, result.details, result.evidence)


def _load(path: str | PathLike[str], model: str | type | None) -> nn.Module:
    saved = read_checkpoint(path, None)
    if model is None:
        kind = saved["kineseg"]["model"]
        built_in = f"give segmenter={'lma' if kind == 'effort' else kind}"
        raise FileError(
            path, f"needs its class: {how_to_use(saved) if users_class(saved) else built_in}"
        )
    try:
        model_class = pkgutil.resolve_name(model) if isinstance(model, str) else model
    except (ImportError, AttributeError, ValueError) as error:
        raise KinesegError(
            f"cannot import {model}: {first_line(error)}; give its folder with --config-dir"
        ) from error
    # As in a model's config, it may be named by its `for_takes`.
    model_class = getattr(model_class, "__self__", model_class)
    if not (isinstance(model_class, type) and hasattr(model_class, "segment")):
        raise KinesegError(f"{model} must be a subclass of kineseg.models.TakesModel")
    restored: nn.Module = restore(model_class, saved)
    return restored
