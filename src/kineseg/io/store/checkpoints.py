"""Checkpoints: Lightning's own layout, plus kineseg's metadata, loaded with `weights_only`."""

import inspect
from os import PathLike
from pathlib import Path
from typing import Any

import torch
from torch import nn

from kineseg.errors import FileError, KinesegError, first_line

FORMAT = 1
_OUR_MODELS = "kineseg.models."


def stamp(checkpoint: dict[str, Any], model: nn.Module) -> dict[str, Any]:
    """Add the format and the model's kind and class to a checkpoint; return that metadata."""
    record: dict[str, Any] = checkpoint.setdefault("kineseg", {})
    record["format"] = FORMAT
    record["model"] = getattr(model, "kind", "custom")
    # Only for messages: nothing is ever imported by this name.
    record["class"] = f"{type(model).__module__}.{type(model).__qualname__}"
    return record


def read_checkpoint(path: str | PathLike[str], model: str | None) -> dict[str, Any]:
    """Return a checkpoint on the CPU. It must be of the named kind of model, if one is named."""
    try:
        checkpoint = torch.load(Path(path).expanduser(), map_location="cpu", weights_only=True)
        version = checkpoint["kineseg"]["format"]
        kind = checkpoint["kineseg"]["model"]
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise FileError(path, f"cannot be read: {error.strerror}") from error
    except Exception as error:  # zipfile, pickle and torch raise many types on corrupt data.
        cause = "is not a complete checkpoint from kineseg train"
        if "Unsupported global" in str(error):
            cause = (
                "holds Python objects, which are not loaded: hyperparameters must be plain values"
            )
        raise FileError(path, cause) from error
    if version != FORMAT:
        raise FileError(path, f"has checkpoint format {version}: upgrade kineseg")
    if model not in (None, kind):
        remedy = f": {how_to_use(checkpoint)}" if users_class(checkpoint) else ""
        raise FileError(path, f"holds a model of kind {kind!r}, not {model!r}{remedy}")
    return checkpoint


def users_class(checkpoint: dict[str, Any]) -> str | None:
    """Return the name of the checkpoint's class, unless that is one of kineseg's."""
    name = str(checkpoint["kineseg"].get("class", _OUR_MODELS))
    return None if name.startswith(_OUR_MODELS) else name


def how_to_use(checkpoint: dict[str, Any]) -> str:
    """Say how to segment with a checkpoint of a user's own class."""
    name = users_class(checkpoint) or "MODULE.CLASS"
    name = name.replace("__main__.", "MODULE.")
    return f"give segmenter=trained segmenter.model={name}, if you trust that code"


def load_weights(
    module: nn.Module, checkpoint: dict[str, Any], path: str | PathLike[str]
) -> list[str]:
    """Load a checkpoint into a module that has the layers of kineseg's own model.

    Returns:
        A note for each result, if the checkpoint is of a subclass, whose own code is not run.

    Raises:
        FileError: The checkpoint has other layers.
    """
    try:
        module.load_state_dict(checkpoint["state_dict"])
    except RuntimeError as error:
        raise FileError(path, f"has custom layers: {how_to_use(checkpoint)}") from error
    if name := users_class(checkpoint):
        return [f"The code of {name} was not run; for that, {how_to_use(checkpoint)}."]
    return []


def restore(model_class: type[Any], checkpoint: dict[str, Any]) -> Any:
    """Build a class that the user named from a checkpoint's hyperparameters, with its weights.

    Unlike Lightning's `load_from_checkpoint`, this never imports code that the checkpoint names.
    """
    parameters = inspect.signature(model_class).parameters
    takes_any = any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters.values())
    arguments = {
        key: value
        for key, value in checkpoint.get("hyper_parameters", {}).items()
        if (takes_any or key in parameters) and not key.startswith("_")
    }
    try:
        model = model_class(**arguments)
        model.load_state_dict(checkpoint["state_dict"])
    except (TypeError, RuntimeError) as error:
        saved_as = checkpoint["kineseg"].get("class", checkpoint["kineseg"]["model"])
        raise KinesegError(
            f"{model_class.__name__} cannot be built from a checkpoint of {saved_as}, which keeps "
            f"what save_hyperparameters saved: {first_line(error)}"
        ) from error
    return model
