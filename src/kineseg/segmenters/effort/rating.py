"""Give segments their Laban Effort, by a trained checkpoint."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn

from kineseg.body.timing import as_result, evenly_timed, to_even_frames
from kineseg.effort import FACTORS, Effort
from kineseg.errors import KinesegError, list_all
from kineseg.features.batch import motion_batches
from kineseg.features.markers import JoinedTracks, joined_tracks, sample_spans
from kineseg.io.store.checkpoints import load_weights, read_checkpoint
from kineseg.motion import Motion, with_handedness
from kineseg.nn.effort import EffortClassifier
from kineseg.nn.markers import MARKERS, MarkerTracks
from kineseg.nn.precision import full_precision
from kineseg.segmentation import Segment, Segmentation

BUNDLED = Path(__file__).parents[2] / "weights" / "effort.ckpt"
# In body scales: an upper body that strays less than this is still, and only its tracker moves.
_STILL = 0.03
_UPPER_BODY = [i for i, name in enumerate(MARKERS) if name.endswith(("sternum", "head", "wrist"))]


class EffortNote(str):
    """A note on how Effort was rated, or why it was not. A result has one at most."""


def with_effort_note(result: Segmentation, text: str) -> Segmentation:
    """Return a result with this `EffortNote` in place of any that it had."""
    others = (n for n in result.notes if not isinstance(n, EffortNote) and n != text)
    return replace(result, notes=(*others, EffortNote(text)))


class EffortRater(nn.Module):
    """A trained `EffortClassifier`, applied to recordings of any rig and rate.

    Args:
        checkpoint: From `kineseg train experiment=effort`, or the trained model itself; None is
            the bundled one.
        factors: Those to rate: "all", or their names. None is all that your own checkpoint was
            trained on, or those that the bundled one gets right on real people.

    Attributes:
        note: What the model was trained on, and why any factor is blank, for every result.
        factors: The names of those that are rated.
        handedness: That of the training clips' axes, to which recordings are mirrored. It is 0
            for a checkpoint that does not say.
    """

    def __init__(
        self,
        checkpoint: str | PathLike[str] | nn.Module | None = None,
        factors: Sequence[str] | str | None = None,
    ) -> None:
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
        # Your own clips may label a held pose; the bundled model would rate its jitter.
        self.still = 0.0 if checkpoint else _STILL
        self.handedness = settings["design"].get("handedness", 0) if checkpoint else 1
        self.rate = self.classifier.features.rate
        self.longest = settings["longest"]
        columns = zip(*settings["classes"], strict=True)
        trained = [f for f, column in zip(FACTORS, columns, strict=True) if max(column) >= 0]
        validated = settings["design"].get("validated", trained)
        self.factors = _chosen_factors(factors, trained, validated)
        self.features = self.classifier.features_of([list(FACTORS).index(f) for f in self.factors])
        sentences = [f"Effort is by a model trained on {settings['trained_on']}.", *subclass_notes]
        unproven = [factor for factor in trained if factor not in validated]
        if unproven and factors is None:
            sentences.append(
                f"It leaves {_titles(unproven)} blank, as it does not get those right on real "
                "people: train on your own clips, or set factors to all."
            )
        elif asked := [factor for factor in unproven if factor in self.factors]:
            sentences.append(f"On real people its {_titles(asked)} may be no better than chance.")
        self.note = EffortNote(" ".join(sentences))

    def forward(self, motion: Motion, result: Segmentation | None = None) -> Segmentation:
        """Rate the segments of a result.

        Args:
            motion: A recording with a trunk and shoulders.
            result: Its segments; None rates the whole recording as one.

        Returns:
            The result with an `effort` on each segment, and `note` among its notes.
        """
        return self.rate_all([(motion, result)])[0]

    @torch.no_grad()
    @full_precision()
    def rate_all(self, pairs: Sequence[tuple[Motion, Segmentation | None]]) -> list[Segmentation]:
        """Do as `forward` for a batch of recordings on one device, each with a result or None.

        A recording may come several times, and its tracks are then computed once.
        """
        results = [
            as_result(motion, [Segment(0, motion.frames)]) if result is None else result
            for motion, result in pairs
        ]
        even = {m: with_handedness(evenly_timed(m), self.handedness) for m in dict(pairs)}
        spans: dict[Motion, list[Segment]] = {motion: [] for motion in even.values()}
        for (motion, _), result in zip(pairs, results, strict=True):
            motion.check_segments(result)
            spans[even[motion]] += to_even_frames(motion, result).segments

        found: dict[Motion, Iterator[Effort]] = {}
        for batch in motion_batches(spans):
            segments = [spans[motion] for motion in batch.motions]
            efforts = self._efforts(batch.motions, joined_tracks(batch, self.rate), segments)
            found.update(zip(batch.motions, map(iter, efforts), strict=True))

        rated = []
        for (motion, _), result in zip(pairs, results, strict=True):
            with_effort = tuple(replace(s, effort=next(found[even[motion]])) for s in result)
            rated.append(with_effort_note(replace(result, segments=with_effort), self.note))
        return rated

    @torch.no_grad()
    def rate_segments(
        self, motion: Motion, tracks: MarkerTracks, segments: Sequence[Segment]
    ) -> list[Segment]:
        """Rate segments of a recording whose tracks are at hand.

        Only a segment's span counts. One longer than any training clip gets a mean over pieces.

        Args:
            motion: An evenly timed recording.
            tracks: Its `effort_tracks` at this rater's `rate`.
            segments: In its frames.

        Returns:
            The segments, each with an `effort`: blank if the body was lost for most of it.
        """
        joined = JoinedTracks(tracks, [(0, len(tracks.series))])
        (efforts,) = self._efforts([motion], joined, [segments])
        return [replace(s, effort=effort) for s, effort in zip(segments, efforts, strict=True)]

    def _efforts(
        self,
        motions: Sequence[Motion],
        joined: JoinedTracks,
        segments: Sequence[Sequence[Segment]],
    ) -> list[list[Effort]]:
        """Rate each recording's segments."""
        if not any(segments):
            return [[] for _ in motions]
        pieces = [
            [sample_spans(s.start_frame, s.end_frame, m.fps, self.rate, self.longest) for s in own]
            for m, own in zip(motions, segments, strict=True)
        ]
        spans, takes = joined.place([[span for parts in own for span in parts] for own in pieces])
        inputs = self.classifier.inputs(joined.tracks, spans, takes, self.features)
        probabilities = iter(self.classifier(inputs).cpu().numpy())
        upper_bodies = joined.tracks.places[:, _UPPER_BODY].nan_to_num().cpu()

        efforts: list[list[Effort]] = [[] for _ in motions]
        for index, motion in enumerate(motions):
            places = upper_bodies[slice(*joined.takes[index])]
            for segment, parts in zip(segments[index], pieces[index], strict=True):
                mean = np.mean(list(islice(probabilities, len(parts))), axis=0)
                effort = self._effort(mean.tolist())
                path = places[min(parts[0][0], len(places) - 1) : parts[-1][1]]
                if _is_lost(motion, segment):
                    effort = Effort()
                elif (path - path.mean(0)).norm(dim=2).max() < self.still:
                    effort = Effort.from_dict(dict.fromkeys(self.factors, "neutral"))
                efforts[index].append(effort)
        return efforts

    def _effort(self, probabilities: list[list[float]]) -> Effort:
        entry = Effort.most_likely(probabilities).to_dict()
        for factor in FACTORS:
            if factor not in self.factors:
                del entry[factor], entry["probabilities"][factor]
        return Effort.from_dict(entry)


def _chosen_factors(
    setting: Sequence[str] | str | None, trained: list[str], validated: list[str]
) -> list[str]:
    if setting is None:
        return validated
    if setting == "all":
        return trained
    names = list(setting) if isinstance(setting, list | tuple) else [setting]
    if not names or any(name not in trained for name in names):
        known = ", ".join(trained)
        raise KinesegError(f"factors must be all, or some of the model's {known}; got {setting!r}")
    return [factor for factor in trained if factor in names]


def _titles(factors: Sequence[str]) -> str:
    return list_all([factor.title() for factor in factors])


def _is_lost(motion: Motion, segment: Segment) -> bool:
    """Whether the whole body is untracked for most of a segment."""
    lost = sum(
        max(0, min(gap.end_frame, segment.end_frame) - max(gap.start_frame, segment.start_frame))
        for gap in motion.gaps
        if len(gap.names) == len(motion.joints)
    )
    return 2 * lost > segment.end_frame - segment.start_frame
