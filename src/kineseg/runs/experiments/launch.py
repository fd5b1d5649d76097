"""Run a command as one Hydra job, and prepare Hydra for a job or a sweep.

This follows `hydra.main`, which we cannot call: it reads `sys.argv`, prints tracebacks and exits,
and has no hook to apply a command's shorthands to each job of a sweep.
"""

import io
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, suppress
from functools import partialmethod
from pathlib import Path
from typing import Any, Literal

from hydra.core.utils import run_job
from hydra.types import HydraContext
from hydra.utils import instantiate
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from kineseg.errors import KinesegError, first_line
from kineseg.io.atomic import check_writable
from kineseg.runs.config.composing import hydra_state
from kineseg.runs.config.loader import ConfigLoader, unresolved
from kineseg.runs.config.overrides import escape, key_of
from kineseg.runs.experiments.job import Outcome, Task, TaskFunction

_SWEEP_KEYS = ("hydra/launcher", "hydra.launcher", "hydra/sweeper", "hydra.sweep", "optimise")


def launch(
    loader: ConfigLoader, overrides: Sequence[str], paths: Sequence[str], task: Task
) -> Outcome:
    """Run a command's task as one job, with Hydra's callbacks, logging, folder and environment.

    `overrides` are in Hydra's grammar, and `paths` are those on the command line.

    Raises:
        KinesegError: A setting is wrong, or the task raised it.
    """
    reject_overrides(overrides, _SWEEP_KEYS, "is for sweeps: add -m")
    config = loader.compose(overrides)
    with hydra_state(config):
        output_subdir = config.hydra.output_subdir
        folder, writes_to_job_dir = configure_hydra(loader, config, "run")
        function = TaskFunction(task, loader, paths, output_subdir, writes_to_job_dir)
        context = create_context(loader.hydra_loader, config)
        context.callbacks.on_run_start(config=config, config_name=loader.config_name)
        with writable_folder(folder):
            job = run_job(function, config, "hydra.run.dir", None, context)
        context.callbacks.on_run_end(config=config, config_name=loader.config_name, job_return=job)
    # This raises the task's exception, if any, after printing a line that would be a second one.
    with redirect_stderr(io.StringIO()):
        outcome: Outcome = job.return_value
    return outcome


def configure_hydra(
    loader: ConfigLoader, config: DictConfig, mode: Literal["run", "sweep"]
) -> tuple[Path, bool]:
    """Replace the Hydra defaults that the user has not changed: log nothing, and work in `output`.

    These defaults cannot be YAML. With `job_logging: none`, overriding one logging key would fail,
    and with `dir: ${output}`, `output=${hydra:run.dir}` would be circular.

    Returns:
        Hydra's directory, and whether results go to each job's directory and not to `output`.
    """
    hydra = unresolved(config.hydra)
    typed = set(map(key_of, hydra["overrides"]["hydra"] + hydra["overrides"]["task"]))
    for name in ("job_logging", "hydra_logging"):
        is_default = hydra[name] == loader.read(f"hydra/{name}/default")
        if is_default and not config.hydra.verbose and f"hydra/{name}" not in typed:
            config.hydra[name] = loader.read(f"hydra/{name}/none")
    config.hydra.output_subdir = None  # `Run.save` writes those files instead.
    return _set_directory(config, mode, typed, loader.read("hydra/output/default")[mode]["dir"])


def _set_directory(
    config: DictConfig, mode: str, typed: set[str], default_dir: str
) -> tuple[Path, bool]:
    """Choose between `output` and `hydra.MODE.dir`. On a tie, each keeps its own files."""
    raw = unresolved(config)
    dir_key = f"hydra.{mode}.dir"
    # 2 if set on the command line, 1 if set in a config, and otherwise 0.
    output_priority = 2 if "output" in typed else raw.get("output") != "out"
    dir_priority = 2 if dir_key in typed else raw["hydra"][mode]["dir"] != default_dir
    # An `output` that refers to Hydra's directory cannot also replace it.
    if output_priority > dir_priority and "${hydra" not in str(raw.get("output")):
        dir_priority = 0
    key = dir_key if dir_priority else "output"
    try:
        folder = OmegaConf.select(config, key, throw_on_missing=True)
    except OmegaConfBaseException as error:
        raise KinesegError(f"{key}: {first_line(error)}") from error
    if not folder or not isinstance(folder, str):
        raise KinesegError("output must name a folder")
    folder = os.path.expanduser(folder)
    # Hydra would read a literal "${" in `hydra.runtime.output_dir` as an interpolation.
    if "${" in folder:
        if mode == "sweep" or config.hydra.job.chdir or dir_priority:
            raise KinesegError(f"Hydra cannot work in {folder}: give a folder with no ${{ in it")
        folder = "."
    config.hydra[mode].dir = escape(folder)
    return Path(folder), dir_priority > output_priority or (mode == "sweep" and not dir_priority)


def create_context(config_loader: Any, config: DictConfig) -> HydraContext:
    """Return what `run_job`, launchers and sweepers need: a config loader, and the callbacks."""
    callbacks: Any = _CallbackList(config)
    return HydraContext(config_loader, callbacks)


@contextmanager
def writable_folder(folder: Path) -> Iterator[None]:
    """Create a folder and its parents, and afterwards remove the new ones that are empty."""
    absolute = Path(os.path.abspath(folder))
    created = [path for path in (absolute, *absolute.parents) if not os.path.lexists(path)]
    try:
        check_writable(folder)
        yield
    finally:
        for path in created:
            with suppress(OSError):
                path.rmdir()


def reject_overrides(overrides: Sequence[str], prefixes: tuple[str, ...], remedy: str) -> None:
    """Raise a `KinesegError` for an override that would have no effect."""
    for key in map(key_of, overrides):
        if key.startswith(prefixes):
            raise KinesegError(f"{key} {remedy}")


class _CallbackList:
    """Calls the user's `hydra.callbacks`: in order at a start, and in reverse at an end."""

    def __init__(self, config: DictConfig) -> None:
        self.callbacks = [instantiate(node) for node in config.hydra.callbacks.values()]

    def _call(self, hook: str, **arguments: Any) -> None:
        for callback in self.callbacks[:: -1 if hook.endswith("_end") else 1]:
            try:
                getattr(callback, hook)(**arguments)
            except Exception as error:  # As in Hydra, a failing callback does not stop the job.
                name = type(callback).__name__
                warnings.warn(f"Callback {name}.{hook} raised {error!r}", stacklevel=2)

    on_run_start = partialmethod(_call, "on_run_start")
    on_run_end = partialmethod(_call, "on_run_end")
    on_multirun_start = partialmethod(_call, "on_multirun_start")
    on_multirun_end = partialmethod(_call, "on_multirun_end")
    on_job_start = partialmethod(_call, "on_job_start")
    on_job_end = partialmethod(_call, "on_job_end")
