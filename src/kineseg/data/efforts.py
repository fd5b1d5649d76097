"""LightningDataModules of clips with their Laban Effort."""

import random
from pathlib import Path
from typing import Any

from kineseg.checks import check_positive, check_whole
from kineseg.data.modules import TakesDataModule
from kineseg.data.synthetic import Performer, effort_repertoire
from kineseg.data.take import Take
from kineseg.errors import FileError
from kineseg.io import load
from kineseg.io.annotations.efforts import EffortRow, read_efforts
from kineseg.io.discovery import find_listed
from kineseg.io.loading import reading_options
from kineseg.segmentation import Segment, Segmentation

__all__ = ["EffortDataModule", "SyntheticEffortDataModule"]


class EffortDataModule(TakesDataModule):
    """The clips listed in `root`/efforts.csv, split by performer; a file with none is its own.

    Further arguments are those of `kineseg.load` and of `TakesDataModule`.
    """

    def __init__(self, root: str | Path, **options: Any) -> None:
        self.reading, splitting = reading_options(options)
        super().__init__(**splitting)
        self.root = Path(root).expanduser()

    def read(self) -> list[Take]:
        table = find_listed(self.root, "efforts.csv")
        if table is None:
            raise FileError(self.root, "is not a folder with an efforts.csv")
        files: dict[Path, list[EffortRow]] = {}
        for row in read_efforts(table):
            if (path := find_listed(self.root, row.file)) is None:
                raise FileError(table, f"names {row.file!r}, which is not in its folder", row.line)
            files.setdefault(path, []).append(row)
        return [self._take(table, path, rows) for path, rows in files.items()]

    def _take(self, table: Path, path: Path, rows: list[EffortRow]) -> Take:
        motion, first, segments = load(path, **self.reading), rows[0], []
        for row in rows:
            end = motion.frames if row.end_frame is None else row.end_frame
            if not row.start_frame < end <= motion.frames:
                cause = f"frames {row.start_frame} to {end} are no span of the {motion.frames} in"
                raise FileError(table, f"{cause} {row.file}", row.line)
            if row.performer.casefold() != first.performer.casefold():
                cause = f"gives {row.file} another performer than line {first.line} does"
                raise FileError(table, cause, row.line)
            segments.append(Segment(row.start_frame, end, effort=row.effort))
        truth = Segmentation(segments=tuple(segments), fps=motion.fps, frames=motion.frames)
        return Take(motion, truth, first.file, first.performer or first.file)


class SyntheticEffortDataModule(TakesDataModule):
    """The Laban paper's 144 clips, by each of `performers` synthetic performers."""

    def __init__(self, *, performers: int = 8, fps: float = 30.0, **splitting: Any) -> None:
        super().__init__(**splitting)
        check_whole(1, performers=performers)
        check_positive(fps=fps)
        self.performers, self.fps = performers, fps

    def read(self) -> list[Take]:
        draw, takes = random.Random(self.seed), []
        for person in range(self.performers):
            performer, group = Performer.random(draw.getrandbits(32)), f"performer{person}"
            clips = effort_repertoire(performer, fps=self.fps, seed=draw.getrandbits(32))
            for number, clip in enumerate(clips):
                takes.append(Take(clip.motion, clip.truth, f"synthetic_{group}_{number}", group))
        return takes
