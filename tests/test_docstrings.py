"""Everything public is documented where it is defined."""

import ast
import inspect
import pkgutil
from functools import cached_property
from importlib import import_module

import pytest

import kineseg

FOUND = [
    module
    for module in pkgutil.walk_packages(kineseg.__path__, "kineseg.")
    if module.name != "kineseg.__main__"
]
MODULES = ["kineseg", *(module.name for module in FOUND)]
PACKAGES = [module.name for module in FOUND if module.ispkg and module.name != "kineseg.configs"]


def is_ours(thing):
    return thing.__module__.partition(".")[0] == "kineseg"


def has_written_docstring(cls):
    """Read the source, since dataclasses and named tuples make up a `__doc__`."""
    definition = ast.parse(inspect.getsource(cls)).body[0]
    return bool(ast.get_docstring(definition))


def is_documented_hook(cls, name):
    """Whether a method overrides one that a framework's base class documents."""
    frameworks = [base for base in cls.__mro__ if not is_ours(base)]
    return any(name in vars(base) and getattr(base, name).__doc__ for base in frameworks)


def undocumented_members(cls):
    names = []
    for name, member in vars(cls).items():
        if isinstance(member, classmethod | staticmethod):
            member = member.__func__
        is_code = inspect.isfunction(member) or isinstance(member, property | cached_property)
        if not is_code or name.startswith("_"):
            continue
        if not (member.__doc__ or is_documented_hook(cls, name)):
            names.append(name)
    return names


def undocumented(module):
    """List the public functions, classes, methods and properties that lack a docstring."""
    names = []
    for name in getattr(module, "__all__", ()):
        thing = inspect.unwrap(getattr(module, name))
        if inspect.isfunction(thing) and not thing.__doc__:
            names.append(name)
        elif inspect.isclass(thing) and is_ours(thing):
            if not has_written_docstring(thing):
                names.append(name)
            names += [f"{name}.{member}" for member in undocumented_members(thing)]
    return names


@pytest.mark.parametrize("module", MODULES)
def test_public_names_have_docstrings(module):
    assert undocumented(import_module(module)) == []


@pytest.mark.parametrize("package", PACKAGES)
def test_a_package_says_what_belongs_in_it(package):
    assert "What belongs here" in (import_module(package).__doc__ or "")
