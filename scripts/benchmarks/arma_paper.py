"""The ARMA paper's Tables 6 and 7 and its analyses, and what Eq. 31 adds to its cuts."""

import argparse
import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np
import torch
from stopwatch import DEVICE, header

import kineseg
from kineseg.analysis import consistency, differencing_fitness
from kineseg.data.modules import FolderDataModule
from kineseg.runs.config.composing import compose, plain
from kineseg.runs.training.evaluation import predict, score

COLUMNS = {"ri": "RI", "grid_ri": "Grid's RI", "precision": "Precision", "recall": "Recall"}


def tables_6_and_7(data):
    header("Method", *COLUMNS.values(), "Cuts", "True cuts", "Time")
    for name, settings in plain(compose("evaluate", ["experiment=arma_tables"]).runs).items():
        with tempfile.TemporaryDirectory() as output:
            scores = score(predict(compose("evaluate", settings), data, Path(output)))
        cells = [f"{scores[column]:.3f}" for column in COLUMNS]
        cells += [f"{scores[column]:.0f}" for column in ("cuts", "true_cuts")]
        print(f"| {name} | {' | '.join(cells)} | {scores['seconds']:.2f} s |", flush=True)


def analyses(takes):
    header("Analysis", "Value")
    for label, correlation in consistency(takes).items():
        print(f"| Consistency of {label} | {correlation:.2f} |")
    for order, by_limb in differencing_fitness(takes).items():
        print(f"| Mean R², difference {order} | {np.mean(list(by_limb.values())):.2f} |")


def limb_cuts(motions):
    results = kineseg.segment(motions, "arma_paper", device=DEVICE)
    return {
        (take, limb, cut)
        for take, result in enumerate(results)
        for limb, cuts in result.details["limb_cuts"].items()
        for cut in cuts
    }


def without_equation_31(motions):
    cuts = limb_cuts(motions)
    fitness = "kineseg.segmenters.actions.arma_paper._fitness"
    with patch(fitness, lambda z_scores, _: torch.ones_like(z_scores)):
        kept = cuts & limb_cuts(motions)
    header("Takes", "Limb cuts", "The same with a constant for Eq. 31")
    print(f"| {len(motions)} | {len(cuts):,} | {len(kept):,} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("own", type=Path, help="the paper's own takes, one for each performer")
    parser.add_argument("--more", nargs="*", type=Path, default=[], help="further sets for Eq. 31")
    options = parser.parse_args()
    own = FolderDataModule(options.own)
    tables_6_and_7(own)
    print()
    analyses(own.takes)
    print()
    folders = [options.own, *options.more]
    without_equation_31([t.motion for folder in folders for t in FolderDataModule(folder).takes])
