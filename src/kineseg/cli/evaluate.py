"""`kineseg evaluate [-m]`"""

import re
from collections.abc import Sequence
from pathlib import Path

from omegaconf import DictConfig

from kineseg.cli.settings import output_folder
from kineseg.cli.terminal import show_scores
from kineseg.errors import KinesegError
from kineseg.io.annotations.csv_table import write_table
from kineseg.runs.batching import choose_device
from kineseg.runs.config import build, compose, plain, sweep
from kineseg.runs.distributed import is_first_process
from kineseg.runs.evaluation import predict, score

#: Each row's scores by column, under the row's name.
Scores = dict[str, dict[str, float]]

_MULTIRUN_FLAGS = ("-m", "--multirun")
_LONGEST_FOLDER_NAME = 80


def run(paths: Sequence[str], overrides: Sequence[str]) -> int:
    """Score one run, or compare several, and return the exit status. `paths` may hold only `-m`."""
    if stray := [path for path in paths if path not in _MULTIRUN_FLAGS]:
        raise KinesegError(f"give the labelled folder as data.root={stray[0]}")
    is_multirun = bool(paths)
    sweep_points = sweep(overrides) if is_multirun else [([], list(overrides))]
    runs: dict[str, DictConfig] = {}
    for varied, settings in sweep_points:
        config = compose("evaluate", settings)
        runs |= _named_runs(config, varied, settings)
    output = output_folder(config)
    if len(runs) == 1:
        name, config = runs.popitem()
        _evaluate(name, config, output)
    else:
        _compare(runs, output)
    if is_first_process():
        print(f"The tables are in {output.resolve()}")
    return 0


def _named_runs(
    config: DictConfig, varied: Sequence[str], settings: Sequence[str]
) -> dict[str, DictConfig]:
    """Return the runs at one point of a sweep: those that its config lists, or else itself."""
    name_parts = [setting.removeprefix("segmenter=") for setting in varied]
    runs = {}
    for listed_name, listed_settings in plain(config.runs).items():
        name = " ".join([*name_parts, listed_name])
        runs[name] = compose("evaluate", [*settings, *listed_settings])
    return runs or {" ".join(name_parts) or config.choices.segmenter: config}


def _compare(runs: dict[str, DictConfig], output: Path) -> None:
    overall: Scores = {}
    for number, (name, config) in enumerate(runs.items()):
        folder = re.sub(r"[^\w.=-]+", "_", f"{number}-{name}")[:_LONGEST_FOLDER_NAME]
        overall[name] = _evaluate(name, config, output / folder)
    _report("Comparison", "run", overall, output / "comparison.csv")


def _evaluate(name: str, config: DictConfig, output: Path) -> dict[str, float]:
    """Report one run's scores for each take, and return those over all its takes."""
    choose_device(config.device)  # Refuses a missing device before any data is read.
    predictions = predict(config, build(config.data), output)
    rows = {prediction.take.name: score([prediction]) for prediction in predictions}
    overall = score(predictions)
    overall_name = "overall/" if "overall" in rows else "overall"
    _report(name, "recording", rows | {overall_name: overall}, output / "scores.csv")
    has_test_split = config.cross_validate or config.data.get("hold_out")
    if is_first_process() and config.segmenter.get("checkpoint") and not has_test_split:
        print("Every take was scored. If the model was trained on some, set data.hold_out=[...].")
    return overall


def _report(title: str, first_column: str, rows: Scores, path: Path) -> None:
    """Write a table of scores, and show it."""
    if not is_first_process():
        return
    first_row = next(iter(rows.values()))
    columns = [first_column, *first_row]
    cells = [[name, *(round(value, 3) for value in row.values())] for name, row in rows.items()]
    write_table(path, columns, cells)
    show_scores(title, columns, cells)
