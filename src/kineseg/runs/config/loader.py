"""Compose a command's config, with its search path, shorthands and one-line errors."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from kineseg.errors import KinesegError, first_line, suggest
from kineseg.runs.config.hydra_internals import create_loader
from kineseg.runs.config.overrides import is_hydra_override, key_of, value_of

CONFIGS = "kineseg.configs"
GROUPS = ("segmenter", "experiment", "data", "model", "trainer", "logger", "callbacks")

_PLUG_INS = ("joblib", "submitit_local", "submitit_slurm", "optuna")
_GENERATED_PRIMARY = "kineseg_primary"


@dataclass(frozen=True)
class UserConfigs:
    """Where a user's own configs and code are.

    Attributes:
        config_path: A folder that is searched before the built-in configs.
        config_dir: A folder that is searched after them.
        config_name: The primary config, in place of the command's own.
        import_paths: Folders of the modules that `_target_`s name.
    """

    config_path: Path | None = None
    config_dir: Path | None = None
    config_name: str | None = None
    import_paths: tuple[str, ...] = ()

    @contextmanager
    def importable(self) -> Iterator[None]:
        """Append `import_paths` to `sys.path` for a block."""
        original = list(sys.path)
        sys.path += self.import_paths
        try:
            yield
        finally:
            sys.path[:] = original


def unresolved(node: Any) -> Any:
    """Return a config as built-in types, with its interpolations unresolved."""
    return OmegaConf.to_container(node)


def options(group: str) -> list[str]:
    """Return the names of the built-in configs of a group; none if there is no such group."""
    folder = resources.files(CONFIGS) / group
    names = [file.name for file in folder.iterdir()] if folder.is_dir() else []
    return sorted(name.removesuffix(".yaml") for name in names if name.endswith(".yaml"))


class ConfigLoader:
    """Composes a command's configs. It can be pickled, for launchers' worker processes.

    Args:
        command: The name of the built-in primary config.
        user: The user's own configs, if any.
    """

    def __init__(self, command: str, user: UserConfigs | None = None) -> None:
        self.command = command
        self.user = user = user or UserConfigs()
        self.config_name = user.config_name or command
        self._may_replace_primary = bool(user.config_name or user.config_path)
        if user.config_dir:
            _reject_built_in_names(user.config_dir)
        self.hydra_loader = create_loader(CONFIGS, user.config_path, user.config_dir)

    def compose(self, overrides: Sequence[str], mode: RunMode = RunMode.RUN) -> DictConfig:
        """Return the config with its `hydra` node, and `choices`: each group's chosen option.

        Raises:
            KinesegError: An override or a config file is wrong.
        """
        try:
            config = self.hydra_loader.load_configuration(*self.expand(overrides, mode), mode)
        except KinesegError:
            raise
        except YAMLError as error:
            raise KinesegError(" ".join(f"a config is not valid YAML: {error}".split())) from error
        # Hydra raises a bare ValueError for a number as a group's option.
        except (HydraException, OmegaConfBaseException, ValueError) as error:
            raise KinesegError(self._explain(overrides, mode, error)) from error
        # A sweeper makes its jobs from these, so they must not be the expanded ones.
        config.hydra.overrides.task = [word for word in overrides if not is_hydra_override(word)]
        config.hydra.job.config_name = self.config_name
        with open_dict(config):
            if (command := config.pop("command", self.command)) != self.command:
                raise KinesegError(f"that config was saved by kineseg {command}: run it with that")
            chosen = {k: v for k, v in config.hydra.runtime.choices.items() if "hydra/" not in k}
            config.choices = {**config.get("choices", {}), **chosen}
            if self._may_replace_primary:
                _add_missing_keys(config, ConfigLoader(self.command).compose([]))
        return config

    def expand(self, overrides: Sequence[str], mode: RunMode) -> tuple[str, list[str]]:
        """Return the primary config's name and the overrides, as plain Hydra needs them."""
        if mode == RunMode.MULTIRUN:
            overrides = [self._first_swept_option(word) for word in overrides]
        flat = self._flat_primary()
        if flat is None and self.command == "evaluate":
            overrides = [*self._implied_choice(overrides), *overrides]
        overrides = _normalise_groups(overrides)
        return self.config_name if flat is None else _store_primary(flat, overrides), overrides

    def parse(self, override: str) -> Override:
        """Parse an override with Hydra's grammar."""
        return OverridesParser.create(self.hydra_loader).parse_overrides([override])[0]

    def group_options(self, group: str) -> list[str]:
        """Return a group's options, the user's included; none if there is no such group."""
        return self.hydra_loader.get_group_options(group)

    def read(self, name: str) -> Any:
        """Return one file of the search path as built-in types; None if there is none."""
        sources = (source for source in self.hydra_loader.get_sources() if source.is_config(name))
        return next((unresolved(source.load_config(name).config) for source in sources), None)

    def _first_swept_option(self, override: str) -> str:
        """Turn `group=a,b` into `group=a`, so that a sweep's master config has the group's keys."""
        if key_of(override) in GROUPS and (parsed := self.parse(override)).is_choice_sweep():
            return f"{parsed.get_key_element()}={next(parsed.sweep_string_iterator())}"
        return override

    def _implied_choice(self, overrides: Sequence[str]) -> list[str]:
        """In `evaluate`, `segmenter=NAME` alone implies `experiment=NAME`, and the reverse."""
        segmenter = value_of(overrides, "segmenter")
        experiment = value_of(overrides, "experiment")
        if experiment is None and segmenter in self.group_options("experiment"):
            return [f"experiment={segmenter}"]
        if segmenter is None and experiment in self.group_options("segmenter"):
            default, chosen = (
                self.hydra_loader.load_configuration(self.config_name, words, RunMode.RUN).hydra
                for words in ([], [f"experiment={experiment}"])
            )
            # An experiment that chooses its own segmenter keeps it.
            if chosen.runtime.choices.segmenter == default.runtime.choices.segmenter:
                return [f"segmenter={experiment}"]
        return []

    def _flat_primary(self) -> dict[str, Any] | None:
        """Return the user's primary config if it has no defaults list, like a run's saved one."""
        if not self._may_replace_primary:
            return None
        name = self.config_name
        if (primary := self.read(name)) is None:
            raise KinesegError(f"there is no config {name!r}: give its folder with --config-path")
        if not isinstance(primary, dict):
            raise KinesegError(f"the config {name!r} must map keys to values")
        return None if primary.get("defaults") else primary

    def _explain(self, overrides: Sequence[str], mode: RunMode, error: Exception) -> str:
        """Name the sweep without `-m`, or the mistyped option or key, that made Hydra fail."""
        with suppress(HydraException):  # An override that does not parse is reported last.
            for word in overrides:
                if mode == RunMode.RUN and self.parse(word).is_sweep_override():
                    return f"to run each of {word}, add -m"
        pairs = [word.partition("=")[::2] for word in overrides if word[0] not in "+~"]
        choices = {key: value for key, value in pairs if self.group_options(key)}
        for group, value in choices.items():
            known = self.group_options(group)
            for option in value.strip("[]").split(","):
                if option in _PLUG_INS and option not in known:
                    return f"{group}={option} needs a plug-in: pip install 'kineseg[sweeps]'"
                if option not in [*known, "null"]:
                    return f"there is no {group} {option!r}; {suggest(option, known)}"
        if settings := [key for key, _ in pairs if key not in choices]:
            config = self.compose([f"{group}={value}" for group, value in choices.items()], mode)
            keys = list(_dotted_keys(unresolved(config)))
            for key in settings:
                if key not in keys:
                    known = [k for k in keys if is_hydra_override(k) == is_hydra_override(key)]
                    return f"there is no setting {key!r}; {suggest(key, [*known, *GROUPS])}"
        cause = first_line(error) or first_line(error.__cause__ or error)
        return f"cannot use the settings {' '.join(overrides)}: {cause}"


def _reject_built_in_names(config_dir: Path) -> None:
    for file in [*config_dir.glob("*.yaml"), *config_dir.glob("*/*.yaml")]:
        if (resources.files(CONFIGS) / file.relative_to(config_dir).as_posix()).is_file():
            raise KinesegError(
                f"{file} has the name of a built-in config, so would be ignored: rename it"
            )


def _normalise_groups(overrides: Sequence[str]) -> list[str]:
    """Turn `logger=null` into `~logger`, and reject a list of which only one option would count."""
    normalised = []
    for word in overrides:
        key, _, value = word.partition("=")
        if key in GROUPS and key != "callbacks" and value.startswith("[") and "," in value:
            raise KinesegError(f"{key} takes one option, not {value}")
        if key not in GROUPS or value != "null":
            normalised.append(word)
        elif key in ("logger", "callbacks"):
            normalised.append(f"~{key}")
    return normalised


def _store_primary(flat: dict[str, Any], overrides: Sequence[str]) -> str:
    """Give a flat config a defaults list of the overridden groups, and return its stored name."""
    groups = [group for group in GROUPS if value_of(overrides, group) is not None]
    primary = {key: value for key, value in flat.items() if key not in groups}
    primary["defaults"] = ["_self_", *({g: value_of(overrides, g) or "null"} for g in groups)]
    ConfigStore.instance().store(_GENERATED_PRIMARY, primary)
    return _GENERATED_PRIMARY


def _add_missing_keys(config: DictConfig, built_in: DictConfig) -> None:
    """Fill in the settings and `choices` that a user's primary config leaves out."""
    given = set(config.keys())
    for key, value in unresolved(built_in).items():
        if key not in given and key not in config.choices:
            config[key] = value
    for group, option in built_in.choices.items():
        if group not in config.choices:
            target = OmegaConf.select(config, f"{group}._target_", default="")
            config.choices[group] = target.rpartition(".")[2] if group in given else option


def _dotted_keys(config: dict[Any, Any]) -> Iterator[str]:
    for key, value in config.items():
        if key != "choices" and not str(key).startswith("_"):
            yield str(key)
            if isinstance(value, dict):
                yield from (f"{key!s}.{inner}" for inner in _dotted_keys(value))
