"""Run a command many times, through Hydra's sweepers and launchers."""

import json
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from math import isnan, nan
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from kineseg.errors import KinesegError, first_line, suggest
from kineseg.io.atomic import write_atomically
from kineseg.runs.config.composing import hydra_state
from kineseg.runs.config.loader import ConfigLoader, UserConfigs, unresolved
from kineseg.runs.config.overrides import MULTIRUN, key_of, value_of
from kineseg.runs.engine.ranks import is_first_process, is_shared, show, warn
from kineseg.runs.experiments.job import Outcome, Task, TaskFunction
from kineseg.runs.experiments.launch import (
    configure_hydra,
    create_context,
    reject_overrides,
    writable_folder,
)
from kineseg.runs.experiments.scores import is_lower_better

#: Raises a `KinesegError` if a job's config is wrong.
ConfigCheck = Callable[[DictConfig], None]

_DEFAULT_SUBDIR = "${hydra.job.num}"
_LONGEST_FOLDER_NAME = 80


@dataclass(frozen=True)
class JobReport:
    """How one job of a sweep ended.

    Attributes:
        name: Its values of the swept settings.
        folder: Its `hydra.runtime.output_dir`.
        outcome: Its exit status and scores.
        error: Why it failed, if it did.
    """

    name: str
    folder: str
    outcome: Outcome
    error: str = ""


def is_sweep(loader: ConfigLoader, overrides: Sequence[str]) -> bool:
    """Whether `-m` or the `hydra.mode` of a user's own config asks for a sweep."""
    if MULTIRUN in overrides or loader.user == UserConfigs():
        return MULTIRUN in overrides
    return bool(loader.compose(overrides, RunMode.MULTIRUN).hydra.mode == RunMode.MULTIRUN)


def swept_keys(loader: ConfigLoader, config: DictConfig) -> list[str]:
    """Return the keys that vary, from the command line and from `hydra.sweeper.params`."""
    params = OmegaConf.select(config, "hydra.sweeper.params") or {}
    words = [f"{key}={value}" for key, value in params.items()]
    words += unresolved(config.hydra.overrides.task)
    try:
        return [key_of(word) for word in words if loader.parse(word).is_sweep_override()]
    except HydraException as error:
        raise KinesegError(f"cannot sweep {' '.join(words)}: {first_line(error)}") from error


def folder_name(name: str) -> str:
    """Return a job's name as a safe part of a folder's name."""
    return re.sub(r"[^\w.=-]+", "_", name)[:_LONGEST_FOLDER_NAME]


def sweep(
    loader: ConfigLoader,
    overrides: Sequence[str],
    paths: Sequence[str],
    task: Task,
    check: ConfigCheck | None = None,
) -> tuple[list[JobReport], Path]:
    """Run the jobs that Hydra's sweeper chooses, each in its own folder.

    In a grid, a job that raises a `KinesegError` does not stop the others. In a search, such as
    Optuna's, the sweeper's `max_failure_rate` decides.

    Args:
        loader, overrides, paths, task: As for `launch`. The task must pickle.
        check: Called on each job's config. In a grid, all are checked before the first job starts.

    Returns:
        The reports of the jobs that ran, in order, and the folder that holds the jobs' folders.
    """
    reject_overrides(overrides, ("hydra.run.dir",), "is for single runs: give hydra.sweep.dir")
    config = loader.compose(overrides, RunMode.MULTIRUN)
    config.hydra.mode = RunMode.MULTIRUN
    if _is_search(config.hydra):
        _set_direction(config, overrides)
    swept = swept_keys(loader, config)
    with hydra_state(config):
        output_subdir = config.hydra.output_subdir
        folder, writes_to_job_dir = configure_hydra(loader, config, "sweep")
        function = TaskFunction(task, loader, paths, output_subdir, writes_to_job_dir)
        # Not every sweeper returns its jobs' results, so each job writes a report file.
        with (
            writable_folder(folder),
            tempfile.TemporaryDirectory(prefix=".jobs-", dir=folder.absolute()) as report_dir,
        ):
            job = _SweepJob(function, swept, Path(report_dir))
            try:
                _run_sweeper(config, _SweepLoader(loader, swept, check), job)
            except KinesegError:
                # If a failed job stopped the search, the comparison says so.
                if not any(report.error for report in job.read_reports()):
                    raise
            reports = job.read_reports()
    parents = [Path(report.folder).parent for report in reports]
    # An `output` that interpolates a swept setting differs from job to job.
    if not all(parent.is_relative_to(folder.absolute()) for parent in parents):
        folder = Path(os.path.commonpath(parents))
    return reports, folder


@dataclass(frozen=True)
class _SweepLoader:
    """The part of Hydra's `ConfigLoader` interface that sweepers and launchers call."""

    loader: ConfigLoader
    swept: Sequence[str]
    check: ConfigCheck | None

    def get_group_options(self, *arguments: Any, **keywords: Any) -> list[str]:
        return self.loader.hydra_loader.get_group_options(*arguments, **keywords)

    def load_sweep_config(
        self, master_config: DictConfig, sweep_overrides: list[str]
    ) -> DictConfig:
        hydra_overrides = unresolved(master_config.hydra.overrides.hydra)
        config = self.loader.compose([*hydra_overrides, *sweep_overrides])
        OmegaConf.copy_cache(master_config, config)  # All jobs get the same `${now:...}`.
        is_default = unresolved(config.hydra.sweep)["subdir"] == _DEFAULT_SUBDIR
        name = folder_name(_job_name(sweep_overrides, self.swept))
        if name and is_default and value_of(hydra_overrides, "hydra.sweep.subdir") is None:
            config.hydra.sweep.subdir = f"{_DEFAULT_SUBDIR}-{name}"
        with hydra_state(config), self.loader.user.importable():
            configure_hydra(self.loader, config, "sweep")
            if self.check:
                self.check(config)
        if is_shared(config.get("trainer")) and not _supports_ddp(config.hydra):
            raise KinesegError(
                "a trainer of several processes works in a plain sweep, or with "
                "hydra/launcher=submitit_slurm: here, give each job one device"
            )
        return config


@dataclass(frozen=True)
class _SweepJob:
    """A sweep's task function: runs one job, writes its report, and returns its objective."""

    function: TaskFunction
    swept: Sequence[str]
    report_dir: Path

    def __call__(self, config: DictConfig) -> float | list[float]:
        hydra = HydraConfig.get()
        name = _job_name(unresolved(hydra.overrides.task), self.swept) or str(hydra.job.num)
        show(f"Job {hydra.job.num}: {name}")
        try:
            outcome = self.function(config, name)
            values = _objective_values(config, outcome, _is_search(hydra))
        except KinesegError as error:
            warn(f"kineseg: {name}: {error}")
            self._write_report(name, Outcome(status=2), str(error))
            if _is_search(hydra):
                raise
            return nan
        objective = next(iter(_objectives(config, outcome.objective)), None)
        self._write_report(name, replace(outcome, objective=objective))
        return values[0] if len(values) == 1 else values

    def _write_report(self, name: str, outcome: Outcome, error: str = "") -> None:
        if is_first_process():
            hydra = HydraConfig.get()
            report = JobReport(name, hydra.runtime.output_dir, outcome, error)
            write_atomically(self.report_dir / f"{hydra.job.num}.json", json.dumps(asdict(report)))

    def read_reports(self) -> list[JobReport]:
        paths = sorted(self.report_dir.glob("*.json"), key=lambda path: int(path.stem))
        entries = [json.loads(path.read_bytes()) for path in paths]
        return [JobReport(**entry | {"outcome": Outcome(**entry["outcome"])}) for entry in entries]


def _run_sweeper(config: DictConfig, loader: _SweepLoader, job: _SweepJob) -> None:
    if _is_slurm(config.hydra) and not shutil.which("srun"):
        raise KinesegError("hydra/launcher=submitit_slurm needs SLURM, and srun was not found")
    context = create_context(loader, config)
    context.callbacks.on_multirun_start(config=config, config_name=config.hydra.job.config_name)
    try:
        sweeper = Plugins.instance().instantiate_sweeper(
            config=config, hydra_context=context, task_function=job
        )
        sweeper.sweep(unresolved(config.hydra.overrides.task))
    except HydraException as error:
        raise KinesegError(f"cannot sweep: {first_line(error)}") from error
    except RuntimeError as error:
        # submitit is optional, so its exception classes are not imported.
        if not type(error).__module__.startswith("submitit"):
            raise
        raise KinesegError(f"the launcher failed: {first_line(error)}") from error
    context.callbacks.on_multirun_end(config=config, config_name=config.hydra.job.config_name)


def _is_search(hydra: Any) -> bool:
    return not hydra.sweeper._target_.endswith(".BasicSweeper")


def _is_slurm(hydra: Any) -> bool:
    return bool(hydra.launcher._target_.endswith("SlurmLauncher"))


def _supports_ddp(hydra: Any) -> bool:
    """Outside SLURM, DDP reruns the whole command, so every process must run the same jobs."""
    is_local = hydra.launcher._target_.endswith(".BasicLauncher")
    return _is_slurm(hydra) or (is_local and not _is_search(hydra))


def _job_name(overrides: Sequence[str], swept: Sequence[str]) -> str:
    varied = [word.lstrip("+") for word in overrides if key_of(word) in swept]
    return " ".join(word.removeprefix("segmenter=") for word in varied)


def _set_direction(config: DictConfig, overrides: Sequence[str]) -> None:
    """Make a search minimise losses and maximise other scores, unless the user set a direction."""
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


def _objective_values(config: DictConfig, outcome: Outcome, is_search: bool) -> list[float]:
    # Under DDP, only rank 0 has the scores.
    if not (is_search or config.get("optimise")) or not is_first_process():
        return [nan]
    if len(outcome.scores) != 1:
        raise KinesegError("to optimise a score, each job must be one run that saves its model")
    (scores,) = outcome.scores.values()
    columns = _objectives(config, outcome.objective)
    for column in columns:
        if column not in scores:
            raise KinesegError(f"optimise: there is no {column!r}; {suggest(column, scores)}")
        if is_search and isnan(scores[column]):
            raise KinesegError(f"optimise: {column} is undefined for these takes")
    return [scores[column] for column in columns]
