"""`kineseg.segment`: the one call for Python users."""

import os
from collections.abc import Iterable
from functools import cache
from typing import Any, overload

import numpy as np
import torch

from kineseg.data.patterns import PatternLibrary
from kineseg.errors import KinesegError
from kineseg.io import load
from kineseg.io.loading import reading_options
from kineseg.motion import Motion
from kineseg.runs.batching import choose_device
from kineseg.runs.segmenting import build_segmenter, segment_motions, segmenter_config
from kineseg.segmentation import Segmentation
from kineseg.segmenters import Segmenter
from kineseg.segmenters.effort.rating import EffortRater
from kineseg.segmenters.patterns.recognition import Recogniser, Stream

Source = Motion | str | os.PathLike[str] | np.ndarray | torch.Tensor


@overload
def segment(source: Source, segmenter: str | Segmenter = ..., **options: Any) -> Segmentation: ...
@overload
def segment(
    source: Iterable[Source], segmenter: str | Segmenter = ..., **options: Any
) -> list[Segmentation]: ...
def segment(
    source: Source | Iterable[Source],
    segmenter: str | Segmenter = "auto",
    *,
    device: str | torch.device = "auto",
    **settings: Any,
) -> Segmentation | list[Segmentation]:
    """Segment a recording, a file or an array; a list of them gives a list of results.

    Args:
        segmenter: The name of a config in the `segmenter` group, or a segmenter itself.
        settings: Arguments of `kineseg.load`, such as `fps=30`, and keys of the named
            segmenter's config, such as `count=4`.
    """
    reading, settings = reading_options(settings)
    if isinstance(segmenter, str):
        segmenter = (
            build_segmenter(segmenter_config(segmenter), reading, **settings)
            if settings
            else _default(segmenter)
        )
    elif settings:
        raise KinesegError(f"give {', '.join(settings)} to the segmenter when you build it")
    sources = (
        [source]
        if isinstance(source, Motion | str | os.PathLike | np.ndarray | torch.Tensor)
        else source
    )
    motions = (s if isinstance(s, Motion) else load(s, **reading) for s in sources)
    results = segment_motions(segmenter, motions, device)
    return results if sources is source else results[0]


def stream(
    templates: PatternLibrary | str | os.PathLike[str],
    like: Motion,
    segmenter: str = "svd",
    *,
    device: str | torch.device = "cpu",
    **settings: Any,
) -> Stream:
    """Start recognising live: `push` frames to the result, and `finish` it.

    Args:
        like: Any recording, however short, with the rate and the joints or channels to come.
        segmenter: "svd" or "svd_paper"; `settings` are keys of its config.
    """
    recogniser = build_segmenter(segmenter_config(segmenter), templates=templates, **settings)
    assert isinstance(recogniser, Recogniser)
    return recogniser.to(choose_device(device)).stream(like)


def rate_effort(
    source: Source,
    segments: Segmentation | None = None,
    *,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Segmentation:
    """Give an `effort` to each of `segments`, or to the whole recording as one segment.

    Args:
        checkpoint: From `kineseg train experiment=effort`. The bundled one, used without it, was
            trained on synthetic motion only.
    """
    motion = source if isinstance(source, Motion) else load(source)
    return EffortRater(checkpoint).to(motion.positions.device)(motion, segments)


@cache
def _default(segmenter: str) -> Segmenter:
    return build_segmenter(segmenter_config(segmenter))
