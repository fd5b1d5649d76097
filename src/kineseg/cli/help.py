"""`--help`, and Hydra's `--cfg` and `--info`."""

import re
import textwrap
from collections.abc import Iterator
from importlib import resources
from typing import Any

from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from kineseg.cli.commands import Command
from kineseg.cli.invocation import Invocation
from kineseg.errors import KinesegError
from kineseg.runs.config.composing import hydra_state, resolved, without_hydra
from kineseg.runs.config.hydra_internals import show_info
from kineseg.runs.config.loader import CONFIGS, GROUPS, unresolved
from kineseg.runs.config.overrides import escape

_WIDTH = 100
_SETTING_WIDTH = 34
_FLAGS = """\
options:
  --cfg job [--resolve]             show the config, and run nothing
  --config-dir DIR                  more configs, and the modules that they name
  --config-path DIR --config-name NAME
                                    your own primary config, or a run's: RUN/.hydra and config"""
_SWEEP_FLAG = (
    "  -m                                run each of key=a,b in its own folder, and compare"
)


def show_help(name: str, command: Command, invocation: Invocation) -> None:
    """Print a command's usage and its settings, with the given overrides applied."""
    config = without_hydra(invocation.loader.compose(invocation.overrides))
    print(f"usage: kineseg {name} {command.paths + ' ' if command.paths else ''}[key=value ...]\n")
    print(f"{command.summary[0].upper()}{command.summary[1:]}.\n")
    if groups := [group for group in GROUPS if group in config.choices]:
        print("groups (choose one, and --help shows its settings):")
        for group in groups:
            options = ", ".join(invocation.loader.group_options(group))
            _print_row(f"{group}={_as_typed(config.choices[group])}", options)
        print()
    print("settings:")
    comments = _comments(invocation.loader.command, config)
    for key, value in _settings(config):
        _print_row(f"{key}={_as_typed(value)}", comments.get(key, ""))
    print(f"\n{_FLAGS}")
    if command.is_hydra_job:
        print(_SWEEP_FLAG)


def show_config(invocation: Invocation) -> None:
    """Print what `--cfg` or `--info` asks for, as Hydra does."""
    loader = invocation.loader
    flags = invocation.flags
    config = loader.compose(invocation.overrides)
    with hydra_state(config):
        if "--info" in flags:
            name, overrides = loader.expand(invocation.overrides, RunMode.RUN)
            show_info(loader.hydra_loader, loader.command, flags["--info"], name, overrides)
            return
        if invocation.paths and "inputs" in config:
            config.inputs = list(map(escape, invocation.paths))
        job = without_hydra(config.copy())
        job = resolved(job) if "--resolve" in flags else job
    hydra_part = OmegaConf.masked_copy(config, "hydra")
    parts = {"job": [job], "hydra": [hydra_part], "all": [hydra_part, job]}[flags["--cfg"]]
    shown: Any = {key: value for part in parts for key, value in unresolved(part).items()}
    if package := flags.get("--package"):
        for key in package.split("."):
            if not isinstance(shown, dict) or key not in shown:
                raise KinesegError(f"the config has no package {package!r}")
            shown = shown[key]
        print(f"# @package {package}")
    print(OmegaConf.to_yaml(shown) if isinstance(shown, dict | list) else f"{shown}\n", end="")


def _settings(config: DictConfig) -> Iterator[tuple[str, object]]:
    for key, value in unresolved(config).items():
        if key in GROUPS and isinstance(value, dict):
            yield from _flattened(key, value)
        elif key != "choices":
            yield key, value


def _flattened(prefix: str, content: dict[str, Any]) -> Iterator[tuple[str, object]]:
    for key, value in content.items():
        if isinstance(value, dict) and value:
            yield from _flattened(f"{prefix}.{key}", value)
        elif not key.startswith("_"):
            yield f"{prefix}.{key}", value


def _comments(command: str, config: DictConfig) -> dict[str, str]:
    """Return the comment above each key in the built-in files that a config is made of."""
    comments = _comments_of("", command)
    for group, option in config.choices.items():
        comments |= {f"{group}.{key}": text for key, text in _comments_of(group, option).items()}
    return comments


def _comments_of(group: str, option: object) -> dict[str, str]:
    file = resources.files(CONFIGS) / group / f"{option}.yaml"
    text = file.read_text(encoding="utf-8") if file.is_file() else ""
    comments: dict[str, str] = {}
    for parent in re.findall(r"^  - (\w+)$", text, re.MULTILINE):
        comments |= _comments_of(group, parent)
    for lines, key in re.findall(r"((?:^# .*\n)+)(\w+):", text, re.MULTILINE):
        comments[key] = " ".join(line.removeprefix("# ") for line in lines.splitlines())
    return comments


def _as_typed(value: object) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(_as_typed, value))}]"
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    return str(value)


def _print_row(setting: str, meaning: str) -> None:
    indent = " " * (2 + _SETTING_WIDTH)
    lines = textwrap.wrap(meaning, _WIDTH - len(indent))
    first = lines.pop(0) if lines and len(setting) < _SETTING_WIDTH else ""
    print(
        f"  {setting:<{_SETTING_WIDTH}}{first}".rstrip(),
        *(indent + line for line in lines),
        sep="\n",
    )
