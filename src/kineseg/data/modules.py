"""LightningDataModules of labelled takes."""

import random
import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from lightning import LightningDataModule
from torch.utils.data import DataLoader

from kineseg.checks import check_positive, check_whole
from kineseg.data.synthetic import Performer, perform, random_script
from kineseg.data.take import Take
from kineseg.errors import FileError, KinesegError
from kineseg.io import load, read_labels
from kineseg.io.discovery import find_labelled
from kineseg.io.loading import reading_options
from kineseg.segmentation import Segmentation

__all__ = ["FolderDataModule", "SyntheticDataModule", "TakesDataModule"]


class TakesDataModule(LightningDataModule):
    """Splits takes by group. A subclass implements `read`; the model's `examples` makes tensors.

    Args:
        hold_out: Groups kept out of training and validation, for scoring.
        validation: The share of the other groups to validate on: at least one, unless it is 0.
    """

    def __init__(
        self,
        *,
        hold_out: Sequence[str] = (),
        validation: float = 0.2,
        batch_size: int = 256,
        seed: int = 0,
    ) -> None:
        super().__init__()
        check_whole(1, batch_size=batch_size)
        if not (isinstance(validation, int | float) and 0 <= validation < 1):
            raise KinesegError(f"validation must be from 0 to under 1, got {validation!r}")
        if isinstance(hold_out, str) or not isinstance(hold_out, Sequence):
            raise KinesegError(f"hold_out must be a list, such as [{hold_out}]")
        self.hold_out = [str(group) for group in hold_out]
        self.validation, self.batch_size, self.seed = validation, batch_size, seed

    def read(self) -> list[Take]:
        raise NotImplementedError

    @cached_property
    def takes(self) -> list[Take]:
        return self.read()

    @property
    def groups(self) -> list[str]:
        return sorted({take.group for take in self.takes})

    def split(self) -> tuple[list[Take], list[Take], list[Take]]:
        """Return the takes for training, for validation, and held out."""
        if unknown := set(self.hold_out) - set(self.groups):
            raise KinesegError(
                f"hold_out: there is no {min(unknown)!r} among {', '.join(self.groups)}"
            )
        rest = [group for group in self.groups if group not in self.hold_out]
        random.Random(self.seed).shuffle(rest)
        count = (
            min(max(1, round(self.validation * len(rest))), len(rest) - 1) if self.validation else 0
        )
        train, validation, held_out = (
            [take for take in self.takes if take.group in groups]
            for groups in (rest[count:], rest[:count], self.hold_out)
        )
        return train, validation, held_out

    def train_dataloader(self) -> DataLoader:
        return self._loader(self.split()[0], shuffle=True)

    def val_dataloader(self) -> DataLoader | list[DataLoader]:
        takes = self.split()[1]
        return self._loader(takes, shuffle=False) if takes else []

    def _loader(self, takes: list[Take], shuffle: bool) -> DataLoader:
        assert self.trainer is not None
        model: Any = self.trainer.lightning_module
        return DataLoader(model.examples(takes), self.batch_size, shuffle=shuffle)


class FolderDataModule(TakesDataModule):
    """The recordings under `root` that have a `<stem>.labels.csv`.

    Args:
        split: "take", or "performer".
        performer: A regular expression whose first match (or its first group) in a recording's
            path under `root`, less the suffix, names the performer.
        options: Those of `kineseg.load` and of `TakesDataModule`.
    """

    def __init__(
        self,
        root: str | Path,
        *,
        split: str = "take",
        performer: str = r"^([^/]+)/|^(.+)_",
        **options: Any,
    ) -> None:
        self.reading, splitting = reading_options(options)
        super().__init__(**splitting)
        if split not in ("take", "performer"):
            raise KinesegError(f"split must be take or performer, got {split!r}")
        try:
            self.performer = re.compile(performer) if split == "performer" else None
        except (re.error, TypeError) as error:
            raise KinesegError(f"performer is not a regular expression: {error}") from error
        self.root = Path(root).expanduser()

    def read(self) -> list[Take]:
        takes = []
        for recording, labels in find_labelled(self.root):
            motion, name = load(recording.path, **self.reading), recording.stem.as_posix()
            segments = read_labels(labels, motion.frames)
            truth = Segmentation(segments=segments, fps=motion.fps, frames=motion.frames)
            # One take saved in two formats is one group.
            take = recording.path.relative_to(self.root).with_suffix("").as_posix()
            takes.append(Take(motion, truth, name, self._group(take, recording.path)))
        return takes

    def _group(self, take: str, path: Path) -> str:
        if self.performer is None:
            return take
        if match := self.performer.search(take):
            return match[match.lastindex or 0]
        raise FileError(
            path, "its name gives no performer: set data.performer to a pattern that does"
        )


class SyntheticDataModule(TakesDataModule):
    """`takes` synthetic takes of `actions` actions each, by each of `performers` performers."""

    def __init__(
        self,
        *,
        performers: int = 8,
        takes: int = 3,
        actions: int = 6,
        fps: float = 30.0,
        **splitting: Any,
    ) -> None:
        super().__init__(**splitting)
        check_whole(1, performers=performers, takes=takes, actions=actions)
        check_positive(fps=fps)
        self.performers, self.takes_each, self.actions, self.fps = performers, takes, actions, fps

    def read(self) -> list[Take]:
        draw, takes = random.Random(self.seed), []
        for person in range(self.performers):
            performer, group = Performer.random(draw.getrandbits(32)), f"performer{person}"
            for number in range(self.takes_each):
                script = random_script(draw.getrandbits(32), steps=self.actions)
                take = perform(script, performer=performer, fps=self.fps, seed=draw.getrandbits(32))
                takes.append(Take(take.motion, take.truth, f"synthetic_{group}_{number}", group))
        return takes
