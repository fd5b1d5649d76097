"""Folders of synthetic recordings, on which the manual's guides can be followed."""

from collections.abc import Sequence
from pathlib import Path

from kineseg.data.synthetic.performance import perform
from kineseg.data.synthetic.performer import Performer
from kineseg.data.synthetic.script import random_script
from kineseg.data.take import Take
from kineseg.io import write_bvh, write_labels

_FPS = 30
_ROUTINE = ("walk", "squat", "punch", "jumping_jack", "toe_touch")
_FIRST_TAKE = [
    ("walk", 6),
    ("squat", 7),
    ("punch", 5),
    ("jumping_jack", 5),
    ("walk", 5),
    ("toe_touch", 7),
]
_SESSION = [("squat", 16), ("stand", 6), ("jumping_jack", 10), ("stand", 6), ("squat", 12)]
_PHRASE = [("side_bend", 8), ("punch", 4), ("toe_touch", 7), ("jumping_jack", 4)]


def write_take(path: Path, take: Take) -> None:
    """Write a synthetic take's recording as BVH."""
    assert take.motion.animation is not None
    write_bvh(path, take.motion.animation, take.motion.fps)


def write_samples(folder: Path) -> None:
    """Write `takes/`, `labelled/`, `squats/`, `session.bvh` and `phrase.bvh`."""

    def write(name: str, script: Sequence[tuple[str, float]], who: int) -> Take:
        take = perform(script, performer=Performer.random(who), fps=_FPS, seed=who)
        write_take(folder / f"{name}.bvh", take)
        return take

    write("takes/take1", _FIRST_TAKE, 1)
    for number in (2, 3, 4):
        write(f"takes/take{number}", random_script(number, steps=5, actions=_ROUTINE), number)
    for who in (1, 2, 3, 4):
        for number in (1, 2):
            script = random_script(10 * who + number, steps=6, actions=_ROUTINE)
            take = write(f"labelled/p{who}_{number}", script, 10 + who)
            write_labels(folder / f"labelled/p{who}_{number}.labels.csv", take.truth)
    for who in (1, 2, 3):
        write(f"squats/p{who}", [("stand", 2), ("squat", 15), ("stand", 2)], 20 + who)
    write("session", _SESSION, 1)
    write("phrase", _PHRASE, 1)
