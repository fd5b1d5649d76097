"""What an evaluation reports beside its scores: which suit the segmenter, and its confusion."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from omegaconf import DictConfig

from kineseg.io.annotations.csv_table import write_table
from kineseg.metrics import LabelConfusion
from kineseg.runs.engine.building import learns_from
from kineseg.runs.results.overwrite_guard import remove_unless_edited
from kineseg.runs.training.evaluation import Prediction
from kineseg.segmentation import REPETITION

_LABEL_COLUMNS = ("f1_iou10", "f1_iou25", "f1_iou50", "edit_score", "frame_accuracy")
_COUNTING_COLUMNS = ("exact", "off_by_one", "count_error", "relative_error")
_REPETITION_COLUMNS = (*_COUNTING_COLUMNS, "alpha")
_CUT_COLUMNS = ("f1_half_s", "precision", "recall", "segmental_f1", "ari", "ri", "grid_ri")
_COUNT_COLUMNS = ("cuts", "true_cuts")
#: The columns that the terminal may show, in its order.
SHOWN_COLUMNS = (
    *_LABEL_COLUMNS,
    "word_accuracy",
    *_REPETITION_COLUMNS,
    "f1_1s",
    *_CUT_COLUMNS,
    *_COUNT_COLUMNS,
    "seconds",
)

_CORNER = "true \\ found"


def suited_columns(config: DictConfig, predictions: Sequence[Prediction]) -> set[str]:
    """Return the scores that say most about a run: of its labels, its repetitions or its cuts."""
    if all(prediction.take.count is not None for prediction in predictions):
        return {*_COUNTING_COLUMNS, "seconds"}
    found = {segment.label for prediction in predictions for segment in prediction.found}
    true = {segment.label for prediction in predictions for segment in prediction.take.truth}
    learns_labels = learns_from(config) in ("templates", "labels")
    knows_labels = predictions[0].has_fixed_labels and (found & true) - {REPETITION}
    if learns_labels or knows_labels:
        return {*_LABEL_COLUMNS, "word_accuracy", "f1_1s", "seconds"}
    if {REPETITION} in (found, true):
        return {*_REPETITION_COLUMNS, "f1_half_s", "segmental_f1", *_COUNT_COLUMNS, "seconds"}
    return {"f1_1s", *_CUT_COLUMNS, *_COUNT_COLUMNS, "seconds"}


def write_confusion(predictions: Sequence[Prediction], title: str, folder: Path) -> None:
    """Write `confusion.csv` and `confusion.png`: the share of each true label's time, by found.

    Rows are the true labels, sorted. Columns are those, and then the labels that were only found.
    Both end with unlabelled time, whose row is blank if there is none.
    """
    # Only now, since matplotlib is slow to import.
    from kineseg.report.plots.confusion import label_confusion_figure
    from kineseg.report.plots.saving import write_figure

    found = {segment.label for prediction in predictions for segment in prediction.found} - {""}
    true = {segment.label for prediction in predictions for segment in prediction.take.truth} - {""}
    labels = [*sorted(true), *sorted(found - true)]
    # Under DDP only the first process comes here, and it has all the predictions.
    confusion = LabelConfusion(labels, sync_on_compute=False)
    for prediction in predictions:
        confusion.update(prediction.found, prediction.take.truth)
    seconds = confusion.compute()[[*range(len(true)), -1]].double()
    shares = (seconds / seconds.sum(1, keepdim=True)).numpy()

    unlabelled = _unlike("(unlabelled)", labels)
    row_names = [*labels[: len(true)], unlabelled]
    column_names = [*labels, unlabelled]
    rows = [
        [name, *("" if np.isnan(share) else round(share, 4) for share in row)]
        for name, row in zip(row_names, shares.tolist(), strict=True)
    ]
    write_table(folder / "confusion.csv", [_unlike(_CORNER, labels), *column_names], rows)
    figure = label_confusion_figure(shares, row_names, column_names, title)
    write_figure(folder / "confusion.png", figure)


def remove_confusion(folder: Path) -> None:
    """Remove what `write_confusion` wrote for an earlier run, unless it has been edited."""
    table = folder / "confusion.csv"
    with suppress(OSError):
        if table.read_bytes().startswith(_CORNER.encode()):
            remove_unless_edited(table)
            remove_unless_edited(table.with_suffix(".png"))


def _unlike(name: str, labels: Collection[str]) -> str:
    """Put a name in as many brackets as it takes to differ from every label."""
    while name in labels:
        name = f"({name})"
    return name
