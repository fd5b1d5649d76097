"""Remember each segment's annotations, so that an edit costs only what it changed."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

from kineseg.motion import Motion
from kineseg.segmentation import REPETITION, Segment, Segmentation
from kineseg.segmenters.annotator import Annotator
from kineseg.segmenters.effort.rating import EffortNote, with_effort_note
from kineseg.segmenters.repetitions.sessions import min_periodicity


class CachedAnnotator(Annotator):
    """An `Annotator` of one recording, which works only on the spans that it has not seen."""

    def __init__(self, like: Annotator) -> None:
        super().__init__(like.counter, like.rater)
        self._by_span: dict[Hashable, Segment] = {}
        self._effort_note = ""

    def remember(self, cuts: Sequence[Segment], annotated: Segmentation, among: int) -> None:
        """Store the annotations of some of a take's `among` segments."""
        self._by_span.update({_key(cut, among): s for cut, s in zip(cuts, annotated, strict=True)})
        self._effort_note = next((n for n in annotated.notes if isinstance(n, EffortNote)), "")

    def forward(
        self, motions: Sequence[Motion], cuts: Sequence[Segmentation], **options: Any
    ) -> list[Segmentation]:
        """Annotate the recording, as a batch of one."""
        (given,) = cuts
        if all(segment.label == REPETITION for segment in given):
            return super().forward(motions, cuts)  # Each is measured against the others.
        among = len(given)
        if new := tuple(cut for cut in given if _key(cut, among) not in self._by_span):
            (annotated,) = super().forward(motions, [replace(given, segments=new)], among=among)
            self.remember(new, annotated, among)
        segments = []
        for cut in given:
            known = self._by_span[_key(cut, among)]
            segments.append(replace(cut, children=known.children, effort=known.effort))
        return [with_effort_note(replace(given, segments=tuple(segments)), self._effort_note)]


def _key(segment: Segment, among: int) -> Hashable:
    """Return all that a segment's annotations depend on."""
    placed = tuple((child.start_frame, child.end_frame) for child in segment.children)
    return segment.start_frame, segment.end_frame, placed, min_periodicity(among)
