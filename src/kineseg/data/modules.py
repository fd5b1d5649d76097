"""LightningDataModules of labelled takes."""

import hashlib
import random
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from lightning import LightningDataModule
from torch.utils.data import DataLoader

from kineseg.checks import check_choice, check_positive, check_share, check_whole
from kineseg.data.examples import truth_of
from kineseg.data.synthetic import Performer, perform, random_script
from kineseg.data.take import Batch, Take, check_labelled
from kineseg.errors import FileError, KinesegError
from kineseg.io import load
from kineseg.io.annotations.counts import CountRow
from kineseg.io.annotations.labels import read_labels_leniently
from kineseg.io.discovery import FileFinder, Recording
from kineseg.io.loading import reading_options
from kineseg.motion import Motion
from kineseg.segmentation import Segment

__all__ = ["FolderDataModule", "SyntheticDataModule", "TakesDataModule"]

_MOST_TAKES_IN_A_BATCH = 8


class TakesDataModule(LightningDataModule):
    """Labelled takes, split by group into training, validation and held-out sets.

    A subclass implements `read`. For training and validation, the Trainer's model turns takes into
    a data set by its `examples`. All other batches are lists of takes: those for test and
    prediction, those for a model that has no `examples`, and those of a loader that has no model.

    Args:
        hold_out: Groups kept out of training and validation, for scoring.
        validation: The share of the other groups to validate on. Unless it is 0, that is at least
            one group, provided that one is left to train on.
        batch_size: How many of the model's examples make a batch; of whole takes, at most 8.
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
        check_share(validation=validation)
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

    def train_dataloader(self, model: Any = None) -> DataLoader:
        """Return shuffled batches of the training takes, for `model` or else the Trainer's."""
        train, _, _ = self.split()
        return self._examples_loader(train, model, shuffle=True)

    def val_dataloader(self, model: Any = None) -> DataLoader | list[DataLoader]:
        """Return batches of the validation takes; with none, [] makes Lightning skip the loop."""
        _, validation, _ = self.split()
        return self._examples_loader(validation, model, shuffle=False) if validation else []

    def test_dataloader(self) -> DataLoader:
        """Return lists of the held-out takes or, with a warning, of the validation takes."""
        _, validation, held_out = self.split()
        if not (held_out or validation):
            raise KinesegError("every take is for training: give hold_out some groups to test on")
        if not held_out:
            warnings.warn("No take is held out, so the validation takes are tested.", stacklevel=2)
        return self._takes_loader(held_out or validation)

    def predict_dataloader(self) -> DataLoader:
        """Return lists of the held-out takes, or of all the takes if none is held out."""
        _, _, held_out = self.split()
        return self._takes_loader(held_out or self.takes)

    def provenance(self) -> dict[str, Any]:
        """Describe the data in plain values, for a checkpoint.

        Returns:
            `data` has the class, its seed and any root; `labels` those of the training takes; and
            `split` maps "training", "validation" and "held_out" to each take's `digest`, by name.
        """
        parts = dict(zip(("training", "validation", "held_out"), self.split(), strict=True))
        data = {"class": type(self).__name__, "seed": self.seed}
        if root := getattr(self, "root", None):
            data["root"] = str(Path(root).absolute())
        return {
            "data": data,
            "labels": sorted(
                {segment.label for take in parts["training"] for segment in take.truth}
            ),
            "split": {
                part: {str(take.name): digest(take) for take in takes}
                for part, takes in parts.items()
            },
        }

    def _validation_count(self, groups: int) -> int:
        if not self.validation:
            return 0
        wanted = max(1, round(self.validation * groups))
        return min(wanted, groups - 1)

    def _takes_of(self, groups: Sequence[str]) -> list[Take]:
        return [take for take in self.takes if take.group in groups]

    def _examples_loader(self, takes: list[Take], model: Any, shuffle: bool) -> DataLoader:
        check_labelled(takes)
        if model is None and self.trainer is not None:
            model = self.trainer.lightning_module
        if (examples := getattr(model, "examples", None)) is None:
            return self._takes_loader(takes, shuffle)
        return DataLoader(examples(takes), batch_size=self.batch_size, shuffle=shuffle)

    def _takes_loader(self, takes: Any, shuffle: bool = False) -> DataLoader:
        size = min(self.batch_size, _MOST_TAKES_IN_A_BATCH)
        return DataLoader(takes, batch_size=size, shuffle=shuffle, collate_fn=Batch)


def digest(take: Take) -> str:
    """Hash a take's length and labels, which floating-point rounding cannot change."""
    segments = [
        (
            segment.start_frame,
            segment.end_frame,
            segment.label,
            segment.effort and segment.effort.words,
        )
        for segment in take.truth
    ]
    return hashlib.sha256(ascii((take.motion.frames, segments)).encode()).hexdigest()[:12]


class FolderDataModule(TakesDataModule):
    """The recordings under `root` that have a `<stem>.labels.csv`.

    Where none has, they are those that a `counts.csv` lists, and each take has only its `count`.

    Args:
        root: The folder, searched with its subfolders.
        split: What makes a group: each "take", or each "performer".
        performer: A regular expression whose first match (or its first group) in a recording's
            path under `root`, without the suffix, names the performer. The default finds the top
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
        check_choice(("take", "performer"), split=split)
        try:
            self.performer = re.compile(performer) if split == "performer" else None
        except (re.error, TypeError) as error:
            raise KinesegError(f"performer is not a regular expression: {error}") from error
        self.root = Path(root).expanduser()

    def read(self) -> list[Take]:
        """Load each labelled recording with its labels, or else each counted one with its count."""
        finder = FileFinder()
        if counted := finder.counted(self.root):
            return [self._counted_take(*entry) for entry in counted]
        return [self._labelled_take(*entry) for entry in finder.labelled(self.root)]

    def _labelled_take(self, recording: Recording, table: Path) -> Take:
        motion = load(recording.path, **self.reading)
        segments, notes = read_labels_leniently(table, motion.frames)
        # An empty table may be one that nobody has filled in, so it must not teach "all is idle".
        return self._take(recording, motion, segments, notes, count=None if segments else 0)

    def _counted_take(self, recording: Recording, table: Path, row: CountRow) -> Take:
        motion = load(recording.path, **self.reading)
        if row.repetitions > motion.frames:
            cause = f"counts more repetitions than {row.file} has frames, {motion.frames}"
            raise FileError(table, cause, row.line)
        return self._take(recording, motion, (), (), row.repetitions)

    def _take(
        self,
        recording: Recording,
        motion: Motion,
        segments: tuple[Segment, ...],
        notes: tuple[str, ...],
        count: int | None,
    ) -> Take:
        truth = replace(truth_of(motion, segments), notes=notes)
        return Take(motion, truth, recording.stem.as_posix(), self._group_of(recording.path), count)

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
