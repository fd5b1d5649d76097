"""Label recordings like a few labelled examples, with no training."""

from collections.abc import Mapping
from typing import Any

import torch
from torch import Tensor

from kineseg.checks import check_positive, check_positive_or_none
from kineseg.data.examples import Examples, read_examples
from kineseg.data.labelled_series import LabelledSeries, is_complete, labelled_series
from kineseg.errors import UntrainedError
from kineseg.features.batch import MotionBatch
from kineseg.features.label_classes import LabelClasses
from kineseg.features.learning import FeatureSpace
from kineseg.nn.label_grammar import UNLABELLED
from kineseg.segmenters.learned.base import ClassScores, LearnedSegmenter
from kineseg.segmenters.learned.exemplars import UNRELATED, Exemplars
from kineseg.signal.padding import Padding

# Nats of evidence for each sample and unit of distance.
_EVIDENCE_WEIGHT = 1.5
# A class that is this much farther is e times less probable.
_TEMPERATURE = 0.1
# Unlabelled time in an example that is this near to a label is more of that label.
_SAME_AS_LABELLED = 0.7
# If the best quarter of a take is near the examples, its performer moves like them, and what is
# farther by this margin is another action. That tightens the tolerance to this share at most.
_MARGIN = 0.5
_TIGHTEST = 0.85


class ExampleSegmenter(LearnedSegmenter):
    """Give each moment the label of the examples' most similar moment, in a likely order.

    Args:
        templates: One or more recordings, wholly or partly labelled: a folder of recordings with
            a `.labels.csv` each, one such recording, or (motion, segmentation) pairs.
        tolerance: Motion farther than this from every example stays unlabelled. The distance is 0
            for the same motion and 1.4 for unrelated motion.
        unlabelled: "class" takes the examples' unlabelled time to show what has no label, and
            "ignore" learns nothing from it.
        template_fps: The examples' frame rate, in place of their files' own.
        reading: Arguments of `kineseg.load` for the recordings. They apply to the examples' files
            where they can, and `fps` only where a file states no rate.

    Raises:
        KinesegError: The examples cannot be read, or do not match each other.
    """

    name = "examples"
    learns_from = "templates"

    def __init__(
        self,
        templates: Examples | None = None,
        *,
        tolerance: float = 1.1,
        unlabelled: str = "class",
        template_fps: float | None = None,
        reading: Mapping[str, Any] | None = None,
    ) -> None:
        if templates is None:
            raise UntrainedError(
                "examples needs labelled recordings: give segmenter.templates=DIR, a folder of "
                "recordings with a <stem>.labels.csv each"
            )
        check_positive(tolerance=tolerance)
        check_positive_or_none(template_fps=template_fps)
        complete = is_complete(unlabelled)
        takes = read_examples(templates, reading, fps=template_fps)
        space = FeatureSpace.of([take.motion for take in takes])
        super().__init__(space, LabelClasses.of([take.truth for take in takes]))
        self.tolerance = tolerance
        self.complete = complete
        self._takes = labelled_series(takes, space, self.classes)
        self._exemplars: dict[FeatureSpace, Exemplars] = {}
        if complete:
            self._propagate_labels()
        self.grammar.fit([(take.spans, len(take.series)) for take in self._takes], complete)

        given_fps = (reading or {}).get("fps")
        if given_fps and not template_fps and any(take.motion.fps != given_fps for take in takes):
            self.notes.append(
                "The examples keep their own rate; to override it, give segmenter.template_fps=."
            )

    def _score(self, batch: MotionBatch) -> ClassScores:
        space = self.space.shared_with(batch.like)
        series, padding = space.batch_series(batch)
        distances = self._exemplars_in(space).to(series.device)(series, padding)
        matches = distances.amin(2).where(series[..., -1] > 0, UNRELATED)
        typical_match = padding.masked(matches, torch.nan).nanquantile(0.25, dim=0)
        tolerance = (typical_match + _MARGIN).clamp(_TIGHTEST * self.tolerance, self.tolerance)
        # An extra class at the tolerance takes the probability of motion that is unlike any.
        with_unknown = torch.cat([distances, tolerance.expand_as(matches)[..., None]], dim=2)
        probabilities = (-with_unknown / _TEMPERATURE).softmax(2)[..., :-1]
        return ClassScores(_evidence(distances, tolerance), probabilities)

    def _exemplars_in(self, space: FeatureSpace) -> Exemplars:
        """Fit the exemplars once for each set of bones that recordings share with them."""
        if space not in self._exemplars:
            columns = self.space.columns_of(space)
            takes = [take._replace(series=take.series[:, columns]) for take in self._takes]
            self._exemplars[space] = Exemplars(
                takes, len(self.classes), space.part_width, keep_unlabelled=self.complete
            )
        return self._exemplars[space]

    def _propagate_labels(self) -> None:
        """Label what the user left out of an example but is plainly more of a labelled action.

        Otherwise a partly labelled take would teach that its other instances have no label.
        """
        if all(take.classes.all() for take in self._takes):
            return
        exemplars = Exemplars(self._takes, len(self.classes), self.space.part_width, False)
        self.grammar.fit([(take.spans, len(take.series)) for take in self._takes], complete=False)
        for index, take in enumerate(self._takes):
            padding = Padding([len(take.series)], take.series.device)
            evidence = _evidence(exemplars(take.series[:, None], padding), _SAME_AS_LABELLED)
            (path,) = self.grammar(evidence.transpose(0, 1), padding.lengths)
            given = take.classes
            found = [
                span
                for span in path
                if span.state != UNLABELLED and not given[span.start : span.end].any()
            ]
            self._takes[index] = LabelledSeries(take.series, sorted([*take.spans, *found]))


def _evidence(distances: Tensor, tolerance: Tensor | float) -> Tensor:
    """Map (..., batch, classes) distances to nats. Unlabelled time is within `tolerance`."""
    distances = distances.clone()
    distances[..., UNLABELLED] = distances[..., UNLABELLED].clamp(max=tolerance)
    return -_EVIDENCE_WEIGHT * distances
