"""Label recordings with a trained temporal network."""

from os import PathLike
from typing import Any

import torch
from torch import Tensor, nn

from kineseg.checks import check_positive
from kineseg.data.labelled_series import is_complete
from kineseg.errors import UntrainedError
from kineseg.features.batch import MotionBatch
from kineseg.features.label_classes import LabelClasses
from kineseg.features.learning import FeatureSpace, batch_features
from kineseg.io.store.checkpoints import load_weights, read_checkpoint
from kineseg.nn.label_grammar import UNLABELLED
from kineseg.nn.temporal import TemporalConvNet
from kineseg.segmenters.learned.base import ClassScores, LearnedSegmenter

# Neighbouring samples are far from independent, so each counts for this share of its log odds.
_EVIDENCE_WEIGHT = 0.08
# The grammar knows how common each label is, so the network's own prior is partly divided out.
_PRIOR_POWER = 0.3
# The log probability of what cannot be. It is finite, since the decoder sums it.
_RULED_OUT = -20.0
# That of a label where nothing is tracked: an action outlasts a short dropout, but not a long one.
_UNSEEN = -2.0
# In samples.
_ENOUGH_TO_LEARN = 30


class LabellerSegmenter(LearnedSegmenter):
    """Label with a trained `kineseg.models.LabellerNet`. It needs no Lightning.

    Args:
        checkpoint: A `model.ckpt` from `kineseg train experiment=labeller`, or the trained model.
        detail: How much the network counts against the labels' usual order and durations. Above
            1 allows more and shorter segments.
    """

    name = "labeller"
    learns_from = "labels"
    model_kind = "labeller"
    sample_counts: Tensor

    def __init__(
        self, checkpoint: str | PathLike[str] | nn.Module | None = None, *, detail: float = 1.0
    ) -> None:
        if checkpoint is None:
            raise UntrainedError(
                "labeller needs a trained network: run `kineseg train experiment=labeller "
                "data.root=DIR output=RUN`, then give segmenter.checkpoint=RUN/model.ckpt"
            )
        check_positive(detail=detail)
        model: Any = checkpoint
        saved = None if isinstance(model, nn.Module) else read_checkpoint(model, "labeller")
        settings = saved["hyper_parameters"] if saved else model.hparams
        super().__init__(FeatureSpace(**settings["space"]), LabelClasses(**settings["classes"]))
        self.detail = detail
        self.complete = is_complete(settings["unlabelled"])
        if saved:
            shape = {key: settings[key] for key in ("channels", "layers", "members")}
            self.network = TemporalConvNet(self.space.feature_count, len(self.classes), **shape)
            self.register_buffer("sample_counts", torch.zeros(2, len(self.classes)))
            self.notes += load_weights(self, saved, model)
        else:
            self.network = model.network
            self.grammar = model.grammar
            self.register_buffer("sample_counts", model.sample_counts)
            self.to(model.device)
        self.eval()

    def _score(self, batch: MotionBatch) -> ClassScores:
        self.space.shared_with(batch.like)
        series, padding = self.space.batch_series(batch)
        groups = batch_features(series, self.space.part_width, padding)
        log_probabilities = self.network(torch.cat(groups, dim=2).transpose(0, 1), padding.ends)
        return self._class_scores(log_probabilities.transpose(0, 1), groups.tracked)

    def _class_scores(self, log_probabilities: Tensor, tracked: Tensor) -> ClassScores:
        """Weigh the network's (..., classes) outputs; `tracked` is their (..., 1) flags."""
        counts, untracked_counts = self.sample_counts
        log_odds = log_probabilities - _PRIOR_POWER * (counts.clamp(min=1) / counts.max()).log()
        is_label = torch.arange(len(counts), device=counts.device) != UNLABELLED
        is_learned = (counts > 0) & (is_label | self.complete)
        log_odds = log_odds.where(is_learned, _RULED_OUT)
        # Where all is lost the network only guesses, unless training showed it such time.
        knows_untracked = (untracked_counts * is_learned).sum() >= _ENOUGH_TO_LEARN
        is_blind = (tracked == 0) & ~knows_untracked
        log_odds = log_odds.where(~is_blind, is_label * _UNSEEN)
        probabilities = log_probabilities.exp() * ~is_blind
        return ClassScores(self.detail * _EVIDENCE_WEIGHT * log_odds, probabilities)
