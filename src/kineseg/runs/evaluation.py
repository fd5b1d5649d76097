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
    """A segmenter's result for one labelled take.

    Attributes:
        take: The recording and its true segments.
        found: The segments that the segmenter gave.
        seconds: The wall time spent on this take, with its share of any training.
    """

    take: Take
    found: Segmentation
    seconds: float


def predict(config: DictConfig, data: TakesDataModule, output: Path) -> list[Prediction]:
    """Segment the held-out takes, or all the takes if none is held out.

    With `cross_validate` and a segmenter that takes a checkpoint, each group is segmented by a
    model trained on the other groups.

    Args:
        config: That of `kineseg evaluate`.
        data: The labelled takes. Cross-validation changes its `hold_out`.
        output: Where cross-validation trains, in a folder `fold<N>` for each group.

    Returns:
        A prediction for each take that was segmented.
    """
    if config.cross_validate and "checkpoint" in config.segmenter:
        return _cross_validate(config, data, output)
    _, _, held_out = data.split()
    takes = held_out or data.takes
    return _segment_takes(build_segmenter(config), takes, config)


def score(predictions: Sequence[Prediction]) -> dict[str, float]:
    """Pool the predictions, and return each score by its column name in `scores.csv`.

    `error_s` and `seconds` are in seconds; `cuts` and `true_cuts` count boundaries.
    """
    pairs = [(prediction.found, prediction.take.truth) for prediction in predictions]
    segmentation_metrics = {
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
    label_and_count_metrics = {
        "word_accuracy": metrics.WordAccuracy(),
        "labelled_f1": metrics.SegmentalF1(labelled=True),
        "alpha": metrics.Alpha(),
        "exact": metrics.CountAccuracy(),
        "off_by_one": metrics.CountAccuracy(1),
        "count_error": metrics.MeanCountError(),
    }
    grid_pairs = [(_even_grid(found), true) for found, true in pairs]
    return {
        **{name: _measure(metric, pairs) for name, metric in segmentation_metrics.items()},
        "grid_ri": _measure(metrics.RI(), grid_pairs),
        "cuts": sum(len(found.boundaries) for found, _ in pairs),
        "true_cuts": sum(len(true.boundaries) for _, true in pairs),
        "seconds": sum(prediction.seconds for prediction in predictions),
        **{name: _measure(metric, pairs) for name, metric in label_and_count_metrics.items()},
    }


def _cross_validate(config: DictConfig, data: TakesDataModule, output: Path) -> list[Prediction]:
    """Leave one group out: each that `hold_out` names, or else every group."""
    predictions = []
    for fold, group in enumerate(data.hold_out or data.groups):
        data.hold_out = [group]
        start = time.perf_counter()
        checkpoint = train(config, data, output / f"fold{fold}")
        _, _, held_out = data.split()
        training_seconds = time.perf_counter() - start
        segmenter = build_segmenter(config, checkpoint=checkpoint)
        for prediction in _segment_takes(segmenter, held_out, config):
            seconds = prediction.seconds + training_seconds / len(held_out)
            predictions.append(replace(prediction, seconds=seconds))
    return predictions


def _segment_takes(
    segmenter: Segmenter, takes: Sequence[Take], config: DictConfig
) -> list[Prediction]:
    """Segment each take exactly once, so that several processes give the scores of one."""

    def segment(index: int, device: str | torch.device) -> list[tuple[int, Segmentation, float]]:
        take = takes[index]
        start = time.perf_counter()
        try:
            (found,) = segment_motions(segmenter, [take.motion], device)
        except KinesegError as error:
            raise FileError(take.name, str(error)) from error
        return [(index, found, time.perf_counter() - start)]

    indices = range(len(takes))
    names_accelerator = config.trainer.get("accelerator", "auto") != "auto"
    if is_shared(config.trainer) or names_accelerator:
        rows = distribute(config.trainer, indices, list, segment)
    else:
        rows = [row for index in indices for row in segment(index, config.device)]
    return [Prediction(takes[index], found, seconds) for index, found, seconds in sorted(rows)]


def _measure(metric: Metric, pairs: Iterable[tuple[Segmentation, Segmentation]]) -> float:
    # torchmetrics' clustering scores build sparse tensors, and torch warns unless told to check.
    with torch.sparse.check_sparse_tensor_invariants():
        for found, true in pairs:
            metric.update(found, true)
    return float(metric.compute())


def _even_grid(found: Segmentation) -> Segmentation:
    """Return as many segments, of equal length: the chance baseline for RI."""
    count = max(1, len(found))
    edges = [found.frames * index // count for index in range(count + 1)]
    return replace(found, segments=tuple(map(Segment, edges, edges[1:])))
