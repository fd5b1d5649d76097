"""Read an ELAN file as labels."""

from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from kineseg.errors import FileError, list_some, suggest
from kineseg.io.annotations.corrections import with_repetitions
from kineseg.motion import Motion
from kineseg.segmentation import Segment

# A video is often a little longer than its recording, and so is the last annotation made on it.
_MOST_OVERHANG_S = 1.0
_UNNAMED = "unnamed"


class Annotation(NamedTuple):
    """A span of an ELAN tier, in milliseconds."""

    start_ms: int
    end_ms: int
    text: str


def read_tiers(path: Path) -> dict[str, list[Annotation]]:
    """Return the annotations, in time order, of each tier that has any with times of their own.

    Raises:
        FileError: The file cannot be read, or is not an ELAN file.
    """
    try:
        document = ElementTree.parse(path).getroot()
    except OSError as error:
        raise FileError(path, f"cannot be read: {error.strerror}") from error
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise FileError(path, f"is not an ELAN file: {error}") from error
    if document.tag != "ANNOTATION_DOCUMENT":
        raise FileError(path, "is not an ELAN file: it has no ANNOTATION_DOCUMENT")
    times = {
        slot.get("TIME_SLOT_ID"): int(value)
        for slot in document.iter("TIME_SLOT")
        if (value := slot.get("TIME_VALUE", "")).isdecimal()
    }
    tiers = {}
    for tier in document.iter("TIER"):
        annotations = []
        for element in tier.iter("ALIGNABLE_ANNOTATION"):
            start_ms = times.get(element.get("TIME_SLOT_REF1"))
            end_ms = times.get(element.get("TIME_SLOT_REF2"))
            text = element.findtext("ANNOTATION_VALUE", "").strip()
            if start_ms is not None and end_ms is not None:
                annotations.append(Annotation(start_ms, end_ms, text))
        if annotations:
            tiers[tier.get("TIER_ID", "")] = sorted(annotations)
    return tiers


def read_eaf(path: Path, motion: Motion, tier: str | None = None) -> tuple[Segment, ...]:
    """Read one tier of an ELAN file, whose time 0 is the recording's first frame.

    The `tier` may be left out if there is just one, or one named "segments".

    Returns:
        The segments in time order. Those of "segments" get their `children` from "repetitions".

    Raises:
        FileError: The file cannot be read, the tier is ambiguous, or it does not fit the recording.
    """
    tiers = read_tiers(path)
    name = _choose_tier(path, list(tiers), tier)
    segments = _in_frames(path, tiers[name], motion)
    for earlier, later in pairwise(segments):
        if later.start_frame < earlier.end_frame:
            raise FileError(path, f"{earlier.label!r} and {later.label!r} overlap in tier {name!r}")
    own_repetitions = tiers.get("repetitions", []) if name == "segments" else []
    repetitions = _in_frames(path, own_repetitions, motion)
    return tuple(with_repetitions(segment, repetitions) for segment in segments)


def _choose_tier(path: Path, names: list[str], wanted: str | None) -> str:
    if not names:
        raise FileError(path, "has no annotations")
    if wanted is not None:
        if wanted not in names:
            raise FileError(path, f"has no annotated tier {wanted!r}; {suggest(wanted, names)}")
        return wanted
    if "segments" in names:
        return "segments"
    if len(names) > 1:
        raise FileError(path, f"has the tiers {list_some(names)}: choose one with tier=NAME")
    return names[0]


def _in_frames(path: Path, annotations: list[Annotation], motion: Motion) -> list[Segment]:
    last_s = motion.time_of(motion.frames)
    segments: list[Segment] = []
    previous_end_ms = 0
    for start_ms, end_ms, text in annotations:
        start = _nearest_frame(motion, start_ms / 1000)
        if segments and start_ms >= previous_end_ms:
            # An annotation that was lengthened to a whole frame pushes the next one along.
            start = max(start, segments[-1].end_frame)
        if start >= motion.frames or end_ms / 1000 > last_s + _MOST_OVERHANG_S:
            cause = f"{text!r} ends at {end_ms / 1000:g} s, past the recording's {last_s:.4g} s"
            raise FileError(path, cause)
        end = max(_nearest_frame(motion, end_ms / 1000), start + 1)
        segments.append(Segment(start, end, text or _UNNAMED))
        previous_end_ms = end_ms
    return segments


def _nearest_frame(motion: Motion, seconds: float) -> int:
    """Return the frame that starts nearest to a time, or `frames` for the recording's end."""
    if motion.times is None:
        return min(round(seconds * motion.fps), motion.frames)
    distances = (motion.times - seconds).abs()
    if abs(motion.time_of(motion.frames) - seconds) < distances.min():
        return motion.frames
    return int(distances.argmin())
