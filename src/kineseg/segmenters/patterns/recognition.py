"""What the pattern recognisers share: a library, and one path for recordings and live streams."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import torch
from torch import Tensor

from kineseg.data.examples import Examples
from kineseg.data.patterns import PatternLibrary, as_library
from kineseg.errors import KinesegError, UntrainedError
from kineseg.features.patterns import all_channels, columns_for
from kineseg.motion import Motion
from kineseg.segmentation import Segment, Segmentation
from kineseg.segmenters.base import Segmenter

Templates: TypeAlias = PatternLibrary | Examples | None

_CHUNK_FRAMES = 4096


class Decoder(Protocol):
    """A method's state in one stream. It takes (frames, channels) with no NaN."""

    def push(self, frames: Tensor) -> list[Segment]: ...
    def finish(self) -> list[Segment]: ...
    def details(self) -> dict[str, Any]: ...


class Stream:
    """Recognises patterns live. The segments do not depend on how the frames are chunked.

    Args:
        recogniser: The method, with its library. Its `stream` is the usual way to get here.
        like: A recording with the stream's rate, and its channels or its joints and landmarks.
    """

    def __init__(self, recogniser: "Recogniser", like: Motion) -> None:
        self._like = like
        self._finished = False
        self._columns = columns_for(like, recogniser.library.channels, recogniser.library.body)
        self._mirror = like.handedness * recogniser.library.handedness < 0
        self._last = recogniser.mean
        self.decoder = recogniser.decoder(like.fps)

    @torch.no_grad()
    def push(self, frames: Any) -> list[Segment]:
        """Take the next frames.

        Args:
            frames: (frames, channels) or (frames, joints, 3), or one frame: anything that makes a
                tensor. A missing sample, NaN, holds its last value.

        Returns:
            The segments that have become final, in frames since the stream began.
        """
        if self._finished:
            raise KinesegError("this stream is finished: start another")
        samples = torch.as_tensor(frames).to(self._last.device, torch.float32)
        shape = self._like.samples.shape[1:]
        if samples.shape == shape:
            samples = samples[None]
        if not samples.numel():
            return []
        if samples.shape[1:] != shape:
            raise KinesegError(
                f"each frame must have shape {tuple(shape)}, got {tuple(samples.shape[1:])}"
            )
        segments = []
        for chunk in samples.split(_CHUNK_FRAMES):
            channels = all_channels(self._like.with_samples(chunk), self._mirror)
            segments += self.decoder.push(self._forward_filled(channels))
        return segments

    @torch.no_grad()
    def finish(self) -> list[Segment]:
        """End the stream.

        Returns:
            The segments that were still open; none if it had already ended.
        """
        if self._finished:
            return []
        self._finished = True
        return self.decoder.finish()

    def _forward_filled(self, channels: Tensor) -> Tensor:
        rows = torch.cat([self._last[None], channels[:, self._columns]])
        steps = torch.arange(len(rows), device=rows.device)[:, None]
        rows = rows.gather(0, (steps * rows.isfinite()).cummax(0).values)
        self._last = rows[-1]
        return rows[1:]


class Recogniser(Segmenter):
    """A segmenter that finds a library's patterns, and leaves all else unlabelled.

    Args:
        templates: A `PatternLibrary`, a saved one, or examples as for `read_examples`.
        reading: Arguments of `kineseg.load` for the recordings. They apply to the templates' files
            as `as_library` says.
    """

    learns_from = "templates"
    has_fixed_labels = True
    suits_gpu = False
    mean: Tensor

    def __init__(self, templates: Templates, reading: Mapping[str, Any] | None = None) -> None:
        super().__init__()
        if templates is None:
            raise UntrainedError(
                f"{self.name} needs examples of what to find: give segmenter.templates=DIR, a "
                "folder of recordings with .labels.csv, or with a subfolder for each class"
            )
        self.library = as_library(templates, reading)
        if not self.library.patterns:
            raise KinesegError("the library of templates is empty")
        self.notes = self.library.notes
        given_fps = (reading or {}).get("fps")
        if given_fps and any(pattern.fps != given_fps for pattern in self.library):
            self.notes.append("fps is not used for the templates, which have a rate of their own.")
        self.labels = [pattern.label for pattern in self.library]
        self.register_buffer("mean", torch.cat([p.values for p in self.library]).mean(0))

    def decoder(self, fps: float) -> Decoder:
        """Return the method's state for a new stream at `fps` Hz."""
        raise NotImplementedError

    def live(self) -> "Recogniser":
        """Return itself, since it can `stream`."""
        return self

    def stream(self, like: Motion) -> Stream:
        """Start a stream with the rate and the channels, or the joints and landmarks, of `like`."""
        return Stream(self, like)

    def forward(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Find the library's patterns in each recording, by a stream of its own."""
        results = []
        for motion in motions:
            stream = self.stream(motion)
            segments = stream.push(motion.samples) + stream.finish()
            details = stream.decoder.details()
            results.append(self.result(motion, segments, self.notes, details))
        return results
