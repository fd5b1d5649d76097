"""One Hydra job: what a command is given, and what it returns."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from kineseg.runs.config.composing import resolved, without_hydra
from kineseg.runs.config.loader import ConfigLoader, unresolved
from kineseg.runs.config.overrides import escape
from kineseg.runs.engine.ranks import is_first_process, is_shared
from kineseg.runs.experiments.snapshot import save_snapshot


@dataclass(frozen=True)
class Outcome:
    """The result of a job.

    Attributes:
        status: The command's exit status.
        scores: Rows for a sweep's comparison, as `{row name: {column: score}}`. A job with one
            row names it "".
        shown: The columns to show in a terminal, in order.
        objective: The column that a search optimises, unless `optimise` names another.
    """

    status: int = 0
    scores: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    shown: Sequence[str] = ()
    objective: str | None = None


@dataclass(frozen=True)
class Run:
    """One job of a command.

    Attributes:
        config: Its resolved config, whose `output` is this job's own folder.
        paths: The files and folders on the command line, or else the config's `inputs`.
        overrides: Its task overrides, that is, all but `hydra.*`.
        name: Its values of the swept settings; "" outside a sweep.
        loader: The loader that composed `config`.
        snapshot_dir: Where `save` writes; None with `hydra.output_subdir=null`.
    """

    config: DictConfig
    paths: Sequence[str]
    overrides: Sequence[str]
    name: str
    loader: ConfigLoader
    snapshot_dir: Path | None

    def save(self) -> None:
        """Save the config, overrides and versions, so that the run can be repeated.

        Call it after checking the settings, so that a mistyped command does not replace the
        config of the results that are already in the folder.
        """
        if self.snapshot_dir and is_first_process():
            save_snapshot(self.snapshot_dir, self.loader.command, self.config, self.paths)

    def config_with(self, overrides: Sequence[str]) -> DictConfig:
        """Return the config that this job would have with some more overrides."""
        return resolved(without_hydra(self.loader.compose([*self.overrides, *overrides])))


Task = Callable[[Run], Outcome]


@dataclass(frozen=True)
class TaskFunction:
    """Adapts a command's task to Hydra's task function. Launchers pickle it.

    Attributes:
        task: The command's own work.
        loader: The loader that composes the job's config.
        paths: The files and folders on the command line.
        output_subdir: The user's `hydra.output_subdir`.
        writes_to_job_dir: Whether results go to `hydra.runtime.output_dir`, and not to `output`.
    """

    task: Task
    loader: ConfigLoader
    paths: Sequence[str]
    output_subdir: str | None
    writes_to_job_dir: bool

    def __call__(self, config: DictConfig, name: str = "") -> Outcome:
        """Run the task on a job's config."""
        with self.loader.user.importable():
            return self.task(self._create_run(config, name))

    def _create_run(self, config: DictConfig, name: str) -> Run:
        hydra = HydraConfig.get()
        job_dir = hydra.runtime.output_dir
        # Relative paths start from the original working directory, also with `hydra.job.chdir`.
        base = hydra.runtime.cwd if hydra.job.chdir else None
        config = resolved(config, base)
        paths = [os.path.join(base or "", path) for path in self.paths or config.get("inputs", [])]

        if self.writes_to_job_dir:
            config.output = escape(job_dir)
        elif name and not os.path.abspath(config.output).startswith(job_dir):
            config.output = escape(os.path.join(config.output, hydra.sweep.subdir))
        if is_shared(config.get("trainer")):
            # Lightning is slow to import.
            from kineseg.runs.engine.distributed import from_first_process

            # Each process may have resolved `${now:...}` to a different time.
            config.output = escape(from_first_process(config, config.output))
        output = os.path.expanduser(config.output)
        # An `output` with a literal "${" cannot be Hydra's job directory: see `launch.py`.
        folder = Path(output if "${" in output else job_dir)
        snapshot_dir = folder / self.output_subdir if self.output_subdir else None
        return Run(config, paths, unresolved(hydra.overrides.task), name, self.loader, snapshot_dir)
