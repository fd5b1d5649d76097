"""Training for the Laban Effort ensembles."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import attrgetter
from typing import Any, NamedTuple, Self

import torch
from torch import Tensor, nn
from torch.utils.data import TensorDataset
from torchmetrics import MetricCollection

from kineseg.checks import check_positive, check_whole
from kineseg.data.take import Batch, Take
from kineseg.effort import FACTORS
from kineseg.errors import KinesegError, naming_file
from kineseg.features.batch import batches, motion_batches
from kineseg.features.markers import check_effort_body, joined_tracks, sample_spans
from kineseg.metrics.effort import EffortF1, confusion, effort_classes
from kineseg.models.base import TakesModel
from kineseg.models.effort_design import Designer, class_weights
from kineseg.motion import Motion, moved_together, with_handedness
from kineseg.nn.effort import EffortClassifier
from kineseg.nn.effort_features import EffortFeatures, effort_feature_names
from kineseg.nn.ensemble import summed_loss
from kineseg.nn.markers import MarkerTracks
from kineseg.nn.precision import full_precision
from kineseg.segmentation import Segmentation
from kineseg.segmenters.effort.rating import EffortRater

# Longer clips are learnt from in pieces, which bounds memory.
_LONGEST_CLIP_S = 30.0
_FEWEST_CLIPS = 10
# Takes go to the device in batches of this many seconds.
_BATCH_S = 1800.0


class EffortNet(TakesModel):
    """All members of all four factors, trained together. `for_takes` builds one.

    Args:
        classifier: Arguments of `kineseg.nn.EffortClassifier`.
        longest: Seconds of the longest training clip; longer spans are rated in pieces.
        classes: The training clips' (clips, 4) classes, which set the weights in the loss.
        sharing: From 0 to 1: the strength of label smoothing by the poles' co-occurrence.
        learning_rate: Adam's step size in the first epoch.
        weight_decay: The L2 penalty on the weights.
        trained_on: A description of the training data, shown with every result.
        design: What `for_takes` found: each factor's number of `inputs`, its sorted `saliency`,
            its most `salient` features, and in cross-validation the `confusion` and the `accuracy`
            for each number of inputs.
    """

    kind = "effort"

    def __init__(
        self,
        classifier: dict[str, Any],
        longest: float,
        classes: list[list[int]],
        sharing: float,
        learning_rate: float,
        weight_decay: float,
        trained_on: str,
        design: dict[str, Any],
    ) -> None:
        super().__init__()
        self.save_hyperparameters(logger=False)
        self.classifier = EffortClassifier(**classifier)
        self.classes = classes
        self.sharing = sharing
        self.learning_rate = learning_rate
        self.weight_decay = weight_decay
        self.scores = nn.ModuleDict({"train_f1": EffortF1(), "val_f1": EffortF1()})
        self.test_scores = MetricCollection(EffortF1(), prefix="f1_")

    @classmethod
    @full_precision()
    def for_takes(
        cls,
        takes: Sequence[Take],
        *,
        markers: str,
        extended: bool,
        scalars: Sequence[str],
        rate: float,
        shift: float,
        inputs: Sequence[int],
        sharing: float,
        learning_rate: float,
        weight_decay: float,
        device: torch.device | str = "cpu",
    ) -> Self:
        """Choose inputs, components and hidden sizes from the training takes alone.

        `sharing`, `learning_rate` and `weight_decay` are as for the class.

        Args:
            takes: With at least ten segments among them that have an Effort.
            markers: Those of the candidate features: "body" or "right_arm".
            extended: Whether to add to the paper's series and masks; see `effort_feature_names`.
            scalars: How a series is summarised, such as "average" and "maximum".
            rate: The working rate in Hz.
            shift: Members move each boundary by up to this many seconds; 0 gives one network.
            inputs: Numbers of most salient features to try, by cross-validation over performers.
            device: Where to compute the features and run the trial networks.

        Returns:
            A model on the CPU, with its scaling and projection fitted and its networks untrained.
        """
        check_positive(rate=rate, learning_rate=learning_rate, weight_decay=weight_decay)
        for key, value in {"shift": shift, "sharing": sharing}.items():
            if not (isinstance(value, int | float) and 0 <= value <= 1):
                raise KinesegError(f"{key} must be from 0 to 1, got {value!r}")
        if not (isinstance(inputs, list | tuple) and inputs):
            raise KinesegError(f"inputs must be a list of numbers to try, got {inputs!r}")
        for count in inputs:
            check_whole(1, inputs=count)

        votes = sum(take.motion.handedness for take in takes)
        handedness = (votes > 0) - (votes < 0)
        clips = _clips(takes, rate, handedness)
        classes = [clip.classes for clip in clips]
        _check_labels(classes)
        everything = EffortFeatures(effort_feature_names(markers, extended, scalars), rate)
        features = _clip_features(clips, rate, device, everything.to(device).of_spans)[:, 0, 0]
        designer = Designer(inputs, sharing, weight_decay)
        groups = [clip.take.group for clip in clips]
        design = designer(features, torch.tensor(classes, device=device), groups)

        used = design.projection.flatten(1).any(1).nonzero().flatten()
        ranked = design.saliency.sort(descending=True)
        synthetic = "synthetic " if all(t.motion.source == "synthetic" for t in takes) else ""
        model = cls(
            classifier={
                "features": [everything.names[index] for index in used],
                "rate": float(rate),
                "components": design.projection.shape[-1],
                "hidden": design.hidden,
                "shift": round(shift * rate),
            },
            longest=max(clip.span[1] - clip.span[0] for clip in clips) / rate,
            classes=classes,
            sharing=sharing,
            learning_rate=learning_rate,
            weight_decay=weight_decay,
            trained_on=f"{len(classes)} {synthetic}clips",
            design={
                "handedness": handedness,
                "inputs": design.inputs,
                "accuracy": design.accuracy,
                "saliency": ranked.values.tolist(),
                "salient": [[everything.names[i] for i in row[:10]] for row in ranked.indices],
                "confusion": confusion(design.validation, torch.tensor(classes)).tolist(),
            },
        )
        model.classifier.scaling.copy_(design.scaling[:, used])
        model.classifier.projection.copy_(design.projection[used])
        return model

    @torch.no_grad()
    @full_precision()
    def examples(self, takes: Sequence[Take]) -> TensorDataset:
        """Turn takes into a data set for training or validation.

        Args:
            takes: Each segment with an Effort gives a clip, or several if it is very long.

        Returns:
            On the CPU: (clips, 4, members, components) inputs, (clips, 4) classes with -1 for a
            blank, and (clips, 4, 3) weights in the loss. It is empty if there are no clips.
        """
        rate = self.classifier.features.rate
        handedness = self.hparams["design"].get("handedness", 0)
        if not (clips := _clips(takes, rate, handedness)):
            return TensorDataset(torch.empty(0))
        inputs = _clip_features(clips, rate, self.device, self.classifier.inputs)
        classes = torch.tensor([clip.classes for clip in clips])
        weights = class_weights(classes, torch.tensor(self.classes), self.sharing)
        return TensorDataset(inputs.cpu(), classes, weights)

    def forward(self, inputs: Tensor) -> Tensor:
        """Map (clips, 4, members, components) `examples` to (clips, 4, 3) probabilities.

        They are those of `kineseg.nn.EffortClassifier`: the mean of the members' outputs.
        """
        return self.classifier(inputs)

    @torch.no_grad()
    def errors_by_shift(self, takes: Sequence[Take]) -> Tensor:
        """Test the member trained on unshifted boundaries at every shift (the paper's Fig. 2).

        Returns:
            The (starts, ends) error rate over the labelled factors, with shifts from
            `-shift` to `shift` samples.
        """
        side = 2 * self.classifier.shift + 1
        if not len(clips := self.examples(takes)):
            return torch.full((side, side), torch.nan)
        inputs, classes, _ = clips.tensors
        members = side * side
        wrong = []
        for shifted in inputs.to(self.device).split(1, dim=2):
            logits = self.classifier.networks(shifted.expand(-1, -1, members, -1))
            found = logits[:, :, members // 2].argmax(-1).cpu()
            wrong.append((found != classes)[classes >= 0].float().mean())
        return torch.stack(wrong).view(side, side)

    def segment(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Rate each whole recording, as one segment."""
        return EffortRater(self).rate_all([(motion, None) for motion in motions])

    def predict_step(self, batch: Sequence[Take]) -> list[Segmentation]:
        """Rate the spans of each take's segments, without looking at their own Effort."""
        return Batch(EffortRater(self).rate_all([(take.motion, take.truth) for take in batch]))

    def test_step(self, batch: Sequence[Take]) -> None:
        """Update each pole's F1 with a batch of takes."""
        found = effort_classes(self.predict_step(batch))
        true = effort_classes(take.truth for take in batch)
        self.test_scores.update(found.to(self.device), true.to(self.device))

    def training_step(self, batch: Sequence[Tensor]) -> Tensor:
        """Log `train_loss`, the mean over networks, and update the F1 scores.

        Args:
            batch: Inputs, classes and weights, as in `examples`.

        Returns:
            The sum over all networks of their mean weighted cross-entropy, in nats.
        """
        return self._step(batch, "train")

    def validation_step(self, batch: Sequence[Tensor]) -> Tensor:
        """Do as `training_step`, but log `val_loss`."""
        return self._step(batch, "val")

    def on_train_epoch_end(self) -> None:
        """Log the epoch's F1 scores as `train_f1_<pole>`."""
        self._log_scores("train_f1")

    def on_validation_epoch_end(self) -> None:
        """Log the epoch's F1 scores as `val_f1_<pole>`."""
        self._log_scores("val_f1")

    def configure_optimizers(self) -> Any:
        """Return Adam, and a schedule that lowers its rate by a tenth every epoch."""
        optimiser = self.classifier.networks.optimiser(self.learning_rate, self.weight_decay)
        # The schedule ignores the run's length, so that a resumed run continues it unchanged.
        return [optimiser], [torch.optim.lr_scheduler.ExponentialLR(optimiser, gamma=0.9)]

    def _step(self, batch: Sequence[Tensor], stage: str) -> Tensor:
        inputs, classes, weights = batch
        logits = self.classifier.networks(inputs)
        loss = summed_loss(logits, weights)
        metric: Any = self.scores[f"{stage}_f1"]
        # With the batch last, the softmax runs over long rows, not rows of three.
        probabilities = logits.detach().movedim(0, -1).softmax(-2).mean(1)
        metric.update(probabilities.argmax(1).T, classes)
        mean = loss.detach() / logits[0, ..., 0].numel()
        self.log(f"{stage}_loss", mean, on_step=False, on_epoch=True, prog_bar=True, sync_dist=True)
        return loss

    def _log_scores(self, name: str) -> None:
        # The first process's progress bar has reduced the losses by now. The others must do the
        # same before the metric's own gather, or they would deadlock.
        _ = self.trainer.callback_metrics
        metric: Any = self.scores[name]
        self.log_dict(
            {f"{name}_{pole}": f1 for pole, f1 in metric.compute().items()}, sync_dist=True
        )
        metric.reset()


class _Clip(NamedTuple):
    """A span of a take, in samples, and its class for each factor or -1."""

    take: Take
    span: tuple[int, int]
    classes: list[int]


def _clips(takes: Sequence[Take], rate: float, handedness: int) -> list[_Clip]:
    """List the segments that have an Effort, with very long ones in pieces."""
    takes = [replace(take, motion=with_handedness(take.motion, handedness)) for take in takes]
    clips = [
        _Clip(take, span, s.effort.classes)
        for take in takes
        for s in take.truth
        if s.effort and any(s.effort.words)
        for span in sample_spans(s.start_frame, s.end_frame, s.fps, rate, _LONGEST_CLIP_S)
    ]
    for clip in clips:
        with naming_file(clip.take.name):
            check_effort_body(clip.take.motion)
    return clips


def _clip_features(
    clips: Sequence[_Clip],
    rate: float,
    device: torch.device | str,
    describe: Callable[[MarkerTracks, list[tuple[int, int]], list[tuple[int, int]]], Tensor],
) -> Tensor:
    """Compute clips' features in batches on a device.

    Args:
        clips: Of any takes, in any order.
        rate: That of their spans, in Hz.
        device: Where to compute.
        describe: Maps joined tracks, spans in them and each span's take to a row for each span.

    Returns:
        The (clips, ...) rows on the device, in the clips' order.
    """
    clip_indices: dict[Motion, list[int]] = {}
    for index, clip in enumerate(clips):
        clip_indices.setdefault(clip.take.motion, []).append(index)
    rows = []
    order = []
    duration = attrgetter("duration")
    for motions in batches(sorted(clip_indices, key=duration), duration, _BATCH_S):
        original = dict(zip(moved_together(motions, device), motions, strict=True))
        for batch in motion_batches(original):
            by_take = [clip_indices[original[motion]] for motion in batch.motions]
            joined = joined_tracks(batch, rate)
            spans, takes = joined.place([[clips[at].span for at in own] for own in by_take])
            rows.append(describe(joined.tracks, spans, takes))
            order += [index for own in by_take for index in own]
    return torch.cat(rows)[torch.tensor(order).argsort()]


def _check_labels(classes: list[list[int]]) -> None:
    if len(classes) < _FEWEST_CLIPS:
        raise KinesegError(
            f"training needs at least {_FEWEST_CLIPS} clips with an Effort, and has {len(classes)}:"
            " give data.root a folder with an efforts.csv"
        )
    if all(len({row[factor] for row in classes} - {-1}) < 2 for factor in range(len(FACTORS))):
        raise KinesegError("every training clip has the same Effort, so there is nothing to learn")
