"""The only uses of `hydra._internal`, for two things that Hydra 1.3 has no public way to do.

The public `initialize` functions make a loader only by replacing `GlobalHydra`, which the calling
program's other threads may be composing with.
"""

from pathlib import Path

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.config_loader import ConfigLoader
from hydra.core.config_search_path import SearchPathQuery


def create_loader(package: str, config_path: Path | None, config_dir: Path | None) -> ConfigLoader:
    """Return a loader that searches `config_path`, the package and `config_dir`, in that order."""
    search_path = create_config_search_path(f"pkg://{package}")
    if config_path:
        search_path.prepend("config-path", f"file://{config_path}", SearchPathQuery("main"))
    if config_dir:
        search_path.prepend("config-dir", f"file://{config_dir}", SearchPathQuery("schema"))
    return ConfigLoaderImpl(search_path)


def show_info(
    loader: ConfigLoader, job_name: str, topic: str, config_name: str, overrides: list[str]
) -> None:
    """Print Hydra's `--info` for a loader's search path, which `hydra.main` cannot be given."""
    Hydra(job_name, loader).show_info(topic, config_name, overrides)
