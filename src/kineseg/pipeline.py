"""From files to result files, so that one bad file stops no other."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from kineseg.batching import batches
from kineseg.errors import FileError, KinesegError
from kineseg.io import write_labels, write_result
from kineseg.io.discovery import Recording
from kineseg.io.labels import write_repetitions
from kineseg.motion import Motion
from kineseg.segmentation import Segmentation
from kineseg.segmenters import Segmenter

Outcome = Segmentation | FileError


@dataclass(frozen=True)
class Pipeline:
    read: Callable[[Path], Motion]
    segmenter: Segmenter
    output: Path
    plot: bool
    batch_seconds: float

    def run(self, recordings: Iterable[Recording]) -> Iterator[tuple[Recording, Outcome]]:
        """Yield each recording, in order, with its written result or the reason for none."""
        loaded = ((recording, self._try_read(recording)) for recording in recordings)
        for batch in batches(loaded, _duration, self.batch_seconds):
            results = iter(self._try_segment([(r, m) for r, m in batch if isinstance(m, Motion)]))
            for recording, motion in batch:
                if isinstance(motion, FileError):
                    yield recording, motion
                elif isinstance(result := next(results), FileError):
                    yield recording, result
                else:
                    yield recording, self._try_write(recording, motion, result)

    def _try_read(self, recording: Recording) -> Motion | FileError:
        try:
            return self.read(recording.path)
        except FileError as error:
            return error

    def _try_segment(self, batch: list[tuple[Recording, Motion]]) -> list[Outcome]:
        try:
            return list(self.segmenter([motion for _, motion in batch])) if batch else []
        except KinesegError as error:
            if len(batch) == 1:
                return [FileError(batch[0][0].path, str(error))]
            return [outcome for item in batch for outcome in self._try_segment([item])]

    def _try_write(self, recording: Recording, motion: Motion, result: Segmentation) -> Outcome:
        stem = self.output / recording.stem
        # Beside its recording, a .labels.csv is the user's own truth: never replace or pose as it.
        beside = os.path.exists(stem.with_name(recording.path.name))
        try:
            write_labels(f"{stem}.segments.csv" if beside else f"{stem}.labels.csv", result)
            if any(segment.children for segment in result):
                write_repetitions(f"{stem}.repetitions.csv", result)
            if self.plot:
                from kineseg import report  # matplotlib is slow to import.

                report.write_timeline(f"{stem}.timeline.png", motion, result)
                if result.repetition_sets:
                    report.write_figure(
                        f"{stem}.repetitions.png", report.repetitions_figure(motion, result)
                    )
            # Last, so that a result file vouches for the others.
            write_result(f"{stem}.segments.json", result, recording.path)
        except FileError as error:
            return error
        return result


def _duration(item: tuple[Recording, Motion | FileError]) -> float:
    return item[1].duration if isinstance(item[1], Motion) else 0.0
