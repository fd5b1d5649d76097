"""Score all segmenters, and two peers, on labelled folders. Needs the `benchmark` extra."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import ruptures
from claspy.segmentation import BinaryClaSPSegmentation
from stopwatch import DEVICE, header

import kineseg
from kineseg.data.modules import FolderDataModule
from kineseg.features.limbs import limb_signals
from kineseg.features.pose import pose_and_pace, pose_track
from kineseg.runs.config import compose
from kineseg.runs.evaluation import Prediction, predict, score
from kineseg.segmenters import Segmenter
from kineseg.segmenters.tiling import tile

COLUMNS = {"f1_half_s": "F1, 0.5 s", "precision": "Precision", "ari": "ARI"}


class KernelCPD(Segmenter):
    """ruptures on the poses that `auto` sees, at 30 Hz."""

    def forward(self, motions):
        return [self.result(motion, tile(motion, self.cuts(motion), 30)) for motion in motions]

    def cuts(self, motion):
        poses, _ = pose_and_pace(pose_track(motion)[0], motion.fps, 30)
        search = ruptures.KernelCPD("rbf", min_size=30).fit(poses.cpu().double().numpy())
        return search.predict(pen=20)[:-1]


class ClaSP(Segmenter):
    """claspy with its defaults, on the four limb angles at 20 Hz."""

    def forward(self, motions):
        return [self.result(motion, tile(motion, self.cuts(motion), 20)) for motion in motions]

    def cuts(self, motion):
        angles = limb_signals(motion, 20).values.cpu().double().numpy()
        return BinaryClaSPSegmentation(n_jobs=1).fit_predict(angles).tolist()


def cross_validated_bp(folder):
    settings = ["segmenter=bp", "cross_validate=true", "trainer.enable_progress_bar=false"]
    with tempfile.TemporaryDirectory() as output:
        found = predict(compose("evaluate", settings), FolderDataModule(folder), Path(output))
    return f"{score(found)['f1_1s']:.3f}"


def main(folders, bp):
    sets = {Path(folder).name: FolderDataModule(folder).takes for folder in folders}
    methods = {f"`{name}`": name for name in ("auto", "arma", "arma_paper", "kmeans", "pca")}
    methods |= {"ruptures `KernelCPD`": KernelCPD(), "ClaSP": ClaSP()}
    header("Segmenter", *sets, *COLUMNS.values())
    for name, method in methods.items():
        scores = [
            score(
                [
                    Prediction(take, kineseg.segment(take.motion, method, device=DEVICE), 0)
                    for take in takes
                ]
            )
            for takes in sets.values()
        ]
        cells = [row["f1_1s"] for row in scores]
        cells += [np.nanmean([row[column] for row in scores]) for column in COLUMNS]
        print(f"| {name} |", " | ".join(f"{cell:.3f}" for cell in cells), "|", flush=True)
    cells = [cross_validated_bp(folder) if Path(folder).name in bp else "" for folder in folders]
    print("| `bp` |", " | ".join(cells + [""] * len(COLUMNS)), "|")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+")
    parser.add_argument(
        "--bp", nargs="*", default=[], help="names of sets with one take per performer"
    )
    main(**vars(parser.parse_args()))
