"""LightningDataModules of clips with their Laban Effort."""

import random
from pathlib import Path
from typing import Any

from kineseg.checks import check_positive, check_whole
from kineseg.data.examples import truth_of
from kineseg.data.modules import TakesDataModule
from kineseg.data.synthetic import Performer, effort_repertoire
from kineseg.data.take import Take
from kineseg.errors import FileError
from kineseg.io import load
from kineseg.io.annotations.efforts import EffortRow, read_efforts
from kineseg.io.discovery import find_listed
from kineseg.io.loading import reading_options
from kineseg.segmentation import Segment

__all__ = ["EffortDataModule", "SyntheticEffortDataModule"]


class EffortDataModule(TakesDataModule):
    """The clips listed in a folder's `efforts.csv`, as one take for each file.

    Takes are grouped by performer; a file that has none is a group by itself.

    Args:
        root: The folder that holds the table and its recordings.
        options: Those of `kineseg.load` and of `TakesDataModule`.
    """

    def __init__(self, root: str | Path, **options: Any) -> None:
        self.reading, splitting = reading_options(options)
        super().__init__(**splitting)
        self.root = Path(root).expanduser()

    def read(self) -> list[Take]:
        """Load each listed file, with a segment and its `effort` for each of the file's rows."""
        table = find_listed(self.root, "efforts.csv")
        if table is None:
            raise FileError(self.root, "is not a folder with an efforts.csv")
        rows_by_file: dict[Path, list[EffortRow]] = {}
        for row in read_efforts(table):
            path = find_listed(self.root, row.file)
            if path is None:
                raise FileError(table, f"names {row.file!r}, which is not in its folder", row.line)
            rows_by_file.setdefault(path, []).append(row)
        return [self._read_take(table, path, rows) for path, rows in rows_by_file.items()]

    def _read_take(self, table: Path, path: Path, rows: list[EffortRow]) -> Take:
        motion = load(path, **self.reading)
        first = rows[0]
        segments = []
        for row in rows:
            end = motion.frames if row.end_frame is None else row.end_frame
            if not row.start_frame < end <= motion.frames:
                cause = (
                    f"frames {row.start_frame} to {end} are not a span of the {motion.frames} in"
                )
                raise FileError(table, f"{cause} {row.file}", row.line)
            if row.performer.casefold() != first.performer.casefold():
                cause = f"gives {row.file} another performer than line {first.line} does"
                raise FileError(table, cause, row.line)
            segments.append(Segment(row.start_frame, end, effort=row.effort))
        return Take(motion, truth_of(motion, segments), first.file, first.performer or first.file)


class SyntheticEffortDataModule(TakesDataModule):
    """The Laban paper's 144 clips, by synthetic performers "performer0", "performer1" and so on.

    Args:
        performers: How many performers.
        fps: Frames per second.
        splitting: Arguments of `TakesDataModule`, whose `seed` also chooses the motion.
    """

    def __init__(self, *, performers: int = 8, fps: float = 30.0, **splitting: Any) -> None:
        super().__init__(**splitting)
        check_whole(1, performers=performers)
        check_positive(fps=fps)
        self.performers = performers
        self.fps = fps

    def read(self) -> list[Take]:
        """Draw the performers, and have each perform `effort_repertoire`: a take for each clip."""
        rng = random.Random(self.seed)
        takes = []
        for person in range(self.performers):
            performer = Performer.random(rng.getrandbits(32))
            group = f"performer{person}"
            clips = effort_repertoire(performer, fps=self.fps, seed=rng.getrandbits(32))
            for number, clip in enumerate(clips):
                takes.append(Take(clip.motion, clip.truth, f"synthetic_{group}_{number}", group))
        return takes
