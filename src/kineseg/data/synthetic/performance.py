"""Turn a script into a synthetic recording and its ground truth."""

from itertools import pairwise

import numpy as np
import torch

from kineseg.animation import Animation
from kineseg.body import prepare
from kineseg.checks import check_positive
from kineseg.data.synthetic.choreography import Choreography
from kineseg.data.synthetic.performer import Performer
from kineseg.data.synthetic.rig import build_skeleton, channel_values
from kineseg.data.synthetic.script import Script, check_actions
from kineseg.data.take import Take
from kineseg.errors import KinesegError
from kineseg.motion import Motion
from kineseg.segmentation import Segment, Segmentation

_CHUNK_FRAMES = 16384
_AVERAGE = Performer()


def perform(
    script: Script,
    *,
    performer: Performer = _AVERAGE,
    fps: float = 60.0,
    seed: int = 0,
    transition: float = 0.5,
) -> Take:
    """Perform a script, and return the recording with its true segments.

    Frame i samples, at i / fps seconds, a motion that does not depend on `fps`.

    Args:
        script: (action, seconds) steps, each action one of `ACTIONS`.
        performer: Who performs.
        fps: Frames per second.
        seed: Chooses the sway, the drift of tempo and amplitude, and the path.
        transition: Seconds over which one action blends into the next, centred on the boundary.

    Returns:
        A take in centimetres, Y up, with an `animation` that can be written as BVH. Its truth has
        a segment for each step, and covers every frame.

    Examples:
        >>> take = perform([("walk", 3), ("squat", 5)], fps=30)
        >>> take.motion.frames, take.truth.boundaries
        (240, [90])
    """
    if not script:
        raise KinesegError("the script is empty: give at least one (action, seconds) step")
    check_actions(name for name, _ in script)
    check_positive(fps=fps, transition=transition)
    for name, seconds in script:
        check_positive(**{f"the seconds of {name!r}": seconds})

    choreography = Choreography(script, performer, seed, transition)
    edges = [round(edge * fps) for edge in choreography.edges]
    segments = []
    for (name, seconds), (start, end) in zip(script, pairwise(edges), strict=True):
        if start == end:
            raise KinesegError(f"{seconds} s of {name!r} is less than a frame at {fps:g} Hz")
        segments.append(Segment(start, end, name))

    frames = edges[-1]
    chunks = np.split(np.arange(frames) / fps, range(_CHUNK_FRAMES, frames, _CHUNK_FRAMES))
    values = torch.cat(
        [
            channel_values(performer, choreography.poses(times), choreography.places(times))
            for times in chunks
        ]
    )
    motion = record(performer, values, fps)
    truth = Segmentation(
        segments=tuple(segments), fps=fps, frames=frames, source=motion.source, segmenter="truth"
    )
    return Take(motion=motion, truth=truth)


def record(performer: Performer, values: torch.Tensor, fps: float) -> Motion:
    """Turn (frames, channels) values from `channel_values` into a recording with landmarks."""
    animation = Animation(build_skeleton(performer), values)
    motion = Motion(
        fps=fps,
        positions=animation.positions(),
        joints=animation.skeleton.joints,
        parents=animation.skeleton.parents,
        animation=animation,
        source="synthetic",
    )
    return prepare(motion)
