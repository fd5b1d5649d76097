"""Score all segmenters, and their peers, on labelled folders. Needs the `benchmark` extra."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from claspy.segmentation import BinaryClaSPSegmentation
from cutting_peers import PENALTIES, even_grid, kernel_cpd
from stopwatch import DEVICE, header

import kineseg
from kineseg.data.modules import FolderDataModule
from kineseg.features.limbs import limb_signals
from kineseg.runs.config.composing import compose
from kineseg.runs.training.evaluation import Prediction, predict, score
from kineseg.segmenters import Segmenter
from kineseg.segmenters.tiling import tile

COLUMNS = {"f1_half_s": "F1, 0.5 s", "precision": "Precision", "ari": "ARI"}

DURATIONS = (1, 2, 4, 6)


class ClaSP(Segmenter):
    """claspy with its defaults, on the four limb angles at 20 Hz."""

    def forward(self, motions):
        return [self.result(motion, tile(motion, self.cuts(motion), 20)) for motion in motions]

    def cuts(self, motion):
        angles = limb_signals(motion, 20).values.cpu().double().numpy()
        return BinaryClaSPSegmentation(n_jobs=1).fit_predict(angles).tolist()


def ruptures_sweep(motion):
    """Return its results on the features of a routine, for each time scale and penalty."""
    return [
        result
        for duration in DURATIONS
        for result in kernel_cpd(motion, duration, False, [4 * p / duration for p in PENALTIES])
    ]


def cross_validated_bp(folder):
    settings = ["segmenter=bp", "cross_validate=true", "trainer.enable_progress_bar=false"]
    with tempfile.TemporaryDirectory() as output:
        found = predict(compose("evaluate", settings), FolderDataModule(folder), Path(output))
    return f"{score(found)['f1_1s']:.3f}"


def main(folders, bp):
    sets = {Path(folder).name: FolderDataModule(folder).takes for folder in folders}
    header("Segmenter", *sets, *COLUMNS.values())

    def scores_of(results):
        return [
            score(
                [
                    Prediction(take, found, 0)
                    for take, found in zip(takes, results[name], strict=True)
                ]
            )
            for name, takes in sets.items()
        ]

    def show(title, scores):
        cells = [row["f1_1s"] for row in scores]
        cells += [np.nanmean([row[column] for row in scores]) for column in COLUMNS]
        print(f"| {title} |", " | ".join(f"{cell:.3f}" for cell in cells), "|", flush=True)

    def each(method):
        return {name: [method(take) for take in takes] for name, takes in sets.items()}

    for name in ("auto", "arma", "arma_paper", "kmeans", "pca"):
        show(
            f"`{name}`",
            scores_of(each(lambda t, n=name: kineseg.segment(t.motion, n, device=DEVICE))),
        )
    swept = each(lambda take: ruptures_sweep(take.motion))
    by_penalty = [
        scores_of({name: [results[index] for results in swept[name]] for name in sets})
        for index in range(len(PENALTIES) * len(DURATIONS))
    ]
    show("ruptures `KernelCPD`", max(by_penalty, key=lambda rows: sum(r["f1_1s"] for r in rows)))
    show("ClaSP", scores_of(each(lambda take: kineseg.segment(take.motion, ClaSP()))))
    show(
        "Even grid",
        scores_of(each(lambda t: even_grid(t.motion, t.motion.duration / len(t.truth) + 1e-6))),
    )
    cells = [cross_validated_bp(folder) if Path(folder).name in bp else "" for folder in folders]
    print("| `bp` |", " | ".join(cells + [""] * len(COLUMNS)), "|")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+")
    parser.add_argument(
        "--bp", nargs="*", default=[], help="names of sets with one take per performer"
    )
    main(**vars(parser.parse_args()))
