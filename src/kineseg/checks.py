"""Refuse settings that cannot work, by name."""

import math
from collections.abc import Sequence
from numbers import Integral, Real

from kineseg.errors import KinesegError


def check_positive(**settings: object) -> None:
    """Raise a `KinesegError` that names the first setting that is not a finite number above 0."""
    for key, value in settings.items():
        if not (isinstance(value, Real) and 0 < float(value) < math.inf):
            raise KinesegError(f"{key} must be a positive number, got {value!r}")


def check_whole(least: int, **settings: object) -> None:
    """Raise a `KinesegError` that names the first setting that is not an integer ≥ `least`."""
    for key, value in settings.items():
        if not (isinstance(value, Integral) and int(value) >= least):
            raise KinesegError(f"{key} must be a whole number from {least} up, got {value!r}")


def check_share(**settings: object) -> None:
    """Raise a `KinesegError` that names the first setting that is not from 0 to under 1."""
    for key, value in settings.items():
        if not (isinstance(value, Real) and 0 <= float(value) < 1):
            raise KinesegError(f"{key} must be from 0 to under 1, got {value!r}")


def check_boolean(**settings: object) -> None:
    """Raise a `KinesegError` that names the first setting that is not True or False."""
    for key, value in settings.items():
        if not isinstance(value, bool):
            raise KinesegError(f"{key} must be true or false, got {value!r}")


def check_choice(choices: Sequence[str], **settings: object) -> None:
    """Raise a `KinesegError` that names the first setting that is not one of `choices`."""
    for key, value in settings.items():
        if value not in choices:
            raise KinesegError(f"{key} must be {' or '.join(choices)}, got {value!r}")


def check_positive_or_none(**settings: object) -> None:
    """Do as `check_positive` for the settings that are not None."""
    check_positive(**{key: value for key, value in settings.items() if value is not None})
