"""Your own network, in your own Trainer, with kineseg's data, metrics and command.

Run this file to train on synthetic takes. It leaves a checkpoint and a new take, for:

    kineseg segment own_network/take.bvh --config-dir docs/examples/own_network \
        segmenter=trained segmenter.model=recurrent.Recurrent \
        segmenter.checkpoint=own_network/model.ckpt
"""

import lightning
import torch
from torch import nn
from torch.utils.data import TensorDataset
from torchmetrics import MetricCollection

from kineseg import Segmentation
from kineseg.data.modules import SyntheticDataModule
from kineseg.io import write_bvh
from kineseg.metrics import BoundaryF1, FrameAccuracy
from kineseg.models import TakesModel
from kineseg.nn import LimbAngles

RATE = 10  # Hz
WINDOW = 40  # Samples in a training example.
UNLABELLED = -1


def sampled_frames(motion):
    """Return the frame at each sample."""
    return torch.arange(0, motion.frames, motion.fps / RATE).long()


def features(motion):
    """Return (samples, 16) bone angles and their speeds."""
    landmarks = motion.landmark_positions()[sampled_frames(motion)]
    angles = LimbAngles().bone_angles(landmarks).nan_to_num(180) / 45 - 3
    speeds = angles.diff(dim=0, prepend=angles[:1]).abs() * 4
    return torch.cat([angles, speeds], dim=1)


class Recurrent(TakesModel):
    """A bidirectional GRU that labels each sample."""

    def __init__(self, labels, hidden=32):
        super().__init__()
        self.save_hyperparameters()
        self.labels = labels
        self.gru = nn.GRU(16, hidden, batch_first=True, bidirectional=True)
        self.head = nn.Linear(2 * hidden, len(labels))

    # kineseg's three methods.

    @classmethod
    def for_takes(cls, takes, **settings):
        labels = sorted({segment.label for take in takes for segment in take.truth})
        return cls(labels, **settings)

    def examples(self, takes):
        class_of = {label: index for index, label in enumerate(self.labels)}
        windows = []
        targets = []
        for take in takes:
            frame_labels = take.truth.to_frame_labels()
            classes = torch.tensor([class_of.get(label, UNLABELLED) for label in frame_labels])
            windows.append(features(take.motion).unfold(0, WINDOW, WINDOW // 4).mT)
            targets.append(classes[sampled_frames(take.motion)].unfold(0, WINDOW, WINDOW // 4))
        return TensorDataset(torch.cat(windows), torch.cat(targets))

    def segment(self, motions):
        results = []
        for motion in motions:
            logits = self(features(motion)[None])
            smoothed = nn.functional.avg_pool1d(logits.mT, RATE + 1, stride=1, padding=RATE // 2)
            classes = smoothed[0].argmax(0).tolist()
            samples = (int(frame * RATE / motion.fps) for frame in range(motion.frames))
            labels = [self.labels[classes[sample]] for sample in samples]
            results.append(Segmentation.from_frame_labels(labels, motion.fps))
        return results

    # Lightning's own.

    def forward(self, series):
        hidden, _ = self.gru(series)
        return self.head(hidden)

    def training_step(self, batch):
        return self.loss(batch, "train_loss")

    def validation_step(self, batch):
        return self.loss(batch, "val_loss")

    def loss(self, batch, name):
        series, classes = batch
        loss = nn.functional.cross_entropy(self(series).mT, classes, ignore_index=UNLABELLED)
        self.log(name, loss, on_step=False, on_epoch=True)
        return loss

    def configure_optimizers(self):
        return torch.optim.Adam(self.parameters(), lr=0.01)


if __name__ == "__main__":
    lightning.seed_everything(0)
    data = SyntheticDataModule(performers=6, takes=2, hold_out=["performer0"], batch_size=32)
    training, _, held_out = data.split()
    model = Recurrent.for_takes(training)

    trainer = lightning.Trainer(max_epochs=12, devices=1, default_root_dir="own_network")
    trainer.fit(model, data)
    trainer.test(model, data)
    trainer.save_checkpoint("own_network/model.ckpt")

    metrics = MetricCollection({"f1_half_s": BoundaryF1(0.5), "accuracy": FrameAccuracy()})
    results = [result for batch in trainer.predict(model, data) for result in batch]
    for result, take in zip(results, held_out, strict=True):
        metrics.update(result, take.truth)
    print({name: round(float(value), 3) for name, value in metrics.compute().items()})

    motion = held_out[0].motion
    write_bvh("own_network/take.bvh", motion.animation, motion.fps)
