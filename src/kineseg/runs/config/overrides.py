"""Turn the `key=value` words that a user types into Hydra's override grammar."""

import os
import re
from collections.abc import Collection, Sequence

from omegaconf import OmegaConf

#: Last parts of the keys whose values are paths: taken as typed, not through Hydra's grammar.
PATH_KEYS = {"output", "skeleton", "root", "checkpoint", "result", "templates"}
#: What `-m` stands for.
MULTIRUN = "hydra.mode=MULTIRUN"

_FOLDERS_TO_MAKE = ("output", "hydra.run.dir", "hydra.sweep.dir")
_INTERPOLATION = re.compile(r"\$\{\s*([\w.]+)\s*([:}])")


def key_of(override: str) -> str:
    """Return the key that an override sets.

    >>> key_of("+trainer.precision=16"), key_of("~logger")
    ('trainer.precision', 'logger')
    """
    return override.partition("=")[0].lstrip("+~")


def value_of(overrides: Sequence[str], key: str) -> str | None:
    """Return the last value that is given for a key, as typed; None if there is none."""
    values = [override.partition("=")[2] for override in overrides if key_of(override) == key]
    return values[-1] if values else None


def is_hydra_override(override: str) -> bool:
    """Whether an override sets Hydra itself, such as `hydra/launcher=joblib`."""
    return key_of(override).startswith(("hydra.", "hydra/"))


def quote_paths(overrides: Sequence[str], names: Collection[str] = ()) -> list[str]:
    """Quote the values that are paths, so that any character may be in them.

    In a sweep, paths that exist and are joined by commas are alternatives.

    Args:
        overrides: As typed. A value that is quoted already is left to Hydra.
        names: The top-level keys of the config. `${...}` in a path is an interpolation if it
            starts with one of them or with a resolver, unless the literal path exists.
    """
    quoted = []
    for override in overrides:
        key, _, value = override.partition("=")
        if _is_typed_path(override):
            paths = [value]
            if MULTIRUN in overrides and key_of(override) not in _FOLDERS_TO_MAKE:
                paths = _alternatives(value)
            override = f"{key}=" + ",".join(_quoted(path, names) for path in paths)
        quoted.append(override)
    return quoted


def literal_interpolations(overrides: Sequence[str], names: Collection[str]) -> list[str]:
    """Return the overrides of new paths in which `quote_paths` escapes a `${...}`."""
    typed = [override for override in overrides if _is_typed_path(override) and "${" in override]
    return [
        override
        for override in typed
        if not _exists(path := override.partition("=")[2]) and not _interpolates(path, names)
    ]


def escape(text: str) -> str:
    r"""Return the config value that OmegaConf reads as this literal text.

    >>> print(escape("a${b}"))
    a\${b}
    """
    # Backslashes are special only before what they escape.
    return re.sub(r"(\\*)(\$\{)", r"\1\1\\\2", text)


def _is_typed_path(override: str) -> bool:
    key = key_of(override)
    _, equals, value = override.partition("=")
    is_path = key.rpartition(".")[2] in PATH_KEYS or key in _FOLDERS_TO_MAKE
    is_quoted = len(value) > 1 and value[0] == value[-1] in "'\""
    return is_path and bool(equals) and not is_quoted and value != "null"


def _exists(path: str) -> bool:
    return os.path.lexists(os.path.expanduser(path))


def _alternatives(value: str) -> list[str]:
    paths = value.split(",")
    return paths if not _exists(value) and all(map(_exists, paths)) else [value]


def _interpolates(path: str, names: Collection[str]) -> bool:
    starts = _INTERPOLATION.findall(path)
    are_known = [
        OmegaConf.has_resolver(name) if end == ":" else name.partition(".")[0] in names
        for name, end in starts
    ]
    return bool(names) and len(starts) == path.count("${") and all(are_known) and not _exists(path)


def _quoted(path: str, names: Collection[str]) -> str:
    text = path if _interpolates(path, names) else escape(path)
    text = re.sub(r"(\\*)('|\Z)", lambda m: 2 * m[1] + ("\\'" if m[2] else ""), text)
    return f"'{text}'"
