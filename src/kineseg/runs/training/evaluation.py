"""Score a segmenter against labelled takes."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import torch
from omegaconf import DictConfig
from torchmetrics import Metric
from torchmetrics.functional.clustering import normalized_mutual_info_score

from kineseg import metrics
from kineseg.data.modules import TakesDataModule
from kineseg.data.take import Take
from kineseg.errors import UntrainedError, list_some
from kineseg.runs.engine.building import build_segmenter, learns_from
from kineseg.runs.engine.engine import Engine
from kineseg.runs.engine.job import Job, in_order, results_of
from kineseg.runs.engine.ranks import is_shared
from kineseg.runs.engine.trainers import trainer_config
from kineseg.runs.training.cross_validation import (
    check_settings,
    group_folds,
    learn_without,
    learned_setting,
    unlearnable_labels,
)
from kineseg.runs.training.leakage import leakage_warning
from kineseg.segmentation import REPETITION, Segment, Segmentation
from kineseg.segmenters import Segmenter

#: The columns of `scores.csv`, in order.
SCORE_COLUMNS = (
    *("f1_1s", "f1_half_s", "precision", "recall", "error_s", "segmental_f1", "ari", "nmi", "ri"),
    *("grid_ri", "cuts", "true_cuts", "seconds", "word_accuracy", "labelled_f1", "alpha"),
    *("exact", "off_by_one", "count_error", "frame_accuracy", "edit_score"),
    *("f1_iou10", "f1_iou25", "f1_iou50", "relative_error"),
)


@dataclass(frozen=True)
class Prediction:
    """A segmenter's result for one labelled take.

    Attributes:
        take: The recording and its true segments.
        found: The segments that the segmenter gave.
        seconds: This take's share of its batch's wall time, and of any training.
        has_fixed_labels: Whether the segmenter's labels mean the same in every take.
    """

    take: Take
    found: Segmentation
    seconds: float
    has_fixed_labels: bool = False


def predict(
    config: DictConfig,
    data: TakesDataModule,
    output: Path,
    show: Callable[[str], None] = lambda line: None,
) -> list[Prediction]:
    """Segment the held-out takes, or all the takes if none is held out.

    With `cross_validate`, a segmenter that learns does so anew for each fold, from the takes of
    all other groups. Without it, one that lacks its templates gets the takes that are not held out.

    Args:
        config: That of `kineseg evaluate`.
        data: The labelled takes.
        output: Where cross-validation trains, in a folder `fold<N>` for each fold.
        show: Called with each line for the user: progress, and settings that have no effect.

    Returns:
        A prediction for each take that was segmented.
    """
    check_settings(config)
    setting = learned_setting(config)
    if config.cross_validate and setting:
        return _cross_validate(config, data, output, show)
    _show_unused_settings(config, show)
    _, _, held_out = data.split()
    if held_out and setting == "templates" and config.segmenter.templates is None:
        show("The templates are the takes that are not held out.")
        _show_replaced_settings(config, show)
        return _predict_fold(data.hold_out, config, data, output)
    takes = held_out or data.takes
    segmenter = _given_segmenter(config, data)
    predictions = _segment_takes(segmenter, takes, config)
    if warning := leakage_warning(config, data, takes):
        show(warning)
    return predictions


def score(predictions: Sequence[Prediction]) -> dict[str, float]:
    """Pool the predictions, and return each score by its column name in `scores.csv`.

    `error_s` and `seconds` are in seconds; `cuts` and `true_cuts` count boundaries. A take that
    has only a count adds to the count scores alone; if all are such, the others are left out.
    """
    count_metrics = {
        "exact": metrics.CountAccuracy(),
        "off_by_one": metrics.CountAccuracy(1),
        "count_error": metrics.MeanCountError(),
        "relative_error": metrics.RelativeCountError(),
    }
    counted = [(prediction.found, _countable(prediction.take)) for prediction in predictions]
    scores = {name: _measure(metric, counted) for name, metric in count_metrics.items()}
    scores["seconds"] = sum(prediction.seconds for prediction in predictions)
    if labelled := [(p.found, p.take.truth) for p in predictions if p.take.count is None]:
        scores |= _scores_of_edges(labelled)
    return {name: scores[name] for name in SCORE_COLUMNS if name in scores}


def _countable(take: Take) -> Segmentation:
    """Return a take's truth or, for the count metrics only, as many segments as its count."""
    if take.count is None:
        return take.truth
    return replace(take.truth, segments=tuple(Segment(k, k + 1) for k in range(take.count)))


def _scores_of_edges(pairs: Sequence[tuple[Segmentation, Segmentation]]) -> dict[str, float]:
    """Return the scores that need to know where the true segments lie."""
    edge_metrics = {
        "f1_1s": metrics.BoundaryF1(1.0),
        "f1_half_s": metrics.BoundaryF1(0.5),
        "precision": metrics.BoundaryPrecision(),
        "recall": metrics.BoundaryRecall(),
        "error_s": metrics.MeanBoundaryError(),
        "segmental_f1": metrics.SegmentalF1(),
        "ari": metrics.FrameClustering(),
        "nmi": metrics.FrameClustering(normalized_mutual_info_score),
        "ri": metrics.RI(),
        "word_accuracy": metrics.WordAccuracy(),
        "labelled_f1": metrics.SegmentalF1(labelled=True),
        "alpha": metrics.Alpha(),
        "frame_accuracy": metrics.FrameAccuracy(),
        "edit_score": metrics.EditScore(),
        "f1_iou10": metrics.F1AtK(0.1),
        "f1_iou25": metrics.F1AtK(0.25),
        "f1_iou50": metrics.F1AtK(0.5),
    }
    grid_pairs = [(_even_grid(found), true) for found, true in pairs]
    return {
        **{name: _measure(metric, pairs) for name, metric in edge_metrics.items()},
        "grid_ri": _measure(metrics.RI(), grid_pairs),
        "cuts": sum(len(found.boundaries) for found, _ in pairs),
        "true_cuts": sum(len(true.boundaries) for _, true in pairs),
    }


def _given_segmenter(config: DictConfig, data: TakesDataModule) -> Segmenter:
    """Build the segmenter as the user set it, with any templates read like the takes."""
    try:
        return build_segmenter(config, getattr(data, "reading", None))
    except UntrainedError as error:
        raise UntrainedError(f"{error}; or give cross_validate=true") from error


def _show_unused_settings(config: DictConfig, show: Callable[[str], None]) -> None:
    """Say why a run that is not cross-validated makes no use of `cross_validate` or `folds`."""
    name = config.choices.segmenter
    if config.cross_validate:
        unused = "cross_validate has" if config.folds is None else "cross_validate and folds have"
        reason = (
            "learns only Effort, not labels"
            if learns_from(config) == "effort"
            else "learns nothing"
        )
        show(f"{unused} no effect: {name} {reason}.")
    elif config.folds is not None:
        show("folds has no effect without cross_validate=true.")


def _show_replaced_settings(config: DictConfig, show: Callable[[str], None]) -> None:
    is_trained = learned_setting(config) == "checkpoint"
    for key in ["checkpoint"] if is_trained else ["templates", "template_fps"]:
        if config.segmenter.get(key) is not None:
            instead = "trains its own model on" if is_trained else "takes its templates from"
            show(f"segmenter.{key} is not used: each fold {instead} the other takes.")


def _cross_validate(
    config: DictConfig, data: TakesDataModule, output: Path, show: Callable[[str], None]
) -> list[Prediction]:
    folds = group_folds(data, config.folds, config.seed)
    _show_replaced_settings(config, show)
    if learns_from(config) != "effort" and (labels := unlearnable_labels(folds, data)):
        show(f"Labels that only one fold has cannot be learned for it: {list_some(labels)}.")
    is_trained = learned_setting(config) == "checkpoint"
    predictions = []
    for index, groups in enumerate(folds):
        if is_trained or len(groups) > 1:
            show(f"fold{index} ({index + 1} of {len(folds)}) leaves out {list_some(groups)}.")
        predictions += _predict_fold(groups, config, data, output / f"fold{index}")
    order = {group: place for place, group in enumerate(data.hold_out or data.groups)}
    return sorted(predictions, key=lambda prediction: order[prediction.take.group])


def _predict_fold(
    groups: Sequence[str], config: DictConfig, data: TakesDataModule, output: Path
) -> list[Prediction]:
    """Segment the takes of some groups, after learning from all the others."""
    takes = [take for take in data.takes if take.group in groups]
    start = time.perf_counter()
    segmenter = learn_without(groups, config, data, output)
    learning_seconds_each = (time.perf_counter() - start) / len(takes)
    return [
        replace(prediction, seconds=prediction.seconds + learning_seconds_each)
        for prediction in _segment_takes(segmenter, takes, config)
    ]


def _segment_takes(
    segmenter: Segmenter, takes: Sequence[Take], config: DictConfig
) -> list[Prediction]:
    """Segment each take exactly once, so that several processes give the scores of one."""
    names_accelerator = config.trainer.get("accelerator", "auto") != "auto"
    trainer = trainer_config(config) if is_shared(config.trainer) or names_accelerator else None
    engine = Engine(device=config.device, trainer=trainer)
    jobs = in_order(engine.segment(segmenter, [Job(take.motion, take.name) for take in takes]))
    results = results_of(jobs)
    true_labels = {segment.label for take in takes for segment in take.truth}
    if segmenter.nests_repetitions and true_labels <= {REPETITION}:
        results = list(map(_repetitions_of, results))
    return [
        Prediction(take, found, job.seconds, segmenter.has_named_labels)
        for take, found, job in zip(takes, results, jobs, strict=True)
    ]


def _repetitions_of(found: Segmentation) -> Segmentation:
    """Return the repetitions of all the actions, to score against a truth of repetitions."""
    return replace(found, segments=tuple(child for action in found for child in action.children))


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
