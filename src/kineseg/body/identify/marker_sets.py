"""Landmarks from skin markers: those of the common sets, and those named by anatomy."""

import re
from collections.abc import Callable, Sequence

from kineseg.body.identify.bony_landmarks import bony_landmarks

#: A point as a weighted sum of markers, by name. Empty if the point cannot be placed.
Weights = dict[str, float]

# Each place's names without side or punctuation, best first. "a+b" is the midpoint of two markers.
_SIDED = {
    "shoulder": "sjc shojc sho saj sae acr acromion shoulder shouldertop should",
    "elbow": "ejc elb+melb elb+elbm hle+hme elbowout+elbowin elbow+medelbow lelbow+melbow elb hle"
    " elbowout lelbow elbow",
    "wrist": "wjc wra+wrb rsp+usp rsp+uhe wristin+wristout wristlat+wristmed lwrist+mwrist iwr+owr"
    " radius+ulna wra wrb wri wrist rsp usp",
    "hip": "hjc fep",
    "knee": "kjc kne+mkne kne+knm kne+knem fle+fme knee+mknee knee+medknee knee+kneemedial"
    " kneelat+kneemed kneeout+kneein kne fle kneelat kneeout kneelateral knee"
    " knee1",
    "ankle": "ajc ank+med ank+mank ank+ankm fal+tam ankle+mankle ankle+medankle ankle+anklemedial"
    " anklelat+anklemed ankleout+anklein ank fal anklelat ankleout anklelateral ankle",
    "trochanter": "ftc gtro gt troc trochanter",
    "front": "asi asis ias fwt waistfront",
    "back": "psi psis ips bwt waistback",
}
_CENTRAL = {
    "neck": "c7+clav cv7+snj cv7+sjn c7+rclavicle+lclavicle c7+man c7+ij t1+ster",
    "head": "lfhd+rfhd+lbhd+rbhd lhdf+rhdf+lhdb+rhdb lfhd+rfhd lhead+rhead headl+headr tophead"
    " headtop head headfl+headfr+headbl+headbr tempd+tempg head1+head2+head3",
    "sacrum": "sacr vsacral sacrum sacral s2",
}
# The hip joint lies this share of the way from the waist to the knee, and to the other side.
_DOWN_THE_THIGH = 0.15
_INWARDS = 0.15
# Sites on the limbs that no joint is named after.
_BONY_SITES = {"sae", "hle", "hme", "epl", "epm", "rsp", "usp", "fle", "fme", "fal", "tam"}


def marker_landmarks(
    names: Sequence[str], distance: Callable[[str, str], float] | None = None
) -> dict[str, Weights]:
    """Place the landmarks among the markers of a known set, or among those named by anatomy.

    Args:
        names: The markers' labels.
        distance: Gives the distance between two markers, to infer the side of a single limb whose
            labels have none.

    Returns:
        For each landmark that can be placed, its markers' weights, which sum to 1. Nothing if the
        names are not those of markers.
    """
    markers = _by_canonical_name(names)
    sites = _add_bony_landmarks(markers, distance)
    left = {place: _find(markers, choices, "l") for place, choices in _SIDED.items()}
    right = {place: _find(markers, choices, "r") for place, choices in _SIDED.items()}
    central = {place: _find(markers, choices) for place, choices in _CENTRAL.items()}
    # Joints are called "knee" and "shoulder" too, so require names that only markers have.
    has_pelvis = left["front"] and right["front"]
    has_abbreviations = markers.keys() & {"lsho", "rsho", "lkne", "rkne"}
    if not (has_pelvis or has_abbreviations or len(sites & _BONY_SITES) >= 2):
        return {}

    found: dict[str, Weights] = {}
    for side, places, opposite in (("left", left, right), ("right", right, left)):
        for part in ("shoulder", "elbow", "wrist", "knee", "ankle"):
            found[f"{side}_{part}"] = places[part]
        found[f"{side}_hip"] = places["hip"] or _hip_centre(places, opposite, central["sacrum"])
    hips = found["left_hip"], found["right_hip"]
    shoulders = found["left_shoulder"], found["right_shoulder"]
    found["pelvis"] = _mean(*hips) if all(hips) else {}
    found["neck"] = central["neck"] or (_mean(*shoulders) if all(shoulders) else {})
    found["head"] = central["head"]
    return {landmark: weights for landmark, weights in found.items() if weights}


def _by_canonical_name(names: Sequence[str]) -> dict[str, str]:
    markers: dict[str, str] = {}
    prefix = _subject_prefix(names)
    # OpenCap lists its markers, "_study", after the video keypoints of the same names.
    for name in sorted(names, key=lambda name: not name.endswith("_study")):
        markers.setdefault(_canonical(name.removeprefix(prefix)), name)
    return markers


def _add_bony_landmarks(
    markers: dict[str, str], distance: Callable[[str, str], float] | None
) -> set[str]:
    """List the markers named by anatomy under their abbreviations too; return the sites."""
    found = {markers[name]: place for name, place in bony_landmarks(list(markers)).items()}
    for name, (side, site) in found.items():
        if side:
            markers.setdefault(side + site, name)

    unsided = {name: site for name, (side, site) in found.items() if not side}
    if unsided and distance and {"lasi", "rasi"} <= markers.keys():
        to_left = sum(distance(name, markers["lasi"]) for name in unsided)
        to_right = sum(distance(name, markers["rasi"]) for name in unsided)
        for name, site in unsided.items():
            markers.setdefault(("l" if to_left < to_right else "r") + site, name)

    for side in "lr":
        has = {place for place, choices in _SIDED.items() if _find(markers, choices, side)}
        is_knee = "ankle" in has and "knee" not in has and ("elbow" in has or "wrist" not in has)
        for plain, site in zip(
            ("epl", "epm"), ("fle", "fme") if is_knee else ("hle", "hme"), strict=True
        ):
            if side + plain in markers:
                markers.setdefault(side + site, markers[side + plain])
    return {site for _, site in found.values()}


def _find(markers: dict[str, str], choices: str, side: str = "") -> Weights:
    """Return the centroid of the first choice whose markers are all present."""
    for choice in choices.split():
        wanted = [side + part for part in choice.split("+")]
        if all(name in markers for name in wanted):
            return _mean(*({markers[name]: 1.0} for name in wanted))
    return {}


def _hip_centre(side: dict[str, Weights], opposite: dict[str, Weights], sacrum: Weights) -> Weights:
    """No marker sits on the hip joint, so it is placed among those around it."""
    if side["trochanter"] and opposite["trochanter"]:
        return _mix((side["trochanter"], 0.8), (opposite["trochanter"], 0.2))
    if not (side["front"] and opposite["front"]):
        return {}
    front = _mix((side["front"], 1 - _INWARDS), (opposite["front"], _INWARDS))
    back = side["back"] or sacrum
    waist = _mix((front, 0.7), (back, 0.3)) if back else front
    if not side["knee"]:
        return waist
    # Along the thigh, so that its direction is that from the waist to the knee.
    return _mix((waist, 1 - _DOWN_THE_THIGH), (side["knee"], _DOWN_THE_THIGH))


def _subject_prefix(names: Sequence[str]) -> str:
    """Qualisys puts the subject first, as in "S1_LKneeOut"."""
    starts = [name[: mark.end()] for name in names[:1] for mark in re.finditer("_", name)]
    shared = [start for start in starts if all(name.startswith(start) for name in names)]
    return max(shared, key=len, default="")


def _canonical(name: str) -> str:
    """Drop a subject's prefix, punctuation and case, and put the side first as one letter.

    >>> [_canonical(name) for name in ("Daniel:LFHD", "r.ASIS_study", "WaistLFront", "Knee_Left")]
    ['lfhd', 'rasis', 'lwaistfront', 'lknee']
    """
    name = name.rpartition(":")[2]
    name = re.sub(r"^Waist([LR])", r"\1Waist", name)
    name = name.lower().removesuffix("_study")
    name = re.sub(r"^(.*)[\s._-]([lr])(?:eft|ight)?$", r"\2\1", name)  # a side that comes last
    name = re.sub(r"[\s._-]", "", name)
    name = re.sub(r"(?<=.)(?:(l)eft|(r)ight)$", r"\1\2", name)
    return re.sub(r"^(l)eft|^(r)ight", r"\1\2", name)


def _mean(*parts: Weights) -> Weights:
    return _mix(*((part, 1 / len(parts)) for part in parts))


def _mix(*parts: tuple[Weights, float]) -> Weights:
    mixed: Weights = {}
    for weights, share in parts:
        for name, weight in weights.items():
            mixed[name] = mixed.get(name, 0) + share * weight
    return mixed
