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
from kineseg.data.examples import truth_of
from kineseg.data.synthetic import Performer, perform, random_script
from kineseg.data.take import Take
from kineseg.errors import FileError, KinesegError
from kineseg.io import load
from kineseg.io.discovery import find_labelled
from kineseg.io.loading import reading_options

__all__ = ["FolderDataModule", "SyntheticDataModule", "TakesDataModule"]


class TakesDataModule(LightningDataModule):
    """Labelled takes, split by group into training, validation and held-out sets.

    A subclass implements `read`. The Trainer's model turns takes into a dataset by its `examples`.

    Args:
        hold_out: Groups kept out of training and validation, for scoring.
        validation: The share of the other groups to validate on. Unless it is 0, that is at least
            one group, provided that one is left to train on.
        batch_size: How many of the model's examples make a batch.
        seed: Chooses the validation groups.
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
        self.validation = validation
        self.batch_size = batch_size
        self.seed = seed

    def read(self) -> list[Take]:
        """Load or make every take, the held-out ones included. `takes` calls this once."""
        raise NotImplementedError

    @cached_property
    def takes(self) -> list[Take]:
        """All the takes, read on first use and kept in memory."""
        return self.read()

    @property
    def groups(self) -> list[str]:
        """The takes' distinct groups, sorted."""
        return sorted({take.group for take in self.takes})

    def split(self) -> tuple[list[Take], list[Take], list[Take]]:
        """Divide the takes by group, in the same way on every call.

        Returns:
            The takes for training, those for validation, and those held out.

        Raises:
            KinesegError: `hold_out` names a group that no take has.
        """
        if unknown := set(self.hold_out) - set(self.groups):
            raise KinesegError(
                f"hold_out: there is no {min(unknown)!r} among {', '.join(self.groups)}"
            )
        groups = [group for group in self.groups if group not in self.hold_out]
        random.Random(self.seed).shuffle(groups)
        count = self._validation_count(len(groups))
        train = self._takes_of(groups[count:])
        validation = self._takes_of(groups[:count])
        held_out = self._takes_of(self.hold_out)
        return train, validation, held_out

    def train_dataloader(self) -> DataLoader:
        """Return shuffled batches of the model's examples from the training takes."""
        train, _, _ = self.split()
        return self._loader(train, shuffle=True)

    def val_dataloader(self) -> DataLoader | list[DataLoader]:
        """Return batches from the validation takes; with none, [] makes Lightning skip the loop."""
        _, validation, _ = self.split()
        return self._loader(validation, shuffle=False) if validation else []

    def _validation_count(self, groups: int) -> int:
        if not self.validation:
            return 0
        wanted = max(1, round(self.validation * groups))
        return min(wanted, groups - 1)

    def _takes_of(self, groups: Sequence[str]) -> list[Take]:
        return [take for take in self.takes if take.group in groups]

    def _loader(self, takes: list[Take], shuffle: bool) -> DataLoader:
        assert self.trainer is not None
        model: Any = self.trainer.lightning_module
        return DataLoader(model.examples(takes), self.batch_size, shuffle=shuffle)


class FolderDataModule(TakesDataModule):
    """The recordings under `root` that have a `<stem>.labels.csv`.

    Args:
        root: The folder, searched with its subfolders.
        split: What makes a group: each "take", or each "performer".
        performer: A regular expression whose first match (or its first group) in a recording's
            path under `root`, less the suffix, names the performer. The default finds the top
            subfolder ("p1/walk"), or else what precedes the last underscore ("p1_walk").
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
        """Load each labelled recording with its labels."""
        takes = []
        for recording, labels_path in find_labelled(self.root):
            motion = load(recording.path, **self.reading)
            truth = truth_of(motion, labels_path)
            name = recording.stem.as_posix()
            takes.append(Take(motion, truth, name, self._group_of(recording.path)))
        return takes

    def _group_of(self, path: Path) -> str:
        # Without the suffix, so that one take saved in two formats is one group.
        stem = path.relative_to(self.root).with_suffix("").as_posix()
        if self.performer is None:
            return stem
        if match := self.performer.search(stem):
            return match[match.lastindex or 0]
        raise FileError(
            path, "its name gives no performer: set data.performer to a pattern that does"
        )


class SyntheticDataModule(TakesDataModule):
    """Random scripts by synthetic performers, grouped as "performer0", "performer1" and so on.

    Args:
        performers: How many performers.
        takes: How many takes by each performer.
        actions: How many actions in each take.
        fps: Frames per second.
        splitting: Arguments of `TakesDataModule`, whose `seed` also chooses the motion.
    """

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
        self.performers = performers
        self.takes_each = takes
        self.actions = actions
        self.fps = fps

    def read(self) -> list[Take]:
        """Draw the performers and their scripts, and perform them."""
        rng = random.Random(self.seed)
        takes = []
        for person in range(self.performers):
            performer = Performer.random(rng.getrandbits(32))
            group = f"performer{person}"
            for number in range(self.takes_each):
                script = random_script(rng.getrandbits(32), steps=self.actions)
                take = perform(script, performer=performer, fps=self.fps, seed=rng.getrandbits(32))
                takes.append(Take(take.motion, take.truth, f"synthetic_{group}_{number}", group))
        return takes
