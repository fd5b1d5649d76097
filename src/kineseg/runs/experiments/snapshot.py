"""Save a run's config, overrides and versions, so that it can be repeated."""

import os
import platform
from collections.abc import Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf, open_dict

from kineseg import __version__
from kineseg.io.atomic import together, write_atomically
from kineseg.runs.config.composing import resolved
from kineseg.runs.config.overrides import escape

_PACKAGES = ("torch", "lightning", "torchmetrics", "hydra-core", "numpy", "scipy")
_FILES = ("config.yaml", "overrides.yaml", "hydra.yaml", "versions.yaml")


def save_snapshot(folder: Path, command: str, config: DictConfig, paths: Sequence[str]) -> None:
    """Write Hydra's three files for the running job, and `versions.yaml`, usually in `.hydra`.

    Unlike Hydra's own, `config.yaml` is resolved, its paths are absolute, and it names the command
    that can repeat the run.
    """
    config = config.copy()
    with open_dict(config):
        config.command = command
        if "inputs" in config:
            config.inputs = list(map(escape, paths))
    hydra = HydraConfig.get()
    contents = [resolved(config, os.getcwd()), hydra.overrides.task, {"hydra": hydra}, _versions()]
    with together():
        _archive_other_command(folder, command)
        for name, content in zip(_FILES, contents, strict=True):
            write_atomically(folder / name, OmegaConf.to_yaml(content))


def _versions() -> dict[str, str]:
    packages = {package: metadata.version(package) for package in _PACKAGES}
    system = f"{platform.system()} {platform.machine()}"
    return {"kineseg": __version__, "python": platform.python_version(), **packages, "os": system}


def _archive_other_command(folder: Path, command: str) -> None:
    """Copy another command's snapshot to a subfolder, since its results are still there."""
    with suppress(OSError, UnicodeError):
        lines = (folder / _FILES[0]).read_text(encoding="utf-8").splitlines()
        key, _, earlier = (lines or [""])[-1].partition(": ")
        if key == "command" and earlier.isalpha() and earlier != command:
            for name in _FILES:
                write_atomically(folder / earlier / name, (folder / name).read_bytes())
