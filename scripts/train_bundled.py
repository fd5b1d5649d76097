"""Make the bundled Effort checkpoint and percentiles, from DIR/corpus.

The labelled sets in DIR/effort are not trained on. They decide which factors are rated by default.
"""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
import torch
from benchmarks.pole_scores import pole_auc, pole_margins
from bundled_clips import CorpusClips, read_corpus

from kineseg.data.efforts import EffortDataModule
from kineseg.effort import FACTORS
from kineseg.metrics.effort import effort_classes
from kineseg.models.effort_design import class_weights
from kineseg.runs.config.composing import compose
from kineseg.runs.training.fitting import train
from kineseg.segmenters.effort.measurements import MEASUREMENTS, PERCENTILES, measure_effort
from kineseg.segmenters.effort.rating import BUNDLED, EffortRater

CLIPS = 4000
SETTINGS = [
    "experiment=effort",
    "model.scalars=[average,deviation]",
    # Few inputs keep the file small and the span search quick.
    "model.inputs=[256]",
    # The labels are complete.
    "model.sharing=0",
    "trainer.max_epochs=12",
    "trainer.enable_progress_bar=false",
]
LEAST_AUC = 0.7
CREDITS = (
    "Made from motion of the CMU Graphics Lab (mocap.cs.cmu.edu, created with funding from NSF "
    "EIA-0196217), of ACCAD at The Ohio State University (CC BY 3.0), and of ReActIdle (MIT)."
)
# The optimiser's state is most of a checkpoint, and its callbacks hold the folder's path.
KEPT = ("kineseg", "state_dict", "hyper_parameters", "pytorch-lightning_version")


def write_percentiles(corpus):
    values = np.concatenate([measure_effort(motion).values for _, motion in corpus])
    quantiles = np.nanquantile(values, np.linspace(0, 1, 101), axis=0).T
    rows = {
        name: [float(f"{q:.6g}") for q in row]
        for name, row in zip(MEASUREMENTS, quantiles, strict=True)
    }
    PERCENTILES.write_text(json.dumps({"credits": CREDITS, **rows}) + "\n", encoding="utf-8")


def restore_class_shares(checkpoint):
    """Undo the balancing of classes, which would let the narrow neutral band take noisy clips."""
    classes = torch.tensor(checkpoint["hyper_parameters"]["classes"])
    weights = class_weights(classes, classes, sharing=0).amax(0)
    checkpoint["state_dict"]["classifier.networks.second_bias"] -= weights.log()[:, None, :, None]


def pole_aucs(rater, takes):
    """Return the area under the ROC curve of each factor that has clips at both poles."""
    margins = pole_margins(rater(take.motion)[0].effort for take in takes)
    classes = effort_classes(take.truth for take in takes)
    aucs = dict(zip(FACTORS, map(pole_auc, margins.T, classes.T), strict=True))
    return {factor: auc for factor, auc in aucs.items() if not np.isnan(auc)}


def main(root):
    corpus = read_corpus(root / "corpus")
    write_percentiles(corpus)
    config = compose("train", SETTINGS)
    data = CorpusClips(corpus, CLIPS, validation=0.1, batch_size=128)
    with tempfile.TemporaryDirectory() as folder:
        path = train(config, data, Path(folder))
        checkpoint = torch.load(path, weights_only=True)
        restore_class_shares(checkpoint)
        torch.save(checkpoint, path)
        rater = EffortRater(path)

    aucs = {
        s.name: pole_aucs(rater, EffortDataModule(s).takes) for s in sorted(root.glob("effort/*"))
    }
    print(aucs)
    validated = [
        factor
        for factor in FACTORS
        if min((row[factor] for row in aucs.values() if factor in row), default=0) >= LEAST_AUC
    ]
    settings = checkpoint["hyper_parameters"]
    settings["trained_on"] = f"{len(settings['classes'])} model-labelled clips of real motion"
    settings["design"] |= {"validated": validated, "credits": CREDITS}
    checkpoint["kineseg"].pop("split", None)
    torch.save({key: checkpoint[key] for key in KEPT}, BUNDLED)
    print(f"{BUNDLED}: {BUNDLED.stat().st_size // 1000} kB; it rates {validated} by default")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("root", metavar="DIR", type=Path)
    main(parser.parse_args().root)
