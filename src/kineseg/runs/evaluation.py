"""Score a segmenter against labelled takes."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import torch
from omegaconf import DictConfig
from torchmetrics import Metric
from torchmetrics.functional.clustering import normalized_mutual_info_score

from kineseg import metrics
from kineseg.data.modules import TakesDataModule
from kineseg.data.take import Take
from kineseg.errors import FileError, KinesegError
from kineseg.runs.distributed import distribute, is_shared
from kineseg.runs.segmenting import build_segmenter, segment_motions
from kineseg.runs.training import train
from kineseg.segmentation import Segment, Segmentation
from kineseg.segmenters import Segmenter


@dataclass(frozen=True)
class Prediction:
    """`seconds` is the time spent on this take, with its share of any training."""

    take: Take
    found: Segmentation
    seconds: float


def predict(config: DictConfig, data: TakesDataModule, output: Path) -> list[Prediction]:
    """Segment the held-out takes, or else all; or each group with a model trained on the rest."""
    if not (config.cross_validate and "checkpoint" in config.segmenter):
        takes = data.split()[2] or data.takes
        return _predictions(build_segmenter(config), takes, config)
    predictions: list[Prediction] = []
    for fold, group in enumerate(data.hold_out or data.groups):
        data.hold_out, start = [group], time.perf_counter()
        checkpoint = train(config, data, output / f"fold{fold}")
        takes, spent = data.split()[2], time.perf_counter() - start
        segmenter = build_segmenter(config, checkpoint=checkpoint)
        for prediction in _predictions(segmenter, takes, config):
            predictions.append(replace(prediction, seconds=prediction.seconds + spent / len(takes)))
    return predictions


def score(predictions: Sequence[Prediction]) -> dict[str, float]:
    """Return every score over the predictions together, by column name."""
    pairs = [(prediction.found, prediction.take.truth) for prediction in predictions]
    columns = {
        "f1_1s": metrics.BoundaryF1(1.0),
        "f1_half_s": metrics.BoundaryF1(0.5),
        "precision": metrics.BoundaryPrecision(),
        "recall": metrics.BoundaryRecall(),
        "error_s": metrics.MeanBoundaryError(),
        "segmental_f1": metrics.SegmentalF1(),
        "ari": metrics.FrameClustering(),
        "nmi": metrics.FrameClustering(normalized_mutual_info_score),
        "ri": metrics.RI(),
    }
    extra = {
        "word_accuracy": metrics.WordAccuracy(),
        "labelled_f1": metrics.SegmentalF1(labelled=True),
        "alpha": metrics.Alpha(),
        "exact": metrics.CountAccuracy(),
        "off_by_one": metrics.CountAccuracy(1),
        "count_error": metrics.MeanCountError(),
    }
    return {name: _measure(metric, pairs) for name, metric in columns.items()} | {
        "grid_ri": _measure(metrics.RI(), [(_even_grid(found), true) for found, true in pairs]),
        "cuts": sum(len(found.boundaries) for found, _ in pairs),
        "true_cuts": sum(len(true.boundaries) for _, true in pairs),
        "seconds": sum(prediction.seconds for prediction in predictions),
        **{name: _measure(metric, pairs) for name, metric in extra.items()},
    }


def _predictions(
    segmenter: Segmenter, takes: Sequence[Take], config: DictConfig
) -> list[Prediction]:
    """Each take is segmented once, so several processes give the scores of one."""

    def timed(index: int, device: str | torch.device) -> list[tuple[int, Segmentation, float]]:
        take = takes[index]
        start = time.perf_counter()
        try:
            (found,) = segment_motions(segmenter, [take.motion], device)
        except KinesegError as error:
            raise FileError(take.name, str(error)) from error
        return [(index, found, time.perf_counter() - start)]

    if is_shared(config.trainer) or config.trainer.get("accelerator", "auto") != "auto":
        rows = distribute(config.trainer, range(len(takes)), list, timed)
    else:
        rows = [row for index in range(len(takes)) for row in timed(index, config.device)]
    return [Prediction(takes[i], found, seconds) for i, found, seconds in sorted(rows)]


def _measure(metric: Metric, pairs: Iterable[tuple[Segmentation, Segmentation]]) -> float:
    # torchmetrics' clustering scores build sparse tensors, and torch warns unless told to check.
    with torch.sparse.check_sparse_tensor_invariants():
        for found, true in pairs:
            metric.update(found, true)
    return float(metric.compute())


def _even_grid(found: Segmentation) -> Segmentation:
    """As many cuts, made blindly: what RI gives away for free."""
    count = max(1, len(found))
    edges = [found.frames * index // count for index in range(count + 1)]
    return replace(found, segments=tuple(map(Segment, edges, edges[1:])))
