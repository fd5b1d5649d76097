"""Give the same action the same label in different recordings."""

from dataclasses import replace

import torch
from torch import Tensor

from kineseg.features.patterns import all_channels
from kineseg.features.pose import pose_and_pace
from kineseg.motion import Motion
from kineseg.nn.kernels import embed_sets
from kineseg.segmentation import Segmentation
from kineseg.segmenters.labelling import letter, subsample
from kineseg.signal.interpolation import fill

_RATE = 20.0
# Wider and laxer than within one take, since two people differ more than one does.
_KERNEL_WIDTH = 4.0
_SAME_ACTION = 0.72
_CHANNEL_SPREAD = 3.0
_REMEMBERED_ACTIONS = 500


class SharedLabels:
    """Relabels results one after another. Actions that differ within a take always stay apart."""

    def __init__(self) -> None:
        #: By the channels that a recording has: each action's label and samples.
        self._actions: dict[tuple[str, ...], dict[str, Tensor]] = {}
        self._scales: dict[tuple[str, ...], Tensor] = {}
        self._count = 0

    def relabel(self, motion: Motion, result: Segmentation) -> Segmentation:
        """Return a recording's result with the letters of like actions seen before, or new ones."""
        actions = self._samples(motion, result)
        known = self._actions.setdefault(motion.channels, {})
        pairs = [
            (likeness, label, other)
            for label, samples in actions.items()
            for other, likeness in zip(known, _likeness(samples, list(known.values())), strict=True)
        ]
        names: dict[str, str] = {}
        for likeness, label, other in sorted(pairs, key=lambda pair: -pair[0]):
            if likeness > _SAME_ACTION and label not in names and other not in names.values():
                names[label] = other
        for label in actions:
            if label not in names:
                names[label] = letter(self._count)
                self._count += 1
                if len(known) < _REMEMBERED_ACTIONS:
                    known[names[label]] = actions[label]
        return replace(result, segments=tuple(replace(s, label=names[s.label]) for s in result))

    def _samples(self, motion: Motion, result: Segmentation) -> dict[str, Tensor]:
        values = fill(all_channels(motion)).nan_to_num().cpu()
        if motion.channels:
            spread = values.std(0, correction=0).clamp(min=1e-9) * len(motion.channels) ** 0.5
            values = values / self._scales.setdefault(motion.channels, spread / _CHANNEL_SPREAD)
        parts = values.unflatten(1, (-1, 3 if motion.joints else 1))
        features = torch.cat(pose_and_pace(parts, motion.fps, _RATE), dim=1) / _KERNEL_WIDTH**0.5
        pieces: dict[str, list[Tensor]] = {}
        for segment in result:
            start, end = (
                int(f * _RATE / motion.fps) for f in (segment.start_frame, segment.end_frame)
            )
            pieces.setdefault(segment.label, []).append(
                features[min(start, len(features) - 1) : end + 1]
            )
        return {label: subsample(torch.cat(rows)) for label, rows in pieces.items()}


def _likeness(samples: Tensor, others: list[Tensor]) -> list[float]:
    """Return the cosines between kernel mean embeddings."""
    if not others:
        return []
    return embed_sets(torch.stack(others)).cosine(embed_sets(samples[None])).tolist()
