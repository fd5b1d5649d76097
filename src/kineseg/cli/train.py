"""`kineseg train`"""

from collections.abc import Sequence

from kineseg.cli.effort_training import show_effort_training
from kineseg.cli.settings import output_folder
from kineseg.errors import KinesegError
from kineseg.runs.config import build, compose
from kineseg.runs.distributed import is_first_process
from kineseg.runs.training import train


def run(paths: Sequence[str], overrides: Sequence[str]) -> int:
    if paths:
        raise KinesegError(f"give the labelled folder as data.root={paths[0]}")
    config = compose("train", overrides)
    data = build(config.data)
    checkpoint = train(config, data, output_folder(config), config.resume)
    if not is_first_process():
        return 0
    training, validation, held_out = map(len, data.split())
    print(f"Trained on {training} takes, validated on {validation}, held out {held_out}.")
    if config.choices.model == "effort":
        show_effort_training(checkpoint, data)
    print(f"The model is {checkpoint}")
    return 0
