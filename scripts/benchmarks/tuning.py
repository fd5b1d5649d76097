"""What each term of the search adds, and how well its numbers transfer to a set left out."""

import argparse
import random
from dataclasses import replace

import numpy as np
from labelled_sets import LabelledSet
from stopwatch import header

from kineseg.segmenters import AutoSegmenter
from kineseg.segmenters.actions.tuning import ACTIONS

GROUPS = ("pose", "velocity", "energy", "travel")
WITHOUT = {
    **{
        f"The kernel on {group}": {
            "weights": tuple(w * (g != group) for w, g in zip(ACTIONS.weights, GROUPS, strict=True))
        }
        for group in GROUPS
    },
    "The prior on lengths": {"length": 0.0, "routine_length": 0.0},
    "Revisited poses": {"revisit": 0.0},
    "The prior on the time scale": {"duration_prior": 0.0},
    "The gain by chance": {"chance_gain": 0.0},
    "Routines": {"routine_share": 2.0},
}
#: Candidates are drawn log-uniformly from these ranges, and the weights from 1 to 3.
RANGES = {
    "energy_floor": (0.03, 0.3),
    "penalty": (1.3, 2.1),
    "length": (0.4, 1.5),
    "revisit": (0.3, 1.5),
    "usual_duration": (4, 16),
    "duration_prior": (0.05, 0.2),
    "chance_gain": (1.5, 5),
    "cycle_match": (0.2, 0.45),
    "routine_share": (0.2, 0.6),
    "routine_duration": (4, 8),
    "routine_length": (0.05, 0.4),
}


def scores(sets, changes):
    """Return (2, sets) scores of `auto` with changed numbers: by default, and told the scale."""

    def score(data, duration):
        segmenter = AutoSegmenter(duration=duration)
        segmenter.tuning = replace(ACTIONS, **changes)
        return data.segment_f1(segmenter.cut(data.motions))

    return np.array([[score(data, None), score(data, data.duration)] for data in sets]).T


def candidate(generator):
    def draw(low, high):
        return low * (high / low) ** generator.random()

    weights = tuple(draw(1, 3) for _ in GROUPS)
    return {"weights": weights, **{name: draw(*ends) for name, ends in RANGES.items()}}


def show(title, values, form=".3f"):
    print(f"| {title} |", " | ".join(f"{value:{form}}" for value in values), "|", flush=True)


def main(sets, candidates, part):
    shipped = scores(sets, {})
    if part != "transfer":
        header("Term", "Adds to `auto`", "Adds when told")
        for term, changes in WITHOUT.items():
            show(term, (shipped - scores(sets, changes)).mean(1), "+.3f")
        print()
    if part == "terms":
        return

    # The shipped numbers are no candidate, since they have seen every set.
    generator = random.Random(0)
    tried = np.array([scores(sets, candidate(generator)) for _ in range(candidates)])
    on_the_others = tried.sum((1, 2))[:, None] - tried.sum(1)
    held_out = tried[on_the_others.argmax(0), :, np.arange(len(sets))].T
    header("Numbers", "`auto`, mean", "Told, mean", "`auto`, least", "Told, least")
    for title, values in {
        "Chosen with each set left out in turn": held_out,
        "As shipped, chosen on all": shipped,
        "Any candidate, on average": tried.mean(0),
    }.items():
        show(title, [*values.mean(1), *values.min(1)])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="+", type=LabelledSet)
    parser.add_argument("--candidates", type=int, default=24)
    parser.add_argument("--part", choices=["terms", "transfer"], help="only this table")
    main(**vars(parser.parse_args()))
