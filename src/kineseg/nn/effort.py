"""The Laban paper's classifier: an ensemble per factor, with a member for each boundary shift."""

from collections.abc import Iterator, Sequence
from itertools import compress, product

import torch
from torch import Tensor, nn

from kineseg.nn.effort_features import EffortFeatures
from kineseg.nn.ensemble import StackedNetworks
from kineseg.nn.markers import MarkerTracks

__all__ = ["EffortClassifier"]

_MAX_Z_SCORE = 4.0
# A search takes this many starts at a time.
_SEARCH_STARTS = 128


def standardise(features: Tensor, scaling: Tensor) -> Tensor:
    """Compress heavy tails, then centre and scale, by the rows of `scaling`. NaN becomes 0."""
    unit, mean, spread = scaling
    scores = ((features / unit).asinh() - mean) / spread
    return scores.nan_to_num().clamp(-_MAX_Z_SCORE, _MAX_Z_SCORE)


class EffortClassifier(nn.Module):
    """From spans of `MarkerTracks` to (4 factors, 3 classes) probabilities.

    Args:
        features: Names of the features that any factor uses.
        rate: The tracks' rate in Hz.
        components: The most principal components that any factor uses.
        hidden: Each factor's number of hidden units.
        shift: Members move each boundary by up to this many samples; 0 gives a single network.
    """

    scaling: Tensor
    projection: Tensor
    shifts: Tensor

    def __init__(
        self,
        features: Sequence[str],
        rate: float,
        components: int,
        hidden: Sequence[int],
        shift: int,
    ) -> None:
        super().__init__()
        self.shift = shift
        self.features = EffortFeatures(features, rate)
        # Each member's place in a block: its start, and its length, counted from the least.
        moves = range(2 * shift + 1)
        self.places = [(start, end - start + 2 * shift) for start, end in product(moves, moves)]
        self.networks = StackedNetworks(len(self.places), components, hidden)
        self.register_buffer("scaling", torch.ones(3, len(features)))
        self.register_buffer("projection", torch.zeros(len(features), len(hidden), components))
        self.register_buffer("shifts", torch.tensor(self.places).T, persistent=False)

    def forward(self, inputs: Tensor) -> Tensor:
        """Classify spans by the mean of the members' outputs.

        Args:
            inputs: (spans, 4, members, components), from `inputs`.

        Returns:
            (spans, 4, 3) probabilities: for each of `kineseg.effort.FACTORS`, of its indulging
            pole, neutral and its condensing pole.
        """
        return self.networks(inputs).softmax(-1).mean(2)

    def features_of(self, factors: Sequence[int]) -> EffortFeatures:
        """Return only the features that some factors use, given by their indices, for `inputs`."""
        is_used = self.projection[:, list(factors)].flatten(1).any(1).tolist()
        names = list(compress(self.features.names, is_used)) or self.features.names
        return EffortFeatures(names, self.features.rate).to(self.projection.device)

    def inputs(
        self,
        tracks: MarkerTracks,
        spans: Sequence[tuple[int, int]],
        takes: Sequence[tuple[int, int]] | None = None,
        features: EffortFeatures | None = None,
    ) -> Tensor:
        """Compute each member's input for each span: its features, standardised and projected.

        Args:
            tracks: The (samples, markers, ...) tracks of one take, or of several end to end.
            spans: (start, end) in samples, end excluded. At least one.
            takes: The (start, end) of each span's take, if there are several.
            features: From `features_of`, to save time. Other factors' inputs are then invalid.

        Returns:
            (spans, 4, members, components), with (2 × shift + 1)² members.
        """
        features = features or self.features
        places = {name: place for place, name in enumerate(self.features.names)}
        used = torch.tensor([places[name] for name in features.names], device=self.shifts.device)
        scaling = self.scaling[:, used]
        projection = self.projection[used]

        def project(grid: Tensor) -> Tensor:
            by_member = standardise(grid[:, self.shifts[0], self.shifts[1]], scaling)
            return torch.tensordot(by_member, projection, dims=1).transpose(1, 2)

        return features.of_spans(tracks, spans, takes, self.shift, project)

    def search(
        self, tracks: MarkerTracks, shortest: int, longest: int
    ) -> Iterator[tuple[int, Tensor]]:
        """Classify all spans of a take, a block of starts at a time.

        A span's features are computed once for all the neighbours that shift onto it.

        Args:
            tracks: One take's (samples, markers, ...) tracks.
            shortest: The least length of a span, in samples.
            longest: The greatest, which is included.

        Yields:
            The block's first start, and (starts, lengths, 4, 3) probabilities. Spans that pass the
            end of the take are among them, and the caller must ignore them.
        """
        margin = 2 * self.shift
        lengths = longest - shortest + 1
        possible = len(tracks.series) - shortest + 1
        for first in range(0, possible, _SEARCH_STARTS):
            starts = min(_SEARCH_STARTS, possible - first)
            corner = torch.tensor([[first - self.shift], [shortest - margin]])
            corner = corner.to(self.shifts.device)
            shape = starts + margin, lengths + 2 * margin
            grid = self.features.grid(tracks, corner[0], corner[1], longest + margin, *shape)
            factors = []
            scores = standardise(grid.flatten(0, 2), self.scaling)
            for factor, inputs in enumerate(torch.tensordot(scores, self.projection, 1).unbind(1)):
                logits = self.networks.on_shared(factor, inputs)
                probabilities = logits.softmax(1).unflatten(-1, shape)
                total = probabilities.new_zeros(3, starts, lengths)
                for member, (row, column) in zip(probabilities, self.places, strict=True):
                    total += member[:, row : row + starts, column : column + lengths]
                factors.append(total / len(self.places))
            yield first, torch.stack(factors).permute(2, 3, 0, 1)
