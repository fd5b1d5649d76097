"""Read a command line: its paths, its `key=value` overrides, and Hydra's flags."""

import os
import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from hydra.types import RunMode
from omegaconf import DictConfig

from kineseg.errors import KinesegError
from kineseg.runs.config.composing import initialise_hydra, resolved, without_hydra
from kineseg.runs.config.loader import ConfigLoader, UserConfigs
from kineseg.runs.config.overrides import (
    MULTIRUN,
    is_hydra_override,
    key_of,
    literal_interpolations,
    quote_paths,
)

_KEY = r"(hydra/[\w/]+|[A-Za-z_][\w.@]*)"
_OVERRIDE = re.compile(rf"~{_KEY}\Z|[+~]{{0,2}}{_KEY}=", re.ASCII)
_SHORT_FLAGS = {
    "-m": "--multirun",
    "-r": "--run",
    "-c": "--cfg",
    "-p": "--package",
    "-i": "--info",
    "-cd": "--config-dir",
    "-cp": "--config-path",
    "-cn": "--config-name",
}
_SWITCHES = ("--multirun", "--run", "--resolve")
_CHOICES = {
    "--cfg": ("job", "hydra", "all"),
    "--info": ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath"),
}
_VALUES = {
    "--package": "a name",
    "--config-name": "a name",
    "--config-dir": "a folder",
    "--config-path": "a folder",
}


@dataclass(frozen=True)
class Invocation:
    """The parsed arguments of a command.

    Attributes:
        paths: The files and folders.
        overrides: In Hydra's grammar. `-m` is among them, as `MULTIRUN`.
        flags: Each other flag's value, by its long name.
        loader: Composes the command's config.
    """

    paths: list[str]
    overrides: list[str]
    flags: dict[str, str]
    loader: ConfigLoader

    @classmethod
    def of(cls, config_name: str, arguments: Sequence[str]) -> "Invocation":
        """Read the arguments of a command whose built-in config is `config_name`."""
        paths: list[str] = []
        typed: list[str] = []
        flags: dict[str, str] = {}
        for word, value in _words(arguments):
            if value is not None:
                flags[word] = value
            else:
                # What exists on disk is a path, even with an "=" in it.
                is_override = _OVERRIDE.match(word) and not os.path.lexists(word)
                (typed if is_override else paths).append(word)
        if "--cfg" not in flags and (alone := {"--resolve", "--package"} & set(flags)):
            raise KinesegError(f"{min(alone)} goes with --cfg job")
        if flags.pop("--multirun", None) is not None:
            typed.append(MULTIRUN)
        initialise_hydra(config_name)
        loader = ConfigLoader(config_name, _user_configs(flags, typed))
        return cls(paths, _quote_overrides(typed, loader), flags, loader)

    def config(self) -> DictConfig:
        """Return the config of a command that does not run as a Hydra job."""
        if any(map(is_hydra_override, self.overrides)):
            raise KinesegError(
                "-m and Hydra's own settings are for train, evaluate, segment, view and export"
            )
        return resolved(without_hydra(self.loader.compose(self.overrides)))


def _words(arguments: Sequence[str]) -> Iterator[tuple[str, str | None]]:
    """Yield each flag's long name with its value, and each other word with None."""
    rest = list(arguments)
    while rest:
        word = rest.pop(0)
        name, equals, value = word.partition("=")
        name = _SHORT_FLAGS.get(name, name)
        if not name.startswith("--") or os.path.lexists(word):
            yield word, None
        elif name in _SWITCHES:
            yield name, ""
        elif name in _VALUES or name in _CHOICES:
            if name == "--info" and not equals and not (rest and rest[0] in _CHOICES[name]):
                value = "all"
            elif rest and not equals:
                value = rest.pop(0)
            if not value or value not in _CHOICES.get(name, [value]):
                wanted = " or ".join(_CHOICES[name]) if name in _CHOICES else _VALUES[name]
                raise KinesegError(f"{name} needs {wanted}")
            yield name, value
        else:
            raise KinesegError(f"there is no option {word}; settings are written key=value")


def _user_configs(flags: dict[str, str], overrides: Sequence[str]) -> UserConfigs:
    folders = {}
    for flag in ("--config-path", "--config-dir"):
        if flag in flags:
            folders[flag] = Path(flags[flag]).expanduser().resolve()
            if not folders[flag].is_dir():
                raise KinesegError(f"{flag} {flags[flag]} is not a folder")
    names_code = any("_target_" in word or key_of(word) == "segmenter.model" for word in overrides)
    import_paths = [*folders.values(), Path.cwd()] if folders or names_code else []
    return UserConfigs(
        config_path=folders.get("--config-path"),
        config_dir=folders.get("--config-dir"),
        config_name=flags.get("--config-name"),
        import_paths=tuple(map(str, import_paths)),
    )


def _quote_overrides(typed: Sequence[str], loader: ConfigLoader) -> list[str]:
    if not any("${" in word for word in typed):
        return quote_paths(typed)
    names = [str(key) for key in loader.compose(quote_paths(typed), RunMode.MULTIRUN)]
    for word in literal_interpolations(typed, names):
        print(f"{word} names no setting, so its ${{...}} is part of the path.", file=sys.stderr)
    return quote_paths(typed, names)
