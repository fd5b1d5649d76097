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

Rows = dict[str, dict[str, float]]


def run(paths: Sequence[str], overrides: Sequence[str]) -> int:
    if stray := [path for path in paths if path not in ("-m", "--multirun")]:
        raise KinesegError(f"give the labelled folder as data.root={stray[0]}")
    runs: dict[str, DictConfig] = {}
    for varied, settings in sweep(overrides) if paths else [([], list(overrides))]:
        config = compose("evaluate", settings)
        words = [setting.removeprefix("segmenter=") for setting in varied]
        for own_name, own in plain(config.runs).items():
            runs[" ".join([*words, own_name])] = compose("evaluate", [*settings, *own])
        if not config.runs:
            runs[" ".join(words) or config.choices.segmenter] = config
    output = output_folder(config)
    if len(runs) == 1:
        _evaluate(*runs.popitem(), output)
    else:
        overall: Rows = {}
        for number, (name, config) in enumerate(runs.items()):
            folder = re.sub(r"[^\w.=-]+", "_", f"{number}-{name}")[:80]
            overall[name] = _evaluate(name, config, output / folder)
        _report("Comparison", "run", overall, output / "comparison.csv")
    if is_first_process():
        print(f"The tables are in {output.resolve()}")
    return 0


def _evaluate(name: str, config: DictConfig, output: Path) -> dict[str, float]:
    choose_device(config.device)
    predictions = predict(config, build(config.data), output)
    rows = {prediction.take.name: score([prediction]) for prediction in predictions}
    overall = score(predictions)
    total = "overall" if "overall" not in rows else "overall/"
    _report(name, "recording", rows | {total: overall}, output / "scores.csv")
    if (
        is_first_process()
        and config.segmenter.get("checkpoint")
        and not (config.cross_validate or config.data.get("hold_out"))
    ):
        print("Every take was scored. If the model was trained on some, set data.hold_out=[...].")
    return overall


def _report(title: str, first_column: str, rows: Rows, path: Path) -> None:
    if not is_first_process():
        return
    columns = [first_column, *next(iter(rows.values()))]
    cells = [[name, *(round(value, 3) for value in row.values())] for name, row in rows.items()]
    write_table(path, columns, cells)
    show_scores(title, columns, cells)
