from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from kineseg import Segment, Segmentation
from kineseg.cli import main
from kineseg.data.synthetic import Performer, perform
from kineseg.data.synthetic.actions import REPERTOIRE
from kineseg.io import read_result
from kineseg.io.annotations.counts import read_counts
from kineseg.io.annotations.labels import read_labels_leniently
from kineseg.metrics import LabelConfusion


@pytest.fixture(scope="session")
def once_each():
    """Make a synthetic take of one cycle of each action, with a hold before each and at the end."""

    def take(actions, performer=0, hold=1.5):
        script = [step for a in actions for step in (("stand", hold), (a, REPERTOIRE[a].seconds))]
        return perform([*script, ("stand", hold)], performer=Performer.random(performer), fps=30)

    return take


@dataclass(frozen=True)
class Comparison:
    """The found and the true segmentation of each take, to score with `kineseg.metrics`."""

    pairs: list[tuple[Segmentation, Segmentation]]

    def score(self, metric):
        """Return a metric over all the takes, to three decimals."""
        for found, true in self.pairs:
            metric.update(found, true)
        return round(float(metric.compute()), 3)

    def in_labelled_time(self):
        """Drop the found segments that lie mostly in unlabelled time, where no truth is known."""

        def judged(found, true):
            is_labelled = np.array([label is not None for label in true.to_frame_labels()])
            kept = (s for s in found if is_labelled[s.start_frame : s.end_frame].mean() >= 0.5)
            return replace(found, segments=tuple(kept))

        return Comparison([(judged(found, true), true) for found, true in self.pairs])

    def with_gaps_as_segments(self):
        """Make both ends of a gap boundaries, where the metrics would count its middle."""

        def filled(result):
            ends = (frame for s in result for frame in (s.start_frame, s.end_frame))
            edges = sorted({0, *ends, result.frames})
            return replace(result, segments=tuple(map(Segment, edges, edges[1:])))

        return Comparison([(filled(found), filled(true)) for found, true in self.pairs])

    def with_true_names(self):
        """Rename found labels one to one, so that the most time over all takes is right."""
        found_labels, true_labels = (
            sorted({s.label for result in side for s in result})
            for side in zip(*self.pairs, strict=True)
        )
        confusion = LabelConfusion([*true_labels, *(f"?{label}" for label in found_labels)])
        marked = [(found.relabel("?{}".format), true) for found, true in self.pairs]
        for pair in marked:
            confusion.update(*pair)
        seconds = confusion.compute()[: len(true_labels), len(true_labels) : -1]
        rows, columns = linear_sum_assignment(seconds, maximize=True)
        names = {f"?{found_labels[c]}": true_labels[r] for r, c in zip(rows, columns, strict=True)}
        return Comparison(
            [(found.relabel(lambda label: names.get(label, label)), true) for found, true in marked]
        )


@pytest.fixture
def segment_real(real_data, tmp_path):
    """Run the command on a slice of the takes of a real set, and return their `Comparison`."""

    def truth(path, found):
        if (table := path.with_name("counts.csv")).exists():
            (count,) = (row.repetitions for row in read_counts(table) if row.file == path.name)
            segments = tuple(Segment(frame, frame + 1) for frame in range(count))
        else:
            segments, _ = read_labels_leniently(path.with_suffix(".labels.csv"), found.frames)
        return Segmentation(segments=segments, fps=found.fps, frames=found.frames)

    def run(name, *settings, takes=slice(None)):
        files = sorted((real_data / name).iterdir())
        paths = [path for path in files if path.suffix in (".npz", ".amc")][takes]
        words = [*map(str, paths), "plot=false", f"output={tmp_path}", *settings]
        assert main(["segment", *words]) == 0
        results = {path: read_result(tmp_path / f"{path.stem}.segments.json") for path in paths}
        return Comparison([(found, truth(path, found)) for path, found in results.items()])

    return run
