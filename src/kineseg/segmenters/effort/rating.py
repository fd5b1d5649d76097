"""Give segments their Laban Effort, by a trained checkpoint."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any

import torch
from torch import nn

from kineseg.body.timing import evenly_timed, to_even_frames
from kineseg.effort import FACTORS, Effort
from kineseg.features.markers import effort_tracks, sample_spans
from kineseg.io.store.checkpoints import load_weights, read_checkpoint
from kineseg.motion import Motion
from kineseg.nn.effort import EffortClassifier
from kineseg.nn.markers import MarkerTracks
from kineseg.nn.precision import full_precision
from kineseg.segmentation import Segment, Segmentation

BUNDLED = Path(__file__).parents[2] / "weights" / "effort.ckpt"
_SPANS_AT_ONCE = 64


class EffortRater(nn.Module):
    """A trained `EffortClassifier`, applied to recordings of any rig and rate.

    Args:
        checkpoint: From `kineseg train experiment=effort`, or the trained model itself; None is
            the bundled, synthetic one.

    Attributes:
        note: What the model was trained on, for every result.
    """

    def __init__(self, checkpoint: str | PathLike[str] | nn.Module | None = None) -> None:
        super().__init__()
        subclass_notes = []
        if isinstance(checkpoint, nn.Module):
            model: Any = checkpoint
            settings = model.hparams
            self.classifier = model.classifier
        else:
            saved = read_checkpoint(checkpoint or BUNDLED, "effort")
            settings = saved["hyper_parameters"]
            with torch.random.fork_rng([]):
                self.classifier = EffortClassifier(**settings["classifier"])
            subclass_notes = load_weights(self, saved, checkpoint or BUNDLED)
            for weights in self.requires_grad_(False).parameters():
                # Decay leaves dead units' weights denormal, which a CPU multiplies very slowly.
                weights.masked_fill_(weights.abs() < 1e-12, 0)
        self.rate = self.classifier.features.rate
        self.longest = settings["longest"]
        self.untrained = [
            factor
            for factor, column in zip(FACTORS, zip(*settings["classes"], strict=True), strict=True)
            if max(column) < 0
        ]
        origin = f"Effort is by a model trained on {settings['trained_on']}."
        self.note = " ".join([origin, *subclass_notes])
        if not checkpoint:
            self.note += " It is a rough guide on real people: train on your own clips if you can."

    @full_precision()
    def forward(self, motion: Motion, result: Segmentation | None = None) -> Segmentation:
        """Rate the segments of a result.

        Args:
            motion: A recording with a trunk and shoulders.
            result: Its segments; None rates the whole recording as one.

        Returns:
            The result with an `effort` on each segment, and `note` among its notes.
        """
        if result is None:
            result = Segmentation(
                segments=(Segment(0, motion.frames),),
                fps=motion.fps,
                frames=motion.frames,
                source=motion.source,
                notes=motion.notes,
            )
        even = evenly_timed(motion)
        spans = to_even_frames(motion, result).segments
        found = self.rate_segments(even, effort_tracks(even, self.rate), spans)
        rated = [replace(old, effort=new.effort) for old, new in zip(result, found, strict=True)]
        return replace(result, segments=tuple(rated), notes=(*result.notes, self.note))

    @torch.no_grad()
    def rate_segments(
        self, motion: Motion, tracks: MarkerTracks, segments: Sequence[Segment]
    ) -> list[Segment]:
        """Rate segments of a recording whose tracks are at hand.

        A segment gets the mean over its repetitions, and over pieces if it is very long.

        Args:
            motion: An evenly timed recording.
            tracks: Its `effort_tracks` at this rater's `rate`.
            segments: In its frames.

        Returns:
            The segments, each with an `effort`: blank if the body was lost for most of it.
        """
        if not segments:
            return []
        pieces = [self._pieces(segment, motion.fps) for segment in segments]
        spans = list(chain.from_iterable(pieces))
        batches = [
            self.classifier(self.classifier.inputs(tracks, spans[at : at + _SPANS_AT_ONCE]))
            for at in range(0, len(spans), _SPANS_AT_ONCE)
        ]
        by_segment = torch.cat(batches).cpu().split(list(map(len, pieces)))
        rated = []
        for segment, probabilities in zip(segments, by_segment, strict=True):
            effort = self._effort(probabilities.mean(0).tolist(), _is_lost(motion, segment))
            rated.append(replace(segment, effort=effort))
        return rated

    def _pieces(self, segment: Segment, fps: float) -> list[tuple[int, int]]:
        return [
            span
            for part in segment.children or [segment]
            for span in sample_spans(part.start_frame, part.end_frame, fps, self.rate, self.longest)
        ]

    def _effort(self, probabilities: list[list[float]], lost: bool) -> Effort:
        entry = Effort.most_likely(probabilities).to_dict()
        unknown = FACTORS if lost else self.untrained
        for factor in unknown:
            del entry[factor], entry["probabilities"][factor]
        return Effort.from_dict(entry)


def _is_lost(motion: Motion, segment: Segment) -> bool:
    """Whether the whole body is untracked for most of a segment."""
    lost = sum(
        max(0, min(gap.end_frame, segment.end_frame) - max(gap.start_frame, segment.start_frame))
        for gap in motion.gaps
        if len(gap.names) == len(motion.joints)
    )
    return 2 * lost > segment.end_frame - segment.start_frame
