"""A segmenter's arguments, as its results record them."""

import inspect
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any


def constructor_settings(
    cls: type, arguments: Sequence[Any], keywords: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the arguments of a call of a class by name, with its defaults, as JSON types."""
    signature = inspect.signature(cls.__init__)  # type: ignore[misc]
    try:
        bound = signature.bind_partial(None, *arguments, **keywords)
    except TypeError:
        return {}  # The call itself reports it.
    bound.apply_defaults()
    settings: dict[str, Any] = {}
    for name, value in list(bound.arguments.items())[1:]:
        kind = signature.parameters[name].kind
        if kind is inspect.Parameter.VAR_KEYWORD:
            settings |= value
        elif kind is not inspect.Parameter.VAR_POSITIONAL and name != "reading":
            settings[name] = value
    return {name: json_value(value) for name, value in settings.items()}


def json_value(setting: Any) -> Any:
    """Return a setting as JSON holds it: a path as text, and any other object as its class's name.

    >>> json_value([1, None]), json_value(range(3))
    ([1, None], 'range')
    """
    try:
        return _with_paths_as_text(setting)
    except TypeError:
        return type(setting).__name__


def _with_paths_as_text(setting: Any) -> Any:
    if isinstance(setting, float) and not math.isfinite(setting):
        return str(setting)
    if isinstance(setting, str | int | float | None):
        return setting
    if isinstance(setting, list | tuple):
        items = map(_with_paths_as_text, setting)
        return list(items) if isinstance(setting, list) else tuple(items)
    if isinstance(setting, dict):
        keys = (key if isinstance(key, int) else os.fspath(key) for key in setting)
        return dict(zip(keys, map(_with_paths_as_text, setting.values()), strict=True))
    return os.fspath(setting)
