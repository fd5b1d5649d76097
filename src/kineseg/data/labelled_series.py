"""Labelled takes in the form that `examples` and `labeller` learn from."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import torch
from torch import Tensor

from kineseg.body.timing import evenly_timed, to_even_frames
from kineseg.checks import check_choice
from kineseg.data.take import Take
from kineseg.errors import naming_file
from kineseg.features.label_classes import LabelClasses
from kineseg.features.learning import FeatureSpace
from kineseg.nn.label_grammar import UNLABELLED
from kineseg.nn.semi_markov import Span


class LabelledSeries(NamedTuple):
    """A take's (samples, columns) pose series on the CPU, and its labelled spans in order."""

    series: Tensor
    spans: list[Span]

    @property
    def classes(self) -> Tensor:
        """The (samples,) class of each sample; it is `UNLABELLED` outside the spans."""
        classes = torch.full((len(self.series),), UNLABELLED)
        for start, end, state in self.spans:
            classes[start:end] = state
        return classes


def labelled_series(
    takes: Sequence[Take], space: FeatureSpace, classes: LabelClasses
) -> list[LabelledSeries]:
    """Compute each take's feature series. Labels that have no class count as unlabelled.

    Raises:
        FileError: A take does not fit the space; the message names the difference.
    """
    described = []
    for take in takes:
        with naming_file(take.name):
            space.shared_with(take.motion)
        series = space.series(evenly_timed(take.motion).to("cpu"))
        truth = to_even_frames(take.motion, replace(take.truth, fps=take.motion.fps))
        spans = classes.spans(truth, len(series))
        described.append(LabelledSeries(series, spans))
    return described


def is_complete(unlabelled: str) -> bool:
    """Say from the `unlabelled` setting whether takes are labelled wherever a label applies."""
    check_choice(("class", "ignore"), unlabelled=unlabelled)
    return unlabelled == "class"
