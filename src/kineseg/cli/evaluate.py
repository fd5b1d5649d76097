"""`kineseg evaluate`"""

from pathlib import Path

from hydra.types import RunMode
from omegaconf import DictConfig

from kineseg.cli.invocation import Invocation
from kineseg.cli.jobs import report_scores, run_jobs
from kineseg.cli.settings import output_folder
from kineseg.errors import KinesegError, list_notes
from kineseg.runs.config.composing import build, plain
from kineseg.runs.config.overrides import MULTIRUN, is_hydra_override
from kineseg.runs.engine.batching import choose_device
from kineseg.runs.engine.ranks import is_first_process, show
from kineseg.runs.engine.trainers import check_trainer
from kineseg.runs.experiments.job import Outcome, Run
from kineseg.runs.experiments.sweep import folder_name, swept_keys
from kineseg.runs.results.overwrite_guard import overwrite_guard
from kineseg.runs.training.cross_validation import check_settings
from kineseg.runs.training.evaluation import SCORE_COLUMNS, predict, score
from kineseg.runs.training.evaluation_report import (
    SHOWN_COLUMNS,
    remove_confusion,
    suited_columns,
    write_confusion,
)

_LISTED_NOTES = 5
# A search optimises the first of these that suits the segmenter.
_OBJECTIVES = ("f1_iou50", "exact", "f1_1s")


def run(invocation: Invocation) -> int:
    """Score one run, or compare several, and return the exit status."""
    if invocation.paths:
        raise KinesegError(f"give the labelled folder as data.root={invocation.paths[0]}")
    if _is_single_job_sweep(invocation):
        invocation.overrides.remove(MULTIRUN)
    return run_jobs(invocation, _evaluate, check_settings)


def _is_single_job_sweep(invocation: Invocation) -> bool:
    """Whether `-m` would give one local job, which then runs as if `-m` were absent."""
    if list(filter(is_hydra_override, invocation.overrides)) != [MULTIRUN]:
        return False
    config = invocation.loader.compose(invocation.overrides, RunMode.MULTIRUN)
    is_basic = config.hydra.runtime.choices["hydra/launcher"] == "basic"
    return is_basic and not swept_keys(invocation.loader, config)


def _evaluate(job: Run) -> Outcome:
    """Score a job's config, or each of the runs that it lists."""
    output = output_folder(job.config)
    runs = {name: job.config_with(listed) for name, listed in plain(job.config.runs).items()}
    for config in runs.values() or [job.config]:
        check_settings(config)  # Now, and not after the runs before it have trained.
    if len(runs) > 1:
        outcome = _compare(runs, output)
    else:
        name, config = runs.popitem() if runs else (job.config.choices.segmenter, job.config)
        outcome = _score(job.name or name, config, output)
    job.save()
    if not job.name:
        show(f"The tables, with every score, are in {output.resolve()}")
    return outcome


def _compare(runs: dict[str, DictConfig], output: Path) -> Outcome:
    outcomes = {
        name: _score(name, config, output / f"{number}-{folder_name(name)}")
        for number, (name, config) in enumerate(runs.items())
    }
    scores = {name: outcome.scores[""] for name, outcome in outcomes.items()}
    suited = {column for outcome in outcomes.values() for column in outcome.shown}
    shown = [column for column in SHOWN_COLUMNS if column in suited]
    report_scores("Comparison", "run", list(scores.items()), shown, output / "comparison.csv")
    return Outcome(scores=scores, shown=shown)


def _score(name: str, config: DictConfig, output: Path) -> Outcome:
    """Report one run, and return its scores over all its takes."""
    choose_device(config.device)  # Refuses a missing device before any data is read.
    if config.choices.trainer != "default":
        check_trainer(config)
    predictions = predict(config, build(config.data), output, show)
    show(*list_notes((p.take.name, p.take.truth.notes) for p in predictions))
    # No result file is written to hold the results' own notes.
    notes = list_notes(((p.take.name, p.found.notes) for p in predictions), commonest_first=True)
    show(*notes[:_LISTED_NOTES])
    rows = {prediction.take.name: score([prediction]) for prediction in predictions}
    overall = score(predictions)
    rows["overall/" if "overall" in rows else "overall"] = overall
    suited = suited_columns(config, predictions)
    shown = [column for column in SHOWN_COLUMNS if column in suited]
    blanks = dict.fromkeys(SCORE_COLUMNS, "")
    table = [(recording, {**blanks, **scores}) for recording, scores in rows.items()]
    report_scores(name, "recording", table, shown, output / "scores.csv")
    if is_first_process():
        labelled = [prediction for prediction in predictions if prediction.take.count is None]
        if labelled and labelled[0].has_fixed_labels:
            with overwrite_guard() as kept:
                write_confusion(labelled, name, output)
            show(*kept, f"The confusion matrix is {output.resolve() / 'confusion.png'}")
        else:
            remove_confusion(output)
    objective = next(column for column in _OBJECTIVES if column in suited)
    return Outcome(scores={"": overall}, shown=shown, objective=objective)
