"""A temporal convolutional network that classifies every sample of a series.

Each member is one stage of MS-TCN (Abu Farha and Gall 2019), with batch normalisation.
"""

import torch
from torch import Tensor, nn

# This fraction of the mean standard deviation is added to each, for nearly constant features.
_DEVIATION_FLOOR = 0.1


class TemporalConvNet(nn.Module):
    """An ensemble of dilated residual networks, from features to each sample's class.

    Args:
        features: The number of input columns.
        classes: The number of classes.
        channels: The width of the hidden layers.
        layers: Their dilations are 1, 2, 4 and so on, so the network sees 2^layers - 1 samples
            each way.
        members: The number of networks, whose log probabilities are averaged.
        dropout: The share of inputs and hidden channels that training drops from each series.

    Examples:
        >>> network = TemporalConvNet(features=6, classes=3).eval()
        >>> network(torch.randn(2, 50, 6), lengths=torch.tensor([50, 20])).shape
        torch.Size([2, 50, 3])
    """

    mean: Tensor
    deviation: Tensor

    def __init__(
        self,
        features: int,
        classes: int,
        *,
        channels: int = 48,
        layers: int = 6,
        members: int = 1,
        dropout: float = 0.1,
    ) -> None:
        super().__init__()
        self.reach = 2**layers - 1
        self.register_buffer("mean", torch.zeros(features))
        self.register_buffer("deviation", torch.ones(features))
        self.encoders = nn.ModuleList(
            nn.Sequential(
                nn.Dropout1d(dropout),
                nn.Conv1d(features, channels, 1),
                *(_DilatedResidualLayer(channels, 2**layer, dropout) for layer in range(layers)),
            )
            for _ in range(members)
        )
        self.heads = nn.ModuleList(nn.Conv1d(channels, classes, 1) for _ in range(members))

    @torch.no_grad()
    def standardise_by(self, features: Tensor) -> None:
        """Take the inputs' mean and deviation from (samples, features) training data."""
        mean = features.nanmean(0).nan_to_num()
        deviation = (features - mean).square().nanmean(0).sqrt().nan_to_num()
        deviation = deviation + _DEVIATION_FLOOR * deviation.mean()
        self.mean.copy_(mean)
        self.deviation.copy_(deviation.where(deviation > 0, 1))

    def forward(self, features: Tensor, lengths: Tensor | None = None) -> Tensor:
        """Classify every sample. Each series is edge-padded, so batching changes nothing.

        Args:
            features: (batch, samples, features). NaN is missing, and counts as the mean.
            lengths: (batch,) samples of each series in a padded batch; None if all are whole.

        Returns:
            (batch, samples, classes) log probabilities.
        """
        samples = features.shape[1]
        places = torch.arange(-self.reach, samples + self.reach, device=features.device)
        places = places.clamp(0, samples - 1)[None]
        if lengths is not None:
            places = places.minimum(lengths[:, None] - 1)
        held = features.take_along_dim(places[..., None], dim=1)
        log_probabilities = self.member_log_probabilities(held).mean(0)
        return log_probabilities[:, self.reach : self.reach + samples].log_softmax(-1)

    def member_log_probabilities(self, features: Tensor) -> Tensor:
        """Map (batch, samples, features) to (members, batch, samples, classes), for training."""
        inputs = ((features - self.mean).nan_to_num() / self.deviation).mT.contiguous()
        members = zip(self.encoders, self.heads, strict=True)
        logits = torch.stack([head(encoder(inputs)) for encoder, head in members])
        return logits.log_softmax(2).mT


class _DilatedResidualLayer(nn.Module):
    def __init__(self, channels: int, dilation: int, dropout: float) -> None:
        super().__init__()
        self.branch = nn.Sequential(
            nn.Conv1d(channels, channels, 3, padding=dilation, dilation=dilation, bias=False),
            nn.BatchNorm1d(channels),
            nn.ReLU(inplace=True),
            nn.Conv1d(channels, channels, 1),
            nn.Dropout1d(dropout),
        )

    def forward(self, hidden: Tensor) -> Tensor:
        return hidden + self.branch(hidden)
