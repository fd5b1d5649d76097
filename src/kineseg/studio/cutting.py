"""The studio's computing: reading takes, and cutting and annotating them one at a time."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any
from weakref import WeakKeyDictionary

from omegaconf import DictConfig

from kineseg.io import load
from kineseg.io.discovery import Recording
from kineseg.motion import Motion
from kineseg.runs.engine.batching import choose_device
from kineseg.runs.engine.building import build_segmenter, segmenter_config
from kineseg.runs.engine.engine import Engine
from kineseg.runs.engine.job import Job, results_of
from kineseg.segmentation import Segment, Segmentation
from kineseg.segmenters import Segmenter
from kineseg.segmenters.annotator import Annotator
from kineseg.segmenters.repetitions.sessions import Session
from kineseg.studio.folder import Folder, stamp_of

_TAKES_IN_MEMORY = 4
# Finer and coarser change `detail` by this factor, a few times over if the cuts stay as they were.
_DETAIL_STEP = 1.4
_MOST_DETAIL_STEPS = 4


class Cutter:
    """Calls the engine for several threads, one at a time, and caches what it gives.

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
        self._engine = Engine(device=choose_device(config.device, self._segmenter))
        self._annotator = Annotator.like(self._segmenter)
        # A segmenter that finds sets would join again those that a finer cut had split.
        is_adjustable = "detail" in config.segmenter and not self._segmenter.nests_repetitions
        self._adjustable = config if is_adjustable else segmenter_config("auto")
        self.detail = float(config.segmenter.get("detail", self._adjustable.segmenter.detail))
        self._sessions: WeakKeyDictionary[Motion, list[Session]] = WeakKeyDictionary()
        self._lock = threading.Lock()
        self._recent_motion = lru_cache(_TAKES_IN_MEMORY)(lambda take, _: self.read(take))
        self._recent_cuts = lru_cache(_TAKES_IN_MEMORY)(partial(self.segment, self._segmenter))

    def read(self, recording: Recording) -> Motion:
        """Load a take, bypassing the cache."""
        return load(self._folder.readable(recording), **self.reading)

    def motion(self, recording: Recording) -> Motion:
        """Return a take that is being worked on, which stays in memory until its file changes."""
        return self._recent_motion(recording, stamp_of(recording.path))

    def first_cuts(self, recording: Recording) -> Segmentation:
        """Return what the command's segmenter makes of a take."""
        return self._recent_cuts(self.motion(recording), str(recording.path))

    def segment(self, segmenter: Segmenter, motion: Motion, name: str = "") -> Segmentation:
        """Run any segmenter on one recording, which an error calls by any `name`."""
        with self._lock:
            return results_of(self._engine.segment(segmenter, [Job(motion, name)]))[0]

    def annotate(self, motion: Motion, cuts: Segmentation) -> Segmentation:
        """Add repetitions, measures and Effort to given cuts. Only new spans are counted."""

        def work(jobs: Sequence[Job], on_device: list[Motion]) -> list[Job]:
            annotator = self._annotator.to(on_device[0].samples.device)
            if motion not in self._sessions:
                self._sessions[motion] = annotator.sessions(on_device)
            (result,) = annotator(on_device, [cuts], sessions=self._sessions[motion])
            return [replace(jobs[0], result=result)]

        with self._lock:
            return results_of(self._engine.run(work, [Job(motion)]))[0]

    def recut(
        self, motion: Motion, shown: Sequence[Segment], detail: float, is_finer: bool
    ) -> tuple[Segmentation, float] | None:
        """Cut a take into more segments than are `shown`, or fewer.

        Returns:
            The annotated result and its `detail`; None if no setting within reach gives one.
        """
        direction = 1 if is_finer else -1
        steps = range(1, _MOST_DETAIL_STEPS + 1)
        attempts = [{"detail": detail * _DETAIL_STEP ** (direction * step)} for step in steps]
        if "count" in self._adjustable.segmenter and len(shown) + direction > 0:
            attempts.append({"detail": detail, "count": len(shown) + direction})
        for attempt in attempts:
            cuts = self.segment(self._adjusted(attempt), motion)
            if direction * (len(cuts) - len(shown)) > 0:
                return self.annotate(motion, cuts), attempt["detail"]
        return None

    def _adjusted(self, changes: Mapping[str, float]) -> Segmenter:
        """Build the adjustable segmenter with the user's own settings, less any fixed count."""
        own = self._segmenter.settings
        settings = {key: own[key] for key in own if key in self._adjustable.segmenter}
        if "count" in settings:
            settings["count"] = None
        return build_segmenter(self._adjustable, self.reading, **{**settings, **changes})


def with_names_of(result: Segmentation, named: Sequence[Segment]) -> Segmentation:
    """Give each segment the label of the `named` one that covers most of it, if any touches it."""

    def renamed(segment: Segment) -> Segment:
        def overlap(other: Segment) -> int:
            end = min(segment.end_frame, other.end_frame)
            return end - max(segment.start_frame, other.start_frame)

        best = max(named, key=overlap, default=segment)
        return replace(segment, label=best.label) if overlap(best) > 0 else segment

    return replace(result, segments=tuple(map(renamed, result)))
