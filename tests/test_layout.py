"""The manual and the package list describe the tree as it is."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
SOURCE = ROOT / "src" / "kineseg"


def test_the_manual_lists_every_folder_and_top_module():
    manual = (ROOT / "docs" / "contributing.md").read_text(encoding="utf-8")
    table = manual.partition("| Place in `src/kineseg/`")[2].partition("\n\n")[0]
    first_cells = re.findall(r"^\| (.+?) \|", table, re.MULTILINE)
    listed = set(re.findall(r"`(.+?)`", " ".join(first_cells)))

    folders = {path.parent for path in SOURCE.glob("*/**/*.*") if path.suffix != ".pyc"}
    places = {f"{folder.relative_to(SOURCE).as_posix()}/" for folder in folders}
    modules = {path.name for path in SOURCE.glob("[!_]*.py")}
    assert listed == places | modules


def test_the_wheel_has_every_package():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    folders = [path.parent.relative_to(SOURCE.parent) for path in SOURCE.rglob("__init__.py")]
    packages = {".".join(folder.parts) for folder in folders}
    assert set(project["tool"]["setuptools"]["packages"]) == packages | {"kineseg.configs"}
