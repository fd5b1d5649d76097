"""Map anatomical marker names, such as "LateralEpicondyle", to the IOR set's abbreviations."""

import re
from collections.abc import Iterator, Sequence
from itertools import permutations

_LATERAL = r"(?:lat(?:eral(?:is|e)?)?|ext(?:ern(?:al|e))?|outer|l)"
_MEDIAL = r"(?:med(?:ial(?:is|e)?)?|int(?:ern(?:al|e))?|inner|m)"
_EPICONDYLE = r"(?:epi(?:c(?:ond(?:yl(?:e|us)?|ile)?)?)?)"
_CONDYLE = rf"(?:{_EPICONDYLE}|cond(?:yl(?:e|us)?)?)"
_FEMUR = r"(?:fem(?:ur|oral|oris)?|knee)"
_HUMERUS = r"(?:hum(?:erus|eral|eri)?|elb(?:ow)?)"
_MALLEOLUS = r"(?:mall?(?:eol(?:us|e|i|o)?)?)"
_STYLOID = r"(?:sty(?:l(?:oide?(?:us)?)?)?(?:process)?)"


def _in_any_order(*words: str) -> str:
    """Return a regular expression that matches the given ones concatenated in any order."""
    return "|".join("".join(order) for order in permutations(words))


# The whole of a name, without side, case or punctuation. The two letters are French initials.
_SPELLINGS = {
    "sae": r"a[ck]{1,2}ro(?:m(?:i[oua][nm]|i?ale?|io)?)?(?:tip|process)?|ac",
    "fle": _in_any_order(_LATERAL, _FEMUR, _CONDYLE) + "|" + _in_any_order(_LATERAL, "condyle?"),
    "fme": _in_any_order(_MEDIAL, _FEMUR, _CONDYLE) + "|" + _in_any_order(_MEDIAL, "condyle?"),
    "hle": _in_any_order(_LATERAL, _HUMERUS, _EPICONDYLE) + "|el",
    "hme": _in_any_order(_MEDIAL, _HUMERUS, _EPICONDYLE) + "|em",
    # Both the humerus and the femur have epicondyles.
    "epl": _in_any_order(_LATERAL, _EPICONDYLE) + f"|{_EPICONDYLE}",
    "epm": _in_any_order(_MEDIAL, _EPICONDYLE),
    "rsp": _in_any_order("(?:rad(?:ial|ius|ii)?|r)", _STYLOID) + "|psr",
    "usp": _in_any_order("(?:uln(?:ar?|ae)?|u)", _STYLOID) + "|psu",
    "fal": _in_any_order(_LATERAL, _MALLEOLUS) + f"|{_MALLEOLUS}",
    "tam": _in_any_order(_MEDIAL, _MALLEOLUS),
    "ftc": r"(?:great(?:er)?|grand|g)?troch(?:anter)?(?:major)?",
    "asi": r"asis|eias|sias|ant(?:erior)?sup(?:erior)?iliac(?:spine)?|hipf|hipfront",
    "psi": r"psis|eips|sips|post(?:erior)?sup(?:erior)?iliac(?:spine)?|hipb|hipback",
}
_PATTERNS = {site: re.compile(pattern) for site, pattern in _SPELLINGS.items()}
_SIDE_LETTERS = {"l": "l", "r": "r"}
_FRENCH_SIDE_LETTERS = {"g": "l", "d": "r"}


def bony_landmarks(names: Sequence[str]) -> dict[str, tuple[str, str]]:
    """Return the side, "l", "r" or "" if absent, and the site of each name that has one.

    Args:
        names: In lower case, with no punctuation, and any side as one letter before or after.

    >>> bony_landmarks(["lateralepicondyler", "lacromion", "stylu", "armr1"])
    {'lateralepicondyler': ('r', 'epl'), 'lacromion': ('l', 'sae'), 'stylu': ('', 'usp')}
    """
    known = set(names)
    is_french = sum(name[:-1] + "g" in known for name in known if name.endswith("d")) >= 2
    letters = _SIDE_LETTERS | (_FRENCH_SIDE_LETTERS if is_french else {})
    found = {}
    for name in names:
        for side, stem in _side_candidates(name, known, letters):
            sites = [site for site, pattern in _PATTERNS.items() if pattern.fullmatch(stem)]
            if sites and (len(stem) > 2 or (is_french and side)):
                found[name] = side, sites[0]
                break
    return found


def _side_candidates(
    name: str, known: set[str], letters: dict[str, str]
) -> Iterator[tuple[str, str]]:
    """Yield a name's possible sides and stems, the likeliest first.

    An "l" may be left or lateral, and an "r" right or radial. It is a side if the opposite side's
    name exists too.
    """
    sided = []
    if name[:1] in _SIDE_LETTERS:
        has_twin = all(letter + name[1:] in known for letter in "lr")
        sided.append((has_twin, name[0], name[1:]))
    if name[-1:] in letters:
        has_twin = sum(name[:-1] + letter in known for letter in letters) > 1
        sided.append((has_twin, letters[name[-1]], name[:-1]))
    yield from ((side, stem) for has_twin, side, stem in sided if has_twin)
    yield "", name
    yield from ((side, stem) for has_twin, side, stem in sided if not has_twin)
