"""Compose a config, and build the objects that it names."""

import logging
import os
import pkgutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.utils import JobRuntime, setup_globals
from hydra.errors import InstantiationException
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException

from kineseg.errors import KinesegError, first_line
from kineseg.runs.config.loader import ConfigLoader
from kineseg.runs.config.overrides import PATH_KEYS, escape, quote_paths


def compose(command: str, overrides: Sequence[str] = ()) -> DictConfig:
    """Return the config of a command. `choices` in it names the option taken from each group."""
    return without_hydra(ConfigLoader(command).compose(quote_paths(overrides)))


def without_hydra(config: DictConfig) -> DictConfig:
    """Remove a config's `hydra` node, in place."""
    with open_dict(config):
        del config["hydra"]
    return config


def initialise_hydra(job_name: str) -> None:
    """Set Hydra's globals as `hydra.main` does. This is for commands, never for the Python API."""
    hydra.version.setbase("1.3")
    setup_globals()
    JobRuntime().set("name", job_name)


@contextmanager
def hydra_state(config: DictConfig) -> Iterator[None]:
    """Let `${hydra:...}` resolve, and then restore the calling program's Hydra and logging."""
    root = logging.getLogger()
    level = root.level
    handlers = list(root.handlers)
    callers_config = HydraConfig.instance().cfg
    HydraConfig.instance().set_config(config)
    OmegaConf.set_readonly(config.hydra, False)
    try:
        yield
    finally:
        HydraConfig.instance().cfg = callers_config
        for handler in set(root.handlers) - set(handlers):
            handler.close()
        root.handlers = handlers
        root.setLevel(level)


def resolved(config: DictConfig, base: str | None = None) -> DictConfig:
    """Return a copy with each interpolation replaced by its value.

    Args:
        config: A config with no `hydra` node.
        base: If given, relative paths are joined to this folder.
    """

    def literal(value: Any, key: Any = None) -> Any:
        if isinstance(value, dict):
            return {name: literal(item, name) for name, item in value.items()}
        if isinstance(value, list):
            return [literal(item, key) for item in value]
        if not isinstance(value, str) or value in ("", "???"):
            return value
        if base and key in {*PATH_KEYS, "inputs"}:
            value = os.path.join(base, os.path.expanduser(value))
        return escape(value)

    try:
        copy = DictConfig(literal(OmegaConf.to_container(config, resolve=True)))
    except OmegaConfBaseException as error:
        raise KinesegError(f"{error.full_key}: {first_line(error)}") from error
    OmegaConf.set_struct(copy, True)
    return copy


def build(config: DictConfig, **arguments: Any) -> Any:
    """Call the `_target_` of a config with its other keys, and `arguments`."""
    if not isinstance(config, DictConfig) or "_target_" not in config:
        raise KinesegError("a config needs a _target_, which names the class or function to call")
    if missing := OmegaConf.missing_keys(config):
        raise KinesegError(f"a setting is missing: give {min(missing)}=...")
    try:
        return hydra.utils.instantiate(config, _convert_="all", _partial_=True)(**arguments)
    except (InstantiationException, OmegaConfBaseException) as error:
        raise KinesegError(" ".join(str(error.__cause__ or error).splitlines()[:2])) from error
    except TypeError as error:
        raise KinesegError(f"wrong setting for {config._target_}: {error}") from error


def target_of(config: DictConfig) -> Any:
    """Return what a `_target_` names, or its class if that is a class method.

    It is None if the target cannot be imported; `build` then reports why.
    """
    try:
        target = pkgutil.resolve_name(config.get("_target_", ""))
    except Exception:  # Importing a user's module can raise anything.
        return None
    return getattr(target, "__self__", target)


def plain(config: DictConfig) -> dict[str, Any]:
    """Return a config as built-in types, without keys such as `_target_`."""
    try:
        content: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    except OmegaConfBaseException as error:
        raise KinesegError(first_line(error)) from error
    return {key: value for key, value in content.items() if not key.startswith("_")}
