"""Compose Hydra configs from `key=value` overrides, and build the objects that they name."""

import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import resources
from itertools import product
from pathlib import Path
from typing import Any

import hydra
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException, InstantiationException
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from kineseg.errors import KinesegError, suggest

CONFIGS = "kineseg.configs"
_GROUPS = ("trainer", "experiment")
#: Last parts of the keys whose values are paths: taken as typed, not through Hydra's grammar.
PATH_KEYS = {"output", "skeleton", "root", "checkpoint", "result", "templates"}

_user_folder: ContextVar[Path | None] = ContextVar("user_folder", default=None)


@contextmanager
def user_configs(folder: str | None) -> Iterator[None]:
    """Look for configs in a folder too, and for the modules that their `_target_`s name."""
    if folder is None:
        yield
        return
    if not (path := Path(folder).expanduser().resolve()).is_dir():
        raise KinesegError(f"--config-dir {folder} is not a folder")
    for file in path.glob("*/*.yaml"):
        if file.stem in options(file.parent.name):
            raise KinesegError(
                f"{file} has the name of a built-in config, so would be ignored: rename it"
            )
    token = _user_folder.set(path)
    original_path = list(sys.path)
    sys.path += [str(path), str(Path.cwd())]
    try:
        yield
    finally:
        _user_folder.reset(token)
        sys.path[:] = original_path


def compose(command: str, overrides: Sequence[str] = ()) -> DictConfig:
    """Return the config of a command. `choices` in it names the option taken from each group."""
    overrides = [_quote_path(override) for override in overrides]
    with _isolated_hydra():
        try:
            config = _compose(command, overrides)
        except YAMLError as error:
            raise KinesegError(" ".join(f"a config is not valid YAML: {error}".split())) from error
        # Hydra raises a bare ValueError for null as a group's option.
        except (HydraException, OmegaConfBaseException, ValueError) as error:
            raise KinesegError(_explain(command, overrides, error)) from error
    with open_dict(config):
        config.choices = config.pop("hydra").runtime.choices
    return config


def sweep(overrides: Sequence[str]) -> list[tuple[list[str], list[str]]]:
    """Expand `key=a,b` overrides into runs: for each, the overrides that vary, and all of them."""
    try:
        parsed = OverridesParser.create().parse_overrides(list(map(_quote_path, overrides)))
        alternatives = [
            [f"{override.get_key_element()}={value}" for value in override.sweep_string_iterator()]
            if override.is_sweep_override()
            else [typed]
            for override, typed in zip(parsed, overrides, strict=True)
        ]
    except HydraException as error:
        raise KinesegError(f"cannot sweep {' '.join(overrides)}: {_first_line(error)}") from error
    swept = [index for index, values in enumerate(alternatives) if len(values) > 1]
    return [([run[index] for index in swept], list(run)) for run in product(*alternatives)]


def build(config: DictConfig, **arguments: Any) -> Any:
    """Call the `_target_` of a config with its other keys, and `arguments`."""
    if "_target_" not in config:
        raise KinesegError("a config needs a _target_, which names the class or function to call")
    if missing := OmegaConf.missing_keys(config):
        raise KinesegError(f"a setting is missing: give {min(missing)}=...")
    try:
        return hydra.utils.instantiate(config, _convert_="all", _partial_=True)(**arguments)
    except (InstantiationException, OmegaConfBaseException) as error:
        raise KinesegError(" ".join(str(error.__cause__ or error).splitlines()[:2])) from error
    except TypeError as error:
        raise KinesegError(f"wrong setting for {config._target_}: {error}") from error


def plain(config: DictConfig) -> dict[str, Any]:
    """Return a config as built-in types, without keys such as `_target_`."""
    try:
        content: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    except OmegaConfBaseException as error:
        raise KinesegError(_first_line(error)) from error
    return {key: value for key, value in content.items() if not key.startswith("_")}


def options(group: str) -> list[str]:
    """Return the names of the configs of a group; none if there is no such group."""
    folders = [root / group for root in (resources.files(CONFIGS), _user_folder.get()) if root]
    files = [file for folder in folders if folder.is_dir() for file in folder.iterdir()]
    return sorted(file.name.removesuffix(".yaml") for file in files if file.name.endswith(".yaml"))


def _compose(command: str, overrides: Sequence[str]) -> DictConfig:
    folder = _user_folder.get()
    search = [f"hydra.searchpath=[{_quoted(f'file://{folder}')}]"] if folder else []
    return hydra.compose(command, [*search, *overrides], return_hydra_config=True)


@contextmanager
def _isolated_hydra() -> Iterator[None]:
    """Hydra is a singleton, and the program that calls us may be using it too."""
    callers_hydra = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        with hydra.initialize_config_module(CONFIGS, version_base="1.3"):
            yield
    finally:
        GlobalHydra.instance().hydra = callers_hydra


def _quote_path(override: str) -> str:
    key, _, value = override.partition("=")
    already_quoted = len(value) > 1 and value[0] == value[-1] in "'\""
    if key.lstrip("+").rpartition(".")[2] not in PATH_KEYS or already_quoted or value == "null":
        return override
    return f"{key}={_quoted(value)}"


def _quoted(value: str) -> str:
    # Backslashes are special only before what they escape: first for OmegaConf, then for Hydra.
    value = re.sub(r"(\\*)(\$\{)", r"\1\1\\\2", value)
    value = re.sub(r"(\\*)('|\Z)", lambda m: 2 * m[1] + ("\\'" if m[2] else ""), value)
    return f"'{value}'"


def _explain(command: str, overrides: Sequence[str], error: Exception) -> str:
    """Name the mistyped key or option behind a Hydra error, if there is one."""
    pairs = [override.partition("=")[::2] for override in overrides if override[0] not in "+~"]
    groups = [(key, value) for key, value in pairs if options(key)]
    for group, value in groups:
        if "," in value:
            return f"to run each of {value}, use kineseg evaluate -m"
        if value not in options(group):
            return f"there is no {group} {value!r}; {suggest(value, options(group))}"
    try:
        known = list(_keys(_compose(command, [f"{key}={value}" for key, value in groups])))
    except (HydraException, OmegaConfBaseException):
        pairs = []  # The fault is in a config file, not in a key.
    for key, _ in pairs:
        if key not in known and not options(key):
            return f"there is no setting {key!r}; {suggest(key, [*known, *_GROUPS])}"
    return f"cannot use the settings {' '.join(overrides)}: {_first_line(error)}"


def _keys(config: DictConfig) -> Iterator[str]:
    for key, value in config.items_ex(resolve=False, keys=[k for k in config if k != "hydra"]):
        yield str(key)
        if isinstance(value, DictConfig):
            yield from (f"{key!s}.{inner}" for inner in _keys(value) if inner[0] != "_")


def _first_line(error: BaseException) -> str:
    return str(error).strip().partition("\n")[0]
