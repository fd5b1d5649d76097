"""The files that a run writes for each recording."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from kineseg import report
from kineseg.checks import check_boolean, check_choice
from kineseg.errors import FileError, KinesegError
from kineseg.io import write_clips, write_eaf, write_labels, write_result
from kineseg.io.annotations.clips import clip_name
from kineseg.io.annotations.csv_table import has_header, read_table, write_records
from kineseg.io.annotations.labels import REPETITION_COLUMNS, segment_record, write_repetitions
from kineseg.io.atomic import write_atomically
from kineseg.io.discovery import Recording
from kineseg.motion import Motion
from kineseg.runs.results.corrections import reference_of
from kineseg.runs.results.drawing import PictureRenderer
from kineseg.runs.results.overwrite_guard import overwrite_guard, remove_unless_edited
from kineseg.runs.results.saved import CORRECTED, LABELS, SavedResult
from kineseg.segmentation import Segment, Segmentation


@dataclass(frozen=True)
class Outputs:
    """Which files to write in `folder`, beside the result and its label table.

    Attributes:
        plot, html, clips, eaf: Whether to write pictures, the page, clips and an ELAN file.
        gif: True for every segment, or their numbers from 1.
        level: Whether clips and GIFs are of the "segments" or of their "repetitions".
    """

    folder: Path
    plot: bool = False
    html: bool = False
    clips: bool = False
    eaf: bool = False
    gif: bool | Sequence[int] = False
    level: str = "segments"

    def __post_init__(self) -> None:
        check_boolean(plot=self.plot, html=self.html, clips=self.clips, eaf=self.eaf)
        if not isinstance(self.gif, bool | list | tuple):
            raise KinesegError(f"gif must be true, false or a list such as [1,3], got {self.gif!r}")
        check_choice(("segments", "repetitions"), level=self.level)

    def path(self, recording: Recording, ending: str) -> Path:
        """Return where a recording's output with this ending goes, such as ".html"."""
        recording_there = self.folder / recording.stem.with_name(recording.path.name)
        if ending == ".labels.csv" and os.path.exists(recording_there):
            # Beside its recording, that name is reserved for the user's own labels.
            ending = ".segments.csv"
        if ending == ".html" and recording.stem.as_posix().lower() == "index":
            ending = ".page.html"
        return self.folder / f"{recording.stem}{ending}"

    def exist(self, recording: Recording, result: Segmentation) -> bool:
        """Whether all the files are there that `write` makes for this result."""
        wanted = {
            ".labels.csv": True,
            ".repetitions.csv": _has_children(result),
            ".timeline.png": self.plot,
            ".repetitions.png": self.plot and result.repetition_sets,
            ".html": self.html,
            ".eaf": self.eaf,
            ".clips.csv": self.clips or self.gif,
        }
        paths = [self.path(recording, ending) for ending, is_wanted in wanted.items() if is_wanted]
        return all(map(os.path.exists, [*paths, *self._listed_clips(recording)]))

    def write(
        self,
        recording: Recording,
        motion: Motion,
        result: Segmentation,
        fingerprint: str | None,
        pictures: Mapping[str, bytes] | None = None,
    ) -> list[str]:
        """Write all the files or none, and none over a file that a person has changed.

        With no fingerprint, the result is a saved one, and is not written again. `pictures` are
        a `PictureRenderer`'s, if they are drawn already.

        Returns:
            Sentences on what was not written as asked.
        """
        earlier_clips = self._listed_clips(recording)
        clips = []
        with overwrite_guard(recording.path) as notes:
            if self.plot:
                for ending, png in (pictures or PictureRenderer().draw(motion, result)).items():
                    write_atomically(self.path(recording, ending), png)
            if self.html:
                report.write_page(
                    self.path(recording, ".html"),
                    motion,
                    *with_reference(recording, motion, result),
                )
            if self.eaf:
                write_eaf(self.path(recording, ".eaf"), result)
            if self.clips or self.gif:
                clips = self._write_clips(recording, motion, result)
            if fingerprint is not None:
                write_labels(self.path(recording, ".labels.csv"), result)
                if _has_children(result):
                    write_repetitions(self.path(recording, ".repetitions.csv"), result)
                # Last, so that a result file shows that the others were written.
                write_result(
                    self.path(recording, ".segments.json"), result, recording.path, fingerprint
                )
        outdated = set(earlier_clips) - set(clips)
        if fingerprint is not None:
            outdated.update(self._outdated_repetitions(recording, result))
        for stale in outdated:
            remove_unless_edited(stale)
        if self.level == "repetitions" and (self.clips or self.gif) and not result.repetition_sets:
            notes.append(
                "It has no repetitions, so there are no clips of them; try level=segments."
            )
        return notes

    def _outdated_repetitions(self, recording: Recording, result: Segmentation) -> list[Path]:
        """Return an earlier run's table and picture of repetitions that a new result lacks."""
        table = self.path(recording, ".repetitions.csv")
        outdated = []
        if not _has_children(result) and has_header(table, REPETITION_COLUMNS):
            outdated.append(table)
        if not result.repetition_sets:
            outdated.append(self.path(recording, ".repetitions.png"))
        return outdated

    def _write_clips(
        self, recording: Recording, motion: Motion, result: Segmentation
    ) -> list[Path]:
        """Write the clips and GIFs, and the table that lists them. Return the files listed."""
        folder = self.path(recording, ".clips")
        segments = list(result)
        if self.level == "repetitions":
            segments = [
                replace(repetition, label=action or repetition.label)
                for action, repetitions in result.repetition_sets
                for repetition in repetitions
            ]
        files: list[tuple[Path, Segment]] = []
        if self.clips:
            files += zip(write_clips(folder, motion, segments), segments, strict=True)
        for number, segment in enumerate(segments, 1):
            if self.gif is True or (self.gif and number in self.gif):
                path = folder / f"{clip_name(number, segment.label)}.gif"
                report.write_gif(path, motion[segment])
                files.append((path, segment))
        records = ({"file": path.name} | segment_record(segment) for path, segment in files)
        write_records(self.path(recording, ".clips.csv"), records, ["file"])
        return [path for path, _ in files]

    def _listed_clips(self, recording: Recording) -> list[Path]:
        """Return the clips of an earlier export, which a new one replaces."""
        if not (self.clips or self.gif):
            return []
        try:
            rows = read_table(self.path(recording, ".clips.csv"), ["file"])
        except FileError:
            return []
        return [self.path(recording, ".clips") / Path(name).name for _, (name,) in rows]


def _has_children(result: Segmentation) -> bool:
    return any(segment.children for segment in result)


def with_reference(
    recording: Recording, motion: Motion, result: Segmentation
) -> tuple[Segmentation, Sequence[Segment]]:
    """Return a result for the page, and any other labels that lie beside its recording."""
    path = reference_of(recording)
    try:
        reference = SavedResult(path).read_for(motion).segments if path else ()
    except FileError as error:
        # An unreadable reference gets a note, and the page is still written.
        return replace(result, notes=(*result.notes, f"No reference labels: {error.cause}.")), ()
    is_shown_already = result.segmenter in (CORRECTED, LABELS) and reference == result.segments
    return result, () if is_shown_already else reference
