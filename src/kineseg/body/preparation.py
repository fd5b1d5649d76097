"""Turn what a reader found into a recording that segmenters can use."""

from dataclasses import replace

from kineseg.body.calibration import starts_with_calibration
from kineseg.body.gaps import bridge_gaps
from kineseg.body.identify.landmarks import find_landmarks
from kineseg.body.identify.mapping import LandmarkMapping
from kineseg.body.identify.names import has_numbered_sides
from kineseg.body.rig import sample_frames
from kineseg.body.scale import body_scale
from kineseg.body.swaps import repair_swaps
from kineseg.body.up_axis import in_a_picture, up_axis
from kineseg.body.wrapping import unwrap_angles
from kineseg.motion import Motion
from kineseg.nn.anatomy import LANDMARKS


class _LandmarkNote(str):
    """A note that depends on the landmarks, so is replaced when they are."""


def prepare(motion: Motion, landmarks: LandmarkMapping | None = None) -> Motion:
    """Repair tracking errors, and find the landmarks, up axis, scale and calibration pose.

    `kineseg.load` does this. Call it on a `Motion` that you have built from arrays.

    Args:
        motion: The recording as it was read. Plain channels only have their angles unwrapped and
            their gaps bridged.
        landmarks: A joint's name, or several to average, for any landmark. These are used in
            place of what would be found.

    Returns:
        The recording with `gaps`, `landmarks`, `up`, `scale` and `calibration_frames` set, and
        with `notes` on what is missing, repaired or left out.

    Raises:
        KinesegError: No sample is valid, or `landmarks` names an unknown landmark or joint.
    """
    bridged = bridge_gaps(unwrap_angles(motion))
    if not motion.joints:
        return bridged
    found = _measure(replace(bridged, landmarks=find_landmarks(bridged, landmarks or {})))
    # Swaps are repaired before gaps are bridged, so that no bridge goes from one side to the other.
    as_read = replace(motion, landmarks=found.landmarks, scale=found.scale)
    repaired = repair_swaps(as_read)
    return found if repaired is as_read else _measure(bridge_gaps(repaired))


def with_landmarks(motion: Motion, landmarks: LandmarkMapping) -> Motion:
    """Return a prepared body with some landmarks chosen anew, and what follows from them."""
    found = find_landmarks(motion, landmarks)
    kept = {name: joints for name, joints in motion.landmarks.items() if name not in landmarks}
    weights = found | kept
    ordered = {name: weights[name] for name in LANDMARKS if name in weights}
    notes = [note for note in motion.notes if not isinstance(note, _LandmarkNote)]
    measured = _measure(replace(motion, landmarks=ordered, notes=tuple(notes)))
    return replace(measured, notes=tuple(dict.fromkeys(measured.notes)))


def _measure(motion: Motion) -> Motion:
    """Set the up axis, scale and calibration pose of a body that has its landmarks."""
    sample = replace(motion, positions=sample_frames(motion.positions).detach().cpu().float())
    tracks = sample.landmark_positions()
    scale = body_scale(tracks, sample.positions)
    up = (0.0, -1.0, 0.0) if in_a_picture(motion.joints, tracks) else up_axis(tracks, scale)
    # Keypoints in a picture have no calibration pose: a jump there is the tracker's.
    has_depth = bool(sample.positions[..., 2].nan_to_num().any())
    is_rigged = has_depth or motion.animation is not None
    has_calibration = is_rigged and starts_with_calibration(motion.positions, scale)

    notes = list(motion.notes)
    if has_calibration:
        notes.append(_LandmarkNote("Frame 0 holds a calibration pose and is not analysed."))
    if has_numbered_sides(motion.joints):
        notes.append("The limbs are numbered: 1 is read as right and 2 as left, as in DeepLabCut.")
    if absent := [name for name in LANDMARKS if name not in motion.landmarks]:
        listed = ", ".join(absent) if motion.landmarks else "any landmark"
        remedy = "name joints with +landmarks.left_knee=JOINT"
        notes.append(_LandmarkNote(f"No joint found for {listed}; {remedy}."))
    return replace(
        motion, up=up, scale=scale, calibration_frames=int(has_calibration), notes=tuple(notes)
    )
