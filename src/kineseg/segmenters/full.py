"""Actions, each with its repetitions and its Effort."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike

from kineseg.errors import KinesegError
from kineseg.motion import Motion
from kineseg.segmentation import Segment, Segmentation
from kineseg.segmenters.actions.auto import AutoSegmenter
from kineseg.segmenters.base import Segmenter
from kineseg.segmenters.effort.rating import EffortRater
from kineseg.segmenters.repetitions.measures import measured_repetitions
from kineseg.segmenters.repetitions.repetitions import RepetitionSegmenter

# An action's boundary may be this far off, and would then cut its first or last repetition.
_MARGIN_S = 0.4


class FullSegmenter(Segmenter):
    """Find the actions, count the repetitions within each, and rate its Effort.

    Args:
        count, min_duration, detail: As for `AutoSegmenter`.
        alternation: As for `RepetitionSegmenter`.
        checkpoint: From `kineseg train experiment=effort`; None is the bundled, synthetic one.
    """

    name = "full"

    def __init__(
        self,
        *,
        count: int | None,
        min_duration: float,
        detail: float,
        alternation: str,
        checkpoint: str | PathLike[str] | None,
    ) -> None:
        super().__init__()
        self.actions = AutoSegmenter(count=count, min_duration=min_duration, detail=detail)
        self.repetitions = RepetitionSegmenter(alternation=alternation)
        self.rater = EffortRater(checkpoint)

    def forward(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Run the three methods in turn.

        Args:
            motions: Evenly timed recordings.

        Returns:
            For each, actions that tile it, with repetitions as `children`. Where Effort cannot be
            rated, a note says why.
        """
        results = []
        for motion, actions in zip(motions, self.actions(motions), strict=True):
            segments = tuple(self._with_repetitions(motion, action) for action in actions)
            result = replace(
                actions, segments=segments, segmenter=self.name, settings=dict(self.settings)
            )
            try:
                results.append(self.rater(motion, result))
            except KinesegError as error:
                results.append(replace(result, notes=(*result.notes, f"No Effort: {error}.")))
        return results

    def _with_repetitions(self, motion: Motion, action: Segment) -> Segment:
        margin = round(_MARGIN_S * motion.fps)
        first = max(0, action.start_frame - margin)
        clip = motion[first : action.end_frame + margin]
        low = action.start_frame - first
        high = action.end_frame - first
        found, _ = self.repetitions.find(clip)
        spans = [
            (max(start, low), min(end, high))
            for start, end in found
            if low <= (start + end) // 2 < high
        ]
        children = tuple(
            replace(s, start_frame=s.start_frame + first, end_frame=s.end_frame + first)
            for s in measured_repetitions(clip, spans if len(spans) > 1 else [])
        )
        return replace(action, children=children)
