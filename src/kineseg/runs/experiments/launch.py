"""Run a command as one Hydra job, and set Hydra up for a sweep of several."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra.core.utils import JobStatus, run_job
from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from kineseg.errors import KinesegError, first_line
from kineseg.io.atomic import check_writable
from kineseg.runs.config.composing import hydra_state
from kineseg.runs.config.loader import ConfigLoader, unresolved
from kineseg.runs.config.overrides import escape, key_of, value_of
from kineseg.runs.experiments.job import (
    JobFunction,
    Outcome,
    Task,
    reject_overrides,
    removed_if_empty,
)

_DEFAULT_OUTPUT = "out"
_SWEEP_KEYS = ("hydra/launcher", "hydra.launcher", "hydra/sweeper", "hydra.sweep", "optimise")


def launch(
    loader: ConfigLoader, overrides: Sequence[str], paths: Sequence[str], task: Task
) -> Outcome:
    """Run one job through Hydra, with its callbacks, logging, folder and environment.

    Args:
        loader: The command's.
        overrides: In Hydra's grammar.
        paths: The files and folders on the command line.
        task: The command's own work.

    Raises:
        KinesegError: A setting is wrong, or as the task does.
    """
    reject_overrides(overrides, _SWEEP_KEYS, "is for sweeps: add -m")
    config = loader.compose(overrides)
    with hydra_state(config):
        function = job_function(loader, config, "run", paths, task)
        folder = set_up(loader, config, "run")
        callbacks = Callbacks(config)
        context = HydraContext(config_loader=loader, callbacks=callbacks)
        callbacks.on_run_start(config=config, config_name=loader.config_name)
        with removed_if_empty(folder):
            check_writable(folder)
            done = run_job(function, config, "hydra.run.dir", None, context)
        callbacks.on_run_end(config=config, config_name=loader.config_name, job_return=done)
    if done.status == JobStatus.FAILED:
        raise done._return_value  # `return_value` would print a line of Hydra's first.
    outcome: Outcome = done.return_value
    return outcome


def job_function(
    loader: ConfigLoader, config: DictConfig, kind: str, paths: Sequence[str], task: Task
) -> JobFunction:
    """Wrap a task for a "run" or "sweep" `kind` of launch, before `set_up` changes the config.

    Results go to `output`, or to Hydra's folder if that is set. If both are, the command line
    beats a config; on a tie, Hydra's folder gets only Hydra's files.
    """
    typed = {key_of(word) for word in _typed_overrides(config)}
    output_rank = 2 if "output" in typed else _raw(config, "output") != _DEFAULT_OUTPUT
    hydra_rank = 2 if f"hydra.{kind}.dir" in typed else _has_own_folder(loader, config, kind)
    writes_to_job_dir = hydra_rank > output_rank or (kind == "sweep" and not hydra_rank)
    return JobFunction(task, loader, paths, config.hydra.output_subdir, writes_to_job_dir)


def set_up(loader: ConfigLoader, config: DictConfig, kind: str) -> Path:
    """Replace Hydra's defaults that the user left alone by ours, and return Hydra's folder.

    That folder is `output`, and nothing is logged. A job saves its own record, once its settings
    are known to be good.
    """
    hydra = config.hydra
    typed = _typed_overrides(config)
    for name in ("job_logging", "hydra_logging"):
        is_untouched = _raw(hydra, name) == _hydras_default(loader, name)
        if is_untouched and not hydra.verbose and value_of(typed, f"hydra/{name}") is None:
            hydra[name] = _hydras_default(loader, name, "none")
    hydra.output_subdir = None

    try:
        folder = hydra[kind].dir if _has_own_folder(loader, config, kind) else config.output
    except OmegaConfBaseException as error:
        raise KinesegError(f"{error.full_key}: {first_line(error)}") from error
    if not folder or not isinstance(folder, str):
        raise KinesegError("output must name a folder")
    folder = os.path.expanduser(folder)
    # Hydra would read such a name as an interpolation.
    if "${" in folder:
        if kind == "sweep" or hydra.job.chdir or _has_own_folder(loader, config, kind):
            raise KinesegError(f"Hydra cannot work in {folder}: give a folder with no ${{ in it")
        folder = "."
    hydra[kind].dir = escape(folder)
    return Path(folder)


def has_own_subdir(loader: ConfigLoader, config: DictConfig) -> bool:
    """Whether the user has named the folders of a sweep's jobs."""
    typed = value_of(_typed_overrides(config), "hydra.sweep.subdir")
    default = _hydras_default(loader, "output")["sweep"]["subdir"]
    return typed is not None or _raw(config.hydra.sweep, "subdir") != default


def _has_own_folder(loader: ConfigLoader, config: DictConfig, kind: str) -> bool:
    """Whether `hydra.run.dir` or `hydra.sweep.dir` is set, and not beaten by `output=`."""
    typed = {key_of(word) for word in _typed_overrides(config)}
    if f"hydra.{kind}.dir" in typed:
        return True
    is_set = _raw(config.hydra[kind], "dir") != _hydras_default(loader, "output")[kind]["dir"]
    return is_set and ("output" not in typed or "${hydra" in str(_raw(config, "output")))


def _typed_overrides(config: DictConfig) -> list[str]:
    return [*_raw(config.hydra.overrides, "hydra"), *_raw(config.hydra.overrides, "task")]


def _raw(config: DictConfig, key: str) -> Any:
    """Return a value as built-in types, with its interpolations unresolved."""
    return unresolved(OmegaConf.masked_copy(config, key))[key]


def _hydras_default(loader: ConfigLoader, group: str, option: str = "default") -> Any:
    loaded = loader.repository.load_config(f"hydra/{group}/{option}")
    assert loaded is not None
    return unresolved(loaded.config)
