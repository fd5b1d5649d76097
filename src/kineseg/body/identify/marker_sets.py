"""Landmarks from skin markers: Plug-in Gait, CMU, HDM05, Qualisys/IOR, OpenSim and Helen Hayes."""

import re
from collections.abc import Sequence

Weights = dict[str, float]

# Each place's names without side or punctuation, best first. "a+b" is the middle of two markers.
_SIDED = {
    "shoulder": "sjc shojc sho saj sae acr acromion shoulder shouldertop",
    "elbow": "ejc elb+melb elb+elbm hle+hme elbowout+elbowin elbow+medelbow lelbow+melbow elb hle"
    " elbowout lelbow elbow",
    "wrist": "wjc wra+wrb rsp+usp rsp+uhe wristin+wristout wristlat+wristmed lwrist+mwrist iwr+owr"
    " wra wrb wri wrist",
    "hip": "hjc fep",
    "knee": "kjc kne+mkne kne+knm kne+knem fle+fme knee+mknee knee+medknee knee+kneemedial"
    " kneelat+kneemed kneeout+kneein kne fle kneelat kneeout kneelateral knee",
    "ankle": "ajc ank+med ank+mank ank+ankm fal+tam ankle+mankle ankle+medankle ankle+anklemedial"
    " anklelat+anklemed ankleout+anklein ank fal anklelat ankleout anklelateral ankle",
    "trochanter": "ftc gtro gt troc trochanter",
    "front": "asi asis ias fwt waistfront",
    "back": "psi psis ips bwt waistback",
}
_CENTRAL = {
    "neck": "c7+clav cv7+snj cv7+sjn c7+rclavicle+lclavicle",
    "head": "lfhd+rfhd+lbhd+rbhd lhdf+rhdf+lhdb+rhdb lfhd+rfhd lhead+rhead headl+headr tophead"
    " headtop head",
    "sacrum": "sacr vsacral sacrum sacral s2",
}
# The hip joint lies this share of the way from the waist to the knee, and to the other side.
_DOWN_THE_THIGH, _INWARDS = 0.15, 0.15


def marker_landmarks(names: Sequence[str]) -> dict[str, Weights]:
    """Return the landmarks of a marker set; none if the names are not those of markers."""
    known: dict[str, str] = {}
    prefix = _subject_prefix(names)
    # OpenCap lists its markers, "_study", after the video keypoints of the same names.
    for name in sorted(names, key=lambda name: not name.endswith("_study")):
        known.setdefault(_plain(name.removeprefix(prefix)), name)

    def find(choices: str, side: str = "") -> Weights:
        for choice in choices.split():
            if all(side + part in known for part in choice.split("+")):
                return _mean(*({known[side + part]: 1.0} for part in choice.split("+")))
        return {}

    left, right = ({place: find(own, side) for place, own in _SIDED.items()} for side in "lr")
    has_pelvis = left["front"] and right["front"]
    if not (
        has_pelvis or any(f"{side}{part}" in known for side in "lr" for part in ("sho", "kne"))
    ):
        return {}
    found: dict[str, Weights] = {}
    for side, own, other in (("left", left, right), ("right", right, left)):
        found |= {
            f"{side}_{part}": own[part] for part in ("shoulder", "elbow", "wrist", "knee", "ankle")
        }
        found[f"{side}_hip"] = own["hip"] or _hip(own, other, find(_CENTRAL["sacrum"]))
    hips, shoulders = (
        [found[f"{side}_{part}"] for side in ("left", "right")] for part in ("hip", "shoulder")
    )
    found["pelvis"] = _mean(*hips) if all(hips) else {}
    found["neck"] = find(_CENTRAL["neck"]) or (_mean(*shoulders) if all(shoulders) else {})
    found["head"] = find(_CENTRAL["head"])
    return {landmark: weights for landmark, weights in found.items() if weights}


def _hip(own: dict[str, Weights], other: dict[str, Weights], sacrum: Weights) -> Weights:
    """No marker sits on the hip joint, so it is placed among those around it."""
    if own["trochanter"] and other["trochanter"]:
        return _mix((own["trochanter"], 0.8), (other["trochanter"], 0.2))
    if not (own["front"] and other["front"]):
        return {}
    front = _mix((own["front"], 1 - _INWARDS), (other["front"], _INWARDS))
    back = own["back"] or sacrum
    waist = _mix((front, 0.7), (back, 0.3)) if back else front
    # Along the thigh, so that its direction is that from the waist to the knee.
    return (
        _mix((waist, 1 - _DOWN_THE_THIGH), (own["knee"], _DOWN_THE_THIGH)) if own["knee"] else waist
    )


def _subject_prefix(names: Sequence[str]) -> str:
    """Qualisys puts the subject first, as in "S1_LKneeOut"."""
    starts = [name[: mark.end()] for name in names[:1] for mark in re.finditer("_", name)]
    shared = [start for start in starts if all(name.startswith(start) for name in names)]
    return max(shared, key=len, default="")


def _plain(name: str) -> str:
    """Drop a subject's prefix, punctuation and case, and put the side first as one letter.

    >>> _plain("Daniel:LFHD"), _plain("r.ASIS_study"), _plain("WaistLFront"), _plain("Knee_Left")
    ('lfhd', 'rasis', 'lwaistfront', 'lknee')
    """
    bare = (
        re.sub(r"^Waist([LR])", r"\1Waist", name.rpartition(":")[2]).lower().removesuffix("_study")
    )
    bare = re.sub(r"^(.*)[\s._-]([lr])(?:eft|ight)?$", r"\2\1", bare)
    return re.sub(r"^(l)eft|^(r)ight", r"\1\2", re.sub(r"[\s._-]", "", bare))


def _mean(*parts: Weights) -> Weights:
    return _mix(*((part, 1 / len(parts)) for part in parts))


def _mix(*parts: tuple[Weights, float]) -> Weights:
    mixed: Weights = {}
    for weights, share in parts:
        for name, weight in weights.items():
            mixed[name] = mixed.get(name, 0) + share * weight
    return mixed
