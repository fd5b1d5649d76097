"""The manual's guides work as written, and it covers the public API and the stored formats."""

import pkgutil
import re
import shutil
import subprocess
from importlib import import_module
from pathlib import Path

import follow_guides
import pytest

import kineseg
from kineseg import segmentation
from kineseg.io.store import checkpoints, patterns

DOCS = Path(__file__).parents[2] / "docs"
needs_bash = pytest.mark.skipif(not shutil.which("bash"), reason="the guides are run in bash")


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    return follow_guides.make_samples(tmp_path_factory.mktemp("guides"))


@needs_bash
@pytest.mark.parametrize("guide", follow_guides.GUIDES, ids=lambda guide: guide.stem)
def test_a_guide_makes_its_pictures_and_the_files_that_it_names(guide, samples, tmp_path):
    folder = shutil.copytree(samples, tmp_path / "samples")
    pictures = follow_guides.follow(guide, folder)
    assert pictures
    named = re.findall(r"`(\w+/[\w.]+\.\w+)`", guide.read_text(encoding="utf-8"))
    for path in [*pictures, *pictures.values(), *(folder / name for name in named)]:
        assert path.is_file()


@needs_bash
def test_a_failing_command_fails_its_guide(tmp_path):
    guide = tmp_path / "guide.md"
    guide.write_text("```sh\nkineseg no_such_command\necho done\n```\n")
    with pytest.raises(subprocess.CalledProcessError):
        follow_guides.follow(guide, tmp_path)


def test_the_reference_has_every_public_name_once():
    text = "".join(page.read_text(encoding="utf-8") for page in DOCS.glob("reference/*.md"))
    listed = [id(pkgutil.resolve_name(name)) for name in re.findall(r"::: (\S+)", text)]
    found = pkgutil.walk_packages(kineseg.__path__, "kineseg.")
    modules = [kineseg, *(import_module(m.name) for m in found if m.name != "kineseg.__main__")]
    public = {id(getattr(m, name)) for m in modules for name in getattr(m, "__all__", ())}
    assert sorted(listed) == sorted(public)


def test_the_stored_formats_are_listed_with_their_versions():
    text = (DOCS / "stored.md").read_text(encoding="utf-8")
    homes = {"Result": segmentation, "Checkpoint": checkpoints, "Pattern library": patterns}
    listed = dict(re.findall(r"^\| ([\w ]+) \| (\d+) \|", text, re.MULTILINE))
    assert listed == {name: str(module.FORMAT) for name, module in homes.items()}
