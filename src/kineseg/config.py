"""Compose Hydra configs from `key=value` overrides, and build the objects that they name."""

import difflib
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib import resources
from itertools import product
from typing import Any

import hydra
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException, InstantiationException
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException

from kineseg.errors import KinesegError

CONFIGS = "kineseg.configs"
#: Last parts of the keys whose values are paths: taken as typed, not through Hydra's grammar.
PATH_KEYS = {"output", "skeleton", "root", "checkpoint", "result", "templates"}


def compose(command: str, overrides: Sequence[str] = ()) -> DictConfig:
    """Return the config of a command. `choices` in it names the option taken from each group."""
    overrides = [_quote_path(override) for override in overrides]
    with _own_hydra():
        try:
            config = hydra.compose(command, overrides, return_hydra_config=True)
        except (HydraException, OmegaConfBaseException) as error:
            raise KinesegError(_explain(command, overrides, error)) from error
    with open_dict(config):
        config.choices = config.pop("hydra").runtime.choices
    return config


def sweep(overrides: Sequence[str]) -> list[tuple[list[str], list[str]]]:
    """Expand `key=a,b` overrides into runs: for each, the overrides that vary, and all of them."""
    try:
        parsed = OverridesParser.create().parse_overrides(list(map(_quote_path, overrides)))
        choices = [
            [f"{one.get_key_element()}={value}" for value in one.sweep_string_iterator()]
            if one.is_sweep_override()
            else [typed]
            for one, typed in zip(parsed, overrides, strict=True)
        ]
    except HydraException as error:
        raise KinesegError(f"cannot sweep {' '.join(overrides)}: {_first_line(error)}") from error
    return [
        ([one for one, among in zip(run, choices, strict=True) if len(among) > 1], list(run))
        for run in product(*choices)
    ]


def build(config: DictConfig, **arguments: Any) -> Any:
    """Call the `_target_` of a config with its other keys, and `arguments`."""
    if missing := OmegaConf.missing_keys(config):
        raise KinesegError(f"a setting is missing: give {min(missing)}=...")
    try:
        return hydra.utils.instantiate(config, _convert_="all", _partial_=True)(**arguments)
    except (InstantiationException, OmegaConfBaseException) as error:
        raise KinesegError(_first_line(error.__cause__ or error)) from error
    except TypeError as error:
        raise KinesegError(f"wrong setting for {config._target_}: {error}") from error


def plain(config: DictConfig) -> dict[str, Any]:
    """Return a config as built-in types, without Hydra's own keys."""
    try:
        content: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    except OmegaConfBaseException as error:
        raise KinesegError(_first_line(error)) from error
    return {key: value for key, value in content.items() if not key.startswith("_")}


def options(group: str) -> list[str]:
    """Return the names of the built-in configs of a group; none if there is no such group."""
    folder = resources.files(CONFIGS) / group
    files = folder.iterdir() if folder.is_dir() else []
    return sorted(file.name.removesuffix(".yaml") for file in files if file.name.endswith(".yaml"))


@contextmanager
def _own_hydra() -> Iterator[None]:
    """Hydra is a singleton, and the program that calls us may be using it too."""
    theirs = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        with hydra.initialize_config_module(CONFIGS, version_base="1.3"):
            yield
    finally:
        GlobalHydra.instance().hydra = theirs


def _quote_path(override: str) -> str:
    key, _, value = override.partition("=")
    already_quoted = len(value) > 1 and value[0] == value[-1] in "'\""
    if key.lstrip("+").rpartition(".")[2] not in PATH_KEYS or already_quoted or value == "null":
        return override
    # Backslashes are special only before what they escape: first for OmegaConf, then for Hydra.
    value = re.sub(r"(\\*)(\$\{)", r"\1\1\\\2", value)
    value = re.sub(r"(\\*)('|\Z)", lambda m: 2 * m[1] + ("\\'" if m[2] else ""), value)
    return f"{key}='{value}'"


def _explain(command: str, overrides: Sequence[str], error: Exception) -> str:
    """Name the mistyped key or option behind a Hydra error, if there is one."""
    pairs = [override.partition("=")[::2] for override in overrides if override[0] not in "+~"]
    groups = [(key, value) for key, value in pairs if options(key)]
    for group, value in groups:
        if "," in value:
            return f"to run each of {value}, use kineseg evaluate -m"
        if value not in options(group):
            return f"there is no {group} {value!r}; {_suggest(value, options(group))}"
    known = list(_keys(hydra.compose(command, [f"{key}={value}" for key, value in groups])))
    for key, _ in pairs:
        if key not in known and not options(key):
            return f"there is no setting {key!r}; {_suggest(key, known)}"
    return f"cannot use the settings {' '.join(overrides)}: {_first_line(error)}"


def _keys(config: DictConfig) -> Iterator[str]:
    for key, value in config.items_ex(resolve=False):
        yield str(key)
        if isinstance(value, DictConfig):
            yield from (f"{key!s}.{inner}" for inner in _keys(value) if inner[0] != "_")


def _suggest(typed: str, known: Iterable[str]) -> str:
    known = list(known)
    close = [name for name in known if name.endswith(f".{typed}")]
    close += difflib.get_close_matches(typed, known, n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known)}"


def _first_line(error: BaseException) -> str:
    return str(error).strip().partition("\n")[0]
