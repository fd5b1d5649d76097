"""Remember what was worked out for each segment, so that an edit costs only what it changed."""

from collections.abc import Hashable
from dataclasses import replace

from kineseg.motion import Motion
from kineseg.segmentation import NAMED_STATES, REPETITION, Segment, Segmentation
from kineseg.segmenters import FullSegmenter


class Descriptions:
    """The repetitions, measures and Effort of the spans of one recording."""

    def __init__(self) -> None:
        self._by_span: dict[Hashable, Segment] = {}
        self._notes: tuple[str, ...] = ()

    def remember(self, result: Segmentation) -> None:
        """Take in a result of `full`, so that segments that are not edited keep their counts."""
        self._notes = tuple(note for note in result.notes if "Effort" in note)
        for segment in result:
            self._by_span[_key(replace(segment, children=()))] = segment

    def of(self, describer: FullSegmenter, motion: Motion, cuts: Segmentation) -> Segmentation:
        """Do as `FullSegmenter.describe_cuts` does, working only on the spans that are new."""
        if all(segment.label == REPETITION for segment in cuts):
            return describer.describe_cuts(motion, cuts)  # Each is measured against the others.
        if new := tuple(segment for segment in cuts if _key(segment) not in self._by_span):
            only_new = replace(cuts, segments=new, notes=())
            described = describer.describe_cuts(motion, only_new, among=len(cuts))
            self._by_span.update(zip(map(_key, new), described, strict=True))
            self._notes = described.notes
        segments = []
        for segment in cuts:
            known = self._by_span[_key(segment)]
            segments.append(replace(segment, children=known.children, effort=known.effort))
        notes = tuple(dict.fromkeys([*cuts.notes, *self._notes]))
        return replace(cuts, segments=tuple(segments), notes=notes)


def _key(segment: Segment) -> Hashable:
    """Return all about a segment that its description depends on, which a new name does not."""
    placed = tuple((child.start_frame, child.end_frame) for child in segment.children)
    return segment.start_frame, segment.end_frame, segment.label in NAMED_STATES, placed
