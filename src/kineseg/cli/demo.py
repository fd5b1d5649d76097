"""`kineseg demo`"""

from pathlib import Path

from omegaconf import DictConfig

from kineseg.checks import check_boolean
from kineseg.cli.invocation import Invocation
from kineseg.cli.segment import segment_files
from kineseg.cli.settings import output_folder
from kineseg.data.synthetic import Performer, perform
from kineseg.data.synthetic.samples import write_samples, write_take
from kineseg.errors import KinesegError
from kineseg.io import write_labels
from kineseg.runs.engine.building import segmenter_config
from kineseg.runs.results.overwrite_guard import overwrite_guard


def run(invocation: Invocation) -> int:
    """Cut a synthetic take, then find its names in another, and return the exit status."""
    if invocation.paths:
        raise KinesegError("the demo takes no files; for your own, use kineseg segment PATH...")
    config = invocation.config()
    check_boolean(samples=config.samples)
    folder = output_folder(config)
    if config.samples:
        return _write_samples(folder / "samples")

    take = perform(config.script)
    path = folder / "input" / "demo.bvh"
    write_take(path, take)
    print(f"1. With no labels.\nA synthetic performer did: {_actions(config.script)}.")
    print(f"The recording is {path}")
    if status := segment_files([str(path)], config).status:
        return status

    write_take(folder / "labelled" / "demo.bvh", take)
    with overwrite_guard() as kept:
        write_labels(folder / "labelled" / "demo.labels.csv", take.truth)
    script = list(reversed(config.script))
    path = folder / "unlabelled" / "another.bvh"
    write_take(path, perform(script, performer=Performer.random(1), seed=1))
    print("\n2. Label one take, and get the rest.", *kept, sep="\n")
    print(f"That take, with its actions named, is in {folder / 'labelled'}")
    print(f"Another synthetic performer did: {_actions(script)}.")
    print(f"kineseg segment {path} segmenter=examples segmenter.templates={folder / 'labelled'}")
    return segment_files([str(path)], _with_examples(config)).status


def _write_samples(folder: Path) -> int:
    if folder.exists():
        raise KinesegError(f"{folder} is there already, maybe with your work: give another output=")
    write_samples(folder)
    print(f"Synthetic recordings for the manual's guides are in {folder}")
    return 0


def _actions(script: list[tuple[str, float]]) -> str:
    return ", ".join(action for action, _ in script)


def _with_examples(config: DictConfig) -> DictConfig:
    config = config.copy()
    config.segmenter = segmenter_config("examples").segmenter
    config.segmenter.templates = "${output}/labelled"
    config.choices.segmenter = "examples"
    config.same_labels = False
    return config
