"""Laban Effort: four factors, each indulging, neutral or condensing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from kineseg.errors import KinesegError, list_all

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
        space: "indirect", "neutral" or "direct".
        time: "sustained", "neutral" or "sudden".
        weight: "light", "neutral" or "strong".
        flow: "free", "neutral" or "bound".
        probabilities: By factor and word, if a classifier chose the words.

    Examples:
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
        """The words for space, time, weight and flow, in that order."""
        return self.space, self.time, self.weight, self.flow

    @property
    def classes(self) -> list[int]:
        """Each factor's class: 0 indulging, 1 neutral, 2 condensing, or -1 for a blank."""
        pairs = zip(FACTORS.values(), self.words, strict=True)
        return [allowed.index(word) if word else -1 for allowed, word in pairs]

    @classmethod
    def most_likely(cls, chances: Sequence[Sequence[float]]) -> Self:
        """Choose the most probable word for each factor.

        Args:
            chances: (4, 3) probabilities, by factor and word in the order of `FACTORS`.

        Returns:
            The words, with the `probabilities` rounded to three decimals.
        """
        probabilities = {
            factor: {word: round(value, 3) for word, value in zip(words, row, strict=True)}
            for (factor, words), row in zip(FACTORS.items(), chances, strict=True)
        }
        best = {factor: max(row, key=row.__getitem__) for factor, row in probabilities.items()}
        return cls(**best, probabilities=probabilities)

    def to_dict(self) -> dict[str, Any]:
        """Return each factor's word, and `probabilities` if there are any, as JSON types."""
        entry: dict[str, Any] = dict(zip(FACTORS, self.words, strict=True))
        if self.probabilities:
            entry["probabilities"] = self.probabilities
        return entry

    @classmethod
    def from_dict(cls, entry: Mapping[str, Any]) -> Self:
        """Undo `to_dict`. A factor that is left out is blank."""
        words = {factor: entry.get(factor, "") for factor in FACTORS}
        return cls(**words, probabilities=entry.get("probabilities", {}))

    def __str__(self) -> str:
        poles = [word for word in self.words if word not in ("", "neutral")]
        if not poles:
            return "neutral" if any(self.words) else ""
        return list_all(poles)
