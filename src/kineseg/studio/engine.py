"""The studio's computing: reading takes, and cutting and describing them one at a time."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any
from weakref import WeakKeyDictionary

from omegaconf import DictConfig

from kineseg.errors import FileError, KinesegError
from kineseg.io import load
from kineseg.io.discovery import Recording
from kineseg.motion import Motion
from kineseg.runs.engine.batching import choose_device
from kineseg.runs.engine.building import build_segmenter, segment_motions, segmenter_config
from kineseg.runs.results.corrections import describer_for
from kineseg.segmentation import Segment, Segmentation
from kineseg.segmenters import FullSegmenter, Segmenter
from kineseg.studio.descriptions import Descriptions
from kineseg.studio.folder import Folder, stamp_of

_TAKES_IN_MEMORY = 4
# Finer and coarser change `detail` by this factor, a few times over if the cuts stay as they were.
_DETAIL_STEP = 1.4
_MOST_DETAIL_STEPS = 4


class Engine:
    """Runs segmenters for several threads, which take turns.

    Args:
        folder: The takes.
        config: That of `kineseg studio`.
        reading: Arguments of `kineseg.load`.

    Attributes:
        detail: The `detail` of the first cuts, from which finer and coarser ones start.
    """

    def __init__(self, folder: Folder, config: DictConfig, reading: Mapping[str, Any]) -> None:
        self.reading = reading
        self._folder = folder
        self._segmenter = build_segmenter(config, reading)
        self._device = choose_device(config.device, self._segmenter)
        self._describer = describer_for(self._segmenter).to(self._device)
        # `full` would join again the sets that a finer cut had parted.
        is_adjustable = "detail" in config.segmenter and self._segmenter is not self._describer
        self._adjustable = config if is_adjustable else segmenter_config("auto")
        self.detail = float(config.segmenter.get("detail", self._adjustable.segmenter.detail))
        self._descriptions: WeakKeyDictionary[Motion, Descriptions] = WeakKeyDictionary()
        self._turn = threading.Lock()
        self._recent_motion = lru_cache(_TAKES_IN_MEMORY)(lambda take, _: self.read(take))
        self._recent_cuts = lru_cache(_TAKES_IN_MEMORY)(self._first_cuts_of)

    def read(self, recording: Recording) -> Motion:
        """Load a take afresh."""
        return load(self._folder.readable(recording), **self.reading)

    def motion(self, recording: Recording) -> Motion:
        """Return a take that is being worked on, which stays in memory until its file changes."""
        return self._recent_motion(recording, stamp_of(recording.path))

    def first_cuts(self, recording: Recording) -> Segmentation:
        """Return what the command's segmenter makes of a take."""
        motion = self.motion(recording)
        try:
            return self._recent_cuts(motion)
        except KinesegError as error:
            raise FileError.about(recording.path, error) from error

    def segment(self, segmenter: Segmenter, motion: Motion) -> Segmentation:
        """Run any segmenter on one recording."""
        with self._turn:
            return segment_motions(segmenter, [motion], self._device)[0]

    def describe(self, motion: Motion, cuts: Segmentation) -> Segmentation:
        """Work out repetitions, measures and Effort on given cuts."""
        with self._turn:
            known = self._descriptions.setdefault(motion, Descriptions())
            return known.of(self._describer, motion.to(self._device), cuts)

    def recut(
        self, motion: Motion, shown: Sequence[Segment], detail: float, is_finer: bool
    ) -> tuple[Segmentation, float] | None:
        """Cut a take into more segments than are `shown`, or fewer.

        Returns:
            The described result and its `detail`; None if no setting within reach gives one.
        """
        direction = 1 if is_finer else -1
        steps = range(1, _MOST_DETAIL_STEPS + 1)
        attempts = [{"detail": detail * _DETAIL_STEP ** (direction * step)} for step in steps]
        if "count" in self._adjustable.segmenter and len(shown) + direction > 0:
            attempts.append({"detail": detail, "count": len(shown) + direction})
        for attempt in attempts:
            cuts = self.segment(self._adjusted(attempt), motion)
            if direction * (len(cuts) - len(shown)) > 0:
                return self.describe(motion, cuts), attempt["detail"]
        return None

    def _adjusted(self, changes: Mapping[str, float]) -> Segmenter:
        """Build the adjustable segmenter with the user's own settings, less any fixed count."""
        own = self._segmenter.settings
        settings = {key: own[key] for key in own if key in self._adjustable.segmenter}
        if "count" in settings:
            settings["count"] = None
        return build_segmenter(self._adjustable, self.reading, **{**settings, **changes})

    def _first_cuts_of(self, motion: Motion) -> Segmentation:
        result = self.segment(self._segmenter, motion)
        if isinstance(self._segmenter, FullSegmenter):
            with self._turn:
                self._descriptions.setdefault(motion, Descriptions()).remember(result)
        return result


def with_names_of(result: Segmentation, named: Sequence[Segment]) -> Segmentation:
    """Give each segment the label of the `named` one that covers most of it, if any touches it."""

    def renamed(segment: Segment) -> Segment:
        def overlap(other: Segment) -> int:
            end = min(segment.end_frame, other.end_frame)
            return end - max(segment.start_frame, other.start_frame)

        best = max(named, key=overlap, default=segment)
        return replace(segment, label=best.label) if overlap(best) > 0 else segment

    return replace(result, segments=tuple(map(renamed, result)))
