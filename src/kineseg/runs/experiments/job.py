"""One Hydra job: what a command is given, and what it gives back."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from kineseg.errors import KinesegError
from kineseg.runs.config.composing import resolved, without_hydra
from kineseg.runs.config.loader import ConfigLoader, unresolved
from kineseg.runs.config.overrides import escape
from kineseg.runs.engine.ranks import is_first_process, is_shared
from kineseg.runs.experiments.snapshot import save_snapshot


@dataclass(frozen=True)
class Outcome:
    """What a job found.

    Attributes:
        status: The command's exit status.
        scores: Rows for a sweep's comparison: each row's scores by column, under its name. A job
            with one row names it "".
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
        overrides: This job's, without those of Hydra itself.
        name: What tells it from the other jobs of a sweep; "" if there are none.
        loader: What composed `config`.
        snapshot_dir: Where `save` writes; None for nowhere.
    """

    config: DictConfig
    paths: Sequence[str]
    overrides: Sequence[str]
    name: str
    loader: ConfigLoader
    snapshot_dir: Path | None

    def save(self) -> None:
        """Save what repeats this run. Call it once the settings are known to be good.

        A mistyped command then leaves an earlier run's record with that run's results.
        """
        if self.snapshot_dir and is_first_process():
            save_snapshot(self.snapshot_dir, self.loader.command, self.config, self.paths)

    def config_with(self, overrides: Sequence[str]) -> DictConfig:
        """Return the config that this job would have with some more overrides."""
        return resolved(without_hydra(self.loader.compose([*self.overrides, *overrides])))


Task = Callable[[Run], Outcome]


@dataclass(frozen=True)
class JobFunction:
    """Runs a command's task inside Hydra's `run_job`, in this or a launcher's process.

    Attributes:
        task: The command's own work.
        loader: What composed the job's config.
        paths: The files and folders on the command line.
        output_subdir: The user's `hydra.output_subdir`.
        writes_to_job_dir: Whether results go to Hydra's folder for the job, and not to `output`.
    """

    task: Task
    loader: ConfigLoader
    paths: Sequence[str]
    output_subdir: str | None
    writes_to_job_dir: bool

    def __call__(self, config: DictConfig, name: str = "") -> Outcome:
        """Run the task on a job's config, which has no `hydra` node."""
        with self.loader.user.importable():
            return self.task(self._run_of(config, name))

    def _run_of(self, config: DictConfig, name: str) -> Run:
        hydra = HydraConfig.get()
        job_folder = job_folder_now()
        # The user's relative paths mean the same, wherever Hydra runs the job.
        base = hydra.runtime.cwd if hydra.job.chdir else None
        uses_clock = bool(OmegaConf.get_cache(config).get("now"))
        config = resolved(config, base)
        paths = [os.path.join(base or "", path) for path in self.paths or config.get("inputs", [])]

        if self.writes_to_job_dir:
            config.output = escape(job_folder)
        elif name and not os.path.abspath(config.output).startswith(job_folder):
            config.output = escape(os.path.join(config.output, hydra.sweep.subdir))
        if uses_clock and is_shared(config.get("trainer")):
            # Lightning is slow to import.
            from kineseg.runs.engine.distributed import from_first_process

            # Each process has read the clock for itself.
            config.output = escape(from_first_process(config, config.output))
        output = os.path.expanduser(config.output)
        # Only a path that Hydra cannot hold is kept from it.
        snapshot_dir = Path(output if "${" in output else job_folder)
        return Run(
            config=config,
            paths=paths,
            overrides=unresolved(hydra.overrides.task),
            name=name,
            loader=self.loader,
            snapshot_dir=snapshot_dir / self.output_subdir if self.output_subdir else None,
        )


def job_folder_now() -> str:
    """Return the absolute path of the running job's folder."""
    return HydraConfig.get().runtime.output_dir


@contextmanager
def removed_if_empty(folder: Path) -> Iterator[None]:
    """Take away the folders that Hydra makes for a job, if nothing was written in them."""
    folder = Path(os.path.abspath(folder))
    new_folders = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    try:
        yield
    finally:
        for path in new_folders:
            with suppress(OSError):
                path.rmdir()


def reject_overrides(overrides: Sequence[str], prefixes: Sequence[str], remedy: str) -> None:
    """Raise a `KinesegError` for an override that would have no effect."""
    for override in overrides:
        if override.lstrip("+~").startswith(tuple(prefixes)):
            raise KinesegError(f"{override.partition('=')[0]} {remedy}")
