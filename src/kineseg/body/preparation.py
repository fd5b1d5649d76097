"""Turn what a reader found into a recording that segmenters can use."""

from dataclasses import replace

from kineseg.body.calibration import starts_with_calibration
from kineseg.body.gaps import bridge_gaps
from kineseg.body.identify.landmarks import find_landmarks
from kineseg.body.identify.mapping import LandmarkMapping
from kineseg.body.rig import sample_frames
from kineseg.body.scale import body_scale
from kineseg.body.up_axis import in_a_picture, up_axis
from kineseg.motion import Motion
from kineseg.nn.anatomy import LANDMARKS


def prepare(motion: Motion, landmarks: LandmarkMapping | None = None) -> Motion:
    """Bridge gaps, and find the landmarks, up axis, scale and calibration pose.

    `kineseg.load` does this. Call it on a `Motion` that you have built from arrays.

    Args:
        motion: The recording as it was read. Plain channels only have their gaps bridged.
        landmarks: A joint's name, or several to average, for any landmark. These are used in
            place of what would be found.

    Returns:
        The recording with `gaps`, `landmarks`, `up`, `scale` and `calibration_frames` set, and
        with `notes` on what is missing or left out.

    Raises:
        KinesegError: No sample is valid, or `landmarks` names an unknown landmark or joint.
    """
    motion = bridge_gaps(motion)
    if not motion.joints:
        return motion
    motion = replace(motion, landmarks=find_landmarks(motion, landmarks or {}))
    sample = replace(motion, positions=sample_frames(motion.positions).detach().cpu().float())
    tracks = sample.landmark_positions()
    scale = body_scale(tracks, sample.positions)
    up = (0.0, -1.0, 0.0) if in_a_picture(motion.joints, tracks) else up_axis(tracks, scale)
    has_calibration = starts_with_calibration(motion.positions, scale)

    notes = list(motion.notes)
    if has_calibration:
        notes.append("Frame 0 holds a calibration pose and is not analysed.")
    if absent := [name for name in LANDMARKS if name not in motion.landmarks]:
        listed = ", ".join(absent) if motion.landmarks else "any landmark"
        notes.append(f"No joint found for {listed}; name joints with +landmarks.left_knee=JOINT.")
    return replace(
        motion, up=up, scale=scale, calibration_frames=int(has_calibration), notes=tuple(notes)
    )
