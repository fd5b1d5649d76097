"""What all segmenters share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from torch import nn

from kineseg.body.timing import evenly_timed, to_own_frames
from kineseg.motion import Motion
from kineseg.nn.precision import full_precision
from kineseg.segmentation import Evidence, Segment, Segmentation


class Segmenter(nn.Module):
    """Recordings in, segmentations out, on the recordings' device.

    Call it with a list of recordings. A subclass implements `forward`.

    Attributes:
        name: What its results call it. Building it from a config sets this.
        settings: What its results record of its arguments; that sets this too.
    """

    name = "custom"
    #: Whether a label means the same in every recording, as a letter does not.
    has_fixed_labels = False
    #: False if its work is in steps too small for a GPU; `device=auto` then means the CPU.
    suits_gpu = True

    def __init__(self) -> None:
        super().__init__()
        self.settings: dict[str, Any] = {}

    def __call__(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Give `forward` evenly timed frames, and answer in the recordings' own."""
        with full_precision():
            results = super().__call__([evenly_timed(motion) for motion in motions])
        return [to_own_frames(*pair) for pair in zip(motions, results, strict=True)]

    def forward(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Segment a batch. Call the segmenter itself, which first evens out irregular timing.

        Args:
            motions: Evenly timed recordings on one device, of any rates and lengths; maybe none.

        Returns:
            One result for each, in order and in its frames, as `result` makes them.
        """
        raise NotImplementedError

    def result(
        self,
        motion: Motion,
        segments: Iterable[Segment],
        notes: Iterable[str] = (),
        details: Mapping[str, Any] | None = None,
        evidence: Evidence | None = None,
    ) -> Segmentation:
        """Wrap the segments of a recording.

        Args:
            motion: The recording, which gives the result its rate, length, source and first notes.
            segments: In order, in the recording's frames.
            notes: Sentences for the user.
            details: Anything else to save with the result; it must fit JSON.
            evidence: Curves to draw under the segments: by title, the values and their rate in Hz.

        Returns:
            The result, with this segmenter's name and settings.
        """
        return Segmentation(
            segments=tuple(segments),
            fps=motion.fps,
            frames=motion.frames,
            source=motion.source,
            segmenter=self.name,
            settings=dict(self.settings),
            notes=(*motion.notes, *notes),
            details=details or {},
            evidence=evidence or {},
        )
