"""Score the methods that learn labels, on other people's takes. Needs the `benchmark` extra."""

import argparse
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from learning_peers import GradientBoosting, Stretched
from matplotlib.figure import Figure
from stopwatch import DEVICE, header

import kineseg
from kineseg.data.modules import FolderDataModule, TakesDataModule
from kineseg.metrics import F1AtK
from kineseg.runs.config.composing import compose
from kineseg.runs.training.fitting import train

NAMES = {
    "labeller": "`labeller`",
    "examples": "`examples`",
    "boosting": "Gradient boosting",
    "svd": "`svd`",
    "bp": "`bp`",
    "stretched": "An example's labels, stretched",
}
MOST_SCORED_TAKES = 12
# A performer stands before the first `_` of a file's name, except in these sets.
PERFORMERS = {"precog": "[^_]+$"}
SCRATCH = tempfile.TemporaryDirectory()


class GivenTakes(TakesDataModule):
    def __init__(self, takes, **splitting):
        super().__init__(**splitting)
        self.given = takes

    def read(self):
        return self.given


def read_set(folder):
    performer = PERFORMERS.get(folder.name, "^[^_]+")
    return FolderDataModule(folder, split="performer", performer=performer).takes


def trained(experiment, takes):
    """Train with the experiment's defaults, and return the checkpoint."""
    settings = [f"experiment={experiment}", "trainer.enable_progress_bar=false"]
    config = compose("train", [*settings, f"trainer.accelerator={DEVICE.type}"])
    data = GivenTakes(takes, validation=config.data.validation, batch_size=config.data.batch_size)
    return train(config, data, Path(tempfile.mkdtemp(dir=SCRATCH.name)))


def f1(results, takes, examples):
    """Segmental F1 at an overlap of 0.5. Labels that no example has count as unlabelled time."""
    known = {segment.label for take in examples for segment in take.truth}
    metric = F1AtK(0.5)
    for result, take in zip(results, takes, strict=True):
        segments = tuple(segment for segment in take.truth if segment.label in known)
        metric.update(result, replace(take.truth, segments=segments))
    return float(metric.compute())


def trial(method, examples, scored):
    """Learn from `examples` and score the other takes; NaN if the method refuses them."""
    motions = [take.motion for take in scored]
    if method == "boosting":
        # Its best chance: the smoothing that suits the scored takes best.
        candidates = GradientBoosting(examples).smoothed(motions, widths=(0.5, 1, 2, 4))
        return max(f1(results, scored, examples) for results in candidates)
    try:
        if method == "stretched":
            results = kineseg.segment(motions, Stretched(examples))
        elif method in ("bp", "labeller"):
            checkpoint = trained(method, examples)
            results = kineseg.segment(motions, method, checkpoint=checkpoint, device=DEVICE)
        else:
            results = kineseg.segment(motions, method, templates=examples, device=DEVICE)
    except kineseg.KinesegError:
        return np.nan
    return f1(results, scored, examples)


def performers(takes):
    return sorted({take.group for take in takes})


def one_take_splits(takes):
    """The first take of each of three performers, with up to twelve takes of the others."""
    for performer in performers(takes)[:3]:
        example = next(take for take in takes if take.group == performer)
        others = [take for take in takes if take.group != performer]
        yield [example], others[:: -(-len(others) // MOST_SCORED_TAKES)]


def training_split(takes):
    """Every third performer is scored, or the last of two, and the rest are learned from."""
    scored = performers(takes)[2::3] or performers(takes)[-1:]
    return [[t for t in takes if (t.group in scored) == is_scored] for is_scored in (False, True)]


def print_row(name, scores, *more):
    cells = ["refuses" if np.isnan(score) else f"{score:.3f}" for score in scores]
    print("|", " | ".join([name, *cells, *more]), "|", flush=True)


def one_take_table(sets):
    header("One labelled take", *sets)
    for method in list(NAMES)[1:]:
        scores = [
            np.mean([trial(method, *split) for split in one_take_splits(takes)])
            for takes in sets.values()
        ]
        print_row(NAMES[method], scores)


def training_table(sets):
    """Print the table, and return each score by method and set."""
    header("Two thirds labelled", *sets, "CPU time a set")
    scores = {}
    for method, title in NAMES.items():
        start = time.process_time()
        for name, takes in sets.items():
            scores[method, name] = trial(method, *training_split(takes))
        seconds = (time.process_time() - start) / len(sets)
        print_row(title, [scores[method, name] for name in sets], f"{seconds:.0f} s")
    return scores


def learning_curves(sets, with_all_takes, path):
    """Score the same takes as `training_table`, learning from one take and from a third of them."""
    methods = ("labeller", "examples", "boosting")
    figure = Figure(figsize=(3 * len(sets), 3), layout="constrained")
    panels = figure.subplots(1, len(sets), sharey=True, squeeze=False)[0]
    header("Set", "Takes", "Minutes", *(NAMES[method] for method in methods))
    for axes, (name, takes) in zip(panels, sets.items(), strict=True):
        examples, scored = training_split(takes)
        minutes, rows = [], []
        for count in sorted({1, -(-len(examples) // 3), len(examples)}):
            some = examples[:count]
            minutes.append(sum(take.motion.duration for take in some) / 60)
            is_all = count == len(examples)
            rows.append(
                [with_all_takes[m, name] if is_all else trial(m, some, scored) for m in methods]
            )
            print_row(f"{name} | {count} | {minutes[-1]:.1f}", rows[-1])
        for method, marker, scores in zip(methods, "osv", np.transpose(rows), strict=True):
            axes.semilogx(minutes, scores, marker=marker, label=NAMES[method].strip("`"))
        axes.set_xticks(minutes, [f"{value:.1f}" for value in minutes])
        axes.minorticks_off()
        axes.set(title=name, xlabel="Minutes of labelled takes", ylim=(0, 1.02))
    panels[0].set_ylabel("Segmental F1 at 50%")
    panels[0].legend(loc="lower right")
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, help="sets for all the tables")
    parser.add_argument("--more", nargs="*", type=Path, default=[], help="not in the curves")
    parser.add_argument("--figure", type=Path, default="learning_curves.png")
    options = parser.parse_args()
    main = {folder.name: read_set(folder) for folder in options.folders}
    more = {folder.name: read_set(folder) for folder in options.more}
    one_take_table(main | more)
    print()
    scores = training_table(main | more)
    print()
    learning_curves(main, scores, options.figure)
