"""Scripts: which actions to perform, and for how long."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from kineseg.data.synthetic.actions import ACTIONS
from kineseg.errors import KinesegError

#: Steps in order, each an action's name and its length in seconds.
Script = Sequence[tuple[str, float]]


def check_actions(names: Iterable[str]) -> None:
    """Raise a `KinesegError` for the first name that is not in `ACTIONS`."""
    for name in names:
        if name not in ACTIONS:
            raise KinesegError(f"unknown action {name!r}; choose from {', '.join(ACTIONS)}")


def random_script(
    seed: int,
    *,
    steps: int = 7,
    seconds: tuple[float, float] = (5.0, 9.0),
    actions: Sequence[str] = ACTIONS,
) -> list[tuple[str, float]]:
    """Draw a script in which neighbours differ and, from three steps up, some action recurs.

    Args:
        seed: Chooses the actions, their order and their lengths.
        steps: How many (action, seconds) pairs.
        seconds: The shortest and longest step.
        actions: The names to draw from.

    Returns:
        (action, seconds) pairs for `perform`.
    """
    check_actions(actions)
    names = list(dict.fromkeys(actions))
    if steps < 1:
        raise KinesegError(f"steps must be at least 1, got {steps}")
    if len(names) < min(steps, 2):
        raise KinesegError(f"too few different actions for {steps} steps: {names}")
    if not 0 < seconds[0] <= seconds[1] < math.inf:
        raise KinesegError(f"seconds must be (shortest, longest), both positive, got {seconds}")
    rng = np.random.default_rng(seed)
    shuffled = [names[index] for index in rng.permutation(len(names))]
    # Fewer actions than steps, so that the other steps repeat them.
    chosen = shuffled[: math.ceil(2 * steps / 3)]
    order = chosen.copy()
    while len(order) < steps:
        name = chosen[rng.integers(len(chosen))]
        place = int(rng.integers(len(order) + 1))
        neighbours = order[max(place - 1, 0) : place + 1]
        if name not in neighbours:
            order.insert(place, name)
    return [(name, rng.uniform(*seconds)) for name in order]
