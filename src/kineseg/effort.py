"""Laban Effort: four factors, each indulging, neutral or condensing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from kineseg.errors import KinesegError

__all__ = ["FACTORS", "Effort"]

#: Each factor's indulging, neutral and condensing word, in the order of a network's outputs.
FACTORS = {
    "space": ("indirect", "neutral", "direct"),
    "time": ("sustained", "neutral", "sudden"),
    "weight": ("light", "neutral", "strong"),
    "flow": ("free", "neutral", "bound"),
}


@dataclass(frozen=True)
class Effort:
    """A word for each factor, or "" where it is not known.

    Attributes:
        probabilities: By factor and word, if a classifier chose the words.

    >>> print(Effort(space="neutral", time="sudden", weight="strong"))
    sudden and strong
    """

    space: str = ""
    time: str = ""
    weight: str = ""
    flow: str = ""
    probabilities: Mapping[str, Mapping[str, float]] = field(default_factory=dict, compare=False)

    def __post_init__(self) -> None:
        for (factor, allowed), word in zip(FACTORS.items(), self.words, strict=True):
            if word and word not in allowed:
                raise KinesegError(
                    f"{word!r} is not a word for {factor}: use {', '.join(allowed)}, or a blank"
                )

    @property
    def words(self) -> tuple[str, str, str, str]:
        return self.space, self.time, self.weight, self.flow

    @property
    def classes(self) -> list[int]:
        """Each word's place in `FACTORS`, or -1 for a blank."""
        pairs = zip(FACTORS.values(), self.words, strict=True)
        return [allowed.index(word) if word else -1 for allowed, word in pairs]

    @classmethod
    def most_likely(cls, chances: Sequence[Sequence[float]]) -> Self:
        """Choose from 4 × 3 probabilities."""
        table = {
            factor: {word: round(chance, 3) for word, chance in zip(words, row, strict=True)}
            for (factor, words), row in zip(FACTORS.items(), chances, strict=True)
        }
        best = {factor: max(row, key=row.__getitem__) for factor, row in table.items()}
        return cls(**best, probabilities=table)

    def to_dict(self) -> dict[str, Any]:
        words: dict[str, Any] = dict(zip(FACTORS, self.words, strict=True))
        return words | ({"probabilities": self.probabilities} if self.probabilities else {})

    @classmethod
    def from_dict(cls, entry: Mapping[str, Any]) -> Self:
        words = {factor: entry.get(factor, "") for factor in FACTORS}
        return cls(**words, probabilities=entry.get("probabilities", {}))

    def __str__(self) -> str:
        poles = [word for word in self.words if word not in ("", "neutral")]
        if not poles:
            return "neutral" if any(self.words) else ""
        return " and ".join(filter(None, [", ".join(poles[:-1]), poles[-1]]))
