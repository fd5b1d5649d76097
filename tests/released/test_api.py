"""Programs written against a release keep working."""

import inspect
import json
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import kineseg.configs
import pytest
from omegaconf import OmegaConf

from kineseg.cli import main
from kineseg.runs.config.composing import compose

RELEASES = [json.loads(p.read_text()) for p in sorted(Path(__file__).parent.glob("*/api.json"))]
COMMANDS = "demo info segment view studio export effort stream library train evaluate"


def broken_calls(released, function):
    """List the calls that worked with the `released` (name, kind, required) parameters only."""
    signature = inspect.signature(function)
    positional = [name for name, kind, _ in released if kind != "KEYWORD_ONLY"]
    keywords = [name for name, kind, _ in released if kind != "POSITIONAL_ONLY"]
    required = [name for name, _, is_required in released if is_required]
    calls = {
        "all by position": (positional, [name for name in keywords if name not in positional]),
        "all by name": ([name for name in positional if name not in keywords], keywords),
        "only the required": ([], required),
    }
    broken = []
    for way, (by_position, by_name) in calls.items():
        try:
            bound = signature.bind(*by_position, **{name: name for name in by_name})
        except TypeError:
            broken.append(way)
            continue
        # Each argument is its own name, so one that lands on another parameter shows.
        if any(name != value for name, value in bound.arguments.items()):
            broken.append(way)
    return broken


@pytest.mark.parametrize(
    ("function", "broken"),
    [
        (lambda a, b=1, c=2: None, []),
        (lambda b, a=1: None, ["all by position", "only the required"]),
        (lambda a, *, b=1: None, ["all by position"]),
        (lambda a, b: None, ["only the required"]),
        (lambda a, other=1: None, ["all by position", "all by name"]),
    ],
)
def test_the_guard_notices_each_kind_of_break(function, broken):
    released = [("a", "POSITIONAL_OR_KEYWORD", True), ("b", "POSITIONAL_OR_KEYWORD", False)]
    assert broken_calls(released, function) == broken


@pytest.mark.parametrize("release", RELEASES)
def test_public_names_stay_public_and_take_the_same_calls(release):
    for path, parameters in release["names"].items():
        module, name = path.split(":")
        assert name.partition(".")[0] in import_module(module).__all__, path
        thing = resolve_name(path)
        if parameters:
            assert broken_calls(parameters, thing) == [], path


@pytest.mark.parametrize("release", RELEASES)
def test_config_keys_remain(release):
    root = Path(kineseg.configs.__file__).parent
    for name, keys in release["configs"].items():
        # A command's keys may move to a config that it includes.
        config = OmegaConf.load(root / name) if "/" in name else compose(Path(name).stem)
        assert set(keys) <= set(config), name


@pytest.mark.parametrize("command", COMMANDS.split())
def test_commands_remain(command, capsys):
    assert main([command, "no_such_key=1"]) == 2
    assert "no command" not in capsys.readouterr().err
