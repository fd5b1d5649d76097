"""Settings that several commands have."""

from pathlib import Path
from typing import Any

from omegaconf import DictConfig

from kineseg.checks import check_positive_or_none
from kineseg.errors import KinesegError
from kineseg.io.loading import reading_options
from kineseg.io.parsing.assembly import Reading
from kineseg.runs.config.composing import plain


def output_folder(config: DictConfig) -> Path:
    """Return the folder that `output=` names, which need not exist yet."""
    if not config.output:
        raise KinesegError("output must name a folder")
    return Path(config.output).expanduser()


def reading_settings(config: DictConfig) -> dict[str, Any]:
    """Return the arguments for `kineseg.load`, refusing now what every file would refuse."""
    check_positive_or_none(fps=config.fps, default_fps=config.get("default_fps"))
    Reading(Path(), layout=config.layout)  # Refuses an unknown layout.
    return reading_options(plain(config))[0]
