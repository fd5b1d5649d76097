"""What `examples` and `labeller` are compared with. Needs the `benchmark` extra."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d
from sklearn.ensemble import HistGradientBoostingClassifier

from kineseg import Segment
from kineseg.features.learning import FeatureSpace
from kineseg.nn.motion_features import RATE
from kineseg.segmenters import Segmenter
from kineseg.segmenters.tiling import runs, tile


class Stretched(Segmenter):
    """The trivial baseline: the first example's labels, stretched to each recording's length."""

    def __init__(self, takes):
        super().__init__()
        self.truth = takes[0].truth

    def forward(self, motions):
        return [self.result(motion, self.stretched(motion.frames)) for motion in motions]

    def stretched(self, frames):
        for segment in self.truth:
            start = segment.start_frame * frames // self.truth.frames
            end = segment.end_frame * frames // self.truth.frames
            yield Segment(start, max(end, start + 1), segment.label)


class GradientBoosting:
    """scikit-learn's, on the mean, deviation and mean speed of our pose series in two windows."""

    def __init__(self, takes):
        self.space = FeatureSpace.of([take.motion for take in takes])
        features, labels = [], []
        for take in takes:
            rows = self.features(take.motion)
            frames = (np.arange(len(rows)) * take.motion.fps / RATE).astype(int)
            frame_labels = np.array([label or "" for label in take.truth.to_frame_labels()])
            features.append(rows[::3])
            labels.append(frame_labels[frames[::3]])
        self.classifier = HistGradientBoostingClassifier(
            max_iter=60,
            max_features=0.3,
            min_samples_leaf=5,
            l2_regularization=1,
            class_weight="balanced",
            early_stopping=False,
            random_state=0,
        ).fit(np.concatenate(features), np.concatenate(labels))

    def features(self, motion):
        series = self.space.series(motion).nan_to_num().double().numpy()
        speed = np.abs(np.diff(series, axis=0, prepend=series[:1]))
        columns = []
        for seconds in (0.5, 2):
            mean, square, mean_speed = (
                uniform_filter1d(values, round(seconds * RATE), axis=0)
                for values in (series, series**2, speed)
            )
            columns += [mean, np.sqrt((square - mean**2).clip(0)), mean_speed]
        return np.hstack(columns)

    def smoothed(self, motions, widths):
        """Yield the recordings' segmentations, with probabilities averaged over each width in s."""
        outputs = [self.classifier.predict_proba(self.features(motion)) for motion in motions]
        for seconds in widths:
            yield [self.segments(*pair, seconds) for pair in zip(motions, outputs, strict=True)]

    def segments(self, motion, probabilities, seconds):
        width = round(seconds * RATE)
        best = uniform_filter1d(probabilities, width, axis=0).argmax(1)
        cuts, classes = runs(best.tolist(), width / 2)
        tiles = tile(motion, cuts, RATE, self.classifier.classes_[classes].tolist())
        result = Segmenter().result(motion, tiles)
        return replace(result, segments=tuple(segment for segment in tiles if segment.label))
