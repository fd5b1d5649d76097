"""Score the bundled Effort model, and the plain measurements, on clips at a factor's two poles."""

import sys
from pathlib import Path

import numpy as np
import torch
from pole_scores import pole_auc, pole_margins
from stopwatch import header

from kineseg.data.efforts import EffortDataModule
from kineseg.effort import FACTORS
from kineseg.metrics.effort import effort_classes
from kineseg.segmenters.effort.measurements import measure_effort
from kineseg.segmenters.effort.rating import EffortRater


def main(folders):
    rater = EffortRater(factors="all")
    header("Set", "Factor", "Clips", "AUC", "Right", "Its probability", "Measurement's AUC")
    for folder in folders:
        takes = EffortDataModule(folder).takes
        efforts = [rater(take.motion)[0].effort for take in takes]
        means = np.stack([np.nanmean(measure_effort(take.motion).values, 0) for take in takes])
        # A long path is indirect, which is the indulging pole.
        measured = torch.from_numpy(means * [-1, 1, 1, 1])
        margins = pole_margins(efforts)
        found = torch.tensor([effort.classes for effort in efforts])
        classes = effort_classes(take.truth for take in takes)
        for index, factor in enumerate(FACTORS):
            true = classes[:, index]
            if not ((true == 0).any() and (true == 2).any()):
                continue
            right = np.mean(
                [(found[true == pole, index] == pole).float().mean() for pole in (0, 2)]
            )
            shares = (effort.probabilities.get(factor, {}).values() for effort in efforts)
            highest = torch.tensor([max(values, default=np.nan) for values in shares])
            sureness = highest[(true == 0) | (true == 2)].nanmean()
            aucs = [pole_auc(scores[:, index], true) for scores in (margins, measured)]
            cells = " | ".join(f"{cell:.2f}" for cell in (aucs[0], right, sureness, aucs[1]))
            clips = f"{(true == 0).sum()}, {(true == 2).sum()}"
            print(f"| {Path(folder).name} | {factor.title()} | {clips} | {cells} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
