"""What all segmenters share."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, Self

from torch import nn

from kineseg.body.timing import evenly_timed, to_own_frames
from kineseg.errors import KinesegError
from kineseg.motion import Motion
from kineseg.nn.precision import full_precision
from kineseg.segmentation import Evidence, Segment, Segmentation
from kineseg.segmenters.settings import constructor_settings

if TYPE_CHECKING:
    from kineseg.segmenters.discovery.discover import Kind
    from kineseg.segmenters.patterns.recognition import Recogniser

#: The values of `Segmenter.learns_from`.
LearnsFrom = Literal["templates", "labels", "effort", "recordings"]


class Findings(NamedTuple):
    """What a segmenter reports of a whole run.

    Attributes:
        notes: Sentences for the user.
        kinds: The kinds of action that it discovered, which the run draws as `kinds.png`.
    """

    notes: Sequence[str] = ()
    kinds: Sequence["Kind"] = ()


class Segmenter(nn.Module):
    """Recordings in, segmentations out, on the recordings' device.

    Call it with a list of recordings. A subclass implements `forward`.

    Attributes:
        name: What its results call it. Building it from a config sets this.
        settings: Its constructor's arguments, which its results record.
    """

    name = "custom"
    settings: dict[str, Any]
    #: What it learns from: labelled `templates`; a `checkpoint` that was trained on "labels" or on
    #: "effort"; or the unlabelled "recordings" of the run itself. None if it learns nothing.
    learns_from: ClassVar[LearnsFrom | None] = None
    #: The `kind` of model whose checkpoints it reads, if it reads only one kind.
    model_kind: ClassVar[str | None] = None
    #: Whether a label means the same in every recording, as a letter does not.
    has_fixed_labels = False
    #: Whether its segments hold their repetitions, as `children`.
    nests_repetitions = False
    #: False if its work is in steps too small for a GPU; `device=auto` then means the CPU.
    suits_gpu = True

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        """Record the arguments, so that a class and its config give the same result."""
        segmenter = super().__new__(cls)
        vars(segmenter)["settings"] = constructor_settings(cls, arguments, keywords)
        return segmenter

    def __init__(self) -> None:
        super().__init__()

    @property
    def has_named_labels(self) -> bool:
        """Whether its labels are names that can be compared with a user's."""
        return self.has_fixed_labels

    @property
    def needs_fitting(self) -> bool:
        """Whether a run must call `fitted` before it segments."""
        return False

    def fitted(self, motions: Iterable[Motion]) -> Self:
        """Hook before a run: return a copy that has learned from all the run's recordings."""
        return self

    def finish(self, folder: Path) -> Findings:
        """Hook after a command's run: save what was learned in its output folder, and report it."""
        return Findings()

    def live(self) -> "Recogniser":
        """Return the segmenter as one that can `stream`.

        Raises:
            KinesegError: This method needs the whole recording.
        """
        raise KinesegError(f"{self.name} cannot work live: use segmenter=svd or svd_paper")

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
