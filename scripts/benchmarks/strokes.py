"""Score stroke finders on a labelled folder, with an ablation of the classifier in `lma`."""

import sys
import time
from typing import ClassVar

import numpy as np
import torch
from cutting_peers import even_grid
from stopwatch import DEVICE, header

import kineseg
from kineseg.data.modules import FolderDataModule
from kineseg.metrics.base import matches
from kineseg.runs.config.composing import plain
from kineseg.runs.engine.building import segmenter_config
from kineseg.segmenters import LMAPaperSegmenter, LMASegmenter


class SearchedOnce:
    """Four rows need the same slow search, so only the first one's time holds it."""

    tables: ClassVar = {}

    def certainty(self, tracks):
        key = tracks.places.cpu().numpy().tobytes()
        if key not in self.tables:
            self.tables[key] = LMAPaperSegmenter.certainty(self, tracks)
        return self.tables[key]


class Paper(SearchedOnce, LMAPaperSegmenter):
    pass


class WithClassifier(SearchedOnce, LMASegmenter):
    """Each vote is also weighted by the classifier's certainty."""


class Shuffled(WithClassifier):
    def certainty(self, tracks):
        table = super().certainty(tracks)
        order = torch.randperm(table.numel(), generator=torch.Generator().manual_seed(0))
        return table.flatten()[order].view(table.shape)


def edges(result):
    return sorted({f for s in result for f in (s.start_frame, s.end_frame)} - {0, result.frames})


def row(title, method, takes):
    start = time.perf_counter()
    results = [method(take.motion) for take in takes]
    seconds = time.perf_counter() - start
    gaps = [
        abs(np.subtract.outer(edges(found), edges(take.truth))) / found.fps
        for found, take in zip(results, takes, strict=True)
    ]
    f1 = 2 * sum(matches(table <= 0.3) for table in gaps) / sum(sum(t.shape) for t in gaps)
    # The paper's Table 5: from each true boundary to the nearest found, in frames at 30 Hz.
    distance = 30 * np.concatenate([table.min(0) for table in gaps if table.size]).mean()
    found = sum(len(table) for table in gaps)
    print(f"| {title} | {f1:.3f} | {distance:.1f} | {found} | {seconds:.1f} s |", flush=True)


def by(segmenter, **settings):
    return lambda motion: kineseg.segment(motion, segmenter, device=DEVICE, **settings)


if __name__ == "__main__":
    takes = FolderDataModule(sys.argv[1]).takes
    settings = plain(segmenter_config("lma").segmenter)
    paper = plain(segmenter_config("lma_paper").segmenter)
    usual_s = np.median([s.end_s - s.start_s for take in takes for s in take.truth])
    true_edges = sum(len(edges(take.truth)) for take in takes)
    header("Segmenter", "F1", "Distance", f"Edges ({true_edges} true)", "Time")
    row("`lma`", by("lma"), takes)
    row("`lma`, weighted by the classifier", by(WithClassifier(**settings)), takes)
    row("`lma`, by the same weights shuffled", by(Shuffled(**settings)), takes)
    row("`moves`", by("moves"), takes)
    row("`lma_paper`, thresholds", by(Paper(**paper)), takes)
    row("`lma_paper`, extrema", by(Paper(**paper | {"peaks": "extrema"})), takes)
    row("Even grid", lambda motion: even_grid(motion, usual_s), takes)
