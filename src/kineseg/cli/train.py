"""`kineseg train`"""

from collections.abc import Sequence

from kineseg.cli.settings import output_folder
from kineseg.errors import KinesegError
from kineseg.runs.config import build, compose
from kineseg.runs.distributed import is_first_process
from kineseg.runs.training import fit
from kineseg.runs.training_report import report_training


def run(paths: Sequence[str], overrides: Sequence[str]) -> int:
    """Train a model, show its report, and return the exit status."""
    if paths:
        raise KinesegError(f"give the labelled folder as data.root={paths[0]}")
    config = compose("train", overrides)
    data = build(config.data)
    model, checkpoint = fit(config, data, output_folder(config), config.resume)
    if not is_first_process():
        return 0
    training, validation, held_out = map(len, data.split())
    print(f"Trained on {training} takes, validated on {validation}, held out {held_out}.")
    report_training(model, checkpoint, data, print)
    print(f"The model is {checkpoint}")
    return 0
