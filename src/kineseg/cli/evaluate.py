"""`kineseg evaluate [-m]`"""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

from omegaconf import DictConfig

from kineseg.cli.settings import output_folder
from kineseg.cli.terminal import show_scores
from kineseg.errors import KinesegError, list_some
from kineseg.io.annotations.csv_table import write_table
from kineseg.runs.batching import choose_device
from kineseg.runs.config import build, compose, options, plain, sweep
from kineseg.runs.cross_validation import check_settings
from kineseg.runs.distributed import is_first_process
from kineseg.runs.evaluation import Prediction, predict, score
from kineseg.runs.evaluation_report import (
    SHOWN_COLUMNS,
    remove_confusion,
    suited_columns,
    write_confusion,
)

#: Each row's scores by column, under the row's name.
Scores = dict[str, dict[str, float]]

_MULTIRUN_FLAGS = ("-m", "--multirun")
_LONGEST_FOLDER_NAME = 80
_LISTED_NOTES = 5


def run(paths: Sequence[str], overrides: Sequence[str]) -> int:
    """Score one run, or compare several, and return the exit status. `paths` may hold only `-m`."""
    if stray := [path for path in paths if path not in _MULTIRUN_FLAGS]:
        raise KinesegError(f"give the labelled folder as data.root={stray[0]}")
    is_multirun = bool(paths)
    sweep_points = sweep(overrides) if is_multirun else [([], list(overrides))]
    runs: dict[str, DictConfig] = {}
    for varied, settings in sweep_points:
        config = _compose(settings)
        runs |= _named_runs(config, varied, settings)
    output = output_folder(config)
    for config in runs.values():
        check_settings(config)  # Now, and not after the runs before it have trained.
    if len(runs) == 1:
        name, config = runs.popitem()
        _evaluate(name, config, output)
    else:
        _compare(runs, output)
    _show(f"The tables, with every score, are in {output.resolve()}")
    return 0


def _compose(settings: Sequence[str]) -> DictConfig:
    """Compose a run. A segmenter or experiment that is given alone brings its namesake."""
    given = {key.lstrip("+~"): name for key, _, name in (s.partition("=") for s in settings)}
    segmenter = given.get("segmenter")
    experiment = given.get("experiment")
    if experiment == "null":  # Hydra takes no null for a group on the command line.
        settings = [setting for setting in settings if not setting.startswith("experiment=")]
    elif experiment is None and segmenter in options("experiment"):
        settings = [f"experiment={segmenter}", *settings]
    elif segmenter is None and experiment in options("segmenter"):
        default = compose("evaluate").choices.segmenter
        if compose("evaluate", [f"experiment={experiment}"]).choices.segmenter == default:
            settings = [f"segmenter={experiment}", *settings]
    return compose("evaluate", settings)


def _named_runs(
    config: DictConfig, varied: Sequence[str], settings: Sequence[str]
) -> dict[str, DictConfig]:
    """Return the runs at one point of a sweep: those that its config lists, or else itself."""
    name_parts = [setting.removeprefix("segmenter=") for setting in varied]
    runs = {}
    for listed_name, listed_settings in plain(config.runs).items():
        name = " ".join([*name_parts, listed_name])
        runs[name] = _compose([*settings, *listed_settings])
    return runs or {" ".join(name_parts) or config.choices.segmenter: config}


def _compare(runs: dict[str, DictConfig], output: Path) -> None:
    overall: Scores = {}
    shown: set[str] = set()
    for number, (name, config) in enumerate(runs.items()):
        folder = re.sub(r"[^\w.=-]+", "_", f"{number}-{name}")[:_LONGEST_FOLDER_NAME]
        overall[name], suited = _evaluate(name, config, output / folder)
        shown |= suited
    _report("Comparison", "run", overall, shown, output / "comparison.csv")


def _evaluate(name: str, config: DictConfig, output: Path) -> tuple[dict[str, float], set[str]]:
    """Report one run. Return its scores over all its takes, and the columns that suit it."""
    choose_device(config.device)  # Refuses a missing device before any data is read.
    predictions = predict(config, build(config.data), output, _show)
    _show_notes(predictions)
    rows = {prediction.take.name: score([prediction]) for prediction in predictions}
    overall = score(predictions)
    overall_name = "overall/" if "overall" in rows else "overall"
    suited = suited_columns(config, predictions)
    _report(name, "recording", rows | {overall_name: overall}, suited, output / "scores.csv")
    if is_first_process():
        if predictions[0].has_fixed_labels:
            write_confusion(predictions, name, output)
            print(f"Which labels are taken for which: {output.resolve() / 'confusion.png'}")
        else:
            remove_confusion(output)
    return overall, suited


def _report(
    title: str, first_column: str, rows: Scores, shown: Collection[str], path: Path
) -> None:
    """Write a table of all the scores, and show those in `shown`."""
    if not is_first_process():
        return
    columns = list(next(iter(rows.values())))
    write_table(path, [first_column, *columns], _cells(rows, columns))
    columns = [column for column in SHOWN_COLUMNS if column in shown]
    show_scores(title, [first_column, *columns], _cells(rows, columns))


def _cells(rows: Scores, columns: Sequence[str]) -> list[list[object]]:
    return [[name, *(round(row[column], 3) for column in columns)] for name, row in rows.items()]


def _show_notes(predictions: Sequence[Prediction]) -> None:
    """Show the results' commonest notes, once each: no result file is written to hold them."""
    names_by_note: dict[str, list[str]] = {}
    for prediction in predictions:
        for note in prediction.found.notes:
            names_by_note.setdefault(note, []).append(prediction.take.name)
    commonest = sorted(names_by_note.items(), key=lambda item: -len(item[1]))
    for note, names in commonest[:_LISTED_NOTES]:
        _show(f"{list_some(names, 3)}: {note}")


def _show(line: str) -> None:
    if is_first_process():
        print(line, flush=True)
