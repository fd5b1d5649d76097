"""Read a side and a body part from a joint's name."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple


def _by_word(spellings: dict[str, str]) -> dict[str, str]:
    """Invert a table of each meaning's space-separated words."""
    return {word: meaning for meaning, words in spellings.items() for word in words.split()}


_SIDES = _by_word(
    {
        "left": "left lft lf lt l links linker linke linkes gauche izquierdo izquierda izq"
        " sinistro sinistra sx esquerdo esquerda 左",
        "right": "right rgt rt r rechts rechter rechte rechtes droite droit derecho derecha der"
        " destro destra dx direito direita 右",
    }
)
_PARTS = _by_word(
    {
        "root": "root",
        "pelvis": "pelvis hips hipcenter hipcentre centerhip midhip spinebase waist"
        " becken bassin bacino 下半身 骨盆",
        "neck": "neck lowerneck necklower shouldercenter hals cou cuello collo pescoco 首 颈 脖子",
        "head": "head skull kopf tete cabeza testa cabeca 頭 头",
        "ear": "ear",
        "nose": "nose",
        "face": "forehead chin",
        "clavicle": "clavicle collar",
        "hip": "hip hipjoint hufte huefte hanche cadera anca quadril 髋",
        "thigh": "thigh upleg upperleg legupper femur oberschenkel cuisse muslo coscia coxa 大腿",
        "leg": "leg bein jambe pierna gamba perna 足",
        "knee": "knee shin calf loleg lowleg lowerleg leglower tibia shank knie unterschenkel"
        " genou rodilla ginocchio joelho ひざ 膝 小腿",
        "ankle": "ankle talus knochel cheville tobillo caviglia tornozelo 足首 踝",
        "foot": "foot fuss pied pie piede 脚",
        "shoulder": "shoulder shldr schulter epaule hombro spalla ombro 肩",
        "upper_arm": "upperarm uparm uarm armupper humerus oberarm 上腕 上臂",
        "arm": "arm bras brazo braccio braco 腕",
        "elbow": "elbow forearm farm loarm lowarm lowerarm armlower radius ulna ellbogen unterarm"
        " coude avantbras codo antebrazo gomito avambraccio cotovelo antebraco ひじ 肘 前腕 前臂",
        "wrist": "wrist handgelenk poignet muneca polso pulso 手首 手腕",
        "hand": "hand palm main mano mao 手",
    }
)
# Words that may follow a part without making it another joint, as "twist" or "thumb" do.
_FILLERS = {"bend", "jnt", "joint", "bone", "bind", "def", "fk"}
# Words that mark an animator's control or a helper, which is not a body part.
_CONTROLS = {"ik", "mch", "pole", "target", "twist", "roll", "ctrl"}
# A word in camel case, a run of capitals, or a run of letters that are not ASCII.
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[^\W\dA-Za-z_]+")
# Motive's LUArm and RFArm, and Theia's l_larm, whose extra letter is not a side.
_RESPELLINGS = (
    (re.compile(r"(?<![A-Za-z])([LR])([UF])Arm"), r"\1 \2arm"),
    (re.compile(r"(?<![a-z])([lr])_larm"), r"\1_lowerarm"),
)
_NUMBERED_LIMB = re.compile(r"(ankle|knee|hip|wrist|elbow|shoulder)_?([12])", re.IGNORECASE)
_FEWEST_IN_A_CLUSTER = 3


class JointName(NamedTuple):
    """A parsed name: "left" or "right", and a part such as "thigh"; "" for one that is absent."""

    side: str
    part: str


@lru_cache(maxsize=4096)
def parse_name(name: str) -> JointName:
    """Return the side and the part; either is empty if the name does not tell.

    >>> parse_name("mixamorig:LeftUpLeg"), parse_name("forearm_twist.R")
    (JointName(side='left', part='thigh'), JointName(side='right', part=''))
    """
    words = [piece for word in _words(name) for piece in _split_side(word) if piece not in _FILLERS]
    side = next((_SIDES[word] for word in reversed(words) if word in _SIDES), "")
    words = [word for word in words if word not in _SIDES]
    # The part ends the name; what comes before it is the rig's prefix.
    endings = ("".join(words[-2:]), "".join(words[-1:]))
    part = next((_PARTS[ending] for ending in endings if ending in _PARTS), "")
    return JointName(side, "" if _CONTROLS.intersection(words) else part)


def parse_names(joints: Sequence[str], has_tree: bool) -> list[JointName]:
    """Parse a recording's names, using the context of the whole list.

    >>> parse_names(["ArmR1", "ArmR2", "ArmR3"], has_tree=False)[0]
    JointName(side='right', part='')
    """
    names = [parse_name(joint) for joint in joints]
    if has_numbered_sides(joints):
        for index, joint in enumerate(joints):
            if match := _NUMBERED_LIMB.fullmatch(joint):
                names[index] = names[index]._replace(side="right" if match[2] == "1" else "left")
    if not has_tree:
        # Numbered markers on one segment are a cluster, which sits far from any joint.
        stems = [re.sub(r"\d+", "#", joint) for joint in joints]
        counts = Counter(stems)
        for index, stem in enumerate(stems):
            if names[index].side and counts[stem] >= _FEWEST_IN_A_CLUSTER:
                names[index] = names[index]._replace(part="")
    return names


def has_numbered_sides(joints: Sequence[str]) -> bool:
    """Say whether limbs are told apart by 1 and 2, as in DeepLabCut's model of a person."""
    matches = filter(None, map(_NUMBERED_LIMB.fullmatch, joints))
    counts = Counter(match[1].lower() for match in matches)
    return list(counts.values()).count(2) >= 2


def names_a_side(text: str) -> bool:
    """Say whether a word of any text, such as a label, is left or right.

    >>> names_a_side("kick_L"), names_a_side("LeftHook"), names_a_side("stand upright")
    (True, True, False)
    """
    words = _words(re.sub(r"[:|]", " ", text))
    return any(piece in _SIDES for word in words for piece in _split_side(word))


def _words(name: str) -> list[str]:
    """Split a name into lower-case words, without its namespace."""
    name = re.split(r"[:|]", name)[-1].replace("ß", "ss")
    for pattern, spelling in _RESPELLINGS:
        name = pattern.sub(spelling, name)
    # Full-width letters become plain ones, and Latin letters lose their accents.
    decomposed = unicodedata.normalize("NFKD", name)
    unaccented = re.sub(r"[\u0300-\u036f]", "", decomposed)
    recomposed = unicodedata.normalize("NFC", unaccented)
    return [word.lower() for word in _WORD.findall(recomposed)]


@lru_cache(maxsize=4096)
def _split_side(word: str) -> list[str]:
    """Split words such as "lfemur" and "kneeleft"."""
    if word not in _PARTS:
        for side in _SIDES:
            for rest in (word.removeprefix(side), word.removesuffix(side)):
                if rest in _PARTS:
                    return [side, rest]
    return [word]
