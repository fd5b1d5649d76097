import pytest
import torch
from torch.nn.functional import cross_entropy

from kineseg.data.windows import IGNORED
from kineseg.models import LabellerNet


@pytest.mark.filterwarnings("ignore:You are trying to `self.log")
def test_the_loss_is_smoothed_cross_entropy_plus_truncated_roughness(take, monkeypatch):
    model = LabellerNet.for_takes([take], channels=4, layers=1)
    series, _ = model.examples([take])[0]
    # (members, batch, samples, classes), with jumps on both sides of the truncation.
    outputs = (3 * torch.randn(2, 1, 256, 4)).log_softmax(-1)
    monkeypatch.setattr(model.network, "member_log_probabilities", lambda _: outputs)
    classes = torch.randint(4, (len(series),))
    classes[300:330] = IGNORED

    middle = classes[192:448].repeat(2)
    fit = cross_entropy(outputs.flatten(0, 2), middle, ignore_index=IGNORED, label_smoothing=0.05)
    roughness = outputs.diff(dim=2).abs().clamp(max=4).square().mean()
    loss = model.validation_step((series[None], classes[None]))
    torch.testing.assert_close(loss, fit + 0.15 * roughness)
