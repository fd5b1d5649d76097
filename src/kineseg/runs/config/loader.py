"""Hydra's config loader, with a command's own search path, shorthands and error messages."""

import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import ConfigSearchPath, SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.utils import JobRuntime, setup_globals
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from kineseg.errors import KinesegError, first_line, suggest
from kineseg.runs.config.overrides import is_hydra_override, key_of, value_of

CONFIGS = "kineseg.configs"
GROUPS = ("segmenter", "experiment", "data", "model", "trainer", "logger", "callbacks")

_PLUG_INS = ("joblib", "submitit_local", "submitit_slurm", "optuna")
_REGROUPED = "kineseg_regrouped"
# Hydra raises a bare ValueError for a number as a group's option.
_COMPOSITION_ERRORS = (HydraException, OmegaConfBaseException, ValueError)


@dataclass(frozen=True)
class UserConfigs:
    """Where a user's own configs and code are.

    Attributes:
        config_path: A folder that is searched before the built-in configs.
        config_dir: One that is searched after them.
        config_name: The primary config, in place of the command's own.
        import_paths: Folders of the modules that `_target_`s name.
    """

    config_path: Path | None = None
    config_dir: Path | None = None
    config_name: str | None = None
    import_paths: tuple[str, ...] = ()

    @contextmanager
    def importable(self) -> Iterator[None]:
        """Let the user's modules be imported, after all that is installed."""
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


class ConfigLoader(ConfigLoaderImpl):
    """Composes a command's configs. Launchers pickle it, to compose each job of a sweep.

    A composed config has `choices`, which names the option taken from each group.

    Args:
        command: The name of the built-in primary config.
        user: The user's own configs, if any.
    """

    def __init__(self, command: str, user: UserConfigs | None = None) -> None:
        self.command = command
        self.user = user or UserConfigs()
        self.config_name = self.user.config_name or command
        version.setbase("1.3")
        setup_globals()
        JobRuntime().set("name", command)
        super().__init__(_search_path(self.user))

    def compose(self, overrides: Sequence[str], mode: RunMode = RunMode.RUN) -> DictConfig:
        """Return the config, with its `hydra` node, for overrides in Hydra's grammar."""
        return self.load_configuration(self.config_name, list(overrides), mode)

    def load_configuration(
        self,
        config_name: str | None,
        overrides: list[str],
        run_mode: RunMode,
        from_shell: bool = True,
        validate_sweep_overrides: bool = True,
    ) -> DictConfig:
        """Compose as Hydra does, but raise every refusal as a `KinesegError` of one line."""
        try:
            settings = self._first_options(overrides) if run_mode == RunMode.MULTIRUN else overrides
            settings = _without_null_groups(self._pair_segmenter_and_experiment(settings))
            config = super().load_configuration(
                self._primary(settings), settings, run_mode, from_shell, validate_sweep_overrides
            )
        except KinesegError:
            raise
        except YAMLError as error:
            raise KinesegError(" ".join(f"a config is not valid YAML: {error}".split())) from error
        except _COMPOSITION_ERRORS as error:
            raise KinesegError(self._explain(overrides, run_mode, error)) from error
        # A sweeper makes its jobs from these, so they must be the user's own.
        config.hydra.overrides.task = [word for word in overrides if not is_hydra_override(word)]
        config.hydra.job.config_name = config_name
        self._complete(config)
        return config

    def _first_options(self, overrides: Sequence[str]) -> list[str]:
        """Let a sweep's own config take each swept group's first option, whose keys may be set."""
        parser = OverridesParser.create(config_loader=self)
        settings = []
        for word in overrides:
            if key_of(word) in GROUPS and (parsed := parser.parse_override(word)).is_choice_sweep():
                word = f"{parsed.get_key_element()}={next(parsed.sweep_string_iterator())}"
            settings.append(word)
        return settings

    def _pair_segmenter_and_experiment(self, overrides: Sequence[str]) -> list[str]:
        """In `evaluate`, a segmenter or experiment that is given alone brings its namesake."""
        if self.command != "evaluate" or self._flat_primary() is not None:
            return list(overrides)
        segmenter = value_of(overrides, "segmenter")
        experiment = value_of(overrides, "experiment")
        if experiment is None and segmenter in self.get_group_options("experiment"):
            return [f"experiment={segmenter}", *overrides]
        if segmenter is None and experiment in self.get_group_options("segmenter"):
            default, chosen = (
                super(ConfigLoader, self)
                .load_configuration(self.config_name, settings, RunMode.RUN)
                .hydra.runtime.choices.segmenter
                for settings in ([], [f"experiment={experiment}"])
            )
            if chosen == default:
                return [f"segmenter={experiment}", *overrides]
        return list(overrides)

    def _flat_primary(self) -> DictConfig | None:
        """Return the user's primary config if it has no defaults list, as a saved one has not."""
        if not (self.user.config_name or self.user.config_path):
            return None
        loaded = self.repository.load_config(self.config_name)
        if loaded is None:
            raise KinesegError(
                f"there is no config {self.config_name!r}: give its folder with --config-path"
            )
        if not isinstance(loaded.config, DictConfig):
            raise KinesegError(f"the config {self.config_name!r} must map keys to values")
        return None if loaded.defaults_list else loaded.config

    def _primary(self, overrides: Sequence[str]) -> str:
        """Name the primary config. A flat one gets back the groups whose option is overridden."""
        if (flat := self._flat_primary()) is None:
            return self.config_name
        groups = [group for group in GROUPS if value_of(overrides, group) is not None]
        content = OmegaConf.masked_copy(flat, [str(key) for key in flat if key not in groups])
        defaults = [{group: value_of(overrides, group) or "null"} for group in groups]
        content.defaults = ["_self_", *defaults]
        ConfigStore.instance().store(_REGROUPED, content)
        return _REGROUPED

    def _complete(self, config: DictConfig) -> None:
        """Add `choices`, and the command's settings that a user's primary config leaves out."""
        with open_dict(config):
            if (command := config.pop("command", self.command)) != self.command:
                raise KinesegError(f"that config was saved by kineseg {command}: run it with that")
            chosen = {k: v for k, v in config.hydra.runtime.choices.items() if "hydra/" not in k}
            config.choices = {**config.get("choices", {}), **chosen}
            if not (self.user.config_name or self.user.config_path):
                return
            built_in = ConfigLoader(self.command).compose([])
            given = set(config.keys())
            for key, value in unresolved(built_in).items():
                if key not in given and key not in config.choices:
                    config[key] = value
            for group, option in built_in.choices.items():
                if group not in config.choices:
                    target = OmegaConf.select(config, f"{group}._target_", default="")
                    config.choices[group] = target.rpartition(".")[2] if group in given else option

    def _explain(self, overrides: Sequence[str], mode: RunMode, error: Exception) -> str:
        """Name the mistyped key or option behind a Hydra error, if there is one."""
        if re.search("Ambiguous value|requires --multirun", str(error)):
            swept = re.search(r"'(.*)'", first_line(error))
            return f"to run each of {swept[1] if swept else 'several values'}, add -m"
        pairs = [word.partition("=")[::2] for word in overrides if word[0] not in "+~"]
        groups = [(key, value) for key, value in pairs if self.repository.group_exists(key)]
        for group, value in groups:
            known = self.get_group_options(group)
            for option in value.strip("[]").split(","):
                if option in _PLUG_INS and option not in known:
                    return f"{group}={option} needs a plug-in: pip install 'kineseg[sweeps]'"
                if option not in [*known, "null"]:
                    return f"there is no {group} {option!r}; {suggest(option, known)}"
        choices = [f"{key}={value}" for key, value in groups]
        if set(choices) != set(overrides):
            keys = list(_keys(unresolved(self.compose(choices, mode))))
            for key, _ in pairs:
                if key not in keys and not self.repository.group_exists(key):
                    known = [
                        name for name in keys if is_hydra_override(name) == is_hydra_override(key)
                    ]
                    return f"there is no setting {key!r}; {suggest(key, [*known, *GROUPS])}"
        cause = first_line(error) or first_line(error.__cause__ or error)
        return f"cannot use the settings {' '.join(overrides)}: {cause}"


def _search_path(user: UserConfigs) -> ConfigSearchPath:
    search_path = create_config_search_path(f"pkg://{CONFIGS}")
    if user.config_path:
        search_path.prepend("config-path", f"file://{user.config_path}", SearchPathQuery("main"))
    if user.config_dir:
        for file in [*user.config_dir.glob("*.yaml"), *user.config_dir.glob("*/*.yaml")]:
            if (resources.files(CONFIGS) / file.relative_to(user.config_dir).as_posix()).is_file():
                raise KinesegError(
                    f"{file} has the name of a built-in config, so would be ignored: rename it"
                )
        search_path.prepend("config-dir", f"file://{user.config_dir}", SearchPathQuery("schema"))
    return search_path


def _without_null_groups(overrides: Sequence[str]) -> list[str]:
    """Spell `logger=null` as Hydra takes it, and refuse a list where one option would win."""
    settings = []
    for word in overrides:
        key, _, value = word.partition("=")
        if key in GROUPS and key != "callbacks" and value.startswith("[") and "," in value:
            raise KinesegError(f"{key} takes one option, not {value}")
        if key in GROUPS and value == "null":
            settings += [f"~{key}"] if key in ("logger", "callbacks") else []
        else:
            settings.append(word)
    return settings


def _keys(config: dict[Any, Any]) -> Iterator[str]:
    for key, value in config.items():
        if key != "choices" and not str(key).startswith("_"):
            yield str(key)
            if isinstance(value, dict):
                yield from (f"{key!s}.{inner}" for inner in _keys(value))
