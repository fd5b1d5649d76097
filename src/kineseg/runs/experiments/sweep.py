"""Run a command many times, through Hydra's sweepers and launchers."""

import json
import os
import re
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from math import isnan, nan
from pathlib import Path

from hydra._internal.callbacks import Callbacks
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf

from kineseg.errors import KinesegError, first_line, suggest
from kineseg.io.atomic import check_writable, write_atomically
from kineseg.runs.config.composing import hydra_state
from kineseg.runs.config.loader import ConfigLoader, UserConfigs, unresolved
from kineseg.runs.config.overrides import MULTIRUN, escape, key_of, value_of
from kineseg.runs.engine.ranks import is_first_process, is_shared, warn
from kineseg.runs.experiments.job import (
    JobFunction,
    Outcome,
    Task,
    job_folder_now,
    reject_overrides,
    removed_if_empty,
)
from kineseg.runs.experiments.launch import (
    has_own_subdir,
    job_function,
    set_up,
)
from kineseg.runs.experiments.scores import is_lower_better

_LONGEST_FOLDER_NAME = 80


@dataclass(frozen=True)
class JobReport:
    """How one job of a sweep ended.

    Attributes:
        name: Its values of the swept settings.
        folder: Hydra's folder for it.
        outcome: Its exit status and scores.
        error: Why it failed, if it did.
    """

    name: str
    folder: str
    outcome: Outcome
    error: str = ""


def is_sweep(loader: ConfigLoader, overrides: Sequence[str]) -> bool:
    """Whether `-m` or the `hydra.mode` of a user's own config asks for a sweep."""
    if MULTIRUN in overrides:
        return True
    if loader.user == UserConfigs():
        return False
    return bool(loader.compose(overrides, RunMode.MULTIRUN).hydra.mode == RunMode.MULTIRUN)


def swept_keys(loader: ConfigLoader, config: DictConfig) -> list[str]:
    """Return the keys that vary, from the command line and from `hydra.sweeper.params`."""
    params = OmegaConf.select(config, "hydra.sweeper.params") or {}
    words = [f"{key}={value}" for key, value in params.items()]
    words += unresolved(config.hydra.overrides.task)
    try:
        parsed = OverridesParser.create(config_loader=loader).parse_overrides(words)
    except HydraException as error:
        raise KinesegError(f"cannot sweep {' '.join(words)}: {first_line(error)}") from error
    return [override.key_or_group for override in parsed if override.is_sweep_override()]


def folder_name(name: str) -> str:
    """Return a job's name as a safe part of a folder's name."""
    return re.sub(r"[^\w.=-]+", "_", name)[:_LONGEST_FOLDER_NAME]


def sweep(
    loader: ConfigLoader,
    overrides: Sequence[str],
    paths: Sequence[str],
    task: Task,
    check: Callable[[DictConfig], None] | None = None,
) -> tuple[list[JobReport], Path]:
    """Run the jobs that Hydra's sweeper chooses, each in its own folder.

    A job that fails with a `KinesegError` stops no other, except as a search's own settings say.

    Args:
        loader, overrides, paths, task: As for `launch`. The task must pickle.
        check: Refuses a job's config. A grid's jobs are all checked before the first one starts.

    Returns:
        The reports of the jobs that ran, in order, and the folder that holds theirs.
    """
    reject_overrides(overrides, ["hydra.run.dir"], "is for single runs: give hydra.sweep.dir")
    config = loader.compose(overrides, RunMode.MULTIRUN)
    config.hydra.mode = RunMode.MULTIRUN
    is_search = not config.hydra.sweeper._target_.endswith(".BasicSweeper")
    is_local = config.hydra.launcher._target_.endswith(".BasicLauncher")
    if is_search:
        _set_direction(config, overrides)
    swept = swept_keys(loader, config)
    job_loader = _JobLoader(loader, swept, check, is_sequential=is_local and not is_search)

    with hydra_state(config):
        function = job_function(loader, config, "sweep", paths, task)
        folder = set_up(loader, config, "sweep")
        with removed_if_empty(folder):
            check_writable(folder)
            # Sweepers do not all hand back what their jobs return, so each job leaves a file.
            with tempfile.TemporaryDirectory(prefix=".jobs-", dir=folder.absolute()) as reports:
                failure = _run(config, job_loader, _SweptJob(function, swept, reports, is_search))
                finished = _read_reports(Path(reports))
    if failure and not any(report.error for report in finished):
        raise failure
    folders = [os.path.dirname(report.folder) for report in finished]
    # An `output` that names a swept setting differs from job to job.
    is_shared_folder = all(Path(path).is_relative_to(folder.absolute()) for path in folders)
    return finished, folder if is_shared_folder else Path(os.path.commonpath(folders))


def _run(config: DictConfig, loader: ConfigLoader, job: "_SweptJob") -> KinesegError | None:
    """Run the sweeper, and return the error that stopped it."""
    callbacks = Callbacks(config)
    callbacks.on_multirun_start(config=config, config_name=loader.config_name)
    context = HydraContext(config_loader=loader, callbacks=callbacks)
    try:
        sweeper = Plugins.instance().instantiate_sweeper(
            config=config, hydra_context=context, task_function=job
        )
        sweeper.sweep(unresolved(config.hydra.overrides.task))
    except KinesegError as error:
        return error
    except HydraException as error:
        return KinesegError(f"cannot sweep: {first_line(error)}")
    except RuntimeError as error:
        if not type(error).__module__.startswith("submitit") and "srun" not in str(error):
            raise
        return KinesegError(f"the launcher failed: {first_line(error)}")
    callbacks.on_multirun_end(config=config, config_name=loader.config_name)
    return None


def _set_direction(config: DictConfig, overrides: Sequence[str]) -> None:
    """Make a search seek the better end of its score, unless the user says which."""
    if "optimise" not in config:
        raise KinesegError("only train and evaluate have a score for a search to optimise")
    sweeper = config.hydra.sweeper
    is_typed = value_of(overrides, "hydra.sweeper.direction") is not None
    if "direction" not in sweeper or is_typed or "minimize" not in str(sweeper.direction):
        return
    # By default, evaluation has an F1 and training a loss.
    default = "f1" if "segmenter" in config else config.monitor or "loss"
    columns = _objectives(config, default)
    directions = ["minimize" if is_lower_better(column) else "maximize" for column in columns]
    sweeper.direction = directions if len(directions) > 1 else directions[0]


def _objectives(config: DictConfig, default: str | None) -> list[str]:
    chosen = config.get("optimise") or default or []
    return [chosen] if isinstance(chosen, str) else list(chosen)


def _read_reports(folder: Path) -> list[JobReport]:
    reports = []
    for path in sorted(folder.glob("*.json"), key=lambda path: int(path.stem)):
        entry = json.loads(path.read_text(encoding="utf-8"))
        reports.append(JobReport(**entry | {"outcome": Outcome(**entry["outcome"])}))
    return reports


def _job_name(overrides: Sequence[str], swept: Sequence[str]) -> str:
    varied = [word.lstrip("+") for word in overrides if key_of(word) in swept]
    return " ".join(word.removeprefix("segmenter=") for word in varied)


class _JobLoader(ConfigLoader):
    """Composes each job of a sweep, with a folder named after its settings."""

    def __init__(
        self,
        loader: ConfigLoader,
        swept: Sequence[str],
        check: Callable[[DictConfig], None] | None,
        is_sequential: bool,
    ) -> None:
        super().__init__(loader.command, loader.user)
        self.swept = swept
        self.check = check
        self.is_sequential = is_sequential

    def load_sweep_config(
        self, master_config: DictConfig, sweep_overrides: list[str]
    ) -> DictConfig:
        config = super().load_sweep_config(master_config, sweep_overrides)
        name = folder_name(_job_name(sweep_overrides, self.swept))
        if name and not has_own_subdir(self, config):
            config.hydra.sweep.subdir = "${hydra.job.num}-" + escape(name)
        with hydra_state(config), self.user.importable():
            set_up(self, config, "sweep")
            if self.check:
                self.check(config)
        # Lightning starts its other processes by running the whole command again.
        starts_processes = is_shared(config.get("trainer"))
        by_slurm = config.hydra.launcher._target_.endswith("SlurmLauncher")
        if starts_processes and not (self.is_sequential or by_slurm):
            raise KinesegError(
                "a trainer of several processes works in a plain sweep, or with "
                "hydra/launcher=submitit_slurm: here, give each job one device"
            )
        return config


@dataclass(frozen=True)
class _SweptJob:
    """Runs one job, leaves its report in the folder `reports`, and returns its score."""

    function: JobFunction
    swept: Sequence[str]
    reports: str
    is_search: bool

    def __call__(self, config: DictConfig) -> float | list[float]:
        hydra = HydraConfig.get()
        name = _job_name(unresolved(hydra.overrides.task), self.swept)
        name = name or str(hydra.job.num)
        if is_first_process():
            print(f"Job {hydra.job.num}: {name}", flush=True)
        try:
            outcome = self.function(config, name)
            values = self._objective_values(config, outcome)
        except KinesegError as error:
            warn(f"kineseg: {name}: {error}")
            self._leave(JobReport(name, job_folder_now(), Outcome(status=2), str(error)))
            if self.is_search:
                raise
            return nan
        objective = next(iter(_objectives(config, outcome.objective)), None)
        self._leave(JobReport(name, job_folder_now(), replace(outcome, objective=objective)))
        return values[0] if len(values) == 1 else values

    def _objective_values(self, config: DictConfig, outcome: Outcome) -> list[float]:
        # Only the first of a job's processes has its scores.
        if not (self.is_search or config.get("optimise")) or not is_first_process():
            return [nan]
        if len(outcome.scores) != 1:
            raise KinesegError("a score to optimise needs one run a job, with a saved model")
        (scores,) = outcome.scores.values()
        columns = _objectives(config, outcome.objective)
        for column in columns:
            if column not in scores:
                raise KinesegError(f"optimise: there is no {column!r}; {suggest(column, scores)}")
            if self.is_search and isnan(scores[column]):
                raise KinesegError(f"optimise: {column} has nothing to count in these takes")
        return [scores[column] for column in columns]

    def _leave(self, report: JobReport) -> None:
        if is_first_process():
            path = Path(self.reports, f"{HydraConfig.get().job.num}.json")
            write_atomically(path, json.dumps(asdict(report)))
