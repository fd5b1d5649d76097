"""Checkpoints: Lightning's own layout, with a stamp of ours, read without unpickling code."""

from os import PathLike
from typing import Any

import torch

from kineseg.errors import FileError

FORMAT = 1


def stamp(checkpoint: dict[str, Any], model: str) -> None:
    """Add the format version and the kind of `model` to a checkpoint that is being saved."""
    checkpoint["kineseg"] = {"format": FORMAT, "model": model}


def read_checkpoint(path: str | PathLike[str], model: str) -> dict[str, Any]:
    """Return a checkpoint of the named kind of model, on the CPU."""
    try:
        checkpoint = torch.load(path, map_location="cpu", weights_only=True)
        version = checkpoint["kineseg"]["format"]
        kind = checkpoint["kineseg"]["model"]
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise FileError(path, f"cannot be read: {error.strerror}") from error
    except Exception as error:  # Damage surfaces as many kinds, from zipfile, pickle and torch.
        raise FileError(path, "is not a whole checkpoint from kineseg train") from error
    if version != FORMAT:
        raise FileError(path, f"has checkpoint format {version}: upgrade kineseg")
    if kind != model:
        raise FileError(path, f"holds a model of kind {kind!r}, not {model!r}")
    return checkpoint
