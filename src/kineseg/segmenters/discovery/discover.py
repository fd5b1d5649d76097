"""The actions that recordings share, with no labels."""

import copy
import io
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import groupby
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, Self

import torch
from torch import Tensor

from kineseg.body.timing import evenly_timed
from kineseg.checks import check_whole
from kineseg.errors import FileError, KinesegError, list_some
from kineseg.features.learning import FeatureSpace
from kineseg.io.atomic import write_atomically
from kineseg.io.store.checkpoints import read_checkpoint, stamp
from kineseg.motion import BODY, Motion
from kineseg.nn.precision import full_precision
from kineseg.segmentation import DURATION, Segment, Segmentation
from kineseg.segmenters.actions.moves import MoveSegmenter
from kineseg.segmenters.base import Findings, Segmenter
from kineseg.segmenters.discovery.descriptors import column_scales, describe_moves
from kineseg.segmenters.discovery.first_release.search import find_moves
from kineseg.segmenters.discovery.model import KindModel
from kineseg.segmenters.discovery.sample import Example, MoveSample, Run, sketch_moves
from kineseg.segmenters.labelling import letter

_EXAMPLES_A_KIND = 3


class Kind(NamedTuple):
    """One discovered action.

    Attributes:
        label: Its letter, and its name if it was given one.
        share: Of the sampled moves' time, from 0 to 1.
        examples: The moves nearest to its mean, from different recordings if possible.
    """

    label: str
    share: float
    examples: list[Example]


class _Fitted(NamedTuple):
    space: FeatureSpace
    scales: Tensor
    model: KindModel

    def describe(self, motion: Motion, moves: Segmentation) -> Tensor:
        """Return the (moves, columns) descriptors that the model is of."""
        return torch.cat(describe_moves(self.space, motion, moves), dim=1) * self.scales


class DiscoverSegmenter(Segmenter):
    """Cut recordings into moves, and label those by one model of the kinds that they share.

    Without a `checkpoint` or a call to `fitted`, it learns from the recordings that it is given.

    Args:
        kinds: The number of kinds of action, if you know it.
        checkpoint: A model that `save` wrote, to apply in place of learning one.
        names: For kinds, by their letters, as in {"A": "sit"}. Kinds may share a name.
        min_duration: The shortest move or hold, in seconds. None is a sixth of the time scale.
        detail: Above 1 cuts finer, below 1 coarser.
        duration: The typical length of an action, in seconds. None is that which a `checkpoint` was
            fitted with, if any; otherwise it is found for each recording.

    Attributes:
        found: Each kind with typical examples, after `fitted`. A checkpoint does not keep these.
    """

    name = "discover"
    suits_gpu = False
    kind = "discover"
    learns_from = "recordings"
    has_fixed_labels = True

    def __init__(
        self,
        *,
        kinds: int | None = None,
        checkpoint: str | PathLike[str] | None = None,
        names: Mapping[str, str] | None = None,
        min_duration: float | None = None,
        detail: float = 1.0,
        duration: float | None = None,
    ) -> None:
        super().__init__()
        check_whole(1, kinds=1 if kinds is None else kinds)
        if not isinstance(names, Mapping | None):
            raise KinesegError(f"names must be like {{A:sit,B:walk}}, got {names!r}")
        self.kinds = kinds
        self.names = {str(key): str(name) for key, name in (names or {}).items()}
        self.moves = MoveSegmenter(min_duration, detail, duration)
        self.found: list[Kind] = []
        self._fitted: _Fitted | None = None
        self._is_first_release = False
        if checkpoint is not None:
            fitted, settings = _read(checkpoint)
            self._use(fitted)
            self.moves.duration = duration or settings.get(DURATION)
            self._is_first_release = duration is None and DURATION not in settings
            if kinds not in (None, count := len(self._letters())):
                raise KinesegError(
                    f"kinds is {kinds}, but the checkpoint has {count}: leave it out"
                )

    @property
    def has_named_labels(self) -> bool:
        """Whether its kinds were given `names`."""
        return bool(self.names)

    @property
    def needs_fitting(self) -> bool:
        """Whether it has no model yet."""
        return self._fitted is None

    @torch.no_grad()
    def fitted(self, motions: Iterable[Motion]) -> Self:
        """Learn the kinds, keeping one recording and a bounded sample of moves in memory.

        Args:
            motions: Bodies, or recordings with the same points or channels. Any that cannot be
                compared with the first are skipped.

        Returns:
            A copy with the model; this segmenter is unchanged. With no motions, it has none.
        """
        space = None
        sample = MoveSample()
        for motion in map(evenly_timed, motions):
            space = space or FeatureSpace.of([motion])
            with suppress(KinesegError), full_precision():
                space.shared_with(motion)
                (moves,) = self.moves.cut([motion])
                examples = sketch_moves(motion, moves, space.kind == BODY)
                sample.add(describe_moves(space, motion, moves), examples)
        learned = copy.copy(self)
        learned._is_first_release = False
        if space and (runs := sample.runs()):
            groups = [torch.cat(parts) for parts in zip(*(run.groups for run in runs), strict=True)]
            scales = column_scales(groups)
            takes = [torch.cat(run.groups, dim=1) * scales for run in runs]
            model = KindModel.fit(takes, self.kinds)
            learned._use(_Fitted(space, scales, model))
            learned.found = learned._typical(model, takes, runs)
        return learned

    def finish(self, folder: Path) -> Findings:
        """Save a model that this run fitted as `kinds.ckpt`, and report its kinds."""
        if not self.found:
            return Findings()
        self.save(folder / "kinds.ckpt")
        notes = [
            "To name the kinds: 'segmenter.names={A:sit,B:walk}'",
            f"To give other takes the same labels: segmenter.checkpoint={folder / 'kinds.ckpt'}",
        ]
        return Findings(notes, self.found)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model for `checkpoint`, atomically.

        Raises:
            KinesegError: There is no model yet, or the file cannot be written.
        """
        write_atomically(path, self.to_bytes())

    def to_bytes(self) -> bytes:
        """Return the content of the model's file."""
        if self._fitted is None:
            raise KinesegError("there is no model to save: call fitted(motions), and save that")
        space, scales, model = self._fitted
        # A model from 0.1.0 is known by its lack of this key.
        scale = {} if self._is_first_release else {DURATION: self.moves.duration}
        checkpoint = {
            "hyper_parameters": {"space": space.to_dict(), **scale},
            "state_dict": {"scales": scales, **model._asdict()},
        }
        stamp(checkpoint, self).pop("class")
        content = io.BytesIO()
        torch.save(checkpoint, content)
        return content.getvalue()

    @torch.no_grad()
    def forward(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Label recordings, as `Segmenter.forward` describes.

        Returns:
            Segments that tile each. A segment's `confidence` is its kind's mean probability.

        Raises:
            KinesegError: A recording cannot be compared with those that the model is of.
        """
        if not motions:
            return []
        if self._fitted is None:
            return self.fitted(motions).forward(motions)
        space, _, model = self._fitted
        for motion in motions:
            space.shared_with(motion, others="the other takes")
        cuts = self._cut(motions)
        takes = list(map(self._fitted.describe, motions, cuts))
        labels = [self.names.get(kind, kind) for kind in self._letters()]
        results = []
        for motion, moves, take, path in zip(
            motions, cuts, takes, model.decode(takes), strict=True
        ):
            probabilities = model.evidence(take).softmax(1)
            segments = []
            for label, group in groupby(path, key=lambda span: labels[span.state]):
                spans = list(group)
                start = spans[0].start
                end = spans[-1].end
                columns = [index for index, other in enumerate(labels) if other == label]
                confidence = round(float(probabilities[start:end, columns].sum(1).mean()), 3)
                frames = moves[start].start_frame, moves[end - 1].end_frame
                segments.append(Segment(*frames, label, confidence=confidence))
            results.append(self.result(motion, segments, self._notes(), moves.details))
        return results

    def _cut(self, motions: Sequence[Motion]) -> list[Segmentation]:
        if self._is_first_release:
            return find_moves(motions, self.moves.min_duration, self.moves.detail)
        return self.moves.cut(motions)

    def _use(self, fitted: _Fitted) -> None:
        self._fitted = fitted
        letters = self._letters()
        if unknown := [key for key in self.names if key not in letters]:
            raise KinesegError(
                f"names: there is no kind {list_some(unknown)}; they are A to {letters[-1]}"
            )

    def _letters(self) -> list[str]:
        assert self._fitted
        return [letter(index) for index in range(len(self._fitted.model.means))]

    def _notes(self) -> list[str]:
        count = len(self._letters())
        if self.kinds and count < self.kinds:
            return [f"Only {count} of {self.kinds} kinds: there are no more distinct moves."]
        return []

    def _typical(self, model: KindModel, takes: list[Tensor], runs: list[Run]) -> list[Kind]:
        """Describe each kind, from the sampled runs and their (moves, columns) descriptors."""
        examples = [example for run in runs for example in run.examples]
        states = model.states(takes).tolist()
        evidence = model.evidence(torch.cat(takes))
        total_s = sum(example.end_s - example.start_s for example in examples)
        kinds = []
        for state, label in enumerate(self._letters()):
            ranked = evidence[:, state].argsort(descending=True, stable=True).tolist()
            members = [examples[row] for row in ranked if states[row] == state]
            seconds = sum(member.end_s - member.start_s for member in members)
            title = f"{label}: {self.names[label]}" if label in self.names else label
            typical = _one_a_recording_first(members)[:_EXAMPLES_A_KIND]
            kinds.append(Kind(title, seconds / total_s, typical))
        return kinds


def _one_a_recording_first(examples: Sequence[Example]) -> list[Example]:
    """Bring each recording's first example to the front, and otherwise keep the order."""
    firsts: dict[str, Example] = {}
    others = []
    for example in examples:
        if example.source in firsts:
            others.append(example)
        else:
            firsts[example.source] = example
    return [*firsts.values(), *others]


def _read(path: str | PathLike[str]) -> tuple[_Fitted, dict[str, Any]]:
    """Return a saved model, and the settings that were saved with it."""
    saved = read_checkpoint(path, DiscoverSegmenter.kind)
    try:
        tensors = dict(saved["state_dict"])
        space = FeatureSpace(**saved["hyper_parameters"]["space"])
        fitted = _Fitted(space, tensors.pop("scales"), KindModel(**tensors))
        return fitted, saved["hyper_parameters"]
    except (KeyError, TypeError) as error:
        raise FileError(path, "is not a complete model from segmenter=discover") from error
