"""Read a side and a body part from a joint's name."""

import re
from typing import NamedTuple

_SIDES = {"left": "left", "l": "left", "lft": "left", "right": "right", "r": "right", "rt": "right"}
_SPELLINGS = {
    "pelvis": "pelvis hips hipcenter hipcentre centerhip midhip spinebase waist root",
    "neck": "neck lowerneck necklower shouldercenter",
    "head": "head skull",
    "hip": "hip",
    "thigh": "thigh upleg upperleg legupper femur",
    "leg": "leg",
    "knee": "knee shin calf lowleg lowerleg leglower tibia shank",
    "ankle": "ankle",
    "foot": "foot",
    "shoulder": "shoulder shldr",
    "upper_arm": "upperarm uparm armupper humerus",
    "arm": "arm",
    "elbow": "elbow forearm lowarm lowerarm armlower radius",
    "wrist": "wrist",
    "hand": "hand palm",
}
_PARTS = {word: part for part, words in _SPELLINGS.items() for word in words.split()}
# Words that may follow a part without making it another joint, as "twist" or "thumb" do.
_FILLERS = {"bend", "jnt", "joint", "bone", "bind", "def", "fk"}
_CONTROLS = {"ik", "mch", "pole", "target", "twist", "roll", "ctrl"}


class JointName(NamedTuple):
    side: str
    part: str


def parse_name(name: str) -> JointName:
    """Return the side and the part; either is empty if the name does not tell.

    >>> parse_name("mixamorig:LeftUpLeg"), parse_name("forearm_twist.R")
    (JointName(side='left', part='thigh'), JointName(side='right', part=''))
    """
    bare = re.split(r"[:|]", name)[-1]
    words = [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", bare)]
    words = [piece for word in words for piece in _split_side(word) if piece not in _FILLERS]
    side = next((_SIDES[word] for word in reversed(words) if word in _SIDES), "")
    words = [word for word in words if word not in _SIDES]
    # The part ends the name; what comes before it is the rig's prefix.
    endings = ("".join(words[-2:]), "".join(words[-1:]))
    part = next((_PARTS[ending] for ending in endings if ending in _PARTS), "")
    return JointName(side, "" if _CONTROLS.intersection(words) else part)


def _split_side(word: str) -> list[str]:
    """Split words such as "lfemur" and "kneeleft"."""
    if word not in _PARTS:
        for side in _SIDES:
            for rest in (word.removeprefix(side), word.removesuffix(side)):
                if rest in _PARTS:
                    return [side, rest]
    return [word]
